//! The tables that describe a program, once whoever made them has vouched for them.
//!
//! `lfcc_abi` defines them as plain words, which anyone can make up. The runtime calls some of those
//! words and follows others, so it takes them only inside a [`Trusted`].

use std::ops::Deref;

use lfcc_abi::layout::Descriptor;
use lfcc_abi::sites::{Binder, Call};

use crate::Term;

/// A row whose words are what its documentation says. It can be read but not changed:
///
/// ```compile_fail,E0594
/// fn corrupt(site: &mut lfcc_rt_core::Site) {
///     site.template = 3;
/// }
/// ```
///
/// Safe code cannot make one:
///
/// ```compile_fail,E0133
/// fn forge(descriptor: lfcc_abi::layout::Descriptor) -> lfcc_rt_core::Site {
///     lfcc_rt_core::Trusted::new(descriptor)
/// }
/// ```
#[repr(transparent)]
pub struct Trusted<Row>(pub(crate) Row);

/// The descriptor of some goals.
pub type Site = Trusted<Descriptor>;

impl<Row> Trusted<Row> {
    /// # Safety
    /// Each word of `row` that stands for a term is a constant outside the heap. A descriptor's
    /// `resume` is a [`Resume`](crate::Resume) that can run its records, given its `arity` and `data`,
    /// and it has neither of the flags `ATTRIBUTED` and `ON_DEMAND`, which are the runtime's own.
    pub const unsafe fn new(row: Row) -> Trusted<Row> {
        Trusted(row)
    }

    /// # Safety
    /// Each row is fit for [`Trusted::new`].
    pub unsafe fn rows(rows: &[Row]) -> &[Trusted<Row>] {
        // SAFETY: the two types have the same layout.
        unsafe { std::slice::from_raw_parts(rows.as_ptr().cast(), rows.len()) }
    }
}

impl<Row> Deref for Trusted<Row> {
    type Target = Row;

    #[inline]
    fn deref(&self) -> &Row {
        &self.0
    }
}

impl Trusted<Descriptor> {
    #[inline]
    pub fn template(&self) -> Term {
        Term(self.template)
    }
}

impl Trusted<Call> {
    pub fn goal(&self) -> Term {
        Term(self.goal)
    }

    pub fn closure(&self) -> Term {
        Term(self.closure)
    }
}

impl Trusted<Binder> {
    pub fn value(&self) -> Term {
        Term(self.value)
    }
}
