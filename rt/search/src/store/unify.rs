//! Unification, of cyclic terms too.

use rustc_hash::FxHashSet;

use super::Store;
use crate::word::{BLOB, CELL, CONSTRAINED, LIST, PORT, STRUCTURE, Word};

/// A walk remembers the pairs that it meets only after this many, since few terms are cyclic.
const UNCHECKED_PAIRS: usize = 1 << 12;

/// Tells a walk over two terms when it has come round again.
#[derive(Default)]
pub(super) struct Visits {
    count: usize,
    seen: FxHashSet<(Word, Word)>,
}

impl Visits {
    #[inline]
    pub(super) fn is_new(&mut self, pair: (Word, Word)) -> bool {
        self.count += 1;
        self.count < UNCHECKED_PAIRS || self.seen.insert(pair)
    }
}

impl Store {
    /// Binds an unbound variable to a resolved term, which if it is a variable is the older. False if its domain
    /// forbids that.
    #[inline(always)]
    pub(crate) fn bind(&mut self, variable: Word, value: Word) -> bool {
        let contents = self.heap[variable.index()];
        if contents != Word::NO_HOOKS {
            if contents.tag() == CONSTRAINED {
                return self.bind_constrained(variable, value);
            }
            self.woken.push(contents);
        }
        self.restrict(variable.index(), value);
        true
    }

    #[inline(always)]
    pub(crate) fn unify(&mut self, left: Word, right: Word) -> bool {
        let (left, right) = (self.resolve(left), self.resolve(right));
        self.unify_at_top(left, right).unwrap_or_else(|| self.unify_objects(left, right))
    }

    /// Of resolved terms. Nothing if they are two objects of one kind.
    #[inline(always)]
    fn unify_at_top(&mut self, left: Word, right: Word) -> Option<bool> {
        if left == right {
            Some(true)
        } else if left.is_variable() && !(right.is_variable() && right.0 > left.0) {
            Some(self.bind(left, right))
        } else if right.is_variable() {
            Some(self.bind(right, left))
        } else {
            (left.tag() != right.tag() || !left.is_pointer()).then_some(false)
        }
    }

    #[inline(never)]
    fn unify_objects(&mut self, left: Word, right: Word) -> bool {
        self.pending.clear();
        self.unify_fields(left, right) && (self.pending.is_empty() || self.unify_pending())
    }

    #[inline(never)]
    fn unify_pending(&mut self) -> bool {
        let mut visits = Visits::default();
        while let Some((left, right)) = self.pending.pop() {
            if visits.is_new((left, right)) && !self.unify_fields(left, right) {
                return false;
            }
        }
        true
    }

    /// Leaves the pairs of objects among them pending.
    #[inline(always)]
    fn unify_fields(&mut self, left: Word, right: Word) -> bool {
        let fields = match left.tag() {
            LIST => 0..2,
            STRUCTURE if self.have_one_functor(left, right) => {
                1..1 + self.heap[left.index()].arity()
            }
            BLOB => return self.contents(left) == self.contents(right),
            _ => return false,
        };
        for field in fields {
            let (left, right) = (self.heap[left.index() + field], self.heap[right.index() + field]);
            let (left, right) = (self.resolve(left), self.resolve(right));
            match self.unify_at_top(left, right) {
                Some(true) => {}
                Some(false) => return false,
                None => self.pending.push((left, right)),
            }
        }
        true
    }

    /// Of two structures that are not the same one.
    #[inline(always)]
    fn have_one_functor(&self, left: Word, right: Word) -> bool {
        let functor = self.heap[left.index()];
        functor == self.heap[right.index()] && !matches!(functor.name(), PORT | CELL)
    }
}
