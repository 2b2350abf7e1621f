//! Copying the live objects, depth first, so that a list or a tree ends up in the order it is read.
//!
//! On the way, a reference to a bound variable is replaced by its value, and waiters that can never
//! be woken are unlinked. Only the first word of a moved object is overwritten.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::{Descriptor, WORD, blob, boxes, functor, goal, tag};

use super::Range;
use crate::boxes::CHILD;
use crate::suspension::PROXY;
use crate::{Goal, Term};

/// Where copies go.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub(super) next: usize,
    pub(super) end: usize,
}

pub(super) struct Copier {
    /// The ranges that are being emptied: the young objects, and in a major collection the old ones.
    pub(super) from: [Range; 2],
    /// Objects here have not survived a collection before, and stay young if there is room.
    pub(super) nurseries: Range,
    pub(super) young: Range,
    pub(super) survivors: Cursor,
    /// Has room for everything in `from`.
    pub(super) old: Cursor,
    /// How many bytes came from the nurseries.
    pub(super) fresh_bytes: usize,
    /// Words of old objects that point to young ones.
    pub(super) remembered: Vec<u64>,
    /// Words of copies that have yet to be traced.
    pub(super) unvisited: Vec<*mut u64>,
}

impl Copier {
    #[inline]
    fn is_moving(&self, word: u64) -> bool {
        word & tag::MASK != tag::INTEGER
            && word & tag::MASK != tag::ATOM
            && (self.from[0].contains(word) || self.from[1].contains(word))
    }

    pub(super) fn trace_goal(&mut self, goal: &mut Goal) {
        let mut word = Term(goal.0 | tag::FORWARDED);
        self.trace_term(&mut word);
        goal.0 = word.0 & !tag::MASK;
    }

    #[inline]
    pub(super) fn trace_term(&mut self, term: &mut Term) {
        // SAFETY: a term is a word that is an immediate or points to an object.
        unsafe { self.trace(&raw mut term.0, false) }
    }

    /// Moves everything that `slot` reaches. `in_heap` says whether it is a word of an object.
    ///
    /// # Safety
    /// `slot` holds a term, a list of waiters or a pointer to a goal, and no goal is running.
    pub(super) unsafe fn trace(&mut self, mut slot: *mut u64, mut in_heap: bool) {
        loop {
            // SAFETY: by the contract, and because only words of whole copies are queued.
            unsafe {
                let (word, next) = self.evacuate(*slot);
                *slot = word;
                if self.young.contains(word) && !self.young.contains(slot as u64) && in_heap {
                    self.remembered.push(slot as u64);
                }
                slot = if next.is_null() {
                    let Some(slot) = self.unvisited.pop() else { return };
                    slot
                } else {
                    next
                };
            }
            in_heap = true;
        }
    }

    /// Gives the word that replaces `word`, and the slot to trace next, if any.
    #[inline]
    unsafe fn evacuate(&mut self, mut word: u64) -> (u64, *mut u64) {
        // SAFETY: a moving word points to an object whose size follows from its tag and first word.
        unsafe {
            loop {
                if !self.is_moving(word) {
                    return (word, std::ptr::null_mut());
                }
                let kind = word & tag::MASK;
                let object = (word - kind) as *mut u64;
                let first = *object;
                if first & tag::MASK == tag::FORWARDED {
                    return (first - tag::FORWARDED + kind, std::ptr::null_mut());
                }
                let (words, untraced) = match kind {
                    tag::LIST => return self.copy(object, kind, 2, 0),
                    tag::STRUCTURE => (1 + functor::arity(first), 1),
                    tag::VARIABLE if first & tag::MASK == tag::UNBOUND => {
                        return self.copy(object, kind, 1, 0);
                    }
                    tag::VARIABLE => {
                        word = first;
                        continue;
                    }
                    tag::BLOB => {
                        let words = 1 + blob::bytes(first).div_ceil(WORD);
                        (words, words)
                    }
                    tag::UNBOUND if is_spent(Goal(object as u64)) => {
                        word = *object.add(goal::LINK);
                        continue;
                    }
                    _ => (goal::ARGUMENTS + (*(first as *const Descriptor)).arity, 1),
                };
                return self.copy(object, kind, words, untraced);
            }
        }
    }

    /// Copies an object, of which the first `untraced` words hold no pointers.
    #[inline(always)]
    unsafe fn copy(
        &mut self,
        object: *mut u64,
        kind: u64,
        words: usize,
        untraced: usize,
    ) -> (u64, *mut u64) {
        let bytes = words * WORD;
        let fresh = self.nurseries.contains(object as u64);
        self.fresh_bytes += if fresh { bytes } else { 0 };
        let stays_young = fresh && self.survivors.next + bytes <= self.survivors.end;
        let cursor = if stays_young { &mut self.survivors } else { &mut self.old };
        let copy = cursor.next as *mut u64;
        cursor.next += bytes;
        let mut next: *mut u64 = std::ptr::null_mut();
        // SAFETY: both objects have `words` words.
        unsafe {
            for index in (untraced..words).rev() {
                let word = *object.add(index);
                *copy.add(index) = word;
                if self.is_moving(word) {
                    if !next.is_null() {
                        self.unvisited.push(next);
                    }
                    next = copy.add(index);
                }
            }
            if untraced == 1 {
                *copy = *object;
            } else if untraced > 1 {
                copy.copy_from_nonoverlapping(object, untraced);
            }
            *object = copy as u64 | tag::FORWARDED;
        }
        (copy as u64 | kind, next)
    }
}

/// Whether a waiter, which has not been moved, has nothing left to do.
fn is_spent(waiter: Goal) -> bool {
    if waiter.is(&PROXY) {
        !waiter.principal().is_waiting()
    } else if waiter.is(&CHILD) {
        // Only unbound variables are moved.
        let outcome = waiter.owner();
        !outcome.is_variable()
            || !matches!(
                outcome.cell().load(Ordering::Relaxed) & tag::MASK,
                tag::UNBOUND | tag::FORWARDED
            )
    } else {
        waiter.owner().0 == boxes::DEAD
    }
}
