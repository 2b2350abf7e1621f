//! Stopping all workers together, to collect.
//!
//! Only a worker that has entered the heap may touch it. A *stop* is a series of meetings of all who are
//! inside: the first to call [`Safepoint::meet`] begins it, the others join when they see
//! [`Safepoint::is_stopping`], and until it ends nobody enters.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{AtomicBool, AtomicUsize, Condvar, Mutex, lock, spin_until, wait};

pub(crate) struct Safepoint {
    state: Mutex<State>,
    changed: Condvar,
    /// These two change only under the lock.
    stopping: AtomicBool,
    meetings: AtomicUsize,
    patience: u32,
}

#[derive(Default)]
struct State {
    inside: usize,
    arrived: usize,
    ends_stop: bool,
    sleepers: usize,
}

impl Safepoint {
    pub(crate) fn new(patience: u32) -> Safepoint {
        Safepoint {
            state: Mutex::new(State::default()),
            changed: Condvar::new(),
            stopping: AtomicBool::new(false),
            meetings: AtomicUsize::new(0),
            patience,
        }
    }

    #[inline]
    pub(crate) fn is_stopping(&self) -> bool {
        self.stopping.load(Relaxed)
    }

    /// How many are inside. It cannot change from the first meeting of a stop to the last.
    pub(crate) fn inside(&self) -> usize {
        lock(&self.state).inside
    }

    pub(crate) fn enter(&self) {
        spin_until(self.patience, || !self.is_stopping());
        let mut state = lock(&self.state);
        while self.is_stopping() {
            state.sleepers += 1;
            state = wait(&self.changed, state);
            state.sleepers -= 1;
        }
        state.inside += 1;
    }

    /// Not between the meetings of a stop.
    pub(crate) fn leave(&self) {
        let mut state = lock(&self.state);
        state.inside -= 1;
        if state.arrived > 0 {
            self.close_if_all_are_here(&mut state);
        }
    }

    /// Waits for all who are inside, and gives how many came earlier. The stop ends with this meeting
    /// if any of them says so.
    pub(crate) fn meet(&self, ends_stop: bool) -> usize {
        let mut state = lock(&self.state);
        let (rank, meeting) = (state.arrived, self.meetings.load(Relaxed));
        self.stopping.store(true, Relaxed);
        state.arrived += 1;
        state.ends_stop |= ends_stop;
        self.close_if_all_are_here(&mut state);
        drop(state);
        let is_over = || self.meetings.load(Acquire) != meeting;
        if !spin_until(self.patience, is_over) {
            let mut state = lock(&self.state);
            while !is_over() {
                state.sleepers += 1;
                state = wait(&self.changed, state);
                state.sleepers -= 1;
            }
        }
        rank
    }

    fn close_if_all_are_here(&self, state: &mut State) {
        if state.arrived == state.inside {
            state.arrived = 0;
            self.stopping.store(!std::mem::take(&mut state.ends_stop), Relaxed);
            self.meetings.fetch_add(1, Release);
            if state.sleepers > 0 {
                self.changed.notify_all();
            }
        }
    }
}
