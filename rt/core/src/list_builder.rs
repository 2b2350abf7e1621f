//! Building a list from its front.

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
