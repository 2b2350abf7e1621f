//! What programs of every dialect have: arithmetic, text, order, vectors, wards and reports.

#![forbid(unsafe_code)]

pub mod arithmetic;
pub mod codes;
pub mod format;
pub mod import;
pub mod operators;
pub mod primitives;
mod ranking;
pub mod report;
pub mod sites;
pub mod trace;
pub mod writer;
