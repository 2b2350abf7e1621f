//! Tries the head and the flat guard of one clause. Both are parallel conjunctions: one part that fails
//! decides, even while others wait.

use lfcc_abi::Atom;
use lfcc_abi::Class;
use lfcc_rt::{Step, Stop, Term, View};

use crate::code::{Pattern, Primitive, UNSET};
use crate::reduce::{Instance, Interpreter};

/// The verdict of a conjunction is the greatest of those of its parts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Succeeds,
    /// The worker has noted the variables.
    Waits,
    Fails,
}

impl From<Step> for Verdict {
    #[inline]
    fn from(step: Step) -> Verdict {
        match step {
            Ok(()) => Verdict::Succeeds,
            Err(Stop::Wait) => Verdict::Waits,
            Err(Stop::Fail | Stop::Error(_)) => Verdict::Fails,
        }
    }
}

impl Interpreter<'_> {
    /// Matches the arguments that start at `base` and fills in the slots. It binds nothing.
    #[inline]
    pub fn match_head(&mut self, Instance { clause, frame }: Instance, base: usize) -> Verdict {
        let mut verdict = Verdict::Succeeds;
        for (index, pattern) in clause.head.iter().enumerate() {
            verdict = verdict.max(self.match_term(pattern, self.stack[base + index], frame));
            if verdict == Verdict::Fails {
                break;
            }
        }
        verdict
    }

    #[inline]
    fn match_term(&mut self, pattern: &Pattern, term: Term, frame: usize) -> Verdict {
        let term = term.resolve();
        match pattern {
            Pattern::Slot(slot) => match self.stack[frame + slot] {
                UNSET => {
                    self.stack[frame + slot] = term;
                    Verdict::Succeeds
                }
                first => self.worker.identical(first, term).into(),
            },
            _ if term.is_variable() => self.wait_for(term),
            Pattern::Constant(value) => self.worker.identical(*value, term).into(),
            Pattern::Compound(name, patterns) => {
                match if *name == Atom::VECTOR { term.view() } else { term.glance() } {
                    View::Structure(found, terms)
                        if found == *name && terms.len() == patterns.len() =>
                    {
                        self.match_arguments(patterns, terms, frame)
                    }
                    _ => Verdict::Fails,
                }
            }
            Pattern::List(elements, tail) => self.match_list(elements, tail, term, frame),
        }
    }

    #[inline(never)]
    fn match_arguments(&mut self, patterns: &[Pattern], terms: &[Term], frame: usize) -> Verdict {
        let mut verdict = Verdict::Succeeds;
        for (pattern, &term) in patterns.iter().zip(terms) {
            verdict = verdict.max(self.match_term(pattern, term, frame));
            if verdict == Verdict::Fails {
                break;
            }
        }
        verdict
    }

    #[inline(never)]
    fn match_list(
        &mut self,
        elements: &[Pattern],
        tail: &Pattern,
        mut list: Term,
        frame: usize,
    ) -> Verdict {
        let mut verdict = Verdict::Succeeds;
        for element in elements {
            match list.glance() {
                View::List(first, rest) => {
                    verdict = verdict.max(self.match_term(element, first, frame));
                    list = rest;
                }
                View::Variable(variable) => return self.wait_for(variable),
                _ => return Verdict::Fails,
            }
            if verdict == Verdict::Fails {
                return verdict;
            }
        }
        verdict.max(self.match_term(tail, list, frame))
    }

    fn wait_for(&mut self, variable: Term) -> Verdict {
        Err(self.worker.wait_for(variable)).into()
    }

    #[inline]
    pub fn try_flat_guard(&mut self, Instance { clause, frame }: Instance) -> Verdict {
        if clause.flat.is_empty() {
            return Verdict::Succeeds;
        }
        let noted = self.worker.noted();
        let (harmless, binders) = clause.flat.split_at(clause.binders);
        self.undecided.clear();
        self.undecided.extend(harmless);
        let verdict = self.decide(frame, noted);
        if verdict == Verdict::Fails || binders.is_empty() {
            return verdict;
        }
        self.undecided.extend(binders);
        self.decide(frame, noted)
    }

    /// Tries the undecided goals until nothing changes, and leaves those that wait.
    fn decide(&mut self, frame: usize, noted: usize) -> Verdict {
        loop {
            self.worker.forget_noted(noted);
            let (mut waiting, mut changed) = (0, false);
            for index in 0..self.undecided.len() {
                let goal = self.undecided[index];
                match self.try_primitive(goal, frame) {
                    Verdict::Succeeds => changed |= goal.class != Class::Test,
                    Verdict::Waits => {
                        self.undecided[waiting] = goal;
                        waiting += 1;
                    }
                    Verdict::Fails => return Verdict::Fails,
                }
            }
            self.undecided.truncate(waiting);
            if waiting == 0 {
                return Verdict::Succeeds;
            }
            if !changed {
                return Verdict::Waits;
            }
        }
    }

    #[inline]
    fn try_primitive(&mut self, primitive: &'static Primitive, frame: usize) -> Verdict {
        let base = self.push_terms(&primitive.arguments, frame);
        let step = (primitive.function)(self.worker, &self.stack[base..]);
        if let Err(Stop::Error(error)) = &step
            && !error.is_arithmetic
        {
            let goal = self.worker.new_goal(&primitive.site, &self.stack[base..]);
            self.worker.raise(goal, error);
        }
        self.stack.truncate(base);
        step.into()
    }
}
