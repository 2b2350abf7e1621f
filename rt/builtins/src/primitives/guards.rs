//! Races between deep guards in compiled code. The pending guards are a list of `Outcome - Winner`,
//! the last to start first.

use lfcc_abi::Atom;
use lfcc_rt_core::{Step, Stop, Term, View, Worker};

fn pending(mut list: Term) -> impl Iterator<Item = (Term, Term)> {
    std::iter::from_fn(move || {
        let View::List(entry, rest) = list.view() else { return None };
        list = rest;
        let &[outcome, winner] = entry.resolve().arguments() else { return None };
        Some((outcome.resolve(), winner))
    })
}

/// `'$stop'(Pending)`.
pub fn stop(worker: &mut Worker, arguments: &[Term]) -> Step {
    pending(arguments[0]).for_each(|(outcome, _)| worker.stop_box(outcome));
    Ok(())
}

/// `'$race'(Pending, Winner)`: stops the other guards once one has succeeded. `Winner` is `failed` if
/// all fail.
pub fn race(worker: &mut Worker, arguments: &[Term]) -> Step {
    let mut winner = None;
    for (outcome, candidate) in pending(arguments[0]) {
        if outcome.is_variable() {
            worker.wait_for(outcome);
        } else if outcome == Term::atom(Atom::SUCCEEDED) {
            winner = Some(candidate);
        }
    }
    if winner.is_none() && worker.noted() > 0 {
        return Err(Stop::Wait);
    }
    stop(worker, arguments)?;
    if worker.unify(arguments[1], winner.unwrap_or(Term::atom(Atom::FAILED))) {
        Ok(())
    } else {
        Err(Stop::Fail)
    }
}
