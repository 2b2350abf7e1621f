//! Unification, and the tests that ask what it would do. None recurses, and all end on cyclic terms.

use std::hash::Hash;
use std::sync::atomic::Ordering;

use lfcc_abi::layout::tag;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::sequence::Sequence;
use crate::term::snapshots::Mark;
use crate::watchers::equations::{self, Awaited};
use crate::{Step, Stop, Term, Worker};

/// Tells a traversal when it meets an object, or a pair of them, again. It looks at a sample until
/// that shows a repeat, so that trees pay almost nothing while cycles and shared subterms still end.
pub struct Revisits<Key> {
    countdown: u32,
    interval: u32,
    seen: FxHashSet<Key>,
}

impl<Key> Default for Revisits<Key> {
    #[inline]
    fn default() -> Self {
        Revisits { countdown: 256, interval: 256, seen: FxHashSet::default() }
    }
}

impl<Key: Hash + Eq> Revisits<Key> {
    /// Whether `key` may be skipped, because the traversal has been there.
    #[inline]
    pub fn again(&mut self, key: Key) -> bool {
        self.countdown -= 1;
        if self.countdown > 0 {
            return false;
        }
        let repeat = !self.seen.insert(key);
        if repeat {
            self.interval = 1;
        }
        self.countdown = self.interval;
        repeat
    }
}

/// Whether two resolved terms, which are different words and not variables, agree at the top.
#[inline]
pub fn same_shape(left: Term, right: Term) -> bool {
    left.tag() == right.tag()
        && match left.tag() {
            tag::LIST => true,
            tag::STRUCTURE => left.header() == right.header(),
            tag::BLOB => {
                let length = |term| Sequence::string(term).map(Sequence::length);
                length(left) == length(right) && left.blob_words() == right.blob_words()
            }
            _ => false,
        }
}

/// Queues the pairs of arguments of two terms of the same shape, the first on top.
#[inline]
pub fn push_arguments(pending: &mut Vec<(Term, Term)>, left: Term, right: Term) {
    let pairs = left.arguments().iter().copied().zip(right.arguments().iter().copied());
    pending.extend(pairs.rev().filter(|(left, right)| left != right));
}

/// The bindings that unification would make, kept aside.
#[derive(Default)]
pub struct Trial {
    pub bindings: FxHashMap<Term, Term>,
    /// Whether a variable was bound where it stood on the left.
    pub bound_on_left: bool,
    /// Those of them that are surely variables of the left term: no binding of the trial led to them.
    pub(crate) blocking: FxHashSet<Term>,
    /// How many pairs it has visited.
    pub(crate) steps: usize,
}

impl Trial {
    fn resolve(&mut self, term: Term) -> Term {
        let start = term.resolve();
        let mut end = start;
        while end.is_variable()
            && let Some(&next) = self.bindings.get(&end)
        {
            end = next;
        }
        if end != start {
            self.bindings.insert(start, end);
        }
        end
    }

    /// Unifies aside. Of two variables, the right one is bound.
    pub fn unify(&mut self, pending: &mut Vec<(Term, Term)>, left: Term, right: Term) -> bool {
        let (mut revisits, mut has_strayed) = (Revisits::default(), false);
        pending.clear();
        pending.push((left, right));
        let snapshots = Mark::now();
        while let Some((left, right)) = pending.pop() {
            snapshots.tidy();
            self.steps += 1;
            let direct = left.resolve();
            let (left, right) = (self.resolve(direct), self.resolve(right));
            has_strayed |= left != direct;
            if left == right {
            } else if right.is_variable() {
                self.bindings.insert(right, left);
            } else if left.is_variable() {
                self.bindings.insert(left, right);
                self.bound_on_left = true;
                self.blocking.extend((!has_strayed).then_some(left));
            } else if !same_shape(left, right) {
                return false;
            } else if !revisits.again((left, right)) {
                push_arguments(pending, left, right);
            }
        }
        true
    }
}

impl Worker {
    /// On failure, some bindings may have been made.
    #[inline]
    pub fn unify(&mut self, left: Term, right: Term) -> bool {
        self.unify_top(left, right).unwrap_or_else(|(left, right)| self.unify_inside(left, right))
    }

    /// The common cases of passing a value on, with no calls. False if it has done nothing.
    #[inline(always)]
    pub fn unify_quickly(&mut self, wanted: Term, value: Term) -> bool {
        let wanted = wanted.resolve();
        if !value.is_variable() {
            return wanted.is_variable()
                && self.private.contains(wanted.0)
                && self.bind_quickly(wanted, value);
        }
        let is_idle =
            self.private.contains(value.0) && value.cell().load(Ordering::Relaxed) == tag::UNBOUND;
        if is_idle && value != wanted {
            value.cell().store(wanted.0, Ordering::Relaxed);
        }
        is_idle
    }

    /// Unifies two terms unless that means looking at their arguments; then it gives them resolved.
    #[inline]
    fn unify_top(&mut self, mut left: Term, mut right: Term) -> Result<bool, (Term, Term)> {
        loop {
            (left, right) = (left.resolve(), right.resolve());
            let (variable, value) = match (left.is_variable(), right.is_variable()) {
                _ if left == right => return Ok(true),
                (true, true) if self.binds_first(left, right) => (left, right),
                (true, false) => (left, right),
                (_, true) => (right, left),
                _ if same_shape(left, right) => return Err((left, right)),
                _ => return Ok(false),
            };
            if self.bind(variable, value) {
                return Ok(true);
            }
        }
    }

    /// Which of two variables to bind. Its goals wake and must wait again, so it is one that has none
    /// if possible, and otherwise the younger. Workers that run at once must agree on an order, or they
    /// could bind two variables to each other.
    #[inline]
    fn binds_first(&self, first: Term, second: Term) -> bool {
        let rank = |variable: Term| {
            let idle = !self.is_shared() && variable.cell().load(Ordering::Relaxed) == tag::UNBOUND;
            (idle, self.nursery.young.contains(variable.0), variable.0)
        };
        rank(first) > rank(second)
    }

    #[inline(never)]
    fn unify_inside(&mut self, left: Term, right: Term) -> bool {
        let mut revisits = Revisits::default();
        self.pending.clear();
        push_arguments(&mut self.pending, left, right);
        let snapshots = Mark::now();
        while let Some((left, right)) = self.pending.pop() {
            snapshots.tidy();
            self.fuel -= 1;
            match self.unify_top(left, right) {
                Ok(true) => {}
                Ok(false) => return false,
                Err(pair) if revisits.again(pair) => {}
                Err((left, right)) => push_arguments(&mut self.pending, left, right),
            }
        }
        true
    }

    /// Succeeds when two terms are identical, fails when they can never be, and otherwise waits.
    pub fn identical(&mut self, left: Term, right: Term) -> Step {
        let (left, right) = (left.resolve(), right.resolve());
        if left == right {
            return Ok(());
        }
        if !left.is_variable() && !right.is_variable() && !same_shape(left, right) {
            return Err(Stop::Fail);
        }
        let mut trial = Trial::default();
        if !trial.unify(&mut self.pending, left, right) {
            return Err(Stop::Fail);
        }
        if trial.bindings.is_empty() {
            return Ok(());
        }
        Err(equations::wait_for_trial(self, &trial, [left, right], Awaited::All))
    }
}
