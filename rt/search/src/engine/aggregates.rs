//! `bagof` and its kin.
//!
//! Each branch that is frozen becomes a goal of its own, so one that wakes costs nothing for the others. In an
//! ordered aggregate it has the two ends of its part of the list. Otherwise they share a *tally*: the end of the
//! list or the count so far, and how many of them are left.

use lfcc_abi::search::Collector;

use super::boxes::Task;
use super::frozen::Status;
use super::{Engine, FRESH, Halt, Step, holds};
use crate::code::{CallId, Internal};
use crate::store::Extract;
use crate::word::{RECORD, Word};

pub(super) struct Aggregate {
    collector: Collector,
    /// The front of its part of the list, or the tally.
    pub(super) front: Word,
    /// What follows that part, or the count to give in the end.
    pub(super) back: Word,
    pub(super) solutions: Extract,
    found: usize,
}

impl Engine {
    pub(super) fn start_aggregate(&mut self, collector: Collector, generator: CallId) -> Step {
        let last = self.arity() - 1;
        let result = self.registers[last];
        let (front, back) = match collector {
            Collector::Ordered => (result, Word::NIL),
            Collector::Unordered => {
                (self.store.structure(RECORD, &[result, Word::count(1)]), Word::NIL)
            }
            Collector::Count => (self.store.structure(RECORD, &[FRESH, Word::count(1)]), result),
        };
        self.open_aggregate(collector, front, back);
        self.enter_box();
        self.and_box.result = self.store.fresh();
        (self.registers[last], self.call) = (self.and_box.result, generator);
        self.push_again();
        Ok(())
    }

    fn open_aggregate(&mut self, collector: Collector, front: Word, back: Word) {
        let (solutions, found) = Default::default();
        self.push_level(Task::Aggregate(Aggregate { collector, front, back, solutions, found }));
    }

    pub(super) fn resume_alternative(&mut self, progress: Word, is_forced: bool) -> Step {
        let [collector, record, front, back] = std::array::from_fn(|index| self.registers[index]);
        let (collector, alternative) =
            (Collector::ALL[collector.index()], self.store.alternative(record));
        if alternative.status == Status::Quiet {
            let solution = self.thaw(alternative, false);
            return self.deliver(collector, [front, back], (&[solution], 1), &[]);
        } else if is_forced || self.store.is_due(alternative, progress) {
            self.open_aggregate(collector, front, back);
            self.reenter(alternative, is_forced);
        } else {
            self.store.note_watched(alternative);
            let node = self.own_node(FRESH);
            self.wait(node, alternative.status == Status::Splittable);
        }
        Ok(())
    }

    pub(super) fn collect_solution(&mut self, status: Status) -> Step {
        let is_plain = self.tally.ports == Word::NIL && !self.has_propagators();
        let level = self.levels.last_mut().expect("a box is running");
        let Task::Aggregate(aggregate) = &mut level.task else {
            unreachable!("an aggregate is running")
        };
        let before = aggregate.solutions.size();
        match aggregate.collector {
            _ if status != Status::Quiet => return self.freeze(status),
            Collector::Count => {}
            Collector::Ordered if !level.branches.is_empty() => return self.freeze(status),
            _ if !is_plain => return self.freeze(status),
            _ => self.store.extract(self.and_box.result, &mut aggregate.solutions),
        }
        aggregate.found += 1;
        let added = aggregate.solutions.size() - before;
        self.add_weight(added);
        Err(Halt::Fail)
    }

    pub(super) fn conclude_aggregate(&mut self, frozen: &[Word]) -> Step {
        let Task::Aggregate(aggregate) = self.pop_level().task else {
            unreachable!("an aggregate is running")
        };
        let Aggregate { collector, front, back, solutions, found } = aggregate;
        let solutions = self.store.place(&solutions);
        self.deliver(collector, [front, back], (&solutions, found), frozen)
    }

    /// One alternative has given these solutions, and these alternatives in its place.
    fn deliver(
        &mut self,
        collector: Collector,
        [front, mut back]: [Word; 2],
        (solutions, found): (&[Word], usize),
        frozen: &[Word],
    ) -> Step {
        let kind = Word::count(collector as usize);
        for &alternative in frozen.iter().rev() {
            let start = if collector == Collector::Ordered { self.store.fresh() } else { front };
            let goal = [kind, alternative, start, back];
            match self.store.alternative(alternative).status {
                Status::Runnable => self.continue_later(Internal::Alternative, &goal),
                _ => self.push_goal(Internal::Alternative.call(), &goal),
            }
            back = if collector == Collector::Ordered { start } else { back };
        }
        if collector == Collector::Ordered {
            let list = self.store.list(solutions, back);
            return holds(self.store.unify(front, list));
        }
        let [so_far, left] = self.store.record(front);
        let left = left.index() + frozen.len() - 1;
        let now = if collector == Collector::Count {
            Word::count(so_far.index() + found)
        } else {
            let end = self.store.fresh();
            let list = self.store.list(solutions, end);
            holds(self.store.unify(so_far, list))?;
            end
        };
        self.store.set(front.index() + 1, now);
        self.store.set(front.index() + 2, Word::count(left));
        holds(left > 0 || self.store.unify(now, back))
    }
}
