//! The event loop: waiting for descriptors and for the clock without stopping other goals.
//!
//! A primitive that cannot go on leaves a *signal* here, a new variable, and waits for it. The loop
//! binds the signal and the primitive runs again, so binding one too early is harmless. Only the last
//! busy worker sleeps in the loop, so nothing is ever added while it sleeps.
//!
//! Whoever owns a descriptor watches it under the lock that guards closing it, which is taken first.

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::io;
use std::os::fd::RawFd;
use std::time::Duration;

use lfcc_abi::Atom;
use lfcc_rt_core::suspension::goals_waiting_for;
use lfcc_rt_core::{Goal, Term, Worker};
use lfcc_rt_sys::descriptors::with_room_for_descriptors;
use lfcc_rt_sys::readiness::{Epoll, poll};
use rustc_hash::FxHashMap;

use crate::call::tend;
use crate::outside::WithOutside;

/// Sweeping fewer signals than this would free too little to matter.
const LEAST_SWEEP: usize = 64;

/// `poll` and `epoll` use the same bits.
#[derive(Clone, Copy)]
#[repr(i16)]
pub(crate) enum Direction {
    In = libc::POLLIN,
    Out = libc::POLLOUT,
}

/// What is wanted of a descriptor. Its first event ends all of it.
#[derive(Default)]
struct Interest {
    directions: u32,
    signals: Vec<Term>,
}

struct Timer {
    /// From the start of the run.
    deadline: Duration,
    signal: Cell<Term>,
}

impl Ord for Timer {
    fn cmp(&self, other: &Timer) -> Ordering {
        other.deadline.cmp(&self.deadline)
    }
}

impl PartialOrd for Timer {
    fn partial_cmp(&self, other: &Timer) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Timer {
    fn eq(&self, other: &Timer) -> bool {
        self.deadline == other.deadline
    }
}

impl Eq for Timer {}

#[derive(Default)]
pub(crate) struct Events {
    epoll: Option<Epoll>,
    descriptors: FxHashMap<RawFd, Interest>,
    /// The earliest is on top.
    timers: BinaryHeap<Timer>,
    /// Signals to bind at the next turn.
    due: Vec<Term>,
    /// Signals added, or passed over as unwanted, since the last sweep. They pay for the next one.
    work: usize,
    kept_by_sweep: usize,
}

fn is_wanted(signal: Term) -> bool {
    goals_waiting_for(signal).any(|goal| !goal.is_stopped())
}

impl Events {
    pub(crate) fn for_each_root(&mut self, mut visit: impl FnMut(&mut Term)) {
        let watched = self.descriptors.values_mut().flat_map(|interest| &mut interest.signals);
        watched.chain(&mut self.due).for_each(&mut visit);
        for timer in &self.timers {
            let mut signal = timer.signal.get();
            visit(&mut signal);
            timer.signal.set(signal);
        }
    }

    fn signals(&self) -> impl Iterator<Item = Term> {
        let watched = self.descriptors.values().flat_map(|interest| &interest.signals);
        let timed = self.timers.iter().map(|timer| timer.signal.get());
        self.due.iter().chain(watched).copied().chain(timed)
    }

    pub(crate) fn waiting_goals(&self) -> Vec<Goal> {
        self.signals().flat_map(goals_waiting_for).collect()
    }

    /// Those that wait for a reader to take output.
    pub(crate) fn waiting_writers(&self) -> impl Iterator<Item = Goal> {
        let is_for_room = |interest: &&Interest| interest.directions & Direction::Out as u32 != 0;
        let watched = self.descriptors.values().filter(is_for_room);
        watched.flat_map(|interest| &interest.signals).copied().flat_map(goals_waiting_for)
    }

    /// Binds `signal` when `fd` is ready. With no signal only [`tend`] hears of it, and the wait
    /// does not keep the program alive.
    pub(crate) fn watch(
        &mut self,
        fd: RawFd,
        direction: Direction,
        signal: Option<Term>,
    ) -> io::Result<()> {
        let epoll = match &self.epoll {
            Some(epoll) => epoll,
            None => self.epoll.insert(with_room_for_descriptors(Epoll::new)?),
        };
        let interest = self.descriptors.entry(fd).or_default();
        interest.directions |= direction as u32;
        let events = interest.directions | libc::EPOLLONESHOT as u32;
        epoll
            .control(libc::EPOLL_CTL_MOD, fd, events)
            .or_else(|_| epoll.control(libc::EPOLL_CTL_ADD, fd, events))?;
        interest.signals.extend(signal);
        self.work += 1;
        Ok(())
    }

    /// Binds `signal` once the run has lasted until `deadline`.
    pub(crate) fn set_timer(&mut self, deadline: Duration, signal: Term) {
        self.timers.push(Timer { deadline, signal: Cell::new(signal) });
        self.work += 1;
    }

    /// Has the goals that wait for `fd` look again, because its buffers have changed.
    pub(crate) fn rouse(&mut self, fd: RawFd) {
        if let Some(interest) = self.descriptors.get_mut(&fd) {
            self.due.append(&mut interest.signals);
        }
    }

    /// Rouses the goals of a descriptor that is about to be closed.
    pub(crate) fn forget(&mut self, fd: RawFd) {
        self.end_interest(fd);
        if let Some(epoll) = &self.epoll {
            // It may never have been watched.
            let _ = epoll.control(libc::EPOLL_CTL_DEL, fd, 0);
        }
    }

    fn end_interest(&mut self, fd: RawFd) {
        self.due.extend(self.descriptors.remove(&fd).into_iter().flat_map(|ended| ended.signals));
    }

    fn is_awaited(&mut self) -> bool {
        let unwanted = self.signals().position(is_wanted);
        self.work += unwanted.unwrap_or(0);
        unwanted.is_some()
    }

    /// Frees the waits of stopped boxes. Their signals are bound rather than dropped, since a goal on
    /// another worker may be about to wait for one.
    fn sweep(&mut self) {
        let mut kept = 0;
        let mut keep = |signal: Term| {
            let is_kept = is_wanted(signal);
            kept += usize::from(is_kept);
            self.due.extend((!is_kept).then_some(signal));
            is_kept
        };
        for interest in self.descriptors.values_mut() {
            interest.signals.retain(|&signal| keep(signal));
        }
        self.timers.retain(|timer| keep(timer.signal.get()));
        (self.work, self.kept_by_sweep) = (0, kept);
    }

    /// Gives the descriptors that are ready within `timeout`, and makes their signals due.
    fn ready(&mut self, timeout: Option<Duration>) -> Vec<RawFd> {
        let Some(epoll) = self.epoll.as_ref().filter(|_| !self.descriptors.is_empty()) else {
            std::thread::sleep(timeout.unwrap_or_default());
            return Vec::new();
        };
        let milliseconds = timeout
            .map_or(-1, |timeout| timeout.as_micros().div_ceil(1000).min(i32::MAX as u128) as i32);
        let ready = epoll.wait(milliseconds);
        ready.iter().for_each(|&fd| self.end_interest(fd));
        ready
    }

    fn expire_timers(&mut self, now: Duration) {
        while self.timers.peek().is_some_and(|timer| timer.deadline <= now) {
            self.due.extend(self.timers.pop().map(|timer| timer.signal.get()));
        }
    }
}

/// Whether `fd` is ready, or has an error to report, within `milliseconds`; -1 is for ever.
pub(crate) fn is_ready(fd: RawFd, direction: Direction, milliseconds: libc::c_int) -> bool {
    poll(fd, direction as i16, milliseconds) != 0
}

/// Whether a pipe has lost its reader, or a socket has an error that no call has given yet.
pub(crate) fn has_error(fd: RawFd) -> bool {
    poll(fd, 0, 0) & libc::POLLERR != 0
}

/// Wakes the goals whose events have happened.
pub(crate) fn poll_events(worker: &mut Worker) {
    take_events(worker, false, None);
}

/// Sleeps until an event happens, or for the `longest` time. False if no goal waits for one.
pub(crate) fn await_events(worker: &mut Worker, longest: Option<Duration>) -> bool {
    take_events(worker, true, longest)
}

fn take_events(worker: &mut Worker, may_sleep: bool, longest: Option<Duration>) -> bool {
    let machine = worker.machine.clone();
    tend(&machine, &[]);
    if may_sleep {
        if !machine.events().is_awaited() {
            return false;
        }
        // Whoever is to answer must see the question.
        machine.io().offer(&machine);
        if machine.has_ended() {
            return false;
        }
    }
    let mut events = machine.events();
    if events.work > events.kept_by_sweep + LEAST_SWEEP {
        events.sweep();
    }
    let timeout = if may_sleep && events.due.is_empty() {
        let now = machine.started.elapsed();
        let until_timer = events.timers.peek().map(|timer| timer.deadline.saturating_sub(now));
        until_timer.into_iter().chain(longest).min()
    } else {
        Some(Duration::ZERO)
    };
    let ready = events.ready(timeout);
    events.expire_timers(machine.started.elapsed());
    let signals = std::mem::take(&mut events.due);
    drop(events);
    tend(&machine, &ready);
    // The goal that is woken last runs first.
    for &signal in signals.iter().rev() {
        worker.bind(signal, Term::atom(Atom::TRUE));
    }
    true
}
