//! Overlapping the cache misses of a collection.
//!
//! The nodes of a tree that has been updated many times lie all over the heap, and a walk that goes depth
//! first would wait for each in turn. So it asks for a distant node, and goes on with others.

use crate::cache::{LINE, prefetch};

/// About as many misses as a cache can have outstanding.
const FETCHED_AT_ONCE: usize = 16;

/// The addresses of words whose objects are on their way into the cache, oldest first.
#[derive(Default)]
pub(super) struct Fetching {
    slots: [usize; FETCHED_AT_ONCE],
    added: usize,
    taken: usize,
}

impl Fetching {
    /// Gives the oldest if there was no room.
    #[inline(always)]
    pub(super) fn add(&mut self, slot: usize, object: u64) -> Option<usize> {
        prefetch(object);
        prefetch(object + LINE);
        let oldest = if self.added - self.taken == FETCHED_AT_ONCE { self.take() } else { None };
        self.slots[self.added % FETCHED_AT_ONCE] = slot;
        self.added += 1;
        oldest
    }

    #[inline(always)]
    pub(super) fn take(&mut self) -> Option<usize> {
        (self.taken < self.added).then(|| {
            self.taken += 1;
            self.slots[(self.taken - 1) % FETCHED_AT_ONCE]
        })
    }
}
