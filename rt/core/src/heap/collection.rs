//! What the workers that take part in one collection share: the spaces that they fill, and work to pass on.

use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Range;
use crate::sync::lock;

/// A worker takes this much of a space at a time.
pub(super) const CHUNK: usize = 16 << 10;

/// The most room that copying this many bytes can take, with duplicates and the ends of chunks.
pub(crate) fn room_for(bytes: usize, copiers: usize) -> usize {
    if copiers == 1 { bytes } else { (2 * bytes + CHUNK) * copiers }
}

/// A space that is being filled.
pub(crate) struct Target {
    range: Range,
    used: AtomicUsize,
}

impl Target {
    pub(crate) fn new(range: Range) -> Target {
        Target { range, used: AtomicUsize::new(0) }
    }

    pub(crate) fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub(super) fn take(&self, bytes: usize) -> Option<Cursor> {
        let taken = self.used.fetch_update(Relaxed, Relaxed, |used| {
            Some(used + bytes).filter(|&end| end <= self.range.length)
        });
        taken.ok().map(|used| Cursor {
            next: self.range.start + used,
            end: self.range.start + used + bytes,
        })
    }

    pub(super) fn take_all(&self) -> Cursor {
        self.take(self.range.length).unwrap_or_default()
    }

    /// Gives back the rest of a chunk, if it is the last.
    pub(super) fn give_back(&self, cursor: Cursor) {
        if cursor.end > self.range.start {
            _ = self.used.compare_exchange(
                cursor.end - self.range.start,
                cursor.next - self.range.start,
                Relaxed,
                Relaxed,
            );
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    pub(super) next: usize,
    pub(super) end: usize,
}

pub(crate) struct Collection {
    /// The ranges that are being emptied: the young objects, and in a major collection the old ones.
    pub(crate) from: [Range; 2],
    pub(crate) young: Range,
    /// Objects here have not survived a collection before, and stay young if there is room.
    pub(crate) nurseries: Range,
    pub(crate) reserve_bits: u32,
    pub(crate) survivors: Target,
    /// Has room for everything in `from`.
    pub(crate) old: Target,
    pub(crate) bytes_before: usize,
    pub(crate) copiers: usize,
    pub(crate) shared: Shared,
}

impl Collection {
    pub(crate) fn is_major(&self) -> bool {
        self.from[1].length > 0
    }
}

/// What the copiers pass to each other.
pub(crate) struct Shared {
    pool: Mutex<Pool>,
    /// How many copiers have nothing to do and no batch waiting for them.
    hungry: AtomicUsize,
}

struct Pool {
    /// Addresses of words that have yet to be traced.
    batches: Vec<Vec<usize>>,
    working: usize,
    /// For each worker, the bytes that came from its nursery.
    survived: Vec<usize>,
}

impl Shared {
    pub(crate) fn new(copiers: usize) -> Shared {
        let pool = Pool { batches: Vec::new(), working: copiers, survived: Vec::new() };
        Shared { pool: Mutex::new(pool), hungry: AtomicUsize::new(0) }
    }

    pub(crate) fn survived(&self) -> Vec<usize> {
        lock(&self.pool).survived.clone()
    }

    pub(super) fn add_survived(&self, survived: &[usize]) {
        let mut pool = lock(&self.pool);
        pool.survived.resize(survived.len(), 0);
        pool.survived.iter_mut().zip(survived).for_each(|(total, bytes)| *total += bytes);
    }

    #[inline]
    pub(super) fn is_hungry(&self) -> bool {
        self.hungry.load(Relaxed) > 0
    }

    pub(super) fn give(&self, batch: Vec<usize>) {
        let mut pool = lock(&self.pool);
        pool.batches.push(batch);
        self.hungry.store(0, Relaxed);
    }

    /// Nothing once every copier has run out of work.
    pub(super) fn next_batch(&self, copiers: usize) -> Option<Vec<usize>> {
        lock(&self.pool).working -= 1;
        loop {
            let mut pool = lock(&self.pool);
            let batch = pool.batches.pop();
            pool.working += usize::from(batch.is_some());
            self.hungry.store((copiers - pool.working).saturating_sub(pool.batches.len()), Relaxed);
            if batch.is_some() || pool.working == 0 {
                return batch;
            }
            drop(pool);
            std::thread::yield_now();
        }
    }
}
