//! The passes, a file each, and the order in which they run. Any of them may be left out.

mod algebra;
mod arithmetic;
mod binding;
mod common;
mod division;
mod equality;
mod hoist;
mod inline;
mod known;
mod layout;
mod loops;
mod predict;
mod primitives;
mod ranges;
mod registers;
mod reuse;
mod select;
mod simplify;
mod sink;
mod speculate;
mod suspension;

use crate::{Function, Optimiser};
pub(crate) use reuse::is_small_process;
pub(crate) use simplify::tidy;

pub struct Pass {
    pub name: &'static str,
    /// It is cheap and keeps the code close to its source, so it runs under `-O0` and `-g` too.
    pub(crate) is_basic: bool,
    pub(crate) run: for<'m> fn(&Optimiser<'m>, &mut Function<'m>),
}

macro_rules! pass {
    ($name:ident) => {
        Pass { name: stringify!($name), is_basic: false, run: $name::run }
    };
    (basic $name:ident) => {
        Pass { is_basic: true, ..pass!($name) }
    };
}

/// These add fast paths to one procedure. They also prepare each copy that is inlined.
pub(crate) const FAST_PATHS: &[Pass] =
    &[pass!(basic arithmetic), pass!(basic primitives), pass!(predict)];

/// So does this, unless the copy is to fall back whenever it would wait or fail.
pub(crate) const WAITING: &[Pass] = &[pass!(suspension)];

pub(crate) const WHOLE: &[Pass] = &[
    pass!(inline),
    pass!(speculate),
    pass!(basic loops),
    pass!(basic simplify),
    pass!(known),
    pass!(algebra),
    pass!(hoist),
    pass!(division),
    pass!(common),
    pass!(ranges),
    pass!(select),
    pass!(equality),
    pass!(sink),
    pass!(registers),
    pass!(layout),
];

/// A function that resumes a goal record needs only these.
pub(crate) const LAST: &[Pass] = &[pass!(reuse), pass!(basic binding)];

pub(crate) const ALL: &[&[Pass]] = &[FAST_PATHS, WAITING, WHOLE, LAST];
