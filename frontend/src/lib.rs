//! Source text to checked lingua franca clauses. This crate does no I/O.

pub mod atoms;
pub mod program;
pub mod source;
