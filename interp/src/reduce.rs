//! Runs goals. A call is a native call, and the last call of a body is a turn of a loop. A call that
//! cannot commit leaves a goal record with the runtime and returns, and its caller goes on.

use std::cell::Cell;

use lfcc_abi::sites::Innermost;
use lfcc_abi::{Atom, Class};
use lfcc_rt::{Allocate, Goal, Term, Worker};

use crate::code::{Clause, Pattern, Primitive, Relation, Step, UNSET};
use crate::race::Rival;
use crate::sites::Site;

/// The unit of fuel is a compiled reduction. An interpreted one is slower, and a time slice should not
/// grow with it.
const REDUCTION_COST: usize = 8;
/// The fuel for the native frames of a call, which bounds how deeply calls and guards nest before
/// the stack drains.
const CALL_COST: usize = 4;

/// Working storage. It is empty between goals, so the collector need not know of it.
#[derive(Default)]
struct Scratch {
    stack: Vec<Term>,
    rivals: Vec<Rival>,
    undecided: Vec<&'static Primitive>,
}

thread_local! {
    /// Kept from one goal to the next to save allocating.
    static SCRATCH: Cell<Scratch> = Cell::default();
}

pub struct Interpreter<'a> {
    pub worker: &'a mut Worker,
    /// For each call in progress, its arguments and then the frames of its clauses.
    pub stack: Vec<Term>,
    /// For each call in progress, the clauses that have reached their deep guards.
    pub rivals: Vec<Rival>,
    /// The goals of the current flat guard that have not succeeded yet.
    pub undecided: Vec<&'static Primitive>,
    pub innermost: Innermost,
}

/// A call in progress.
#[derive(Clone, Copy)]
pub struct Call {
    pub relation: &'static Relation,
    /// Where its arguments start in [`Interpreter::stack`].
    pub base: usize,
    /// Where its rivals start in [`Interpreter::rivals`].
    pub rivals: usize,
    /// The first group that has not failed.
    pub group: usize,
}

/// A clause, and where its slots start in [`Interpreter::stack`].
#[derive(Clone, Copy)]
pub struct Instance {
    pub clause: &'static Clause,
    pub frame: usize,
}

/// The `resume` of [`Relation::call`].
pub extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    // SAFETY: no other descriptor has this function.
    let relation = unsafe { Relation::of(goal) };
    Interpreter::with(worker, relation.number, |interpreter| {
        interpreter.stack.extend_from_slice(goal.arguments());
        interpreter.reduce(Call { relation, base: 0, rivals: 0, group: 0 });
    });
}

impl Interpreter<'_> {
    /// Resumes a goal of the relation with this number.
    pub fn with(worker: &mut Worker, relation: u32, work: impl FnOnce(&mut Interpreter<'_>)) {
        let Scratch { stack, rivals, undecided } = SCRATCH.take();
        let mut interpreter = Interpreter {
            worker,
            stack,
            rivals,
            undecided,
            innermost: Innermost::Resumed(relation),
        };
        work(&mut interpreter);
        let Interpreter { stack, rivals, undecided, .. } = interpreter;
        debug_assert!(stack.is_empty() && rivals.is_empty());
        SCRATCH.set(Scratch { stack, rivals, undecided });
    }

    /// Runs a call as far as it can go now, and pops its arguments.
    pub fn reduce(&mut self, mut call: Call) {
        while let Some(Instance { clause, frame }) = self.select(call) {
            self.worker.charge(REDUCTION_COST);
            if let Some(site) = &clause.traced {
                lfcc_rt::trace::commit(self.worker, site, &self.stack[call.base..][..site.arity]);
            }
            let Some(site) = self.run_to_last_call(&clause.body, frame) else { break };
            self.announce(site);
            let built = self.push_terms(&site.arguments, frame);
            self.stack.copy_within(built.., call.base);
            self.stack.truncate(call.base + site.arguments.len());
            call = Call { relation: site.callee.relation(), group: 0, ..call };
        }
        self.stack.truncate(call.base);
    }

    /// Runs goals, but gives the last instead if it is a call that can start now.
    #[inline]
    fn run_to_last_call(
        &mut self,
        mut steps: &'static [Step],
        frame: usize,
    ) -> Option<&'static Site> {
        loop {
            match steps.split_last()? {
                (Step::Call(site), earlier) => {
                    self.run_steps(earlier, frame);
                    return Some(site);
                }
                (Step::Sequence(sequence), earlier) => {
                    self.run_steps(earlier, frame);
                    steps = self.run_stage(sequence, frame)?;
                }
                _ => {
                    self.run_steps(steps, frame);
                    return None;
                }
            }
        }
    }

    #[inline]
    fn run_call(&mut self, site: &Site, frame: usize) {
        self.worker.charge(CALL_COST);
        let base = self.push_terms(&site.arguments, frame);
        let call =
            Call { relation: site.callee.relation(), base, rivals: self.rivals.len(), group: 0 };
        self.within_call(site, |interpreter| interpreter.reduce(call));
    }

    /// Runs goals in order, until one fails the current box.
    pub fn run_steps(&mut self, steps: &'static [Step], frame: usize) {
        for step in steps {
            if self.worker.must_yield() && self.worker.is_stopped() {
                return;
            }
            match step {
                Step::Call(site) => self.run_call(site, frame),
                Step::Sequence(_) => {
                    self.worker.charge(CALL_COST);
                    if let Some(site) = self.run_to_last_call(std::slice::from_ref(step), frame) {
                        self.run_call(site, frame);
                    }
                }
                Step::Box { flags, steps, outcome } => {
                    self.worker.charge(CALL_COST);
                    let value = self.run_boxed(*flags, steps, frame);
                    self.set_outcome(frame + outcome, value);
                }
                Step::Primitive(primitive) => {
                    let base = self.push_terms(&primitive.arguments, frame);
                    // An effect may leave goals of its own.
                    let site = match primitive.class {
                        Class::Effect => self.worker.attributed(&primitive.site),
                        _ => &primitive.site,
                    };
                    self.worker.call_primitive(site, &self.stack[base..]);
                    self.stack.truncate(base);
                }
            }
        }
    }

    /// Builds terms on top of the stack, and gives where they start.
    #[inline]
    pub fn push_terms(&mut self, patterns: &[Pattern], frame: usize) -> usize {
        let base = self.stack.len();
        for pattern in patterns {
            let term = self.build(pattern, frame);
            self.stack.push(term);
        }
        base
    }

    #[inline]
    fn build(&mut self, pattern: &Pattern, frame: usize) -> Term {
        match pattern {
            Pattern::Slot(slot) => {
                let contents = &mut self.stack[frame + slot];
                if *contents == UNSET {
                    *contents = self.worker.new_variable();
                }
                *contents
            }
            Pattern::Constant(value) => *value,
            Pattern::Compound(name, arguments) => self.build_compound(*name, arguments, frame),
            Pattern::List(elements, tail) => self.build_list(elements, tail, frame),
        }
    }

    #[inline(never)]
    fn build_compound(&mut self, name: Atom, arguments: &[Pattern], frame: usize) -> Term {
        let base = self.push_terms(arguments, frame);
        let term = self.worker.compound(name, &self.stack[base..]);
        self.stack.truncate(base);
        term
    }

    #[inline(never)]
    fn build_list(&mut self, elements: &[Pattern], tail: &Pattern, frame: usize) -> Term {
        let base = self.push_terms(elements, frame);
        let tail = self.build(tail, frame);
        let term = self.worker.list(&self.stack[base..], tail);
        self.stack.truncate(base);
        term
    }
}
