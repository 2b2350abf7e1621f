//! Shows a value that did not unify as the unification itself, wherever an engine happens to find out.
//!
//! Compiled code returns an output and unifies it later, in the caller or for a goal record, and it
//! evaluates an expression before it looks at the left of `:=`.

use lfcc_abi::layout::position;
use lfcc_abi::sites::Binder;
use lfcc_abi::{Atom, Primitive};
use lfcc_rt_core::attribution::attribution;
use lfcc_rt_core::{Allocate, Goal, Permanent, Term, Trusted, View, Worker};
use rustc_hash::{FxHashMap, FxHashSet};

use super::fits;
use crate::arithmetic::{evaluate, substitute};
use crate::ranking::sort_by_rank;

/// [`Worker::fail`] for a `value` that one of these `outputs` returned.
#[cold]
pub fn fail_output(
    worker: &mut Worker,
    mut goal: Goal,
    binders: &[Trusted<Binder>],
    outputs: impl Iterator<Item = u64>,
    mut sides: [Term; 2],
) {
    if worker.is_failure_fatal() {
        let binders = narrow(worker, binders, outputs.collect(), &mut sides);
        if !binders.is_empty() && binders.iter().all(|binder| binder.is_on_right != 0) {
            sides.reverse();
        }
        let position = if let [binder] = binders[..] { Some(binder.position) } else { None };
        goal = unification(worker, goal, position, sides);
    }
    worker.fail(goal);
}

/// A list that is built cell by cell would have failed at the cell that differs, before its tail was
/// made. Moves the sides there, and gives the goals that may have made that part.
fn narrow<'a>(
    worker: &mut Worker,
    all: &'a [Trusted<Binder>],
    mut outputs: Vec<u64>,
    sides: &mut [Term; 2],
) -> Vec<&'a Trusted<Binder>> {
    let mut by_output: FxHashMap<u64, Vec<&Trusted<Binder>>> = FxHashMap::default();
    all.iter().for_each(|binder| by_output.entry(binder.output).or_default().push(binder));
    loop {
        let binders = binders_of(&by_output, outputs, sides[1]);
        outputs =
            binders.iter().map(|binder| binder.tail).filter(|&tail| tail != Binder::NONE).collect();
        match sides.map(Term::view) {
            _ if outputs.is_empty() => {}
            [View::List(wanted, rest), View::List(head, tail)] if worker.unify(wanted, head) => {
                *sides = [rest, tail];
                continue;
            }
            [_, View::List(head, _)] if outputs.len() == binders.len() => {
                let tail = worker.new_variable();
                sides[1] = worker.cons(head, tail);
            }
            _ => {}
        }
        return binders;
    }
}

/// A goal that has failed, as its report shows it.
pub(crate) fn as_reported(worker: &mut Worker, goal: Goal) -> Goal {
    if let View::Structure(name, &[left, right]) = goal.descriptor().template().view()
        && worker.machine.atoms.name(name) == Primitive::Assign.name()
        && let Ok(value) = evaluate(worker, right, goal.arguments())
    {
        let sides = [substitute(left, goal.arguments()).0, value.into_term(worker)];
        return unification(worker, goal, None, sides);
    }
    goal
}

/// A goal for the report that ends the run, at `position` or else where `goal` is.
fn unification(worker: &mut Worker, goal: Goal, position: Option<i64>, sides: [Term; 2]) -> Goal {
    let copy = attribution(goal.descriptor()).inspect(|copy| copy.restore(worker));
    let site = copy.map_or(goal.descriptor(), |copy| copy.original);
    let position = position.map_or([site.file, site.line, site.column], position::unpack);
    let operands = [0, 1].map(|index| Permanent.compound(Atom::OPERAND, &[Term::small(index)]));
    let template = Permanent.compound(Atom::EQUAL, &operands);
    worker.shown_goal(site, template, position, &sides)
}

/// The goals that may have given `value` to one of the outputs.
fn binders_of<'a>(
    by_output: &FxHashMap<u64, Vec<&'a Trusted<Binder>>>,
    mut outputs: Vec<u64>,
    value: Term,
) -> Vec<&'a Trusted<Binder>> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    while let Some(output) = outputs.pop() {
        for &binder in by_output.get(&output).filter(|_| seen.insert(output)).into_iter().flatten()
        {
            if binder.source != Binder::NONE {
                outputs.push(binder.source);
            } else if fits(binder.value(), value, &[]) {
                found.push(binder);
            }
        }
    }
    sort_by_rank(&mut found, |binder| (binder.position, 0));
    found.dedup_by_key(|binder| binder.position);
    found
}
