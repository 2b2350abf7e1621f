//! The record that a box gets once one of its goals has one. `boxes` says how it is used.

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::layout::boxes::{COUNT, DEAD, ROOT};

use crate::{Goal, Term};

/// The count of a box that stands for a priority alone. It never runs down.
pub(crate) const FREE: u64 = 1 << 60;

/// A unique structure of the count, the outcome and the flags.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Record(pub(crate) Term);

impl Record {
    /// Its goal records, and one more while it is on the native stack.
    pub(crate) fn count<'a>(self) -> &'a AtomicU64 {
        // SAFETY: the first argument is an integer, which nothing else reads.
        unsafe { AtomicU64::from_ptr(self.0.address().add(COUNT)) }
    }

    pub(crate) fn outcome(self) -> Term {
        self.0.arguments()[1]
    }

    pub(crate) fn flags(self) -> u64 {
        self.flags_word().load(Ordering::Relaxed)
    }

    pub(crate) fn set_flags(self, flags: u64) {
        self.flags_word().store(flags, Ordering::Relaxed);
    }

    fn flags_word<'a>(self) -> &'a AtomicU64 {
        // SAFETY: the third argument is an integer, which nothing else reads.
        unsafe { AtomicU64::from_ptr(self.0.address().add(3)) }
    }

    pub(crate) fn is_free(self) -> bool {
        self.count().load(Ordering::Relaxed) > FREE / 2
    }

    pub(crate) fn is_alive(self) -> bool {
        self.outcome().resolve().is_variable()
    }
}

impl Goal {
    /// The outcome of its box, if it is in one.
    pub fn outcome(self) -> Option<Term> {
        (!matches!(self.owner().0, ROOT | DEAD)).then(|| Record(self.owner()).outcome())
    }

    /// Whether its box has ended, so that it must never run.
    #[inline]
    pub fn is_stopped(self) -> bool {
        match self.owner().0 {
            ROOT => false,
            DEAD => true,
            _ => !Record(self.owner()).is_alive(),
        }
    }
}
