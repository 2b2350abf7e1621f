//! The primitives behind KL1's control of the system: last turns, and collection on request.

use std::sync::{Mutex, MutexGuard};

use lfcc_abi::Atom;
use lfcc_abi::layout::WORD;
use lfcc_rt_core::extension::{Extension, Key};
use lfcc_rt_core::sync::lock;
use lfcc_rt_core::{Step, Stop, Term, Worker, holds};

const RANKS: usize = 3;

/// The signals of goals that go on only when nothing else can, now or after an event. Those of
/// one rank go together, and the lowest rank goes first.
#[derive(Default)]
struct LastTurns(Mutex<[Option<Term>; RANKS]>);

impl Extension for LastTurns {
    fn for_each_root(&self, visit: &mut dyn FnMut(&mut Term)) {
        lock(&self.0).iter_mut().flatten().for_each(visit);
    }

    /// Gives the next last turn.
    fn when_idle(&self, worker: &mut Worker) -> bool {
        let signal = lock(&self.0).iter_mut().find_map(Option::take);
        signal.inspect(|&signal| _ = worker.unify(signal, Term::atom(Atom::TRUE))).is_some()
    }
}

fn last_turns(worker: &Worker) -> MutexGuard<'_, [Option<Term>; RANKS]> {
    static LAST_TURNS: Key<LastTurns> = Key::new();
    lock(&worker.machine.extensions.get(&LAST_TURNS).0)
}

fn rank(worker: &mut Worker, term: Term) -> Result<usize, Stop> {
    let rank = worker.bound(term)?.as_small().and_then(|rank| usize::try_from(rank).ok());
    rank.filter(|&rank| rank < RANKS).ok_or(Stop::Fail)
}

/// `'$kl1_last_turn'(Rank, Signal)`: the signal becomes `true` when that turn comes.
pub fn last_turn(worker: &mut Worker, arguments: &[Term]) -> Step {
    let rank = rank(worker, arguments[0])?;
    let signal = signal_of(worker, rank);
    holds(worker.unify(arguments[1], signal))
}

fn signal_of(worker: &mut Worker, rank: usize) -> Term {
    let fresh = worker.new_variable();
    *last_turns(worker)[rank].get_or_insert(fresh)
}

/// The signal of the highest rank.
pub(super) fn very_last_turn(worker: &mut Worker) -> Term {
    signal_of(worker, RANKS - 1)
}

/// `'$kl1_claim_turn'(Rank, Signal, Done)`: likewise, but the signal of an earlier claim becomes `fail`.
pub fn claim_turn(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (rank, fresh) = (rank(worker, arguments[0])?, worker.new_variable());
    let earlier = last_turns(worker)[rank].replace(fresh);
    holds(
        earlier.is_none_or(|signal| worker.unify(signal, Term::atom(Atom::FAIL)))
            && worker.unify(arguments[1], fresh)
            && worker.unify(arguments[2], Term::NIL),
    )
}

/// `'$kl1_collect'(Before, After, Phase)`. Phase 0 ends the quantum with a major collection, and
/// leaves a goal for phase 1.
pub fn collect(worker: &mut Worker, arguments: &[Term]) -> Step {
    let words = Term::small((worker.heap_bytes() / WORD) as i64);
    if arguments[2].resolve() != Term::small(0) {
        return holds(worker.unify(arguments[1], words));
    }
    let site = worker.site.ok_or(Stop::Fail)?;
    holds(worker.unify(arguments[0], words))?;
    worker.request_collection();
    let rest = worker.new_goal(site, &[arguments[0], arguments[1], Term::small(1)]);
    worker.defer(rest);
    Ok(())
}
