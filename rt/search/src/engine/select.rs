//! Choosing among clauses whose guards are flat. Each guard is tried on the store itself, and taken back.
//!
//! A wait choice only needs to know that two clauses are left, so it watches the variables of two.

use lfcc_abi::search::Operator;
use lfcc_rt_core::Worker;

use super::execute::Waiting;
use super::{Engine, Halt, Step};
use crate::code::{Clause, Definition, Keys};
use crate::store::Trial;
use crate::word::Word;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Failed,
    Quiet,
    /// It is solved, but has bound a variable of its caller's.
    Noisy,
    Unsolved,
}

impl Verdict {
    pub(super) fn is_solved(self) -> bool {
        matches!(self, Verdict::Quiet | Verdict::Noisy)
    }
}

/// The clauses of one goal that are being tried.
#[derive(Clone, Copy)]
struct Selection<'a> {
    definition: &'a Definition,
    keys: Keys,
    trial: Trial,
}

impl Selection<'_> {
    #[inline(always)]
    fn next(&self, from: usize) -> Option<usize> {
        self.definition.index.next(self.keys, from)
    }
}

impl Engine {
    /// The progress of a wait choice is the first clause that is left. If a split has passed over unsolved
    /// clauses, it is a list of that and of the clauses that have been taken.
    #[inline(always)]
    pub(super) fn select(
        &mut self,
        worker: &mut Worker,
        definition: &Definition,
        progress: Word,
        may_split: bool,
    ) -> Step {
        let keys = definition.index.keys(&self.store, &self.registers);
        let selection = Selection { definition, keys, trial: self.store.begin_trial() };
        match definition.operator {
            Operator::Conditional | Operator::Commit => self.prune(worker, &selection),
            Operator::Wait if progress.as_small().is_some() => {
                self.choose(worker, &selection, progress, may_split)
            }
            Operator::Wait => self.choose_among_all(worker, &selection, progress, may_split),
            Operator::NoisyCut => self.cut(worker, &selection, may_split),
        }
    }

    /// Leaves the store as the guard has made it, unless that fails.
    #[inline(always)]
    pub(super) fn try_guard(
        &mut self,
        worker: &mut Worker,
        clause: &Clause,
        trial: Trial,
    ) -> Verdict {
        let noted = self.store.noted.len();
        if !self.execute(worker, &clause.guard.instructions, Waiting::IsNoted) {
            self.store.noted.truncate(noted);
            self.store.retract(trial);
            Verdict::Failed
        } else if self.store.noted.len() > noted {
            self.store.noted.retain(|variable| variable.index() < trial.heap);
            Verdict::Unsolved
        } else if self.store.trail.len() > trial.trail {
            Verdict::Noisy
        } else {
            Verdict::Quiet
        }
    }

    /// Takes back a guard that has not failed, and notes what could change that.
    #[inline(always)]
    pub(super) fn watch(&mut self, trial: Trial) {
        self.store.note_bindings(trial);
        self.store.retract(trial);
    }

    #[inline(always)]
    fn promote(&mut self, worker: &mut Worker, selection: &Selection, clause: usize) -> Step {
        self.store.noted.clear();
        self.store.end_trial(selection.trial);
        self.start(worker, &selection.definition.clauses[clause].body)
    }

    #[inline(always)]
    fn await_change(
        &mut self,
        worker: &mut Worker,
        trial: Trial,
        progress: Word,
        is_candidate: bool,
    ) -> Step {
        self.store.end_trial(trial);
        self.suspend(worker, progress, is_candidate);
        Ok(())
    }

    #[inline(always)]
    fn give_up(&mut self, trial: Trial) -> Step {
        self.store.end_trial(trial);
        Err(Halt::Fail)
    }

    #[inline(always)]
    fn prune(&mut self, worker: &mut Worker, selection: &Selection) -> Step {
        let &Selection { definition, trial, .. } = selection;
        let (mut from, mut waits) = (0, false);
        while let Some(clause) = selection.next(from) {
            from = clause + 1;
            match self.try_guard(worker, &definition.clauses[clause], trial) {
                Verdict::Failed => continue,
                Verdict::Quiet => return self.promote(worker, selection, clause),
                Verdict::Noisy | Verdict::Unsolved => self.watch(trial),
            }
            waits = true;
            if definition.operator == Operator::Conditional {
                break;
            }
        }
        if waits {
            self.await_change(worker, trial, super::FRESH, false)
        } else {
            self.give_up(trial)
        }
    }

    /// The first clause from this one on that does not fail. It is watched.
    #[inline(always)]
    fn survivor(
        &mut self,
        worker: &mut Worker,
        selection: &Selection,
        mut from: usize,
    ) -> Option<(usize, Verdict)> {
        loop {
            let clause = selection.next(from)?;
            let verdict =
                self.try_guard(worker, &selection.definition.clauses[clause], selection.trial);
            if verdict != Verdict::Failed {
                self.watch(selection.trial);
                return Some((clause, verdict));
            }
            from = clause + 1;
        }
    }

    #[inline(never)]
    fn cut(&mut self, worker: &mut Worker, selection: &Selection, may_split: bool) -> Step {
        let &Selection { definition, trial, .. } = selection;
        let mut from = 0;
        while let Some(clause) = selection.next(from) {
            from = clause + 1;
            match self.try_guard(worker, &definition.clauses[clause], trial) {
                Verdict::Failed => continue,
                Verdict::Quiet => return self.promote(worker, selection, clause),
                Verdict::Unsolved => {
                    self.watch(trial);
                    return self.await_change(worker, trial, super::FRESH, false);
                }
                Verdict::Noisy => self.watch(trial),
            }
            if !may_split
                && self.survivor(worker, selection, from).is_some()
                && !self.may_split_now()
            {
                return self.await_change(worker, trial, super::FRESH, true);
            }
            self.try_guard(worker, &definition.clauses[clause], trial);
            return self.promote(worker, selection, clause);
        }
        self.give_up(trial)
    }

    /// A rival is looked for first, so that the clause that is taken need be tried only once.
    #[inline(always)]
    fn choose(
        &mut self,
        worker: &mut Worker,
        selection: &Selection,
        progress: Word,
        may_split: bool,
    ) -> Step {
        let &Selection { definition, trial, .. } = selection;
        let mut first = selection.next(progress.index());
        while let Some(clause) = first {
            // A candidate has had a rival since it began to wait.
            let rival = match may_split {
                true => selection.next(clause + 1),
                false => self.survivor(worker, selection, clause + 1).map(|(rival, _)| rival),
            };
            match (self.try_guard(worker, &definition.clauses[clause], trial), rival) {
                (Verdict::Failed, _) => {
                    self.store.noted.clear();
                    first = rival;
                }
                (Verdict::Unsolved, _) => {
                    self.store.retract(trial);
                    self.store.noted.clear();
                    return self.choose_among_all(worker, selection, progress, may_split);
                }
                (_, None) => return self.promote(worker, selection, clause),
                (_, Some(rival)) if may_split || self.may_split_now() => {
                    self.store.noted.clear();
                    self.split_off(worker, trial, Word::count(rival));
                    return self.start(worker, &definition.clauses[clause].body);
                }
                (_, Some(_)) => {
                    self.watch(trial);
                    return self.await_change(worker, trial, progress, true);
                }
            }
        }
        self.give_up(trial)
    }

    /// For when a clause may have to be passed over.
    #[inline(never)]
    fn choose_among_all(
        &mut self,
        worker: &mut Worker,
        selection: &Selection,
        progress: Word,
        may_split: bool,
    ) -> Step {
        let &Selection { definition, trial, .. } = selection;
        let (first, taken) = match *self.store.fields(progress) {
            [first, taken] => (first, taken),
            _ => (progress, Word::NIL),
        };
        let (mut from, mut left, mut candidate) = (first.index(), 0, None);
        while (left < 2 || candidate.is_none())
            && let Some((clause, verdict)) = self.survivor(worker, selection, from)
        {
            from = clause + 1;
            if self.store.elements(taken).all(|other| other.index() != clause) {
                (left, candidate) = (left + 1, candidate.or(verdict.is_solved().then_some(clause)));
            }
        }
        match candidate {
            None if left == 0 => self.give_up(trial),
            Some(clause) if left == 1 => {
                self.try_guard(worker, &definition.clauses[clause], trial);
                self.promote(worker, selection, clause)
            }
            Some(clause) if may_split => {
                self.store.end_trial(trial);
                let taken = self.store.cons(Word::count(clause), taken);
                let (rest, trial) = (self.store.cons(first, taken), self.store.begin_trial());
                self.try_guard(worker, &definition.clauses[clause], trial);
                self.store.noted.clear();
                self.split_off(worker, trial, rest);
                self.start(worker, &definition.clauses[clause].body)
            }
            _ => self.await_change(worker, trial, progress, candidate.is_some()),
        }
    }

    /// Whether the goal would be split as soon as it had begun to wait.
    #[inline(always)]
    fn may_split_now(&self) -> bool {
        self.agenda.len() == self.and_box.floor
            && self.and_box.may_split_early
            && self.is_stable()
            && !(self.tally.has_deferred || self.tally.has_sent || self.waits_outside())
            && self.candidate_before(self.anchor).is_none()
    }
}
