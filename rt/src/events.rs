//! Waiting for the outside world without stopping other goals.

use std::os::fd::RawFd;

use lfcc_abi::Atom;

use crate::primitives::Stop;
use crate::{Goal, Term, Worker};

/// Descriptors that goals wait to read, each with a variable to bind when it has input.
#[derive(Default)]
pub(crate) struct Events {
    readers: Vec<(RawFd, Term)>,
}

impl Events {
    pub(crate) fn for_each_root(&mut self, mut visit: impl FnMut(&mut Term)) {
        self.readers.iter_mut().for_each(|(_, signal)| visit(signal));
    }

    pub(crate) fn waiting_goals(&self) -> Vec<Goal> {
        self.readers
            .iter()
            .flat_map(|&(_, signal)| crate::suspension::goals_waiting_for(signal))
            .collect()
    }

    /// Removes and gives the signals of the descriptors that are ready within `timeout` milliseconds.
    fn ready(&mut self, timeout: libc::c_int) -> Vec<Term> {
        let mut polled: Vec<libc::pollfd> =
            self.readers.iter().map(|&(fd, _)| request(fd)).collect();
        poll(&mut polled, timeout);
        let mut answers = polled.iter();
        let ready = self
            .readers
            .extract_if(.., |_| answers.next().is_some_and(|answer| answer.revents != 0));
        ready.map(|(_, signal)| signal).collect()
    }
}

fn request(fd: RawFd) -> libc::pollfd {
    libc::pollfd { fd, events: libc::POLLIN, revents: 0 }
}

fn poll(requests: &mut [libc::pollfd], timeout: libc::c_int) -> bool {
    // SAFETY: the pointer and the length describe `requests`.
    unsafe { libc::poll(requests.as_mut_ptr(), requests.len() as libc::nfds_t, timeout) > 0 }
}

/// Sleeps until `fd` can take more output.
pub(crate) fn await_writable(fd: RawFd) {
    poll(&mut [libc::pollfd { events: libc::POLLOUT, ..request(fd) }], -1);
}

impl Worker {
    /// Succeeds if reading `fd` would not block, and otherwise waits until it would not.
    pub(crate) fn readable(&mut self, fd: RawFd) -> Result<(), Stop> {
        if poll(&mut [request(fd)], 0) {
            return Ok(());
        }
        let signal = self.new_variable();
        self.machine.events().readers.push((fd, signal));
        Err(self.wait_for(signal))
    }

    /// Wakes the goals whose events have happened.
    pub(crate) fn poll_events(&mut self) {
        self.take_events(0);
    }

    /// Sleeps until an event happens. False if no goal waits for one.
    pub(crate) fn await_events(&mut self) -> bool {
        self.take_events(-1)
    }

    fn take_events(&mut self, timeout: libc::c_int) -> bool {
        let mut events = self.machine.events();
        // A goal on another worker may be about to wait.
        events.readers.retain(|&(_, signal)| {
            self.is_shared()
                || crate::suspension::goals_waiting_for(signal).any(|goal| !goal.is_stopped())
        });
        if events.readers.is_empty() {
            return false;
        }
        // Whoever is to answer must see the question.
        self.machine.io.flush(&self.machine);
        let signals = events.ready(timeout);
        drop(events);
        for signal in signals {
            self.bind(signal, Term::atom(Atom::TRUE));
        }
        true
    }
}
