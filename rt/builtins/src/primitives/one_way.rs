//! One-way unification, `L => R`, with the outcomes of figure 1 of Taylor's paper.
//!
//! The figure records the variables of `L`, unifies, and undoes its work if it bound one. Here the
//! unification is a trial, and `L` is searched afterwards, only if the trial leaves the question open.

use std::collections::VecDeque;

use lfcc_rt_core::unify::{Revisits, Trial};
use lfcc_rt_core::watchers::equations::{self, Awaited};
use lfcc_rt_core::{Step, Stop, Term, Worker};

/// Unifies, but waits rather than bind or share variables of `L`.
pub fn one_way(worker: &mut Worker, arguments: &[Term]) -> Step {
    unify_one_way(worker, arguments[0], arguments[1], true)
}

/// `L => R` for a caller that knows that no variable of `R` is in `L`. It looks no deeper than `R` goes.
pub fn one_way_apart(worker: &mut Worker, arguments: &[Term]) -> Step {
    unify_one_way(worker, arguments[0], arguments[1], false)
}

fn unify_one_way(worker: &mut Worker, left: Term, right: Term, may_overlap: bool) -> Step {
    loop {
        let mut trial = Trial::default();
        if !trial.unify(&mut worker.pending, left, right) {
            return Err(Stop::Fail);
        }
        if trial.bindings.is_empty() {
            return Ok(());
        }
        if trial.bound_on_left || may_overlap && binds_variable_of(worker, &trial, left) {
            return Err(equations::wait_for_trial(
                worker,
                &trial,
                [left, right],
                Awaited::Blocking,
            ));
        }
        // By age, so that goals wake in the same order wherever the heap lies.
        let mut bindings: Vec<(Term, Term)> = trial.bindings.into_iter().collect();
        bindings.sort_unstable_by_key(|(variable, _)| variable.word());
        // If another worker has bound one of them, to unify with its value might bind `L`. So the
        // trial is repeated.
        if bindings.into_iter().all(|(variable, value)| worker.bind(variable, value)) {
            return Ok(());
        }
    }
}

/// The search is breadth first, so that a variable near the top is found at once.
fn binds_variable_of(worker: &mut Worker, trial: &Trial, term: Term) -> bool {
    let (mut unvisited, mut revisits) = (VecDeque::new(), Revisits::default());
    let mut parts = std::slice::from_ref(&term);
    loop {
        worker.charge(1);
        for part in parts.iter().map(|part| part.resolve()) {
            if part.is_variable() && trial.bindings.contains_key(&part) {
                return true;
            }
            if !part.arguments().is_empty() && !revisits.again(part) {
                unvisited.push_back(part);
            }
        }
        let Some(next) = unvisited.pop_front() else { return false };
        parts = next.arguments();
    }
}
