//! Vectors and strings that are updated in place, while every version keeps its value.
//!
//! A vector is the structure `'$vector'(E1, ..., En)` and a string is a blob. A long one that may be
//! updated is a [`Version`] instead. Versions form a tree. Its *root* links to a *store*, which has the
//! root's elements, and every other version links to a neighbour nearer the root and notes the one element
//! in which it differs. An update makes a new root. Using another version turns the links round until that
//! is the root, so going back a step costs a step.
//!
//! Beside other workers the links cannot be turned. There an update claims the root, links it, and only
//! then writes to the store; a reader looks at the store first and at the link afterwards, so it finds the
//! note for any write that it has seen. A worker that is slowed by this asks to be left alone.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use lfcc_abi::layout::version::*;
use lfcc_abi::layout::{WORD, functor, tag};

use crate::term::{Flat, Version};
use crate::{Allocate, Term, Worker};

/// Following or turning this many links, or copying this many words, is cheap.
const CHEAP: usize = 64;

impl Version {
    #[inline]
    fn new(worker: &mut Worker, store: Flat, budget: i64) -> Version {
        let mut words = [0; WORDS];
        words[0] = if store.0.tag() == tag::BLOB { STRING_HEADER } else { VECTOR_HEADER };
        (words[LINK], words[STATE], words[NOTE]) = (store.0.0, ROOT, Term::small(budget).0);
        words[SIZE] = store.0.first_word();
        let place = worker.allocate(WORDS);
        // SAFETY: that many words were just allocated.
        unsafe { place.cast::<[u64; WORDS]>().write(words) };
        Version(Term(place as u64 | store.0.tag()))
    }

    /// How many more updates and turns of a link a root's store may take before it is copied. That pays
    /// for the copy, and bounds how many versions an old one keeps alive.
    #[inline]
    fn budget(self) -> i64 {
        Term(self.field(NOTE).load(Relaxed)).as_small().unwrap_or(0)
    }

    fn become_root(self, worker: &mut Worker, store: Flat, budget: i64) {
        worker.write(self.field(LINK), store.0);
        self.field(STATE).store(ROOT, Relaxed);
        self.field(NOTE).store(Term::small(budget).0, Relaxed);
    }

    /// This version and those between it and the root, which is the last. Only when alone.
    fn path(self) -> impl Iterator<Item = Version> {
        std::iter::successors(Some(self), |version| version.link().err())
    }

    /// Nothing if the heap has no room.
    fn copy(self, worker: &mut Worker) -> Option<Flat> {
        // SAFETY: there is room for its words.
        worker
            .has_room(self.words() * WORD)
            .then(|| unsafe { self.copy_to(worker.allocate(self.words())) })
    }

    /// Makes it the root of a store of its own, and so cuts the tree. Only when alone.
    fn split_off(self, worker: &mut Worker) -> Option<()> {
        let store = self.copy(worker)?;
        self.become_root(worker, store, full_budget(store));
        Some(())
    }

    /// Makes it the root, of a store that may change. Only when alone. Nothing if the heap has no room.
    #[inline(never)]
    fn reroot(self, worker: &mut Worker) -> Option<()> {
        let (mut distance, mut root) = self.path().enumerate().last()?;
        if root.field(STATE).load(Relaxed) == FROZEN {
            root.split_off(worker)?;
        } else if distance > CHEAP / 8 && distance as i64 > root.budget() {
            // Both ends of the path seem to be in use, so each gets a store.
            root.become_root(worker, root.link().ok()?, full_budget(root.link().ok()?));
            distance /= 2;
            root = self.path().nth(distance)?;
            root.split_off(worker)?;
        }
        let (store, budget) = (root.link().ok()?, root.budget() - distance as i64);
        let path: Vec<Version> = self.path().collect();
        for pair in path.windows(2).rev() {
            let (index, element) = pair[0].note();
            pair[1].link_to(worker, pair[0], index, store.get(index));
            store.write(worker, index, element);
        }
        worker.charge(distance);
        self.become_root(worker, store, budget);
        Some(())
    }

    #[inline]
    fn link_to(self, worker: &mut Worker, neighbour: Version, index: usize, element: Term) {
        self.field(STATE).store(Term::small(index as i64).0, Relaxed);
        worker.write(self.field(NOTE), element);
        worker.write(self.field(LINK), neighbour.0);
    }

    #[inline]
    pub(crate) fn get(self, worker: &mut Worker, index: usize) -> Term {
        if self.link().is_err() && !worker.is_shared() {
            self.reroot(worker);
        }
        let (mut version, mut followed) = (self, 0);
        let element = loop {
            match version.link() {
                Ok(store) => {
                    let element = store.get(index);
                    if version.link() == Ok(store) {
                        break element;
                    }
                }
                Err(_) if version.note().0 == index => break version.note().1,
                Err(neighbour) => (version, followed) = (neighbour, followed + 1),
            }
        };
        if followed > CHEAP {
            worker.ask_to_be_alone();
        }
        element
    }

    /// The version with another element at an index. Nothing if the heap has no room.
    #[inline]
    pub(crate) fn with(self, worker: &mut Worker, index: usize, element: Term) -> Option<Term> {
        let (state, is_shared) = (self.field(STATE), worker.is_shared());
        if !is_shared && state.load(Relaxed) != ROOT {
            self.reroot(worker)?;
        }
        let budget = self.budget();
        let claim =
            || state.compare_exchange(ROOT, Term::small(index as i64).0, AcqRel, Relaxed).is_ok();
        if budget > 0
            && (!is_shared || claim())
            && let Ok(store) = self.link()
        {
            let next = Version::new(worker, store, budget - 1);
            self.link_to(worker, next, index, store.get(index));
            store.write(worker, index, element);
            return Some(next.0);
        }
        let copy = self.copy(worker)?;
        match self.link() {
            // The copy has paid for another go, should this version be updated again.
            Ok(store) if !is_shared => self.become_root(worker, store, full_budget(store)),
            Err(_) if self.words() > CHEAP => worker.ask_to_be_alone(),
            _ => {}
        }
        copy.put(index, element);
        Some(updatable(worker, copy))
    }

    /// An ordinary term with its value, for keeps. Nothing if the heap has no room.
    pub(crate) fn ordinary(self, worker: &mut Worker) -> Option<Term> {
        self.freeze().or_else(|| self.copy(worker)).map(Flat::checked)
    }
}

impl Flat {
    /// [`Flat::put`] for a store that may be old.
    #[inline]
    fn write(self, worker: &mut Worker, index: usize, element: Term) {
        if self.is_string() {
            self.put(index, element)
        } else {
            worker.write(self.word(1 + index), element)
        }
    }
}

fn full_budget(store: Flat) -> i64 {
    store.words().max(CHEAP) as i64
}

/// The term for a vector or a string that has just been made, and that nothing else refers to.
pub(crate) fn updatable(worker: &mut Worker, made: Flat) -> Term {
    if made.length() <= functor::LONGEST_PLAIN_VECTOR {
        return made.checked();
    }
    Version::new(worker, made, full_budget(made)).0
}

/// A copy of an ordinary term, with another element at an index. Nothing if the heap has no room.
pub(crate) fn copy_with(
    worker: &mut Worker,
    whole: Flat,
    index: usize,
    element: Term,
) -> Option<Term> {
    worker.has_room(whole.words() * WORD).then(|| {
        // SAFETY: there is room for its words.
        let copy = unsafe { whole.copy_to(worker.allocate(whole.words())) };
        copy.put(index, element);
        updatable(worker, copy)
    })
}
