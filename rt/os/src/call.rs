//! What a program holds of the operating system: its handles, children and environment.
//!
//! None of it blocks. What cannot be done at once leaves a signal with the event loop and gives
//! [`Fault::Wait`]. Nothing may allocate on the heap while the [`State`] is locked, since running out
//! of it ends the run, which takes the lock.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::os::fd::RawFd;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::sync::lock;
use lfcc_rt_core::{Term, Worker};
use lfcc_rt_sys::descriptors;

use crate::errors::Fault;
use crate::events::{Direction, is_ready};
use crate::outside::WithOutside;
use crate::{children, handles, sockets};

/// How long to wait before trying again what no descriptor announces.
const RETRY: Duration = Duration::from_millis(5);

#[derive(Default)]
pub(crate) struct State {
    pub(crate) handles: handles::Handles,
    pub(crate) children: children::Children,
    pub(crate) lookups: sockets::Lookups,
    /// The variables that the program has set or removed. Changing the real ones is not safe among threads.
    pub(crate) environment: Vec<(OsString, Option<OsString>)>,
}

/// It is made on first use and reached through pointers, so other programs carry none of its code.
pub(crate) struct System {
    state: Mutex<State>,
    tend: fn(&mut State, &Machine, &[RawFd]),
    finish: fn(&mut State, &Machine, bool),
}

impl System {
    fn new() -> System {
        System {
            state: Mutex::default(),
            tend: |state, machine, ready| {
                state.handles.tend(machine, ready);
                state.children.tend(machine, ready);
            },
            finish: |state, machine, has_succeeded| {
                if !has_succeeded {
                    state.handles.fed.clear();
                }
                state.handles.finish(machine);
                state.children.finish(machine, &state.handles.fed);
            },
        }
    }
}

#[inline]
pub(crate) fn state(machine: &Machine) -> MutexGuard<'_, State> {
    lock(&machine.system().get_or_init(System::new).state)
}

/// Does the work that no goal waits for, given the descriptors that have become ready.
pub(crate) fn tend(machine: &Machine, ready: &[RawFd]) {
    if let Some(system) = machine.system().get() {
        (system.tend)(&mut lock(&system.state), machine, ready);
    }
}

/// At the end of a run: sends what is queued, and ends the children. After a success, those that the
/// program has written to first get the time to deal with it.
pub(crate) fn finish(machine: &Machine, has_succeeded: bool) {
    if let Some(system) = machine.system().get() {
        (system.finish)(&mut lock(&system.state), machine, has_succeeded);
    }
}

/// One attempt at a primitive.
pub(crate) struct Call<'a> {
    pub(crate) worker: &'a Worker,
    pub(crate) machine: &'a Machine,
    /// What the primitive waits for if it gives [`Fault::Wait`].
    pub(crate) signal: Term,
}

impl Call<'_> {
    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        state(self.machine)
    }

    /// The caller holds the lock that keeps `fd` open.
    pub(crate) fn wait_for(&self, fd: RawFd, direction: Direction) -> Fault {
        let watched = self.machine.events().watch(fd, direction, Some(self.signal));
        watched.map_or_else(Fault::from, |()| Fault::Wait)
    }

    /// `deadline` is measured from the start of the run.
    pub(crate) fn wait_until(&self, deadline: Duration) -> Fault {
        self.machine.events().set_timer(deadline, self.signal);
        Fault::Wait
    }

    pub(crate) fn retry_soon(&self) -> Fault {
        self.wait_until(self.machine.started.elapsed() + RETRY)
    }
}

/// Writes without blocking, to a descriptor that others share and so must stay a blocking one.
pub(crate) fn write_gently(fd: RawFd, bytes: &[u8]) -> io::Result<usize> {
    if let Ok(count @ 1..) = descriptors::write_without_waiting(fd, bytes) {
        return Ok(count);
    }
    // Terminals, and pipes before Linux 6.4, refuse that flag. One that is ready takes a little at once.
    if !is_ready(fd, Direction::Out, 0) {
        return Err(ErrorKind::WouldBlock.into());
    }
    descriptors::write(fd, &bytes[..bytes.len().min(libc::PIPE_BUF)])
}
