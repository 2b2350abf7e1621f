//! What only KL1 needs: its types, its order, its notation, last turns and its random numbers.

#![forbid(unsafe_code)]

pub mod primitives;
mod text;
