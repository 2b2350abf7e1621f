//! Runs the deep guards of a group against each other, each in a box.
//!
//! A guard starts on the native stack and often ends there. If the race is still open when every guard
//! has had its turn, the call becomes a goal record that waits for their outcomes. After the call's
//! arguments, that record holds the index of the group and a list of `{}(Index, Outcome, Slots...)`.

use lfcc_abi::Atom;
use lfcc_abi::layout::boxes::{CATCHES_ARITHMETIC, CATCHES_FAILURE, RACING};
use lfcc_rt::{Allocate, Goal, Term, View, Worker};

use crate::code::Relation;
use crate::reduce::{Call, Instance, Interpreter};

/// How many more arguments the record of a race has than its relation.
pub const SAVED_ARGUMENTS: usize = 2;

const SUCCEEDED: Term = Term::atom(Atom::SUCCEEDED);

/// A clause whose head and flat goals have succeeded. The rivals of a call are in the order of the
/// text, and one that has failed stays among them so that its guard never runs twice.
#[derive(Clone, Copy)]
pub struct Rival {
    /// Its place in the group.
    pub index: usize,
    pub instance: Instance,
    /// The outcome of its box, once it has started.
    pub outcome: Option<Term>,
}

impl Rival {
    /// The outcome variable, while the guard runs.
    fn running(self) -> Option<Term> {
        self.outcome.map(Term::resolve).filter(|outcome| outcome.is_variable())
    }

    fn has_succeeded(self) -> bool {
        self.outcome.map(Term::resolve) == Some(SUCCEEDED)
    }

    fn has_failed(self) -> bool {
        self.outcome.is_some() && self.running().is_none() && !self.has_succeeded()
    }
}

/// The `resume` of [`Relation::race`].
pub extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    // SAFETY: no other descriptor has this function.
    let relation = unsafe { Relation::of(goal) };
    let (arguments, saved) = goal.arguments().split_at(relation.arity);
    let call = Call { relation, base: 0, rivals: 0, group: index_of(saved[0]) };
    Interpreter::with(worker, relation.number, |interpreter| {
        interpreter.stack.extend_from_slice(arguments);
        interpreter.restore_rivals(call, saved[1]);
        interpreter.reduce(call);
    });
}

fn index_of(term: Term) -> usize {
    term.as_small().expect("a race saves its indices as integers") as usize
}

impl Interpreter<'_> {
    /// Starts the guards that have not started, until one succeeds. False if there were none.
    /// `waits` says whether other clauses of the group still wait.
    pub fn start_guards(&mut self, call: Call, waits: bool) -> bool {
        let mut alive =
            self.rivals[call.rivals..].iter().filter(|rival| !rival.has_failed()).count();
        let mut started = false;
        for place in call.rivals..self.rivals.len() {
            let Rival { instance, outcome: None, .. } = self.rivals[place] else { continue };
            let racing = if waits || alive > 1 { RACING } else { 0 };
            let flags = CATCHES_FAILURE | CATCHES_ARITHMETIC | racing;
            self.rivals[place].outcome =
                Some(self.run_boxed(flags, &instance.clause.deep, instance.frame));
            started = true;
            if self.rivals[place].has_succeeded() {
                break;
            }
            alive -= usize::from(self.rivals[place].has_failed());
        }
        started
    }

    /// The first clause whose guard has succeeded. If there is one, the race is over.
    pub fn take_winner(&mut self, call: Call) -> Option<Instance> {
        let winner =
            self.rivals[call.rivals..].iter().find(|rival| rival.has_succeeded())?.instance;
        self.dismiss_rivals(call);
        Some(winner)
    }

    /// Stops the guards that still run, and forgets the rivals.
    #[inline]
    pub fn dismiss_rivals(&mut self, call: Call) {
        while self.rivals.len() > call.rivals {
            if let Some(outcome) = self.rivals.pop().and_then(Rival::running) {
                self.worker.stop_box(outcome);
            }
        }
    }

    /// Makes the call wait for its guards, and if `waits` also for the variables that are noted.
    /// False if the whole group has failed. Either way the rivals are forgotten.
    pub fn suspend_race(&mut self, call: Call, waits: bool) -> bool {
        if !waits {
            self.worker.forget_noted(0);
        }
        let may_be_open =
            waits || !self.rivals[call.rivals..].iter().all(|rival| rival.has_failed());
        let saved = if may_be_open { self.save_rivals(call) } else { Term::NIL };
        // The last guard may have failed on another worker meanwhile, which leaves nothing to wait for.
        let is_open = waits || self.worker.noted() > 0;
        if is_open {
            let base = self.stack.len();
            self.stack.extend_from_within(call.base..call.base + call.relation.arity);
            self.stack.extend([Term::small(call.group as i64), saved]);
            let descriptor = lfcc_rt::trace::suspension(
                self.worker,
                &call.relation.race,
                &self.stack[base..],
                None,
            );
            let goal = self.worker.new_goal(descriptor, &self.stack[base..]);
            self.worker.suspend(goal);
        }
        self.rivals.truncate(call.rivals);
        is_open
    }

    /// Builds the list of the rivals, and notes the outcomes of those that have not failed.
    fn save_rivals(&mut self, call: Call) -> Term {
        let mut list = Term::NIL;
        for rival in self.rivals[call.rivals..].iter().rev() {
            let Instance { clause, frame } = rival.instance;
            let outcome = rival.outcome.expect("a race is saved only once every guard has started");
            let base = self.stack.len();
            self.stack.extend([Term::small(rival.index as i64), outcome]);
            if !rival.has_failed() {
                self.worker.wait_for(outcome);
                self.stack.extend_from_within(frame..frame + clause.slots);
            }
            let saved = self.worker.compound(Atom::CURLY, &self.stack[base..]);
            self.stack.truncate(base);
            list = self.worker.cons(saved, list);
        }
        list
    }

    fn restore_rivals(&mut self, call: Call, mut list: Term) {
        while let View::List(saved, rest) = list.view() {
            let fields = saved.arguments();
            let index = index_of(fields[0]);
            let clause = &call.relation.groups[call.group][index];
            let instance = Instance { clause, frame: self.stack.len() };
            self.stack.extend_from_slice(&fields[2..]);
            self.rivals.push(Rival { index, instance, outcome: Some(fields[1]) });
            list = rest;
        }
    }
}
