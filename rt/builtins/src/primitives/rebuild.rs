//! Copying a term with some parts replaced. It does not recurse, keeps cycles and shared subterms,
//! and shares with the original whatever has not changed.

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Term, View, Worker};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Room for this many compound subterms spares most clauses the growing of a table.
const USUAL: usize = 14;

/// What becomes of a subterm.
pub(super) enum Part {
    /// This term, as it is.
    Replaced(Term),
    /// This resolved term, with its arguments rebuilt.
    Entered(Term),
}

enum Progress {
    /// Its arguments are being rebuilt. If one of them contains it, a variable stands for the result.
    Open(Option<Term>),
    Done(Term),
}

struct Frame {
    term: Term,
    /// Where its rebuilt arguments begin.
    base: usize,
}

/// `decide` is given each subterm, resolved.
pub(super) fn rebuild(
    worker: &mut Worker,
    mut next: Term,
    mut decide: impl FnMut(&mut Worker, Term) -> Part,
) -> Term {
    let mut seen = FxHashMap::<Term, Progress>::with_capacity_and_hasher(USUAL, FxBuildHasher);
    let (mut frames, mut results) = (Vec::with_capacity(USUAL), Vec::with_capacity(USUAL));
    loop {
        worker.charge(1);
        match decide(worker, next.resolve()) {
            Part::Entered(term) if !term.arguments().is_empty() => match seen.get_mut(&term) {
                Some(Progress::Done(result)) => results.push(*result),
                Some(Progress::Open(result)) => {
                    results.push(*result.get_or_insert_with(|| worker.new_variable()));
                }
                None => {
                    seen.insert(term, Progress::Open(None));
                    frames.push(Frame { term, base: results.len() });
                }
            },
            Part::Entered(term) | Part::Replaced(term) => results.push(term),
        }
        next = loop {
            let Some(&Frame { term, base }) = frames.last() else { return results[0] };
            if let Some(&argument) = term.arguments().get(results.len() - base) {
                break argument;
            }
            let result = with_arguments(worker, term, &results[base..]);
            if let Some(Progress::Open(Some(knot))) = seen.insert(term, Progress::Done(result)) {
                worker.bind(knot, result);
            }
            frames.pop();
            results.truncate(base);
            results.push(result);
        };
    }
}

fn with_arguments(worker: &mut Worker, term: Term, arguments: &[Term]) -> Term {
    if term.arguments().iter().zip(arguments).all(|(old, &new)| old.resolve() == new) {
        return term;
    }
    let name = if let View::Structure(name, _) = term.view() { name } else { Atom::DOT };
    worker.compound(name, arguments)
}
