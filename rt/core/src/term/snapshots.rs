//! Ordinary copies of versions, kept outside the heap for code that has no worker to allocate with.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;

use super::{Term, Version};

/// Snapshots of more words than this are freed at the first chance.
const MOST_WORDS: usize = 1 << 20;

#[derive(Default)]
struct Snapshots {
    /// In the order in which they were taken.
    copies: Vec<(Term, Vec<u64>)>,
    by_version: FxHashMap<Term, Term>,
}

thread_local! {
    static SNAPSHOTS: RefCell<Snapshots> = RefCell::default();
    static WORDS: Cell<usize> = const { Cell::new(0) };
}

/// Nothing in the heap may point to it.
pub(super) fn take(version: Version) -> Term {
    SNAPSHOTS.with_borrow_mut(|Snapshots { copies, by_version }| {
        *by_version.entry(version.0).or_insert_with(|| {
            let mut words = vec![0; version.words()];
            WORDS.set(WORDS.get() + words.len());
            // SAFETY: there is room for its words.
            let copy = unsafe { version.copy_to(words.as_mut_ptr()) }.checked();
            copies.push((version.0, words));
            copy
        })
    })
}

#[inline]
pub(crate) fn are_large() -> bool {
    WORDS.get() > MOST_WORDS
}

/// The snapshots that had been taken at some moment.
#[derive(Clone, Copy)]
pub(crate) struct Mark(usize);

impl Mark {
    /// For freeing all, which must be done between a collection and the next goal.
    pub(crate) const START: Mark = Mark(0);

    #[inline]
    pub(crate) fn now() -> Mark {
        Mark(WORDS.get())
    }

    /// Frees those taken since. No view that was taken since may be in use.
    pub(crate) fn free(self) {
        while WORDS.get() > self.0 {
            SNAPSHOTS.with_borrow_mut(|Snapshots { copies, by_version }| {
                let (version, words) = copies.pop().expect("their words are counted");
                by_version.remove(&version);
                WORDS.set(WORDS.get() - words.len());
            });
        }
    }

    /// The same if they are large, for each turn of a walk that may meet many versions.
    #[inline]
    pub(crate) fn tidy(self) {
        if are_large() {
            self.free();
        }
    }
}
