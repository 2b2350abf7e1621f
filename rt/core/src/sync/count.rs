//! A count of goals that several workers change, without passing its word to and fro for every goal.
//!
//! A worker may leave the count too high by a *surplus*, which it draws on and adds to alone, and gives back
//! later. The count is never too low, so it reaches zero once, after every goal has finished.

use std::sync::atomic::Ordering::AcqRel;

use lfcc_abi::layout::integer_word;

use super::AtomicU64;

/// What one goal adds. A count is a term.
pub(crate) const ONE: u64 = integer_word(1);
/// How much surplus a worker takes at a time.
const BATCH: u64 = 256 * ONE;

/// Gives the count as it was. The caller is one of the goals that it counts.
#[inline]
pub(crate) fn add(count: &AtomicU64, amount: u64) -> u64 {
    count.fetch_add(amount, AcqRel)
}

/// Gives what is left. Whoever gets zero sees all that the goals did.
#[inline]
pub(crate) fn subtract(count: &AtomicU64, amount: u64) -> u64 {
    count.fetch_sub(amount, AcqRel) - amount
}

#[derive(Default)]
pub(crate) struct Surplus(u64);

impl Surplus {
    #[inline]
    pub(crate) fn add_goal(&mut self, count: &AtomicU64) {
        if self.0 == 0 {
            add(count, BATCH);
            self.0 = BATCH;
        }
        self.0 -= ONE;
    }

    #[inline]
    pub(crate) fn finish_goal(&mut self) {
        self.0 += ONE;
    }

    /// Whether that brings the count to zero.
    pub(crate) fn give_back(self, count: &AtomicU64) -> bool {
        self.0 > 0 && subtract(count, self.0) == 0
    }
}
