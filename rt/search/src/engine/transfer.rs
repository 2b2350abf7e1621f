//! Copying terms between the runtime's heap and the engine's. Shared and cyclic terms stay so.

use lfcc_rt_core::{Allocate, Term, Worker};
use rustc_hash::FxHashMap;

use crate::store::Store;
use crate::word::{BLOB, CELL, LIST, PORT, STRUCTURE, Word};

/// What the outside sees of a port or a cell.
const OPAQUE: &str = "$port";

#[derive(Default)]
pub(super) struct Importer {
    copies: FxHashMap<Term, Word>,
    /// The unbound variables that it has met or been told of, with their copies.
    pub(super) variables: Vec<(Word, Term)>,
}

impl Importer {
    /// Takes a variable for the copy of a term. False unless that is an unbound variable that has no copy yet.
    pub(super) fn link(&mut self, word: Word, term: Term) -> bool {
        let term = term.resolve();
        let is_new = term.is_variable() && *self.copies.entry(term).or_insert(word) == word;
        self.variables.extend(is_new.then_some((word, term)));
        is_new
    }

    pub(super) fn import(&mut self, store: &mut Store, term: Term) -> Word {
        let mut unvisited = Vec::new();
        let root = self.copy_top(store, term, &mut unvisited);
        while let Some((index, term)) = unvisited.pop() {
            store.heap[index] = self.copy_top(store, term, &mut unvisited);
        }
        root
    }

    fn copy_top(
        &mut self,
        store: &mut Store,
        term: Term,
        unvisited: &mut Vec<(usize, Term)>,
    ) -> Word {
        let term = term.resolve();
        if term.as_small().is_some() || term.as_atom().is_some() {
            return Word(term.word());
        }
        *self.copies.entry(term).or_insert_with(|| {
            let copy = Word::pointer(term.tag(), store.heap.len());
            match term.tag() {
                BLOB => return store.blob(term.blob_words().iter().copied()),
                STRUCTURE => store.heap.push(Word(term.header())),
                LIST => {}
                _ => self.variables.push((store.fresh(), term)),
            }
            let (start, parts) = (store.heap.len(), term.arguments());
            store.heap.resize(start + parts.len(), Word::NIL);
            unvisited.extend(parts.iter().enumerate().rev().map(|(at, &part)| (start + at, part)));
            copy
        })
    }
}

enum Visit {
    Enter(Word),
    /// The copies of its fields are on the stack.
    Leave(Word),
}

#[derive(Default)]
pub(super) struct Exporter {
    /// Nothing for an object that has been entered and not left.
    copies: FxHashMap<Word, Option<Term>>,
    /// As for [`Importer`].
    pub(super) variables: Vec<(Word, Term)>,
    pub(super) ports: Vec<Word>,
}

impl Exporter {
    /// Takes a term for the copy of a resolved word. False unless that is a variable that has no copy yet.
    pub(super) fn link(&mut self, word: Word, term: Term) -> bool {
        let is_new =
            word.is_variable() && *self.copies.entry(word).or_insert(Some(term)) == Some(term);
        self.variables.extend(is_new.then_some((word, term)));
        is_new
    }

    pub(super) fn export(&mut self, worker: &mut Worker, store: &Store, word: Word) -> Term {
        let (mut visits, mut values) = (vec![Visit::Enter(word)], Vec::new());
        while let Some(visit) = visits.pop() {
            match visit {
                Visit::Enter(word) => {
                    let word = store.resolve(word);
                    let copy = self.copy_leaf(worker, store, word);
                    values.extend(copy);
                    if copy.is_none() {
                        visits.push(Visit::Leave(word));
                        visits.extend(store.fields(word).iter().rev().copied().map(Visit::Enter));
                    }
                }
                Visit::Leave(word) => {
                    let (name, fields) = store.callable(word).expect("only such terms are entered");
                    let start = values.len() - fields.len();
                    let copy = worker.compound(name, &values[start..]);
                    values.truncate(start);
                    values.push(copy);
                    if let Some(Some(inner)) = self.copies.insert(word, Some(copy)) {
                        worker.bind(inner, copy);
                    }
                }
            }
        }
        values[0]
    }

    /// Nothing if its fields must be copied first. An object that is met inside itself gets a variable.
    fn copy_leaf(&mut self, worker: &mut Worker, store: &Store, word: Word) -> Option<Term> {
        if let Some(value) = word.as_small() {
            return Some(Term::small(value));
        } else if let Some(atom) = word.as_atom() {
            return Some(Term::atom(atom));
        } else if let Some(copy) = self.copies.get_mut(&word) {
            return Some(*copy.get_or_insert_with(|| worker.new_variable()));
        }
        let copy = match (store.callable(word), store.number(word)) {
            (Some((PORT | CELL, _)), _) => {
                self.ports.push(word);
                Some(Term::atom(worker.machine.atoms.intern(OPAQUE)))
            }
            (Some(_), _) => None,
            (_, Some(number)) => Some(number.into_term(worker)),
            _ if word.is_variable() => {
                let variable = worker.new_variable();
                self.variables.push((word, variable));
                Some(variable)
            }
            _ => Some(worker.bytes(&store.string(word))),
        };
        self.copies.insert(word, copy);
        copy
    }
}
