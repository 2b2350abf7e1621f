//! Passing over the clauses whose heads cannot match, by the functors of two arguments.

use std::cmp::Reverse;

use lfcc_rt_core::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::clause::{Source, source};
use crate::store::Store;
use crate::word::{ATOM, INTEGER, LIST, STRUCTURE, Word};

/// The key of a variable, and of a blob.
const ANY: Word = Word::NO_HOOKS;
/// More clauses than this are found through a table.
const LONGEST_SCAN: usize = 12;

pub(crate) type Keys = [Word; 2];

#[derive(Default)]
pub(crate) struct Index {
    /// The arguments that tell the clauses apart best, or fewer if no others help.
    arguments: [Option<usize>; 2],
    keys: Vec<Keys>,
    /// The clauses for each key of the first, if there are many and all have one.
    table: Option<FxHashMap<Word, Vec<usize>>>,
}

fn key_of_pattern(pattern: Term) -> Word {
    match source(pattern) {
        Source::Constant(word) => word,
        Source::List(_) => Word(LIST),
        Source::Structure(functor, _) => Word(functor.0 | STRUCTURE),
        Source::Variable(_) | Source::Blob(_) => ANY,
    }
}

impl Index {
    pub(super) fn of(heads: &[Vec<Term>]) -> Index {
        let column = |argument: usize| heads.iter().map(move |head| key_of_pattern(head[argument]));
        let worth = |argument: usize| {
            let distinct: FxHashSet<Word> = column(argument).collect();
            (distinct.iter().filter(|&&key| key != ANY).count(), !distinct.contains(&ANY))
        };
        let arity = heads.first().map_or(0, Vec::len);
        // Two clauses are as quickly tried as looked up, unless the index chooses between them.
        let least = if heads.len() > 2 { 1 } else { 2 };
        let mut useful: Vec<usize> = (0..arity).filter(|&at| worth(at).0 >= least).collect();
        useful.sort_by_cached_key(|&argument| Reverse(worth(argument)));
        let arguments = [0, 1].map(|rank| useful.get(rank).copied());
        let keys_of =
            |head: &Vec<Term>| arguments.map(|at| at.map_or(ANY, |at| key_of_pattern(head[at])));
        let keys: Vec<Keys> = heads.iter().map(keys_of).collect();
        let table =
            (keys.len() > LONGEST_SCAN && keys.iter().all(|keys| keys[0] != ANY)).then(|| {
                let mut table = FxHashMap::<Word, Vec<usize>>::default();
                (0..)
                    .zip(&keys)
                    .for_each(|(clause, keys)| table.entry(keys[0]).or_default().push(clause));
                table
            });
        Index { arguments, keys, table }
    }

    #[inline(always)]
    pub(crate) fn keys(&self, store: &Store, arguments: &[Word]) -> Keys {
        let key = |argument: Option<usize>| {
            let Some(argument) = argument else { return ANY };
            let word = store.resolve(arguments[argument]);
            match word.tag() {
                INTEGER | ATOM => word,
                LIST => Word(LIST),
                STRUCTURE => Word(store.heap[word.index()].0 | STRUCTURE),
                _ => ANY,
            }
        };
        [key(self.arguments[0]), key(self.arguments[1])]
    }

    /// The first clause from this one on that may match.
    #[inline(always)]
    pub(crate) fn next(&self, wanted: Keys, from: usize) -> Option<usize> {
        if wanted[0] == ANY && wanted[1] == ANY {
            return (from < self.keys.len()).then_some(from);
        } else if self.table.is_some() && wanted[0] != ANY {
            return self.next_in_table(wanted, from);
        }
        let mut clause = from;
        loop {
            let keys = self.keys.get(clause)?;
            if fits(keys[0], wanted[0]) && fits(keys[1], wanted[1]) {
                return Some(clause);
            }
            clause += 1;
        }
    }

    #[inline(never)]
    fn next_in_table(&self, wanted: Keys, from: usize) -> Option<usize> {
        let clauses = self.table.as_ref()?.get(&wanted[0])?;
        let later = &clauses[clauses.partition_point(|&clause| clause < from)..];
        later.iter().copied().find(|&clause| fits(self.keys[clause][1], wanted[1]))
    }
}

#[inline(always)]
fn fits(key: Word, wanted: Word) -> bool {
    key == wanted || key == ANY || wanted == ANY
}
