//! KL1's notation for terms at run time: how its streams print them, and what they make of those that
//! `lfcc_syntax` reads. Text is bytes here.

pub(crate) mod builder;
pub(crate) mod operators;
pub(crate) mod printer;
pub(crate) mod shape;
pub(crate) mod wrapped;
