//! Vectors and strings as arrays, whether they are ordinary terms or [versions](crate::versions).

use lfcc_abi::Atom;
use lfcc_abi::layout::{blob, functor, tag};

use crate::term::{Flat, Version};
use crate::versions;
use crate::{Allocate, Term, Worker};

/// A resolved vector or string. The elements of a string are its bytes, as small integers.
#[derive(Clone, Copy)]
pub struct Sequence {
    term: Term,
    length: usize,
}

impl Sequence {
    #[inline]
    fn new(term: Term) -> Sequence {
        Sequence {
            term,
            length: Version::of(term).map_or_else(|| Flat(term).length(), Version::length),
        }
    }

    #[inline]
    pub fn vector(term: Term) -> Option<Sequence> {
        let term = term.resolve();
        if term == Term::atom(Atom::VECTOR) {
            return Some(Sequence { term, length: 0 });
        }
        (term.tag() == tag::STRUCTURE && functor::name(term.header()) == Atom::VECTOR)
            .then(|| Sequence::new(term))
    }

    #[inline]
    pub fn string(term: Term) -> Option<Sequence> {
        let term = term.resolve();
        let is_string =
            |header| matches!(blob::kind(header), blob::STRING | blob::BYTES | blob::VERSION);
        (term.tag() == tag::BLOB && is_string(term.first_word())).then(|| Sequence::new(term))
    }

    /// Whether it is updated in place.
    pub fn is_version(self) -> bool {
        Version::of(self.term).is_some()
    }

    /// An ordinary term with its value, for keeps. Nothing if the heap has no room.
    pub fn ordinary(self, worker: &mut Worker) -> Option<Term> {
        Version::of(self.term).map_or(Some(self.term), |version| version.ordinary(worker))
    }

    #[inline]
    pub fn length(self) -> usize {
        self.length
    }

    /// The index is below the length.
    #[inline]
    pub fn get(self, worker: &mut Worker, index: usize) -> Term {
        match Version::of(self.term) {
            Some(version) => version.get(worker, index),
            None => Flat(self.term).get(index),
        }
    }

    /// The same with another element at an index below the length. Nothing if the heap is too small.
    #[inline]
    pub fn with(self, worker: &mut Worker, index: usize, element: Term) -> Option<Term> {
        match Version::of(self.term) {
            Some(version) => version.with(worker, index, element),
            None => versions::copy_with(worker, Flat(self.term), index, element),
        }
    }
}

/// A vector that is ready to be updated.
pub fn new_vector(worker: &mut Worker, elements: &[Term]) -> Term {
    let built = worker.compound(Atom::VECTOR, elements);
    if elements.is_empty() { built } else { versions::updatable(worker, Flat(built)) }
}

/// Likewise a string.
pub fn new_string(worker: &mut Worker, bytes: &[u8]) -> Term {
    let built = Flat(worker.bytes(bytes));
    versions::updatable(worker, built)
}
