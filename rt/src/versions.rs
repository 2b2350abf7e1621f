//! Vectors and strings whose newest version is updated in place.
//!
//! A vector is the structure `'$vector'(E1, ..., En)` and a string is a blob. Updating a long one copies
//! it to a *store* and gives a [`Version`] of that. Updating the newest version changes the store, and
//! leaves the older one a note of what it held and a link to the newer. So every version keeps its value.
//!
//! Code that wants a version whole sees an ordinary term, through [`Version::plain`]. For the newest that
//! is the store itself, which is then *frozen*, so that the next update makes another.
//!
//! An update claims the version, links it, and only then writes to the store. A reader looks at the
//! store first and at the links afterwards, so it finds the note for any write that it has seen.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, fence};

use lfcc_abi::layout::version::*;
use lfcc_abi::layout::{WORD, blob, functor, tag};
use rustc_hash::FxHashMap;

use crate::term::string_kind;
use crate::{Allocate, Term, Worker};

/// Even a short store takes this many updates.
const FEWEST_UPDATES: usize = 64;
/// Snapshots of more words than this end the quantum, which frees them.
const MOST_SNAPSHOT_WORDS: usize = 1 << 20;

thread_local! {
    /// Ordinary copies of old versions, outside the heap, by the version's word.
    static SNAPSHOTS: RefCell<FxHashMap<Term, Vec<u64>>> = RefCell::default();
    static SNAPSHOT_WORDS: Cell<usize> = const { Cell::new(0) };
}

/// Only between goals. It must come between a collection and the next goal.
pub(crate) fn free_snapshots() {
    if SNAPSHOT_WORDS.replace(0) > 0 {
        SNAPSHOTS.take();
    }
}

#[inline]
pub(crate) fn snapshots_are_large() -> bool {
    SNAPSHOT_WORDS.get() > MOST_SNAPSHOT_WORDS
}

/// A vector or a string that is an ordinary term or a store. The elements of a string are small integers.
#[derive(Clone, Copy)]
pub(crate) struct Flat(pub(crate) Term);

impl Flat {
    #[inline]
    fn is_string(self) -> bool {
        self.0.tag() == tag::BLOB
    }

    #[inline]
    pub(crate) fn length(self) -> usize {
        let header = self.0.first_word();
        if self.is_string() { blob::bytes(header) } else { functor::arity(header) }
    }

    /// With its header.
    #[inline]
    pub(crate) fn words(self) -> usize {
        1 + if self.is_string() { self.length().div_ceil(WORD) } else { self.length() }
    }

    #[inline]
    fn word<'a>(self, index: usize) -> &'a AtomicU64 {
        assert!(index < self.words());
        // SAFETY: the word is within the object.
        unsafe { AtomicU64::from_ptr(self.0.address().add(index)) }
    }

    #[inline]
    pub(crate) fn get(self, index: usize) -> Term {
        if self.is_string() {
            let bytes = self.word(1 + index / WORD).load(Acquire).to_ne_bytes();
            return Term::small(bytes[index % WORD].into());
        }
        Term(self.word(1 + index).load(Acquire))
    }

    /// Only one worker at a time may do this.
    #[inline]
    fn put(self, index: usize, element: Term) {
        if !self.is_string() {
            return self.word(1 + index).store(element.0, Release);
        }
        let word = self.word(1 + index / WORD);
        let mut bytes = word.load(Relaxed).to_ne_bytes();
        bytes[index % WORD] = (element.0 >> tag::BITS) as u8;
        word.store(u64::from_ne_bytes(bytes), Release);
    }

    /// # Safety
    /// `place` has room for its words.
    unsafe fn copy_to(self, place: *mut u64) -> Flat {
        for index in 0..self.words() {
            // SAFETY: by the contract.
            unsafe { place.add(index).write(self.word(index).load(Relaxed)) };
        }
        let copy = Flat(Term(place as u64 | self.0.tag()));
        if self.is_string() {
            copy.word(0).store(blob::header(blob::UNCHECKED, self.length()), Relaxed);
        }
        copy
    }

    /// Makes an ordinary term of what will change no more. Whoever does so finds the same kind.
    fn finish(self) -> Term {
        if self.is_string() && blob::kind(self.0.first_word()) == blob::UNCHECKED {
            self.word(0)
                .store(blob::header(string_kind(self.0.blob_bytes()), self.length()), Relaxed);
        }
        self.0
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Version(Term);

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
    fn new(worker: &mut Worker, store: Flat, updates_left: i64) -> Version {
        let header = if store.is_string() { STRING_HEADER } else { VECTOR_HEADER };
        let words: [u64; WORDS] = [header, store.0.0, NEWEST, Term::small(updates_left).0, 0, 0];
        let place = worker.allocate(WORDS);
        // SAFETY: that many words were just allocated.
        unsafe { place.cast::<[u64; WORDS]>().write(words) };
        Version(Term(place as u64 | store.0.tag()))
    }

    #[inline]
    fn field<'a>(self, index: usize) -> &'a AtomicU64 {
        // SAFETY: the index is one of `layout::version`.
        unsafe { AtomicU64::from_ptr(self.0.address().add(index)) }
    }

    #[inline]
    pub(crate) fn store(self) -> Flat {
        Flat(Term(self.field(STORE).load(Relaxed)))
    }

    /// The index at which the next version differs, what this one has there, and that version.
    #[inline]
    fn difference(self) -> Option<(usize, Term, Version)> {
        let next = Some(self.field(NEXT).load(Acquire)).filter(|&word| word != 0)?;
        let index = self.field(STATE).load(Relaxed) >> tag::BITS;
        Some((index as usize, Term(self.field(NOTE).load(Relaxed)), Version(Term(next))))
    }

    fn differences(self) -> impl Iterator<Item = (usize, Term, Version)> {
        std::iter::successors(self.difference(), |own| own.2.difference())
    }

    fn shortcut(self) -> Result<Flat, i64> {
        let word = Term(self.field(SHORTCUT).load(Acquire));
        word.as_small().map_or(Ok(Flat(word)), Err)
    }

    #[inline]
    pub(crate) fn get(self, worker: &mut Worker, index: usize) -> Term {
        let element = self.store().get(index);
        if self.field(NEXT).load(Acquire) == 0 {
            element
        } else {
            self.get_old(worker, index, element)
        }
    }

    /// Readers follow the links until that has cost as much as a copy would.
    #[inline(never)]
    fn get_old(self, worker: &mut Worker, index: usize, stored: Term) -> Term {
        let mut followed = match self.shortcut() {
            Ok(copy) => return copy.get(index),
            Err(followed) => followed,
        };
        let noted = self.differences().inspect(|_| followed += 1).find(|own| own.0 == index);
        let words = self.store().words();
        if followed as usize > words / 2 && worker.has_room(words * WORD) {
            self.ordinary(worker);
        } else {
            self.field(SHORTCUT).store(Term::small(followed).0, Relaxed);
        }
        noted.map_or(stored, |own| own.1)
    }

    /// # Safety
    /// `place` has room for the words of the store.
    unsafe fn copy_to(self, place: *mut u64) -> Flat {
        // SAFETY: by the contract.
        let copy = unsafe { self.store().copy_to(place) };
        fence(Acquire);
        let differences: Vec<_> = self.differences().collect();
        differences.into_iter().rev().for_each(|(index, element, _)| copy.put(index, element));
        copy
    }

    /// An ordinary term with its value, if that takes no copying.
    fn without_copy(self) -> Option<Term> {
        match self.field(STATE).compare_exchange(NEWEST, FROZEN, AcqRel, Acquire) {
            Ok(_) | Err(FROZEN) => Some(self.store().finish()),
            Err(_) => self.shortcut().ok().map(|copy| copy.0),
        }
    }

    /// An ordinary term with its value. It may lie outside the heap, so nothing may point to it, and it
    /// lasts only until the goal returns.
    #[cold]
    pub(crate) fn plain(self) -> Term {
        self.without_copy().unwrap_or_else(|| {
            SNAPSHOTS.with_borrow_mut(|snapshots| {
                let snapshot = snapshots.entry(self.0).or_insert_with(|| {
                    let mut words = vec![0; self.store().words()];
                    SNAPSHOT_WORDS.set(SNAPSHOT_WORDS.get() + words.len());
                    // SAFETY: there is room for the store.
                    unsafe { self.copy_to(words.as_mut_ptr()) }.finish();
                    words
                });
                Term(snapshot.as_mut_ptr() as u64 | self.0.tag())
            })
        })
    }

    /// An ordinary term with its value, in the heap, which must have room for the store.
    pub(crate) fn ordinary(self, worker: &mut Worker) -> Term {
        self.without_copy().unwrap_or_else(|| {
            // SAFETY: there is room for the store.
            let copy = unsafe { self.copy_to(worker.allocate(self.store().words())) }.finish();
            worker.write(self.field(SHORTCUT), copy);
            copy
        })
    }

    /// The next version, unless that takes a new store.
    #[inline]
    pub(crate) fn update(self, worker: &mut Worker, index: usize, element: Term) -> Option<Term> {
        let (state, claim) = (self.field(STATE), Term::small(index as i64).0);
        let left = Term(self.field(NOTE).load(Relaxed)).as_small().unwrap_or(0);
        let is_claimed = match state.load(Relaxed) {
            NEWEST if left <= 0 => false,
            NEWEST if worker.is_shared() => {
                state.compare_exchange(NEWEST, claim, AcqRel, Relaxed).is_ok()
            }
            NEWEST => {
                state.store(claim, Relaxed);
                true
            }
            _ => false,
        };
        if !is_claimed {
            // A guard that is tried again repeats its update. Finding an element that is not the noted
            // one shows that the first update is complete.
            let (_, noted, next) = self.difference().filter(|own| own.0 == index)?;
            if noted == element {
                return Some(self.0);
            }
            return (next.get(worker, index) == element).then_some(next.0);
        }
        let store = self.store();
        let next = Version::new(worker, store, left - 1);
        worker.write(self.field(NOTE), store.get(index));
        worker.write(self.field(NEXT), next.0);
        if store.is_string() {
            store.put(index, element);
        } else {
            worker.write(store.word(1 + index), element);
        }
        Some(next.0)
    }
}

impl Worker {
    /// Changes a word of an object that may be old.
    #[inline]
    fn write(&mut self, word: &AtomicU64, term: Term) {
        word.store(term.0, Release);
        if self.nursery.young.contains(term.0) {
            self.remember(word.as_ptr());
        }
    }

    /// A copy of a resolved vector or string, with another element at one index. The heap must have room.
    pub(crate) fn copy_with(&mut self, whole: Term, index: usize, element: Term) -> Term {
        let version = Version::of(whole);
        let flat = version.map_or(Flat(whole), Version::store);
        let place = self.allocate(flat.words());
        // SAFETY: there is room for the store.
        let copy = unsafe {
            match version {
                Some(version) => version
                    .shortcut()
                    .map_or_else(|_| version.copy_to(place), |own| own.copy_to(place)),
                None => flat.copy_to(place),
            }
        };
        copy.put(index, element);
        if flat.length() <= functor::LONGEST_PLAIN_VECTOR {
            return copy.finish();
        }
        // An old version keeps all the later ones of its store alive, so a store takes only as many
        // updates as pay for the next.
        Version::new(self, copy, flat.words().max(FEWEST_UPDATES) as i64).0
    }
}
