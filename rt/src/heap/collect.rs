//! One collection: stopping the workers, and finding the roots.
//!
//! The first worker to stop leads. If there is little to copy it does everything; otherwise all the
//! stopped workers copy, each starting from its own belongings.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::copy::{Collection, Copier};
use super::nursery::still_waits;
use super::{Belongings, Heap, LARGEST_NURSERY};
use crate::machine::{Ending, Machine};
use crate::sync::lock;
use crate::{Goal, Term, Worker, report};

impl Worker {
    /// Collects between goals, together with every other worker that is running.
    pub(crate) fn collect(&mut self) {
        let machine = self.machine.clone();
        let gate = &machine.crew.gate;
        self.noted.clear();
        self.leave_belongings();
        let mut release = None;
        if gate.meet(false) == 0 {
            release = machine.lead_collection(self.index);
        } else {
            gate.meet(false);
            // If the leader did it alone, the stop is over, and the next cannot begin without this worker.
            let parallel = machine.heap().parallel.clone();
            if let Some(collection) = parallel {
                machine.copy::<true>(&collection, self.index, false);
                gate.meet(false);
                gate.meet(false);
            }
        }
        self.take_belongings();
        release.into_iter().for_each(|signal| _ = self.bind(signal, Term::NIL));
    }
}

impl Machine {
    pub(super) fn for_each_seat(&self, mut visit: impl FnMut(usize, &mut Belongings)) {
        for (index, seat) in self.seats[..self.crew.size()].iter().enumerate() {
            lock(seat).iter_mut().for_each(|own| visit(index, own));
        }
    }

    /// Gives the signal of the writers that were held, if they are to be looked at again.
    fn lead_collection(&self, leader: usize) -> Option<Term> {
        let gate = &self.crew.gate;
        let workers = gate.inside();
        let outcome = self.prepare_collection(workers).map(|collection| {
            let collection = Arc::new(collection);
            if collection.copiers == 1 {
                self.copy::<false>(&collection, leader, true);
            } else {
                self.heap().parallel = Some(collection.clone());
                gate.meet(false);
                self.copy::<true>(&collection, leader, true);
                gate.meet(false);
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
                self.end(Ending::Error(report::out_of_memory(self, outcome.is_none())));
                None
            }
        };
        gate.meet(true);
        release
    }

    #[inline]
    pub(crate) fn has_too_many_atoms(&self) -> bool {
        self.atoms.size() > self.settings.budget.max_heap / 8 * 7
    }

    /// Everything that must look at terms before they move.
    fn prepare_collection(&self, workers: usize) -> Option<Collection> {
        let mut used = 0;
        self.for_each_seat(|_, own| used += own.used());
        let mut heap = self.heap();
        heap.make_room_for_atoms(self.atoms.size());
        let collection = heap.plan(used, workers, self.settings.stress)?;
        self.has_controls.store(self.controls().prune(), Ordering::Relaxed);
        self.for_each_seat(|_, own| {
            own.is_traced = false;
            own.retain_in_roll(|&mut goal| still_waits(goal));
            if collection.is_major() {
                own.nursery.remembered.clear();
                own.queue.drop_stopped();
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
        let mut copier = Copier::<PARALLEL>::new(collection, self.crew.size());
        let mut promoted = Vec::new();
        let (before, from) = self.seats[..self.crew.size()].split_at(worker);
        for seat in from.iter().chain(before) {
            // A seat that is locked is being traced.
            if let Ok(mut seat) = seat.try_lock()
                && let Some(own) = seat.as_mut().filter(|own| !own.is_traced)
            {
                own.is_traced = true;
                copier.trace_belongings(own, &mut promoted);
            }
        }
        if leads {
            copier.trace_common_roots(self, &mut self.heap());
        }
        let remembered = copier.finish();
        let mut heap = self.heap();
        heap.remembered.extend(remembered);
        heap.suspended.extend(promoted);
    }

    fn finish_collection(&self, collection: &Collection, workers: usize) -> bool {
        let survived = collection.shared.survived();
        let mut most_used = 0;
        self.for_each_seat(|_, own| most_used = own.used().max(most_used));
        let mut heap = self.heap();
        heap.parallel = None;
        let fits = heap.conclude(
            collection,
            most_used,
            survived.iter().copied().fold(0, usize::max),
            workers,
        );
        self.crew.heap_is_tight.store(heap.retained() > heap.capacity() / 2, Ordering::Relaxed);
        self.for_each_seat(|index, own| {
            own.queue.note_collection(own.used(), survived.get(index).copied().unwrap_or(0));
            if own.used() > 4 * LARGEST_NURSERY {
                heap.nursery_range(index).slice(0, own.used()).release_after(LARGEST_NURSERY);
            }
            own.heap = own.nursery.start;
            own.nursery.size = heap.nursery_size;
        });
        fits
    }
}

impl<const PARALLEL: bool> Copier<'_, PARALLEL> {
    /// The waiting goals that become old move from the roll to `promoted`.
    fn trace_belongings(&mut self, own: &mut Belongings, promoted: &mut Vec<Goal>) {
        let (young, major) = (self.collection.young, self.collection.is_major());
        own.queue.trace(young, major, |goal| self.trace_goal(goal));
        self.trace_remembered(&mut own.nursery.remembered);
        own.retain_in_roll(|goal| {
            self.trace_goal(goal);
            promoted.extend((!young.contains(goal.0)).then_some(*goal));
            young.contains(goal.0)
        });
    }

    fn trace_common_roots(&mut self, machine: &Machine, heap: &mut Heap) {
        let (young, major) = (self.collection.young, self.collection.is_major());
        heap.roots.iter_mut().for_each(|root| self.trace_term(root));
        heap.last_turns.iter_mut().flatten().for_each(|root| self.trace_term(root));
        machine.events().for_each_root(|root| self.trace_term(root));
        machine.back_pressure.for_each_root(|root| self.trace_term(root));
        machine.controls().for_each_root(|root| self.trace_term(root));
        machine.crew.for_each_task(|task| task.trace(young, major, |goal| self.trace_goal(goal)));
        self.trace_remembered(&mut heap.remembered);
        if major {
            heap.suspended.iter_mut().for_each(|goal| self.trace_goal(goal));
        }
    }
}
