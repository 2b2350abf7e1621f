//! The primitives that need nothing of the operating system.

pub mod arithmetic;
pub mod basic;
pub mod byte_strings;
pub mod conversion;
pub mod guards;
pub mod jobs;
pub mod maps;
pub mod melt;
pub mod merge;
pub mod meta_call;
pub mod one_way;
pub mod order;
mod pieces;
pub mod random;
mod rebuild;
pub mod terms;
pub mod text;
pub mod vectors;
pub mod ward;
