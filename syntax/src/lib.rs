//! The reader of Edinburgh terms, shared by the compiler and `read/1`, and the spelling rules that
//! let `writeq/1` print what it can read back. It is linked into users' programs, so it stays small.
//!
//! Reading takes time linear in the text. It recurses on brackets only, and the terms that it gives
//! are at most [`MAX_DEPTH`] deep, so a caller with a large stack may recurse over them.

mod brackets;
mod builder;
pub mod characters;
mod error;
mod kl1;
mod lexer;
mod literals;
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
pub use operators::{Operator, OperatorError, OperatorKind, Operators};
pub use reader::{
    Clause, ClauseReader, Damaged, ReaderOptions, Terminator, build_query, comments, is_layout,
    leading_name, read_number, read_query, read_sentence, token_after,
};
pub use stream::{Read, StreamReader};
pub use term::{Span, Term, TermKind};

/// How many brackets may be open at once.
pub const MAX_NESTING: usize = 10_000;
/// How deep a term may be, counting each operator of a chain such as `a, b, c` or `1 + 2 + 3`.
/// A list is one level however long it is.
pub const MAX_DEPTH: usize = 100_000;
/// How many arguments a structure may have.
pub const MAX_ARITY: usize = 65_535;
