//! Goal records: what a call leaves behind when it cannot run now.

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::layout::goal::{self, AWAKE};
use lfcc_abi::layout::{Descriptor, tag};

use crate::{Site, Term, Trusted};

/// Points to a goal record. Like a term, it is valid until the next collection.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Goal(pub(crate) u64);

impl Goal {
    #[inline]
    pub fn word(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn field(self, index: usize) -> *mut u64 {
        (self.0 as *mut u64).wrapping_add(index)
    }

    #[inline]
    pub fn descriptor(self) -> &'static Site {
        // SAFETY: a record begins with a pointer to a descriptor that is never freed.
        unsafe { &*(*self.field(goal::DESCRIPTOR) as *const Site) }
    }

    #[inline]
    pub fn arguments<'a>(self) -> &'a [Term] {
        // SAFETY: the descriptor gives the number of arguments, which do not change.
        unsafe {
            std::slice::from_raw_parts(self.field(goal::ARGUMENTS).cast(), self.descriptor().arity)
        }
    }

    /// See `suspension` for what it holds.
    #[inline]
    pub(crate) fn link<'a>(self) -> &'a AtomicU64 {
        // SAFETY: every record has this word.
        unsafe { AtomicU64::from_ptr(self.field(goal::LINK)) }
    }

    /// The record of its box, or an integer if it has none.
    #[inline]
    pub fn owner(self) -> Term {
        // SAFETY: every record has this word.
        Term(unsafe { *self.field(goal::BOX) })
    }

    /// Only while no other worker can reach the record.
    #[inline]
    pub(crate) fn set_owner(self, owner: Term) {
        // SAFETY: every record has this word.
        unsafe { *self.field(goal::BOX) = owner.0 }
    }

    #[inline]
    pub(crate) fn is_proxy(self) -> bool {
        std::ptr::eq(self.descriptor(), &PROXY)
    }

    #[inline]
    pub(crate) fn is_child(self) -> bool {
        std::ptr::eq(self.descriptor(), &CHILD)
    }

    #[inline]
    pub(crate) fn is_waiting(self) -> bool {
        self.link().load(Ordering::Relaxed) != AWAKE
    }

    /// Whether this proxy still stands for its goal, which may since have waited again with no proxy.
    #[inline]
    pub(crate) fn is_live_proxy(self) -> bool {
        self.principal().link().load(Ordering::Relaxed) == goal::SEVERAL
    }

    /// The goal that a proxy stands for.
    #[inline]
    pub(crate) fn principal(self) -> Goal {
        Goal(self.owner().0 & !tag::MASK)
    }
}

/// A waiter that stands in for something else is never resumed, and is known by its descriptor's address.
const STAND_IN: Site = Trusted(Descriptor {
    resume: 0,
    arity: 0,
    data: 0,
    template: 0,
    file: 0,
    line: 0,
    column: 0,
    flags: 0,
});

/// Waits for one variable in place of a goal that waits for several. Its `BOX` word points to that goal.
pub(crate) static PROXY: Site = STAND_IN;

/// Waits for the outcome of a box in place of a box inside it. Its `BOX` word is the outcome of that child.
pub(crate) static CHILD: Site = STAND_IN;
