//! Building a list from its front.

use lfcc_abi::layout::tag;

use crate::{Allocate, Term, Worker};

/// A list that nothing else has seen yet, so that its last cell may still change.
pub struct ListBuilder {
    first: Term,
    last: Term,
}

impl ListBuilder {
    pub const EMPTY: ListBuilder = ListBuilder { first: Term::NIL, last: Term::NIL };

    #[inline]
    pub fn push(&mut self, worker: &mut Worker, element: Term) {
        let cell = worker.cons(element, Term::NIL);
        self.first = self.with_tail(cell);
        self.last = cell;
    }

    /// Adds each byte as an integer.
    #[inline]
    pub fn push_bytes(&mut self, worker: &mut Worker, bytes: &[u8]) {
        let Some(last) = bytes.len().checked_sub(1) else { return };
        let cells = worker.allocate(2 * bytes.len()).cast::<[Term; 2]>();
        let cell = |index| Term(cells.wrapping_add(index) as u64 | tag::LIST);
        for (index, &byte) in bytes.iter().enumerate() {
            // SAFETY: a cell was just allocated for each byte.
            unsafe { cells.add(index).write([Term::small(byte.into()), cell(index + 1)]) };
        }
        self.first = self.with_tail(cell(0));
        self.last = cell(last);
        self.with_tail(Term::NIL);
    }

    /// The list, with this tail.
    #[inline]
    pub fn end(self, tail: Term) -> Term {
        self.with_tail(tail)
    }

    #[inline]
    fn with_tail(&self, tail: Term) -> Term {
        if self.last == Term::NIL {
            return tail;
        }
        // SAFETY: this is the tail of a cell that the running goal has made and not yet shared.
        unsafe { self.last.address().add(1).write(tail.word()) };
        self.first
    }
}
