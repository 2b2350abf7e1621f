//! The primitives behind `lib/prolog.lf`.

pub mod prolog;
pub mod prolog_terms;
