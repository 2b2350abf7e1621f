//! Objects that change in place, or are told apart by their addresses.
//!
//! Collectors that run in parallel may each copy an ordinary object. They never do so with a structure
//! whose name is reserved, which no program can build.

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::Atom;
use lfcc_abi::layout::functor;

use crate::term::{RESERVED_NAMES, structure};
use crate::{Site, Term, Worker};

/// The name of the core's own such objects. The last reserved name is that of a version of a vector.
const PRIVATE: Atom = Atom(RESERVED_NAMES);
const PLACED: Atom = Atom(RESERVED_NAMES + 1);

/// A structure that stays unique, and whose fields the caller may change atomically.
#[inline]
pub(crate) fn unique(worker: &mut Worker, fields: [Term; 3]) -> Term {
    structure(worker, PRIVATE, &fields)
}

/// Two fields that several workers may change, and the call that made them, for reports. It passes from
/// goal to goal as a term, which no program must see.
#[derive(Clone, Copy)]
pub struct Mutable(Term);

impl Mutable {
    pub fn new(worker: &mut Worker, site: &'static Site, [first, second]: [Term; 2]) -> Mutable {
        // An aligned address looks like an integer.
        let address = Term(std::ptr::from_ref(site) as u64);
        Mutable(structure(worker, PLACED, &[first, second, address]))
    }

    /// Panics unless `term` came from [`Mutable::term`].
    #[inline]
    pub fn of(term: Term) -> Mutable {
        assert!(term.header() == functor::word(PLACED, 3));
        Mutable(term)
    }

    #[inline]
    pub fn term(self) -> Term {
        self.0
    }

    pub fn site(self) -> &'static Site {
        // SAFETY: `new` stored the address of a descriptor there, and no method changes it.
        unsafe { &*(*self.0.address().add(3) as *const Site) }
    }

    #[inline]
    fn field(&self, index: usize) -> &AtomicU64 {
        assert!(index < 2);
        // SAFETY: the field is within the object, and between collections is only used atomically.
        unsafe { AtomicU64::from_ptr(self.0.address().add(1 + index)) }
    }

    #[inline]
    pub fn get(self, index: usize) -> Term {
        Term(self.field(index).load(Ordering::Acquire))
    }

    /// Adds to a field that holds a small integer, and gives what it held.
    #[inline]
    pub fn add(self, index: usize, amount: i64) -> i64 {
        assert!(self.get(index).as_small().is_some());
        let before = self.field(index).fetch_add(Term::small(amount).0, Ordering::AcqRel);
        Term(before).as_small().unwrap_or_default()
    }

    /// Puts a new variable in a field. Gives what the field held, and the variable.
    #[inline]
    pub fn renew(self, worker: &mut Worker, index: usize) -> (Term, Term) {
        let (field, variable) = (self.field(index), worker.new_variable());
        let before = Term(field.swap(variable.0, Ordering::AcqRel));
        // If that was young, the field is remembered already.
        if !worker.nursery.young.contains(before.0) {
            worker.remember(field.as_ptr());
        }
        (before, variable)
    }
}
