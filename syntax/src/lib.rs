//! The reader of Edinburgh terms, shared by the compiler, `read/1` and KL1's streams, and the spelling
//! rules that let `writeq/1` print what it can read back. It is linked into users' programs, so it
//! stays small.
//!
//! Reading takes time linear in the text. It recurses on brackets only, and the terms that it gives
//! are at most [`MAX_DEPTH`] deep, so a caller with a large stack may recurse over them. KL1's
//! streams follow KLIC instead: see [`Notation::Kl1Stream`].

#![forbid(unsafe_code)]

mod brackets;
mod builder;
pub mod characters;
mod error;
mod kl1;
mod kl1_stream;
mod lexer;
mod literals;
mod notation;
mod operators;
mod parlog;
mod parser;
mod reader;
pub mod spelling;
mod stream;
mod term;

pub use builder::{Builder, Leaf};
pub use error::{Error, ErrorKind};
pub use kl1::{BYTES, VECTOR};
pub use kl1_stream::{Kl1Extent, Kl1Read, kl1_extent, read_kl1_term};
pub use notation::Notation;
pub use operators::{
    Fixity, Operator, OperatorError, OperatorKind, OperatorTable, Operators, Precedence,
};
pub use reader::{
    Clause, ClauseReader, Damaged, ReaderOptions, Terminator, build_query, comments, is_layout,
    leading_name, read_number, read_query, read_sentence, token_after,
};
pub use stream::{Read, StreamReader};
pub use term::{Span, Term, TermKind};

/// In AKL, `F(A, B)` is read as `'$apply'(F, A, B)`.
pub const APPLY: &str = "$apply";

/// How many brackets may be open at once.
pub const MAX_NESTING: usize = 10_000;
/// How deep a term may be, counting each operator of a chain such as `a, b, c` or `1 + 2 + 3`.
/// A list is one level however long it is.
pub const MAX_DEPTH: usize = 100_000;
/// How deep a term of a KL1 stream may be, counting brackets and right operands.
pub const MAX_KL1_STREAM_DEPTH: usize = 50_000;
/// How many arguments a structure may have, except in a KL1 stream.
pub const MAX_ARITY: usize = 65_535;
