//! Runs sequences and boxes. The first stage of a sequence runs in a box of its own and the rest runs
//! in none, so a loop through the last stage takes constant space.

use lfcc_abi::Atom;
use lfcc_rt::{Goal, Term, Worker};

use crate::code::{Continuation, Pattern, Sequence, Step, UNSET};
use crate::reduce::Interpreter;

const SUCCEEDED: Term = Term::atom(Atom::SUCCEEDED);

/// The `resume` of [`Sequence::waiting`].
pub extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    // SAFETY: the `data` of such a descriptor is the address of a continuation that is never freed.
    let rest = unsafe { &*(goal.descriptor().data as *const Continuation) };
    let (outcome, saved) = (goal.arguments()[0].resolve(), &goal.arguments()[1..]);
    if outcome != SUCCEEDED {
        let goal = worker.new_goal(goal.descriptor(), goal.arguments());
        return settle(worker, goal, outcome);
    }
    Interpreter::with(worker, rest.relation, |interpreter| {
        interpreter.stack.resize(rest.slots, UNSET);
        for (&slot, &term) in rest.saved.iter().zip(saved) {
            interpreter.stack[slot] = term;
        }
        interpreter.run_steps(&rest.steps, 0);
        interpreter.stack.clear();
    });
}

/// Deals with the record of a continuation whose first stage has not succeeded.
fn settle(worker: &mut Worker, goal: Goal, outcome: Term) {
    if outcome.is_variable() {
        worker.forget_noted(0);
        worker.wait_for(outcome);
        worker.suspend(goal);
    } else {
        worker.fail(goal);
    }
}

impl Interpreter<'_> {
    /// Runs the first stage, and gives the rest if that can start now.
    pub fn run_stage(
        &mut self,
        sequence: &'static Sequence,
        frame: usize,
    ) -> Option<&'static [Step]> {
        let outcome = self.run_boxed(0, &sequence.first, frame);
        if outcome == SUCCEEDED {
            return Some(&sequence.rest.steps);
        }
        let base = self.stack.len();
        self.stack.push(outcome);
        for &slot in &sequence.rest.saved {
            self.push_terms(&[Pattern::Slot(slot)], frame);
        }
        let goal = self.worker.new_goal(&sequence.waiting, &self.stack[base..]);
        self.stack.truncate(base);
        settle(self.worker, goal, outcome);
        None
    }

    /// Runs goals in a box, and gives its outcome.
    pub fn run_boxed(&mut self, flags: u64, steps: &'static [Step], frame: usize) -> Term {
        let enclosing = self.worker.enter_box(flags);
        self.run_steps(steps, frame);
        self.worker.leave_box(enclosing)
    }

    /// Gives the variable in a slot of the stack the outcome of a box, which itself stays unbound.
    pub fn set_outcome(&mut self, place: usize, outcome: Term) {
        match self.stack[place] {
            UNSET => self.stack[place] = outcome,
            variable => {
                self.worker.bind(variable.resolve(), outcome);
            }
        }
    }
}
