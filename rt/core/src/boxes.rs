//! Boxes: groups of goals that succeed, fail and stop as one.
//!
//! A box starts on the native stack and costs nothing until one of its goals needs a record. It then
//! gets a record of its own, with a count of its goals and an outcome variable, which is unbound for
//! exactly as long as the box is alive. The enclosing box learns of the outcome by an ordinary goal
//! that waits for that variable, so a box needs no pointer to its parent. In the other direction, a
//! [`CHILD`] record among the waiters of the parent's outcome stops the child when the parent ends.

use std::sync::atomic::Ordering;

use lfcc_abi::Atom;
use lfcc_abi::layout::boxes::{CATCHES_ARITHMETIC, CATCHES_FAILURE, DEAD, DRAIN, ROOT, UNBUILT};

use crate::box_record::{FREE, Record};
use crate::goal::CHILD;
use crate::machine::Ending;
use crate::mutable::unique;
use crate::suspension::waiters;
use crate::sync::count::ONE;
use crate::{Allocate, Error, Goal, Term, Worker, controls, priorities};

/// The count of a box that the box around it neither waits for nor stops.
const INDEPENDENT: u64 = FREE << 2;

/// The box to return to.
pub struct Enclosing {
    current: Term,
    flags: u64,
}

impl Worker {
    /// Starts a box, with these bits of `lfcc_abi::layout::boxes` besides those of the current one.
    #[inline]
    pub fn enter_box(&mut self, flags: u64) -> Enclosing {
        let enclosing = Enclosing { current: self.current_box, flags: self.box_flags };
        self.current_box = Term(UNBUILT);
        self.box_flags |= flags;
        enclosing
    }

    /// Gives the outcome of the box: `succeeded`, `failed`, or a variable that will be bound to one of
    /// them. A goal must wait for that variable, and nothing but [`Worker::stop_box`] may bind it.
    #[inline]
    pub fn leave_box(&mut self, enclosing: Enclosing) -> Term {
        let inner = std::mem::replace(&mut self.current_box, enclosing.current);
        self.box_flags = enclosing.flags;
        self.outcome_of(inner)
    }

    #[inline]
    pub(crate) fn outcome_of(&mut self, inner: Term) -> Term {
        match inner.0 {
            UNBUILT => Term::atom(Atom::SUCCEEDED),
            DEAD => {
                self.fuel += DRAIN;
                Term::atom(Atom::FAILED)
            }
            _ => self.detach(Record(inner)),
        }
    }

    /// Lets a box live on after the native stack has left it.
    fn detach(&mut self, inner: Record) -> Term {
        if inner.count().load(Ordering::Relaxed) > INDEPENDENT / 2 {
            return Term::atom(Atom::SUCCEEDED);
        }
        self.release(inner);
        let outcome = inner.outcome().resolve();
        if outcome.is_variable() && self.current_box.0 != ROOT {
            let child = self.claim_record(&CHILD);
            child.set_owner(outcome);
            if !self.built_box().is_some_and(|parent| {
                parent.outcome().is_variable() && self.hook(parent.outcome(), child)
            }) {
                self.stop_box(outcome);
            }
        }
        outcome.resolve()
    }

    /// Stops the box that has this outcome variable, if it is still alive, and all the boxes inside it.
    pub fn stop_box(&mut self, outcome: Term) {
        self.settle(outcome, Term::atom(Atom::STOPPED));
    }

    pub(crate) fn settle(&mut self, mut outcome: Term, mut value: Term) {
        let mut children = Vec::new();
        loop {
            if outcome.is_variable()
                && let Some(list) = self.bind_quietly(outcome, value)
            {
                for waiter in waiters(list) {
                    if waiter.is_child() {
                        children.push(waiter.owner());
                    } else {
                        self.wake(waiter);
                    }
                }
            }
            let Some(child) = children.pop() else { return };
            (outcome, value) = (child, Term::atom(Atom::STOPPED));
        }
    }

    /// The record of the current box, which is not the root. Nothing if it has failed.
    pub(crate) fn built_box(&mut self) -> Option<Record> {
        if self.current_box.0 == UNBUILT {
            let fields = [Term(ONE), self.new_variable(), Term(self.box_flags)];
            self.current_box = unique(self, fields);
        }
        (self.current_box.0 != DEAD).then_some(Record(self.current_box))
    }

    #[inline]
    pub fn is_in_box(&self) -> bool {
        self.current_box.0 != ROOT
    }

    /// The outcome of the current box. Nothing if there is none, or if it has failed.
    pub fn box_outcome(&mut self) -> Option<Term> {
        self.is_in_box().then(|| self.built_box().map(Record::outcome))?
    }

    pub(crate) fn new_free_box(&mut self, flags: u64) -> Record {
        let fields = [Term(FREE), self.new_variable(), Term(flags)];
        Record(unique(self, fields))
    }

    /// Has the goals of the current box, which has none yet, run as if outside every box and control.
    pub fn make_box_independent(&mut self) {
        let record = self.new_free_box(0);
        record.count().store(INDEPENDENT, Ordering::Relaxed);
        (self.current_box, self.box_flags) = (record.0, 0);
    }

    /// Makes a new goal record a member of the current box. False if that has failed.
    #[inline]
    pub(crate) fn adopt(&mut self, goal: Goal) -> bool {
        self.current_box.0 == ROOT || self.adopt_into_box(goal)
    }

    #[inline(never)]
    fn adopt_into_box(&mut self, goal: Goal) -> bool {
        let Some(record) = self.built_box() else { return false };
        self.count_goal(record);
        goal.set_owner(record.0);
        true
    }

    /// Runs a goal that belongs to a box.
    #[inline(never)]
    pub(crate) fn resume_in_box(&mut self, goal: Goal) {
        if goal.is_stopped() {
            return;
        }
        let record = Record(goal.owner());
        let demotion = priorities::demotion_in(record.flags());
        let is_demoted = demotion != 0 && !priorities::is_exempt(goal);
        if is_demoted && !self.queue.admit(goal, demotion) {
            return;
        }
        (self.current_box, self.box_flags) = (record.0, record.flags());
        if controls::number_in(self.box_flags) == 0 {
            goal.resume(self);
        } else {
            controls::resume(self, goal);
        }
        if self.current_box.0 == DEAD {
            self.fuel += DRAIN;
        } else {
            self.release(record);
        }
        self.fuel += std::mem::take(&mut self.preempted_fuel);
        (self.current_box, self.box_flags) = (Term(ROOT), 0);
    }

    /// The fuel, leaving aside a drain of the current box.
    pub(crate) fn fuel_left(&self) -> i64 {
        if self.current_box.0 == DEAD { self.fuel + DRAIN } else { self.fuel }
    }

    /// Whether the current box has ended, so that its goals must have no further effect.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        match self.current_box.0 {
            ROOT | UNBUILT => false,
            DEAD => true,
            _ => !Record(self.current_box).is_alive(),
        }
    }

    /// Whether a failure now would be reported.
    #[inline]
    pub fn is_failure_fatal(&self) -> bool {
        self.box_flags & CATCHES_FAILURE == 0 && !self.is_stopped()
    }

    /// `goal` has failed, and with it the current box or the program. The caller carries on; from here
    /// to the edge of the box, [`Worker::must_yield`] holds.
    #[cold]
    pub fn fail(&mut self, goal: Goal) {
        if self.is_failure_fatal() && !self.machine.has_ended() {
            let report = (self.machine.reporter.failure)(self, goal);
            self.machine.end(Ending::Failure(report));
        }
        self.abandon_box(goal);
    }

    /// `goal` has met an error. The caller carries on as after [`Worker::fail`].
    #[cold]
    pub fn raise(&mut self, goal: Goal, error: &Error) {
        let caught = error.is_arithmetic && self.box_flags & CATCHES_ARITHMETIC != 0;
        if !caught && !self.is_stopped() && !self.machine.has_ended() {
            if error.is_arithmetic
                && self.machine.extensions.iter().any(|it| it.takes_error_for_failure(goal))
            {
                if self.is_failure_fatal() {
                    let report = (self.machine.reporter.error)(&self.machine, goal, error);
                    self.machine.end(Ending::Failure(report));
                }
            } else if let Some(outcome) = controls::enclosing(self) {
                let message = Term::atom(self.machine.atoms.intern(&error.message));
                let value = self.compound(Atom::ERROR, &[message]);
                self.settle(outcome, value);
            } else {
                let report = (self.machine.reporter.error)(&self.machine, goal, error);
                self.machine.end(Ending::Raised(report));
            }
        }
        self.abandon_box(goal);
    }

    /// Drops the goals of the current box. If the run has ended, the box is left waiting for `goal`
    /// instead, so its streams can wind down and no other clause is chosen in its place.
    fn abandon_box(&mut self, goal: Goal) {
        if self.machine.has_ended() && !self.is_stopped() {
            self.adopt(goal);
            self.fuel = self.fuel.min(-DRAIN);
            return;
        }
        match std::mem::replace(&mut self.current_box, Term(DEAD)) {
            Term(DEAD) => return,
            Term(ROOT | UNBUILT) => {}
            record => self.settle(Record(record).outcome(), Term::atom(Atom::FAILED)),
        }
        self.fuel -= DRAIN;
    }
}
