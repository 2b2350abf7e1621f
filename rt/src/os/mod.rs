//! What a program holds of the operating system: its handles, children and environment.
//!
//! None of it blocks. What cannot be done at once leaves a signal with the event loop and gives
//! [`Fault::Wait`]. Nothing may allocate on the heap while the [`State`] is locked, since running out
//! of it ends the run, which takes the lock.

pub(crate) mod children;
pub(crate) mod descriptors;
pub(crate) mod errors;
pub(crate) mod files;
pub(crate) mod handles;
pub(crate) mod linger;
pub(crate) mod sockets;

use std::ffi::OsString;
use std::io::{self, Error, ErrorKind};
use std::os::fd::RawFd;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use crate::events::{Direction, is_ready};
use crate::machine::Machine;
use crate::sync::lock;
use crate::{Term, Worker};
pub(crate) use descriptors::with_room_for_descriptors;
pub(crate) use errors::{Fault, Outcome};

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

/// Does the work that no goal waits for, given the descriptors that have become ready.
pub(crate) fn tend(machine: &Machine, ready: &[RawFd]) {
    if let Some(system) = machine.system.get() {
        (system.tend)(&mut lock(&system.state), machine, ready);
    }
}

/// At the end of a run: sends what is queued, and ends the children. After a success, those that the
/// program has written to first get the time to deal with it.
pub(crate) fn finish(machine: &Machine, has_succeeded: bool) {
    if let Some(system) = machine.system.get() {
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
        lock(&self.machine.system.get_or_init(System::new).state)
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

/// The result of a C function that gives a negative number for an error.
pub(crate) fn check<T: Default + PartialOrd>(result: T) -> io::Result<T> {
    if result < T::default() { Err(Error::last_os_error()) } else { Ok(result) }
}

/// Writes without blocking, to a descriptor that others share and so must stay a blocking one.
pub(crate) fn write_gently(fd: RawFd, bytes: &[u8]) -> io::Result<usize> {
    let piece = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
    // SAFETY: the piece describes `bytes`, which the call only reads.
    if let count @ 1.. = unsafe { libc::pwritev2(fd, &piece, 1, -1, libc::RWF_NOWAIT) } {
        return Ok(count as usize);
    }
    // Terminals, and pipes before Linux 6.4, refuse that flag. One that is ready takes a little at once.
    if !is_ready(fd, Direction::Out, 0) {
        return Err(ErrorKind::WouldBlock.into());
    }
    let length = bytes.len().min(libc::PIPE_BUF);
    // SAFETY: `bytes` is at least that long.
    Ok(check(unsafe { libc::write(fd, bytes.as_ptr().cast(), length) })? as usize)
}
