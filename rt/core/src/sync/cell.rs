//! The three ways in which a variable's cell, or the link of a goal that waits for several, changes.
//!
//! `is_shared` says that another worker may be running. Without one, a plain store does, at a fraction
//! of the cost of a compare-and-swap.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use lfcc_abi::layout::tag;

use super::AtomicU64;

pub(crate) use lfcc_abi::layout::goal::{AWAKE, SEVERAL};

/// Replaces the list of waiters of an unbound cell and gives it, or nothing if the cell is bound.
/// `prepare` sees the list first. What was written before is published to those who read `word`.
#[inline(always)]
fn replace(cell: &AtomicU64, word: u64, is_shared: bool, prepare: impl Fn(u64)) -> Option<u64> {
    let mut list = cell.load(Acquire);
    while list & tag::MASK == tag::UNBOUND {
        prepare(list);
        if !is_shared {
            cell.store(word, Release);
            return Some(list);
        }
        match cell.compare_exchange(list, word, AcqRel, Acquire) {
            Ok(_) => return Some(list),
            Err(changed) => list = changed,
        }
    }
    None
}

/// Binds a cell. Whoever succeeds owns the waiters that this gives.
#[inline]
pub(crate) fn bind(cell: &AtomicU64, value: u64, is_shared: bool) -> Option<u64> {
    replace(cell, value, is_shared, |_| {})
}

/// Puts a waiter, whose address has the `UNBOUND` tag, at the head of the list, and gives the rest.
#[inline]
pub(crate) fn hook(
    cell: &AtomicU64,
    waiter: u64,
    link: &AtomicU64,
    is_shared: bool,
) -> Option<u64> {
    replace(cell, waiter, is_shared, |list| link.store(list, Relaxed))
}

/// Whether the caller is the one to wake a goal that waits for several variables.
#[inline]
pub(crate) fn claim(link: &AtomicU64, is_shared: bool) -> bool {
    if link.load(Relaxed) != SEVERAL {
        return false;
    }
    if is_shared {
        return link.swap(AWAKE, Relaxed) == SEVERAL;
    }
    link.store(AWAKE, Relaxed);
    true
}
