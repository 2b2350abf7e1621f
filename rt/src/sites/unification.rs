//! Shows a value that did not unify as the unification itself, wherever an engine happens to find out.
//!
//! Compiled code returns an output and unifies it later, in the caller or for a goal record, and it
//! evaluates an expression before it looks at the left of `:=`.

use lfcc_abi::layout::{Descriptor, position};
use lfcc_abi::sites::Binder;
use lfcc_abi::{Atom, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{attribution, fits};
use crate::arithmetic::{evaluate, substitute};
use crate::{Allocate, Goal, Permanent, Term, View, Worker};

impl Worker {
    /// [`Worker::fail`] for a `value` that one of these `outputs` returned.
    #[cold]
    pub(crate) fn fail_output(
        &mut self,
        mut goal: Goal,
        binders: &[Binder],
        outputs: impl Iterator<Item = u64>,
        mut sides: [Term; 2],
    ) {
        if self.is_failure_fatal() {
            let binders = self.narrow(binders, outputs.collect(), &mut sides);
            if !binders.is_empty() && binders.iter().all(|own| own.is_on_right != 0) {
                sides.reverse();
            }
            let position = if let [binder] = binders[..] { Some(binder.position) } else { None };
            goal = self.unification(goal, position, sides);
        }
        self.fail(goal);
    }

    /// A list that is built cell by cell would have failed at the cell that differs, before its tail was
    /// made. Moves the sides there, and gives the goals that may have made that part.
    fn narrow<'a>(
        &mut self,
        all: &'a [Binder],
        mut outputs: Vec<u64>,
        sides: &mut [Term; 2],
    ) -> Vec<&'a Binder> {
        let mut by_output: FxHashMap<u64, Vec<&Binder>> = FxHashMap::default();
        all.iter().for_each(|binder| by_output.entry(binder.output).or_default().push(binder));
        loop {
            let binders = binders_of(&by_output, outputs, sides[1]);
            outputs =
                binders.iter().map(|own| own.tail).filter(|&own| own != Binder::NONE).collect();
            match sides.map(Term::view) {
                _ if outputs.is_empty() => {}
                [View::List(wanted, rest), View::List(head, tail)] if self.unify(wanted, head) => {
                    *sides = [rest, tail];
                    continue;
                }
                [_, View::List(head, _)] if outputs.len() == binders.len() => {
                    let tail = self.new_variable();
                    sides[1] = self.cons(head, tail);
                }
                _ => {}
            }
            return binders;
        }
    }

    /// A goal that has failed, as its report shows it.
    pub(crate) fn as_reported(&mut self, goal: Goal) -> Goal {
        if let View::Structure(name, &[left, right]) = Term(goal.descriptor().template).view()
            && self.machine.atoms.name(name) == Primitive::Assign.name()
            && let Ok(value) = evaluate(self, right, goal.arguments())
        {
            let sides = [substitute(left, goal.arguments()).0, value.into_term(self)];
            return self.unification(goal, None, sides);
        }
        goal
    }

    /// A goal for the report that ends the run, at `position` or else where `goal` is.
    fn unification(&mut self, goal: Goal, position: Option<i64>, sides: [Term; 2]) -> Goal {
        let own = attribution(goal.descriptor()).inspect(|own| own.restore(self));
        let site = own.map_or(goal.descriptor(), |own| own.original);
        let [file, line, column] =
            position.map_or([site.file, site.line, site.column], position::unpack);
        let operands = [0, 1].map(|index| Permanent.compound(Atom::OPERAND, &[Term::small(index)]));
        let template = Permanent.compound(Atom::EQUAL, &operands).0;
        let flags = site.flags & Descriptor::LIBRARY;
        let site = Descriptor { arity: 2, template, file, line, column, flags, ..*site };
        self.new_goal(Box::leak(Box::new(site)), &sides)
    }
}

/// The goals that may have given `value` to one of the outputs.
fn binders_of<'a>(
    by_output: &FxHashMap<u64, Vec<&'a Binder>>,
    mut outputs: Vec<u64>,
    value: Term,
) -> Vec<&'a Binder> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(output) = outputs.pop() {
        for &binder in by_output.get(&output).filter(|_| seen.insert(output)).into_iter().flatten()
        {
            if binder.source != Binder::NONE {
                outputs.push(binder.source);
            } else if fits(Term(binder.value), value, &[]) {
                found.push(binder);
            }
        }
    }
    found.sort_by_key(|binder| binder.position);
    found.dedup_by_key(|binder| binder.position);
    found
}
