//! `melt/2`: a frozen term, such as `clauses/2` gives, with new variables.

use lfcc_abi::Atom;
use lfcc_rt_core::{Step, Term, View, Worker, holds};
use rustc_hash::FxHashMap;

use super::rebuild::{Part, rebuild};

/// Each `'$VAR'(N)` becomes a variable. `'$quote'(T)` becomes `T` with only its arguments melted, which
/// is how a frozen term holds a `'$VAR'/1` or `'$quote'/1` of its own. It waits until the frozen term is
/// ground, since any part that is missing might be a `'$VAR'(N)`.
pub fn melt(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.ground(arguments[0])?;
    let mut variables = FxHashMap::default();
    let melted = rebuild(worker, arguments[0], |worker, term| match term.view() {
        View::Structure(Atom::FROZEN_VARIABLE, &[number])
            if let Some(number) = number.resolve().as_small() =>
        {
            Part::Replaced(*variables.entry(number).or_insert_with(|| worker.new_variable()))
        }
        View::Structure(Atom::QUOTE, &[quoted]) => Part::Entered(quoted.resolve()),
        _ => Part::Entered(term),
    });
    holds(worker.unify(arguments[1], melted))
}
