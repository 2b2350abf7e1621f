//! Copying the live objects, depth first, so that a list or a tree ends up in the order it is read.
//!
//! On the way, a reference to a bound variable is replaced by its value, and waiters that can never
//! be woken are unlinked. Only the first word of a moved object is overwritten.
//!
//! In parallel, two workers may meet the same object. If it can change (a variable, a goal, a version, or
//! what `mutable` makes), a compare-and-swap picks one copy. If not, both copies are kept: that is rare and
//! harmless, and cheaper than the swap.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use lfcc_abi::layout::version::STRING_HEADER;
use lfcc_abi::layout::{Descriptor, WORD, blob, boxes, functor, goal, tag};

use super::Range;
use crate::goal::{CHILD, PROXY};
use crate::sync::lock;
use crate::term::RESERVED_NAMES;
use crate::{Goal, Term};

/// A worker takes this much of a space at a time.
const CHUNK: usize = 16 << 10;

/// The bytes of a list cell.
const CELL: usize = 2 * WORD;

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

    fn take(&self, bytes: usize) -> Option<Cursor> {
        let taken = self.used.fetch_update(Relaxed, Relaxed, |used| {
            Some(used + bytes).filter(|&end| end <= self.range.length)
        });
        taken.ok().map(|used| Cursor {
            next: self.range.start + used,
            end: self.range.start + used + bytes,
        })
    }

    /// Gives back the rest of a chunk, if it is the last.
    fn give_back(&self, cursor: Cursor) {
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
struct Cursor {
    next: usize,
    end: usize,
}

/// The address of the word of a copy to trace next, or zero, and that word. Carrying the word along
/// spares a wait for the store that has just put it there.
type Next = (usize, u64);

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

    /// Nothing once every copier has run out of work.
    fn next_batch(&self, copiers: usize) -> Option<Vec<usize>> {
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

pub(crate) struct Copier<'a, const PARALLEL: bool> {
    pub(crate) collection: &'a Collection,
    survivors: Cursor,
    survivors_are_full: bool,
    old: Cursor,
    survived: Vec<usize>,
    /// Words of old objects that point to young ones.
    remembered: Vec<u64>,
    /// The addresses of words of copies that have yet to be traced.
    unvisited: Vec<usize>,
}

/// What the inner loop reads, copied so that it can stay in registers.
#[derive(Clone, Copy)]
struct Bounds {
    from: [Range; 2],
    nurseries: Range,
}

#[inline(always)]
fn is_pointer(word: u64) -> bool {
    // Integers and atoms differ from each other only in the highest bit of the tag.
    word & (tag::MASK & !tag::ATOM) != 0
}

impl Bounds {
    #[inline(always)]
    fn is_moving(self, word: u64) -> bool {
        is_pointer(word) && (self.from[0].contains(word) || self.from[1].contains(word))
    }
}

/// # Safety
/// `address` is that of a word of an object, or of a root.
#[inline(always)]
unsafe fn word_at<'a>(address: usize) -> &'a AtomicU64 {
    // SAFETY: by the contract.
    unsafe { AtomicU64::from_ptr(address as *mut u64) }
}

impl<'a, const PARALLEL: bool> Copier<'a, PARALLEL> {
    pub(crate) fn new(collection: &'a Collection, workers: usize) -> Self {
        let first = |target: &Target| {
            if PARALLEL { None } else { target.take(target.range.length) }.unwrap_or_default()
        };
        Copier {
            collection,
            survivors: first(&collection.survivors),
            survivors_are_full: !PARALLEL,
            old: first(&collection.old),
            survived: vec![0; workers],
            remembered: Vec::new(),
            unvisited: Vec::new(),
        }
    }

    /// Helps the other copiers until all are done, and gives the words to remember.
    pub(crate) fn finish(mut self) -> Vec<u64> {
        let Collection { shared, copiers, survivors, old, .. } = self.collection;
        while let Some(batch) = shared.next_batch(*copiers) {
            self.unvisited = batch;
            self.trace_unvisited();
        }
        survivors.give_back(self.survivors);
        old.give_back(self.old);
        let mut pool = lock(&shared.pool);
        pool.survived.resize(self.survived.len(), 0);
        pool.survived.iter_mut().zip(&self.survived).for_each(|(total, bytes)| *total += bytes);
        self.remembered
    }

    #[inline(always)]
    pub(crate) fn trace_goal(&mut self, goal: &mut Goal) {
        // Most of the goals that wait have been reached through another already.
        // SAFETY: a record begins with a word, and no goal is running.
        let first = unsafe { word_at(goal.0 as usize).load(Relaxed) };
        if first & tag::MASK == tag::FORWARDED {
            goal.0 = first - tag::FORWARDED;
            return;
        }
        let mut word = Term(goal.0 | tag::FORWARDED);
        self.trace_term(&mut word);
        goal.0 = word.0 & !tag::MASK;
    }

    #[inline]
    pub(crate) fn trace_term(&mut self, term: &mut Term) {
        if self.bounds().is_moving(term.0) {
            self.trace_root(term);
        }
    }

    #[inline(never)]
    fn trace_root(&mut self, term: &mut Term) {
        // SAFETY: a term is an immediate or points to an object, and no goal is running.
        let (word, (next, _)) = unsafe { self.evacuate(self.bounds(), term.0) };
        term.0 = word;
        self.unvisited.extend((next != 0).then_some(next));
        self.trace_unvisited();
    }

    /// Traces and forgets words of old objects, which a minor collection does not move.
    pub(crate) fn trace_remembered(&mut self, slots: &mut Vec<u64>) {
        self.unvisited.extend(slots.drain(..).rev().map(|slot| slot as usize));
        self.trace_unvisited();
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds { from: self.collection.from, nurseries: self.collection.nurseries }
    }

    #[inline(never)]
    fn trace_unvisited(&mut self) {
        let (bounds, young) = (self.bounds(), self.collection.young);
        while let Some(mut slot) = self.unvisited.pop() {
            if PARALLEL
                && self.unvisited.len() > 1
                && self.collection.shared.hungry.load(Relaxed) > 0
            {
                self.give_away_half();
            }
            // SAFETY: only words of old objects and of whole copies are queued.
            unsafe {
                let mut before = word_at(slot).load(Relaxed);
                while slot != 0 {
                    let (word, next) = self.evacuate(bounds, before);
                    word_at(slot).store(word, Relaxed);
                    if young.contains(word) && !young.contains(slot as u64) {
                        self.remembered.push(slot as u64);
                    }
                    (slot, before) = next;
                }
            }
        }
    }

    #[cold]
    fn give_away_half(&mut self) {
        let shared = &self.collection.shared;
        let half = self.unvisited.len() / 2;
        let mut pool = lock(&shared.pool);
        pool.batches.push(self.unvisited.drain(..half).collect());
        shared.hungry.store(0, Relaxed);
    }

    /// Gives the word that replaces `word`, and what to trace next.
    ///
    /// # Safety
    /// `word` is a term, a list of waiters or a pointer to a goal.
    #[inline(always)]
    unsafe fn evacuate(&mut self, bounds: Bounds, mut word: u64) -> (u64, Next) {
        // SAFETY: a moving word points to an object whose size follows from its tag and first word.
        unsafe {
            while bounds.is_moving(word) {
                let kind = word & tag::MASK;
                let object = (word - kind) as usize;
                let first = word_at(object).load(Relaxed);
                if first & tag::MASK == tag::FORWARDED {
                    return (first - tag::FORWARDED + kind, (0, 0));
                }
                let copied = if kind == tag::LIST {
                    let copied = self.copy(bounds, object, first, 2, 0, false);
                    match copied {
                        Some((copy, (slot, tail)))
                            if slot == copy + WORD && tail == word + CELL as u64 =>
                        {
                            Some((copy, self.copy_run(bounds, copy, tail)))
                        }
                        _ => copied,
                    }
                } else if kind == tag::STRUCTURE {
                    self.copy(
                        bounds,
                        object,
                        first,
                        1 + functor::arity(first),
                        1,
                        functor::name(first).0 >= RESERVED_NAMES,
                    )
                } else if kind == tag::VARIABLE {
                    if first & tag::MASK != tag::UNBOUND {
                        word = first;
                        continue;
                    }
                    self.copy(bounds, object, first, 1, 0, true)
                } else if kind == tag::BLOB {
                    let words = 1 + blob::bytes(first).div_ceil(WORD);
                    let is_version = first == STRING_HEADER;
                    self.copy(
                        bounds,
                        object,
                        first,
                        words,
                        if is_version { 1 } else { words },
                        is_version,
                    )
                } else if kind == tag::UNBOUND && is_spent(Goal(object as u64), first) {
                    word = word_at(object + goal::LINK * WORD).load(Relaxed);
                    continue;
                } else {
                    self.copy(
                        bounds,
                        object,
                        first,
                        goal::ARGUMENTS + (*(first as *const Descriptor)).arity,
                        1,
                        true,
                    )
                };
                if let Some((copy, next)) = copied {
                    return (copy as u64 | kind, next);
                }
            }
            (word, (0, 0))
        }
    }

    /// Goes on copying a list, after the cell that has just become `previous`, while its cells lie side by
    /// side and hold no pointers. No load then depends on another.
    ///
    /// # Safety
    /// `tail` is that cell's tail, and points to the cell after the original.
    #[inline(never)]
    unsafe fn copy_run(&mut self, bounds: Bounds, previous: usize, mut tail: u64) -> Next {
        let start = (tail - tag::LIST) as usize;
        let cursor = if self.collection.young.contains(previous as u64) {
            &mut self.survivors
        } else {
            &mut self.old
        };
        let (mut object, mut copy) = (start, cursor.next);
        let mut slot = previous + WORD;
        // SAFETY: each cell is the tail of a live one, and the cursor has room for its copy.
        unsafe {
            while copy + CELL <= cursor.end && tail == object as u64 | tag::LIST {
                // This also stops at a cell that has moved.
                let head = word_at(object).load(Relaxed);
                if is_pointer(head) {
                    break;
                }
                tail = word_at(object + WORD).load(Relaxed);
                (copy as *mut [u64; 2]).write([head, tail]);
                word_at(slot).store(copy as u64 | tag::LIST, Relaxed);
                word_at(object).store(copy as u64 | tag::FORWARDED, Relaxed);
                (slot, object, copy) = (copy + WORD, object + CELL, copy + CELL);
            }
        }
        cursor.next = copy;
        if bounds.nurseries.contains(start as u64) {
            self.survived[(start - bounds.nurseries.start) >> self.collection.reserve_bits] +=
                object - start;
        }
        (slot, tail)
    }

    #[inline(always)]
    fn allocate(&mut self, bounds: Bounds, object: usize, bytes: usize) -> usize {
        let offset = object.wrapping_sub(bounds.nurseries.start);
        if offset < bounds.nurseries.length {
            self.survived[offset >> self.collection.reserve_bits] += bytes;
            if self.survivors.next + bytes <= self.survivors.end
                || !self.survivors_are_full && self.more_survivors(bytes)
            {
                self.survivors.next += bytes;
                return self.survivors.next - bytes;
            }
        }
        if PARALLEL && self.old.next + bytes > self.old.end {
            self.old = self
                .collection
                .old
                .take(bytes.max(CHUNK))
                .expect("the old space has room for everything");
        }
        self.old.next += bytes;
        self.old.next - bytes
    }

    #[cold]
    fn more_survivors(&mut self, bytes: usize) -> bool {
        let chunk = self.collection.survivors.take(bytes.max(CHUNK));
        self.survivors = chunk.unwrap_or(self.survivors);
        self.survivors_are_full = chunk.is_none();
        chunk.is_some()
    }

    /// Copies an object, of which the first `untraced` words hold no pointers. Gives the copy and the
    /// word to trace next, or nothing if the object must stay unique and another worker has moved it.
    ///
    /// # Safety
    /// `object` has `words` words, and its first was `first`.
    #[inline(always)]
    unsafe fn copy(
        &mut self,
        bounds: Bounds,
        object: usize,
        first: u64,
        words: usize,
        untraced: usize,
        is_unique: bool,
    ) -> Option<(usize, Next)> {
        let copy = self.allocate(bounds, object, words * WORD);
        let forwarded = copy as u64 | tag::FORWARDED;
        let mut next = (0, 0);
        // SAFETY: by the contract, and the copy has as many words.
        unsafe {
            if PARALLEL && is_unique {
                word_at(object).compare_exchange(first, forwarded, Relaxed, Relaxed).ok()?;
            } else {
                word_at(object).store(forwarded, Relaxed);
            }
            let mut transfer = |index: usize, word: u64| {
                *(copy as *mut u64).add(index) = word;
                if index >= untraced && bounds.is_moving(word) {
                    if next.0 != 0 {
                        self.unvisited.push(next.0);
                    }
                    next = (copy + index * WORD, word);
                }
            };
            (1..words).rev().for_each(|index| transfer(index, *(object as *const u64).add(index)));
            transfer(0, first);
        }
        Some((copy, next))
    }
}

/// Whether a waiter, whose first word was `descriptor`, has nothing left to do.
fn is_spent(waiter: Goal, descriptor: u64) -> bool {
    if descriptor == &raw const PROXY as u64 {
        !waiter.principal().is_waiting()
    } else if descriptor == &raw const CHILD as u64 {
        // Only unbound variables are moved.
        let outcome = waiter.owner();
        !outcome.is_variable()
            || !matches!(outcome.cell().load(Relaxed) & tag::MASK, tag::UNBOUND | tag::FORWARDED)
    } else {
        waiter.owner().0 == boxes::DEAD
    }
}
