//! Copying the live objects, depth first, so that a list or a tree ends up in the order it is read.
//!
//! Only the far-flung parts of a structure wait their turn, while they are [fetched](super::fetching).
//! On the way, a reference to a bound variable is replaced by its value, and waiters that can never
//! be woken are unlinked. Only the first word of a moved object is overwritten.
//!
//! In parallel, two workers may meet the same object. If it can change (a variable, a goal, a version, or
//! what `mutable` makes), a compare-and-swap picks one copy. If not, both copies are kept: that is rare and
//! harmless, and cheaper than the swap.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use lfcc_abi::layout::version::STRING_HEADER;
use lfcc_abi::layout::{Descriptor, WORD, blob, boxes, functor, goal, tag};

use super::Range;
use super::collection::{CHUNK, Collection, Cursor};
use super::fetching::Fetching;
use crate::cache::{LINE, prefetch};
use crate::goal::{CHILD, PROXY};
use crate::term::RESERVED_NAMES;
use crate::{Goal, Term};

/// The bytes of a list cell.
const CELL: usize = 2 * WORD;
/// An object that is further than this from the one that points to it is probably not in the cache.
const NEAR: usize = 4 << 10;

pub(crate) struct Copier<'a, const PARALLEL: bool> {
    pub(crate) collection: &'a Collection,
    bounds: Bounds,
    survivors: Cursor,
    survivors_are_full: bool,
    old: Cursor,
    /// For each worker, the bytes that came from its nursery.
    survived: Vec<usize>,
    /// Words of old objects that point to young ones.
    remembered: Vec<u64>,
    /// The addresses of words that have yet to be traced.
    unvisited: Vec<usize>,
    fetching: Fetching,
}

/// What the inner loop reads of its [`Collection`].
#[derive(Clone, Copy)]
struct Bounds {
    from: [Range; 2],
    young: Range,
    nurseries: Range,
    reserve_bits: u32,
}

/// A word that points to a moving object, and its address. Carrying the word along spares a wait for the
/// store that has just put it there.
type Next = Option<(usize, u64)>;

#[inline(always)]
fn is_pointer(word: u64) -> bool {
    // Integers and atoms differ from each other only in the highest bit of the tag.
    word & (tag::MASK & !tag::ATOM) != 0
}

impl Bounds {
    #[inline(always)]
    fn is_moving(&self, word: u64) -> bool {
        is_pointer(word) && self.from[0].contains(word) | self.from[1].contains(word)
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
        let &Collection { from, young, nurseries, reserve_bits, .. } = collection;
        let [survivors, old] = [&collection.survivors, &collection.old]
            .map(|target| if PARALLEL { Cursor::default() } else { target.take_all() });
        Copier {
            collection,
            bounds: Bounds { from, young, nurseries, reserve_bits },
            survivors,
            survivors_are_full: false,
            old,
            survived: vec![0; workers],
            remembered: Vec::new(),
            unvisited: Vec::new(),
            fetching: Fetching::default(),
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
        shared.add_survived(&self.survived);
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
        if self.bounds.is_moving(term.0) {
            self.trace_root(term);
        }
    }

    #[inline(never)]
    fn trace_root(&mut self, term: &mut Term) {
        // SAFETY: a term is an immediate or points to an object, and no goal is running.
        let (word, next) = unsafe { self.evacuate(term.0) };
        term.0 = word;
        self.unvisited.extend(next.map(|(slot, _)| slot));
        self.trace_unvisited();
    }

    /// Traces and forgets words of old objects, which a minor collection does not move.
    pub(crate) fn trace_remembered(&mut self, slots: &mut Vec<u64>) {
        self.unvisited.extend(slots.drain(..).rev().map(|slot| slot as usize));
        self.trace_unvisited();
    }

    #[inline(never)]
    fn trace_unvisited(&mut self) {
        while let Some(mut slot) = self.unvisited.pop().or_else(|| self.fetching.take()) {
            if PARALLEL && self.unvisited.len() > 1 && self.collection.shared.is_hungry() {
                self.give_away_half();
            }
            // SAFETY: only words of old objects and of whole copies are queued.
            unsafe {
                let mut before = word_at(slot).load(Relaxed);
                // A word of an old object may be listed twice.
                if !self.bounds.is_moving(before) {
                    continue;
                }
                loop {
                    let (word, next) = self.evacuate(before);
                    word_at(slot).store(word, Relaxed);
                    let young = self.bounds.young;
                    if !young.contains(slot as u64) && young.contains(word) {
                        self.remembered.push(slot as u64);
                    }
                    let Some(next) = next else { break };
                    (slot, before) = next;
                }
            }
        }
    }

    #[cold]
    fn give_away_half(&mut self) {
        let half = self.unvisited.len() / 2;
        self.collection.shared.give(self.unvisited.drain(..half).collect());
    }

    /// Gives the word that replaces `word`, and what to trace next.
    ///
    /// # Safety
    /// `word` is a term, a list of waiters or a pointer to a goal, and is moving.
    #[inline(always)]
    unsafe fn evacuate(&mut self, mut word: u64) -> (u64, Next) {
        // SAFETY: a moving word points to an object whose size follows from its tag and first word.
        unsafe {
            loop {
                let kind = word & tag::MASK;
                let object = (word - kind) as usize;
                let first = word_at(object).load(Relaxed);
                if first & tag::MASK == tag::FORWARDED {
                    return (first - tag::FORWARDED + kind, None);
                }
                if kind == tag::LIST {
                    return self.copy_cell(object, first);
                }
                let (words, is_unique) = if kind == tag::STRUCTURE {
                    (1 + functor::arity(first), functor::name(first).0 >= RESERVED_NAMES)
                } else if let Some(other) = replacement(kind, object, first) {
                    if !self.bounds.is_moving(other) {
                        return (other, None);
                    }
                    word = other;
                    continue;
                } else if kind == tag::VARIABLE {
                    let Some(copy) = self.relocate(object, first, 1, true) else { continue };
                    let next = self.bounds.is_moving(first).then_some((copy, first));
                    return (copy as u64 | kind, next);
                } else if kind != tag::BLOB {
                    (goal::ARGUMENTS + (*(first as *const Descriptor)).arity, true)
                } else if first == STRING_HEADER {
                    (1 + blob::bytes(STRING_HEADER) / WORD, true)
                } else {
                    return (self.copy_blob(object, first), None);
                };
                if let Some(copy) = self.relocate(object, first, words, is_unique) {
                    return (copy as u64 | kind, self.copy_fields(object, copy, words));
                }
            }
        }
    }

    /// Makes room for a copy, moves the first word there, and gives its address. Nothing if the object must
    /// stay unique and another worker has moved it.
    ///
    /// # Safety
    /// `object` has `words` words, and its first was `first`.
    #[inline(always)]
    unsafe fn relocate(
        &mut self,
        object: usize,
        first: u64,
        words: usize,
        is_unique: bool,
    ) -> Option<usize> {
        let copy = self.allocate(object, words * WORD);
        let forwarded = copy as u64 | tag::FORWARDED;
        // SAFETY: by the contract, and the copy has as many words.
        unsafe {
            if PARALLEL && is_unique {
                word_at(object).compare_exchange(first, forwarded, Relaxed, Relaxed).ok()?;
            } else {
                word_at(object).store(forwarded, Relaxed);
            }
            (copy as *mut u64).write(first);
        }
        Some(copy)
    }

    /// Copies the words after the first, all of which are traced.
    ///
    /// # Safety
    /// `object` and `copy` have `words` words.
    #[inline(always)]
    unsafe fn copy_fields(&mut self, object: usize, copy: usize, words: usize) -> Next {
        let (mut slot, mut next) = (0, 0);
        for index in (1..words).rev() {
            // SAFETY: by the contract.
            let word = unsafe {
                let word = (object as *const u64).add(index).read();
                (copy as *mut u64).add(index).write(word);
                word
            };
            if !self.bounds.is_moving(word) {
                continue;
            }
            if (word as usize).wrapping_sub(object).wrapping_add(NEAR) > 2 * NEAR {
                if let Some(fetched) = self.fetching.add(copy + index * WORD, word) {
                    self.unvisited.push(fetched);
                }
                continue;
            }
            if slot != 0 {
                self.unvisited.push(slot);
            }
            prefetch(word + LINE);
            (slot, next) = (copy + index * WORD, word);
        }
        (slot != 0).then_some((slot, next))
    }

    /// # Safety
    /// `object` is a blob that holds no terms, and its header was `header`.
    #[inline(never)]
    unsafe fn copy_blob(&mut self, object: usize, header: u64) -> u64 {
        let words = blob::bytes(header).div_ceil(WORD);
        // SAFETY: that many words follow the header, of the original and of the copy.
        unsafe {
            let copy = self.relocate(object, header, 1 + words, false).unwrap_or_default();
            (copy as *mut u64)
                .add(1)
                .copy_from_nonoverlapping((object as *const u64).add(1), words);
            copy as u64 | tag::BLOB
        }
    }

    /// # Safety
    /// `object` is a list cell, and its head was `head`.
    #[inline(always)]
    unsafe fn copy_cell(&mut self, object: usize, head: u64) -> (u64, Next) {
        // SAFETY: by the contract, and the copy has two words.
        unsafe {
            let tail = word_at(object + WORD).load(Relaxed);
            let copy = self.relocate(object, head, 2, false).unwrap_or_default();
            ((copy + WORD) as *mut u64).write(tail);
            let (slot, tail) = if self.bounds.is_moving(head) {
                if self.bounds.is_moving(tail) {
                    prefetch(tail);
                    self.unvisited.push(copy + WORD);
                }
                return (copy as u64 | tag::LIST, Some((copy, head)));
            } else if tail == (object + CELL) as u64 | tag::LIST {
                self.copy_run(copy, tail)
            } else {
                (copy + WORD, tail)
            };
            (copy as u64 | tag::LIST, self.bounds.is_moving(tail).then_some((slot, tail)))
        }
    }

    /// Goes on copying a list, after the cell that has just become `previous`, while its cells lie side by
    /// side and hold no pointers. No load then depends on another. Gives the last tail and its address.
    ///
    /// # Safety
    /// `tail` is that cell's tail, and points to the cell after the original.
    #[inline(never)]
    unsafe fn copy_run(&mut self, previous: usize, mut tail: u64) -> (usize, u64) {
        let start = (tail - tag::LIST) as usize;
        let cursor = if self.bounds.young.contains(previous as u64) {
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
        self.count_if_new(start, object - start);
        (slot, tail)
    }

    /// Whether `object` comes from a nursery. If so, that has these bytes added to its account.
    #[inline(always)]
    fn count_if_new(&mut self, object: usize, bytes: usize) -> bool {
        let worker = object.wrapping_sub(self.bounds.nurseries.start) >> self.bounds.reserve_bits;
        self.survived.get_mut(worker).map(|survived| *survived += bytes).is_some()
    }

    #[inline(always)]
    fn allocate(&mut self, object: usize, bytes: usize) -> usize {
        if self.count_if_new(object, bytes)
            && (self.survivors.next + bytes <= self.survivors.end
                || PARALLEL && !self.survivors_are_full && self.more_survivors(bytes))
        {
            self.survivors.next += bytes;
            return self.survivors.next - bytes;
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
}

/// What takes the place of a variable that is bound, or of a waiter that is spent.
#[inline(always)]
fn replacement(kind: u64, object: usize, first: u64) -> Option<u64> {
    if kind == tag::VARIABLE {
        return (first & tag::MASK != tag::UNBOUND).then_some(first);
    }
    let waiter = Goal(object as u64);
    (kind == tag::UNBOUND && is_spent(waiter, first)).then(|| waiter.link().load(Relaxed))
}

/// Whether a waiter, whose first word was `descriptor`, has nothing left to do.
fn is_spent(waiter: Goal, descriptor: u64) -> bool {
    if descriptor == &raw const PROXY as u64 {
        !waiter.is_live_proxy()
    } else if descriptor == &raw const CHILD as u64 {
        // Only unbound variables are moved.
        let outcome = waiter.owner();
        !outcome.is_variable()
            || !matches!(outcome.cell().load(Relaxed) & tag::MASK, tag::UNBOUND | tag::FORWARDED)
    } else {
        waiter.owner().0 == boxes::DEAD
    }
}
