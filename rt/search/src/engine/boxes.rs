//! And-boxes, splitting and backtracking.
//!
//! The box of a guard or of an aggregate runs on top of the box around it, behind a choicepoint of its own, the
//! *barrier*. A stable box is split by leaving a choicepoint. A branch that must wait is [frozen](super::frozen),
//! and then fails like any other, so no box lies half run while those around it go on.

use lfcc_rt_core::Worker;

use super::aggregates::Aggregate;
use super::choices::Choice;
use super::frozen::{Branch, Status};
use super::goals::load;
use super::{Engine, FRESH, Halt, Next, Pause, Step};
use crate::code::CallId;
use crate::store::{Store, Trial};
use crate::word::Word;

#[derive(Clone, Copy)]
pub(super) struct AndBox {
    /// The rings of the goals that wait, and of the propagators, which do not keep a box from being solved.
    pub(super) goals: Word,
    pub(super) propagators: Word,
    /// The body of a guard's clause as a goal record, or an aggregate's solution.
    pub(super) result: Word,
    /// Where its parts of the heap, of the agenda and of the choicepoints begin.
    pub(super) base: usize,
    pub(super) floor: usize,
    pub(super) first_choicepoint: usize,
    /// Whether a goal may be split before it has waited.
    pub(super) may_split_early: bool,
    /// A stable box around it has chosen it for one split.
    pub(super) is_forced: bool,
    /// Its other branches are not needed yet, so they are frozen as they are.
    pub(super) is_dormant: bool,
}

impl AndBox {
    pub(super) fn new(store: &mut Store, floor: usize, first_choicepoint: usize) -> AndBox {
        AndBox {
            base: store.base,
            goals: store.new_ring(),
            propagators: store.new_ring(),
            result: Word::NIL,
            floor,
            first_choicepoint,
            may_split_early: false,
            is_forced: false,
            is_dormant: false,
        }
    }
}

/// What differs between the branches of a box, and is not on the heap.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    /// How many of its nodes wait for external variables.
    pub(super) unstable: usize,
    /// A list of its ports that may be open.
    pub(super) ports: Word,
    /// In the root box, a list of the variables that it shares with the rest of the program.
    pub(super) links: Word,
    pub(super) has_deferred: bool,
    /// A port has been used since they were last looked at.
    pub(super) has_sent: bool,
}

impl Tally {
    pub(super) const EMPTY: Tally = Tally {
        unstable: 0,
        ports: Word::NIL,
        links: Word::NIL,
        has_deferred: false,
        has_sent: false,
    };
}

#[derive(Clone, Copy)]
pub(super) struct Choicepoint {
    pub(super) heap: usize,
    pub(super) trail: usize,
    pub(super) saved: usize,
    pub(super) noise: usize,
    pub(super) tally: Tally,
    pub(super) anchor: Word,
    /// The goal that keeps the other clauses.
    pub(super) call: CallId,
    pub(super) progress: Word,
}

/// A choice or an aggregate that is running its boxes, one after the other.
pub(super) struct Level {
    pub(super) task: Task,
    /// The box that it is a goal of.
    pub(super) outer: AndBox,
    /// The branches of the running box that have been frozen.
    pub(super) branches: Vec<Branch>,
    pub(super) started: u64,
    /// The words that it and the levels around it hold outside the heap.
    pub(super) weight: usize,
}

pub(super) enum Task {
    Choice(Choice),
    Aggregate(Aggregate),
}

impl Engine {
    #[inline(always)]
    pub(super) fn is_stable(&self) -> bool {
        self.store.noise == 0 && self.tally.unstable == 0
    }

    /// Ends a trial, and leaves the goal with this progress to go back to.
    #[inline(always)]
    pub(super) fn split_off(&mut self, worker: &mut Worker, trial: Trial, progress: Word) {
        if self.code.is_traced {
            self.trace(worker, "split");
        }
        self.push_choicepoint(trial, progress);
        let arguments = &self.registers[..self.arity()];
        self.saved.extend(arguments.iter().copied());
    }

    #[inline(always)]
    fn push_choicepoint(&mut self, Trial { heap, trail, noise, .. }: Trial, progress: Word) {
        let (saved, tally, anchor, call) = (self.saved.len(), self.tally, self.anchor, self.call);
        self.choicepoints.push(Choicepoint {
            heap,
            trail,
            saved,
            noise,
            tally,
            anchor,
            call,
            progress,
        });
    }

    /// Gives up the choicepoints from this one on.
    pub(super) fn drop_choicepoints(&mut self, from: usize) {
        let Some(&Choicepoint { saved, trail, .. }) = self.choicepoints.get(from) else { return };
        self.choicepoints.truncate(from);
        self.saved.truncate(saved);
        self.store.relax(self.choicepoints.last().map_or(0, |last| last.heap), trail);
    }

    #[inline(always)]
    pub(super) fn backtrack(&mut self, worker: &mut Worker) -> Next {
        let Some(point) = self.choicepoints.pop() else {
            return Next::Done(Err(Halt::Pause(Pause::Failed)));
        };
        self.agenda.truncate(self.and_box.floor);
        self.store.woken.clear();
        self.store.noted.clear();
        self.store.undo(point.trail, point.heap);
        self.store.boundary = self.choicepoints.last().map_or(0, |last| last.heap);
        (self.store.noise, self.tally) = (point.noise, point.tally);
        (self.anchor, self.is_resumed, self.call) = (point.anchor, false, point.call);
        if self.choicepoints.len() < self.and_box.first_choicepoint {
            return Next::Done(self.leave_box(worker));
        }
        load(&mut self.registers, &self.saved[point.saved..]);
        self.saved.truncate(point.saved);
        if self.is_freezing() {
            self.defer(point.progress);
            return Next::Done(Ok(()));
        }
        Next::Reduce(point.call, point.progress)
    }

    #[inline(always)]
    pub(super) fn is_freezing(&self) -> bool {
        self.and_box.is_dormant || self.clock.is_preempting
    }

    pub(super) fn level(&mut self) -> &mut Level {
        self.levels.last_mut().expect("a box is running")
    }

    pub(super) fn push_level(&mut self, task: Task) {
        let weight = self.levels.last().map_or(0, |level| level.weight) + size_of::<Level>() / 8;
        let (outer, started) = (self.and_box, self.clock.now);
        self.levels.push(Level { task, outer, branches: Vec::new(), started, weight });
    }

    pub(super) fn pop_level(&mut self) -> Level {
        self.clock.note_return(self.levels.len() - 1);
        self.levels.pop().expect("a box is running")
    }

    /// Starts an empty box for the innermost level.
    pub(super) fn enter_box(&mut self) {
        let trial = self.store.begin_trial();
        self.push_choicepoint(trial, FRESH);
        (self.store.base, self.store.noise, self.tally) = (trial.heap, 0, Tally::EMPTY);
        self.and_box = AndBox::new(&mut self.store, self.agenda.len(), self.choicepoints.len());
        self.and_box.may_split_early = !self.code.is_reference;
        self.anchor = self.and_box.goals;
    }

    /// Every branch of the box has failed or been frozen.
    #[inline(never)]
    fn leave_box(&mut self, worker: &mut Worker) -> Step {
        self.and_box = self.level().outer;
        self.store.base = self.and_box.base;
        let branches = std::mem::take(&mut self.level().branches);
        let frozen: Vec<Word> = branches.iter().map(|branch| self.keep(branch)).collect();
        match &mut self.level().task {
            Task::Choice(choice) => {
                choice.kept.extend(frozen);
                self.try_alternatives(worker)
            }
            Task::Aggregate(_) => self.conclude_aggregate(&frozen),
        }
    }

    /// Makes a solved box part of the box around it, with no copying. Gives its result.
    pub(super) fn merge_box(&mut self) -> Word {
        let (inner, ports, is_noisy) = (self.and_box, self.tally.ports, self.store.noise > 0);
        let barrier = self.choicepoints[inner.first_choicepoint - 1];
        self.and_box = self.pop_level().outer;
        (self.store.base, self.store.noise) = (self.and_box.base, barrier.noise);
        (self.tally, self.anchor) = (barrier.tally, barrier.anchor);
        for at in (barrier.trail..self.store.trail.len()).filter(|_| is_noisy) {
            let (index, before) = self.store.trail[at];
            if index < inner.base && self.store.is_restricted(before, self.store.heap[index]) {
                self.store.woken.extend(self.store.hooks_in(before));
                self.store.noise += usize::from(index < self.store.base);
            }
        }
        self.drop_choicepoints(inner.first_choicepoint - 1);
        self.adopt_ports(ports);
        inner.result
    }

    /// No goal of the innermost box is on the agenda.
    #[inline(never)]
    pub(super) fn settle(&mut self, worker: &mut Worker) -> Step {
        if self.levels.is_empty() {
            return self.settle_root(worker);
        } else if self.is_freezing() || self.tally.has_deferred && !self.may_act() {
            return self.freeze(Status::Runnable);
        } else if self.tally.has_deferred {
            self.reschedule();
            return Ok(());
        }
        let candidate = self.candidate_before(self.and_box.goals);
        let may_split = self.is_stable() || self.and_box.is_forced;
        if self.close_ports(candidate.is_none() || !may_split)? {
            return Ok(());
        }
        match candidate {
            Some(node) if may_split => {
                self.and_box.is_forced = false;
                self.split(worker, node)
            }
            Some(_) => self.freeze(Status::Splittable),
            None if self.store.nodes(self.and_box.goals).next().is_some() => {
                self.freeze(Status::Waiting)
            }
            None => {
                let status = if self.is_stable() { Status::Quiet } else { Status::Noisy };
                match self.level().task {
                    Task::Choice(_) => self.guard_is_solved(status),
                    Task::Aggregate(_) => self.collect_solution(status),
                }
            }
        }
    }

    pub(super) fn split(&mut self, worker: &mut Worker, candidate: Word) -> Step {
        self.claim(candidate);
        self.anchor = candidate;
        self.resume(worker, true)
    }

    pub(super) fn has_propagators(&self) -> bool {
        self.store.nodes(self.and_box.propagators).next().is_some()
    }
}
