//! What a worker has in the heap, which it saves where a collector finds it while it is idle or stopped.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::{WORD, boxes};

use super::Queue;
use crate::heap::Nursery;
use crate::sync::cell::{AWAKE, SEVERAL};
use crate::sync::lock;
use crate::term::snapshots;
use crate::{Goal, Term, Worker};

pub(crate) struct LocalState {
    pub(super) nursery: Nursery,
    pub(super) heap: usize,
    log_end: usize,
    pub(super) queue: Queue,
    /// Whether the collection in progress has been through it.
    pub(super) is_traced: bool,
}

impl LocalState {
    fn new(nursery: Nursery, queue: Queue) -> LocalState {
        LocalState { heap: nursery.start, log_end: nursery.log, nursery, queue, is_traced: false }
    }

    pub(super) fn used(&self) -> usize {
        self.heap - self.nursery.start
    }

    pub(super) fn log(&mut self) -> &mut [Goal] {
        // SAFETY: the worker has written that many goals there, and does not touch them now.
        unsafe {
            std::slice::from_raw_parts_mut(
                self.nursery.log as *mut Goal,
                (self.log_end - self.nursery.log) / WORD,
            )
        }
    }

    pub(super) fn retain_in_log(&mut self, mut keep: impl FnMut(Goal) -> bool) {
        let log = self.log();
        let mut kept = 0;
        for index in 0..log.len() {
            let goal = log[index];
            if keep(goal) {
                log[kept] = goal;
                kept += 1;
            }
        }
        self.log_end = self.nursery.log + kept * WORD;
    }
}

/// Whether a goal that has waited still does. If its box has ended, marks it to be unlinked. This reads
/// boxes, so it comes before anything moves.
pub(super) fn still_waits(goal: Goal) -> bool {
    if !goal.is_waiting() {
        return false;
    }
    if !goal.is_stopped() {
        return true;
    }
    if goal.link().load(Ordering::Relaxed) == SEVERAL {
        goal.link().store(AWAKE, Ordering::Relaxed);
    }
    goal.set_owner(Term(boxes::DEAD));
    false
}

pub(crate) fn save(worker: &mut Worker) {
    let (nursery, queue) = (std::mem::take(&mut worker.nursery), std::mem::take(&mut worker.queue));
    let (heap, log_end) = (worker.heap as usize, worker.log_end as usize);
    let mut state = LocalState { nursery, heap, log_end, queue, is_traced: false };
    // The leader of a collection would do this for every worker, one after the other.
    if worker.is_shared() {
        state.retain_in_log(Goal::is_waiting);
    }
    *lock(&worker.machine.saved_states[worker.index]) = Some(state);
}

pub(crate) fn restore(worker: &mut Worker) {
    snapshots::Mark::START.free();
    let left = lock(&worker.machine.saved_states[worker.index]).take();
    let queue = || Queue::new(worker.machine.settings.seed);
    let state = left.unwrap_or_else(|| {
        LocalState::new(worker.machine.heap().new_nursery(worker.index), queue())
    });
    (worker.nursery, worker.queue) = (state.nursery, state.queue);
    (worker.heap, worker.log_end) = (state.heap as *mut u64, state.log_end as *mut Goal);
    worker.reusable = worker.heap;
}

/// Every goal that waits in a box that is alive. Only when the other workers have finished.
pub(crate) fn waiting_goals(worker: &mut Worker) -> Vec<Goal> {
    save(worker);
    let waiting = worker.machine.unmarked_census().waiting;
    restore(worker);
    waiting
}
