//! Reading a version of a vector or a string. `versions` explains them, and updates them.

use std::cell::Cell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use lfcc_abi::layout::tag;
use lfcc_abi::layout::version::*;

use super::flat::{self, Flat};
use super::{Term, snapshots};

thread_local! {
    /// Whether no other worker is running, for code that has no worker to ask.
    pub(crate) static IS_ALONE: Cell<bool> = const { Cell::new(false) };
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Version(pub(crate) Term);

impl Version {
    /// The version that a resolved term is, if it is one.
    #[inline]
    pub(crate) fn of(term: Term) -> Option<Version> {
        let header = match term.tag() {
            tag::STRUCTURE => VECTOR_HEADER,
            tag::BLOB => STRING_HEADER,
            _ => return None,
        };
        (term.first_word() == header).then_some(Version(term))
    }

    #[inline]
    pub(crate) fn field<'a>(self, index: usize) -> &'a AtomicU64 {
        // SAFETY: the index is one of `layout::version`.
        unsafe { AtomicU64::from_ptr(self.0.address().add(index)) }
    }

    /// The header of an ordinary term as long as this.
    #[inline]
    pub(crate) fn header(self) -> u64 {
        self.field(SIZE).load(Relaxed)
    }

    #[inline]
    pub(crate) fn length(self) -> usize {
        flat::length_in(self.0.tag(), self.header())
    }

    /// Of its store.
    pub(crate) fn words(self) -> usize {
        flat::words_in(self.0.tag(), self.header())
    }

    /// The store of a root, or else the neighbour.
    #[inline]
    pub(crate) fn link(self) -> Result<Flat, Version> {
        let link = Term(self.field(LINK).load(Acquire));
        Version::of(link).map_or(Ok(Flat(link)), Err)
    }

    /// Where it differs from its neighbour, and what it has there.
    #[inline]
    pub(crate) fn note(self) -> (usize, Term) {
        let index = self.field(STATE).load(Relaxed) >> tag::BITS;
        (index as usize, Term(self.field(NOTE).load(Relaxed)))
    }

    /// The store of its tree. Each link is read once, since another worker may give a root a neighbour.
    fn store(mut self) -> Flat {
        loop {
            match self.link() {
                Ok(store) => return store,
                Err(neighbour) => self = neighbour,
            }
        }
    }

    /// # Safety
    /// `place` has room for its words.
    pub(crate) unsafe fn copy_to(self, place: *mut u64) -> Flat {
        // SAFETY: by the contract.
        let copy = unsafe { self.store().copy_to(place) };
        let (mut version, mut notes) = (self, Vec::new());
        while let Err(neighbour) = version.link() {
            notes.push(version.note());
            version = neighbour;
        }
        notes.into_iter().rev().for_each(|(index, element)| copy.put(index, element));
        copy
    }

    /// Keeps a root's store as it is for good, and gives it.
    pub(crate) fn freeze(self) -> Option<Flat> {
        let state = self.field(STATE);
        if state.load(Acquire) == ROOT {
            _ = state.compare_exchange(ROOT, FROZEN, AcqRel, Acquire);
        }
        self.link().ok().filter(|_| state.load(Acquire) == FROZEN)
    }

    /// An ordinary term with its value, to be read before the next operation on any version. Nothing in the
    /// heap may point to it.
    #[cold]
    pub(crate) fn plain(self) -> Term {
        let store = if IS_ALONE.get() { self.link().ok() } else { self.freeze() };
        store.map_or_else(|| snapshots::take(self), Flat::checked)
    }
}
