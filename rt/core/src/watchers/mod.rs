//! Tests that wait on a growing term, in time linear in its size however it arrives.
//!
//! A test that waits starts again from the top, which would be quadratic for a list that grows one cell at a
//! time. So after a long walk it waits for a *flag* instead. *Watcher* goals carry the walk on from where it
//! stopped, and bind the flag once the test may have an answer. Binding it too early costs only time.
//!
//! The first argument of a watcher is its flag. It is detached, so it holds up nothing and is freed with
//! its variables.

pub mod difference;
pub mod equations;
mod ground;

use std::sync::atomic::Ordering;

use lfcc_abi::Atom;
use lfcc_abi::layout::Descriptor;

use crate::resume::{Internal, internal};
use crate::suspension::goals_waiting_for;
use crate::sync::cell::SEVERAL;
use crate::{Goal, Resume, Term, Worker};

/// Repeating a walk of this many objects costs about as much as a watcher.
const SHORT_WALK: usize = 32;
/// How many of a variable's waiters to search for a watcher that can be shared.
const NEARBY: usize = 8;

const fn watcher(resume: Resume, arity: usize) -> Internal {
    internal(resume, arity, Descriptor::HIDDEN | Descriptor::DAEMON)
}

/// A watcher's flag, if that is still unbound.
fn flag_of(watcher: Goal) -> Option<Term> {
    Some(watcher.arguments()[0].resolve()).filter(|flag| flag.is_variable())
}

/// The flag of a watcher of `variable` that does the same work. A goal that other variables keep waking must
/// not leave a watcher behind each time.
fn shared_flag(
    variable: Term,
    kind: &'static Internal,
    is_same: impl Fn(&[Term]) -> bool,
) -> Option<Term> {
    let nearby = goals_waiting_for(variable).take(NEARBY);
    nearby.filter(|goal| goal.is(kind) && is_same(goal.arguments())).find_map(flag_of)
}

/// The goals that wait for an unbound variable, themselves or through a watcher.
pub fn goals_held_up_by(variable: Term) -> impl Iterator<Item = Goal> {
    goals_waiting_for(variable).flat_map(|goal| {
        let is_watcher = [&difference::WATCHER, &equations::WATCHER, &ground::WATCHER]
            .into_iter()
            .any(|kind| goal.is(kind));
        let flag = is_watcher.then(|| flag_of(goal)).flatten();
        flag.into_iter().flat_map(goals_waiting_for).chain((!is_watcher).then_some(goal))
    })
}

/// Has a new watcher wait for those of two resolved terms that are variables. At least one is.
fn post_watcher(
    worker: &mut Worker,
    kind: &'static Internal,
    arguments: &[Term],
    terms: [Term; 2],
) -> Goal {
    let watcher = worker.new_goal(kind.descriptor(), arguments);
    if terms.iter().all(|term| term.is_variable()) {
        watcher.link().store(SEVERAL, Ordering::Relaxed);
        _ = terms.iter().all(|&variable| worker.hook_proxy(variable, watcher));
    } else {
        worker.suspend_detached(watcher, terms[usize::from(terms[1].is_variable())]);
    }
    watcher
}

/// The flag of a watcher that has woken, unless its test no longer waits for it.
fn wanted_flag(worker: &mut Worker, watcher: Goal) -> Option<Term> {
    let flag = flag_of(watcher)?;
    if goals_waiting_for(flag).next().is_none() {
        // A goal on another worker may be about to wait for it.
        raise_flag(worker, flag);
        return None;
    }
    Some(flag)
}

fn raise_flag(worker: &mut Worker, flag: Term) {
    worker.bind(flag, Term::atom(Atom::TRUE));
}
