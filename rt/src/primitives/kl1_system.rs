//! The primitives behind KL1's control of the system: last turns, and collection on request.

use lfcc_abi::Atom;
use lfcc_abi::layout::WORD;

use super::{Step, Stop, holds};
use crate::{Term, Worker};

/// The signals of goals that go on only when nothing else can, now or after an event. Those of
/// one rank go together, and the lowest rank goes first.
pub(crate) type LastTurns = [Option<Term>; 3];

fn rank(worker: &mut Worker, term: Term) -> Result<usize, Stop> {
    let rank = worker.bound(term)?.as_small().and_then(|rank| usize::try_from(rank).ok());
    rank.filter(|&rank| rank < LastTurns::default().len()).ok_or(Stop::Fail)
}

/// `'$kl1_last_turn'(Rank, Signal)`: the signal becomes `true` when that turn comes.
pub(super) fn last_turn(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (rank, fresh) = (rank(worker, arguments[0])?, worker.new_variable());
    let signal = *worker.machine.heap().last_turns[rank].get_or_insert(fresh);
    holds(worker.unify(arguments[1], signal))
}

/// `'$kl1_claim_turn'(Rank, Signal, Done)`: likewise, but the signal of an earlier claim becomes `fail`.
pub(super) fn claim_turn(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (rank, fresh) = (rank(worker, arguments[0])?, worker.new_variable());
    let earlier = worker.machine.heap().last_turns[rank].replace(fresh);
    holds(
        earlier.is_none_or(|signal| worker.unify(signal, Term::atom(Atom::FAIL)))
            && worker.unify(arguments[1], fresh)
            && worker.unify(arguments[2], Term::NIL),
    )
}

impl Worker {
    /// Gives the next last turn. False if none is left.
    pub(crate) fn give_last_turn(&mut self) -> bool {
        let signal = self.machine.heap().last_turns.iter_mut().find_map(Option::take);
        signal.inspect(|&signal| _ = self.unify(signal, Term::atom(Atom::TRUE))).is_some()
    }
}

/// `'$kl1_collect'(Before, After, Phase)`. Phase 0 ends the quantum with a major collection, and
/// leaves a goal for phase 1.
pub(super) fn collect(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = worker.machine.heap().retained() + worker.nursery_bytes();
    let words = Term::small((bytes / WORD) as i64);
    if arguments[2].resolve() != Term::small(0) {
        return holds(worker.unify(arguments[1], words));
    }
    let site = worker.site.ok_or(Stop::Fail)?;
    holds(worker.unify(arguments[0], words))?;
    worker.machine.heap().is_major_wanted = true;
    worker.must_collect = true;
    worker.fuel = worker.fuel.min(-1);
    let rest = worker.new_goal(site, &[arguments[0], arguments[1], Term::small(1)]);
    worker.defer(rest);
    Ok(())
}
