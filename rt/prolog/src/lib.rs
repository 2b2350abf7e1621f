//! What only programs that embed Prolog need: the state of databases, and terms on the wire.

#![forbid(unsafe_code)]

pub mod primitives;
