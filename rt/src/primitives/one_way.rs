//! One-way unification.

use rustc_hash::FxHashSet;

use super::{Step, Stop};
use crate::unify::{Revisits, Trial};
use crate::{Term, Worker};

/// `L => R`: unifies, but waits rather than bind or share variables of `L`.
pub(super) fn one_way(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (left, right) = (arguments[0], arguments[1]);
    let mut protected = FxHashSet::default();
    let (mut unvisited, mut revisits) = (vec![left], Revisits::new());
    while let Some(term) = unvisited.pop().map(Term::resolve) {
        if term.is_variable() {
            protected.insert(term);
        } else if !revisits.again(term) {
            unvisited.extend(term.arguments());
        }
    }
    let mut trial = Trial::default();
    if !trial.unify(&mut worker.pending, left, right, |variable| protected.contains(&variable)) {
        return Err(Stop::Fail);
    }
    if trial.bindings.keys().any(|variable| protected.contains(variable)) {
        worker.wait_for_trial(&trial);
        return Err(Stop::Wait);
    }
    if worker.unify(left, right) { Ok(()) } else { Err(Stop::Fail) }
}
