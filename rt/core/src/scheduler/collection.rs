//! One stop of all the workers, and if it is for a collection, finding the roots.
//!
//! The first worker to stop leads. If there is little to copy it does everything; otherwise all the
//! stopped workers copy, each starting from its own local state.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::local_state::{self, LocalState, still_waits};
use crate::controls::meters;
use crate::heap::{Collection, Copier, Heap};
use crate::machine::{Ending, Machine};
use crate::sync::lock;
use crate::{Term, Worker};

/// Collects between goals, together with every other worker that is running.
pub(crate) fn collect(worker: &mut Worker) {
    stop(worker, true);
}

/// Meets every other worker that is running, between goals. They collect if any of them wants to.
pub(super) fn stop(worker: &mut Worker, wants_collection: bool) {
    let machine = worker.machine.clone();
    let safepoint = &machine.pool.safepoint;
    worker.noted.clear();
    local_state::save(worker);
    machine.pool.wants_collection.fetch_or(wants_collection, Ordering::Relaxed);
    if safepoint.meet(false) == 0 {
        lead(worker, &machine);
        return;
    }
    safepoint.meet(false);
    // If the leader did it alone, the stop is over, and the next cannot begin without this worker.
    let parallel = machine.heap().parallel.clone();
    if let Some(collection) = parallel {
        machine.copy::<true>(&collection, worker.index, false);
        safepoint.meet(false);
        safepoint.meet(false);
    }
    local_state::restore(worker);
}

fn lead(worker: &mut Worker, machine: &Machine) {
    let collects = machine.pool.wants_collection.swap(false, Ordering::Relaxed);
    let started = worker.read_clock();
    let release = if collects { machine.lead_collection(worker.index) } else { None };
    started.into_iter().for_each(|started| machine.pool.leave_out_time(started));
    let has_meters = worker.is_shared() && !machine.has_ended() && machine.controls.has_meters();
    let runnable = has_meters.then(|| machine.runnable_goals());
    local_state::restore(worker);
    if let Some(runnable) = runnable {
        meters::report_deadlocks(worker, runnable);
    }
    machine.pool.safepoint.meet(true);
    release.into_iter().for_each(|signal| _ = worker.bind(signal, Term::NIL));
}

impl Machine {
    pub(super) fn for_each_saved_state(&self, mut visit: impl FnMut(usize, &mut LocalState)) {
        for (index, saved) in self.saved_states[..self.pool.size()].iter().enumerate() {
            lock(saved).iter_mut().for_each(|state| visit(index, state));
        }
    }

    /// Gives the signal of the writers that were held, if they are to be looked at again.
    fn lead_collection(&self, leader: usize) -> Option<Term> {
        let safepoint = &self.pool.safepoint;
        let workers = safepoint.inside();
        let outcome = self.prepare_collection(workers).map(|collection| {
            let collection = Arc::new(collection);
            if collection.copiers == 1 {
                self.copy::<false>(&collection, leader, true);
            } else {
                self.heap().parallel = Some(collection.clone());
                safepoint.meet(false);
                self.copy::<true>(&collection, leader, true);
                safepoint.meet(false);
            }
            (self.finish_collection(&collection, workers), collection.shared.survived())
        });
        let release = match outcome {
            Some((true, survived)) if !self.has_too_many_atoms() => {
                self.apply_back_pressure(survived.iter().sum())
            }
            _ => {
                // The report needs some memory of its own.
                self.heap().spare = None;
                let report = self.reporter.out_of_memory;
                self.end(Ending::Error(report(self, &self.unmarked_census(), outcome.is_none())));
                None
            }
        };
        let size = self.heap().nursery_size();
        self.for_each_saved_state(|_, state| state.nursery.size = size);
        release
    }

    #[inline]
    pub(crate) fn has_too_many_atoms(&self) -> bool {
        self.atoms.size() > self.settings.budget.max_heap / 8 * 7
    }

    /// Everything that must look at terms before they move.
    fn prepare_collection(&self, workers: usize) -> Option<Collection> {
        let mut used = 0;
        self.for_each_saved_state(|_, state| used += state.used());
        let mut heap = self.heap();
        heap.make_room_for_atoms(self.atoms.size());
        let collection = heap.plan(used, workers, self.settings.stress)?;
        self.extensions.iter().for_each(|extension| extension.prepare_collection());
        self.controls.prune();
        self.for_each_saved_state(|_, state| {
            state.is_traced = false;
            state.retain_in_log(still_waits);
            if collection.is_major() {
                state.nursery.remembered.clear();
                state.queue.drop_stopped();
            }
        });
        if collection.is_major() {
            heap.remembered.clear();
            heap.suspended.retain(|&goal| still_waits(goal));
        }
        Some(collection)
    }

    /// One worker's share of the copying.
    fn copy<const PARALLEL: bool>(&self, collection: &Collection, worker: usize, leads: bool) {
        let mut copier = Copier::<PARALLEL>::new(collection, self.pool.size());
        let (before, from) = self.saved_states[..self.pool.size()].split_at(worker);
        for saved in from.iter().chain(before) {
            // A state that is locked is being traced.
            if let Ok(mut saved) = saved.try_lock()
                && let Some(state) = saved.as_mut().filter(|state| !state.is_traced)
            {
                state.is_traced = true;
                copier.trace_local_state(state);
            }
        }
        if leads {
            copier.trace_common_roots(self, &mut self.heap());
        }
        let remembered = copier.finish();
        self.heap().remembered.extend(remembered);
    }

    fn finish_collection(&self, collection: &Collection, workers: usize) -> bool {
        let survived = collection.shared.survived();
        let mut most_used = 0;
        self.for_each_saved_state(|_, state| most_used = state.used().max(most_used));
        let mut heap = self.heap();
        heap.parallel = None;
        let fits = heap.conclude(
            collection,
            most_used,
            survived.iter().copied().fold(0, usize::max),
            workers,
        );
        self.pool.heap_is_tight.store(heap.retained() > heap.capacity() / 2, Ordering::Relaxed);
        self.for_each_saved_state(|index, state| {
            if !heap.is_outlasting_data() {
                state
                    .queue
                    .note_collection(state.used(), survived.get(index).copied().unwrap_or(0));
            }
            state.retain_in_log(|goal| {
                let is_young = collection.young.contains(goal.0);
                heap.suspended.extend((!is_young).then_some(goal));
                is_young
            });
            let used = state.used();
            heap.trim_nursery(&mut state.nursery, used);
            state.heap = state.nursery.start;
        });
        fits
    }
}

impl<const PARALLEL: bool> Copier<'_, PARALLEL> {
    fn trace_local_state(&mut self, state: &mut LocalState) {
        let (young, major) = (self.collection.young, self.collection.is_major());
        state.queue.trace(young, major, |goal| self.trace_goal(goal));
        self.trace_remembered(&mut state.nursery.remembered);
        state.log().iter_mut().for_each(|goal| self.trace_goal(goal));
    }

    fn trace_common_roots(&mut self, machine: &Machine, heap: &mut Heap) {
        let (young, major) = (self.collection.young, self.collection.is_major());
        heap.roots.iter_mut().for_each(|root| self.trace_term(root));
        for extension in machine.extensions.iter() {
            extension.for_each_root(&mut |root| self.trace_term(root));
        }
        machine.back_pressure.for_each_root(|root| self.trace_term(root));
        machine.controls.for_each_root(|root| self.trace_term(root));
        machine.pool.for_each_task(|task| task.trace(young, major, |goal| self.trace_goal(goal)));
        self.trace_remembered(&mut heap.remembered);
        if major {
            heap.suspended.iter_mut().for_each(|goal| self.trace_goal(goal));
        }
    }
}
