//! The primitives by which compiled code reaches the engine.

pub mod akl_errors;
pub mod akl_searches;
