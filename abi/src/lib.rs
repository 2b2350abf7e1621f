//! What the compiler, the interpreter and the runtime agree on, defined once: how terms and records
//! are laid out, which atoms every program has, and the tables of primitives and arithmetic functions.

pub mod arithmetic;
pub mod atoms;
pub mod layout;
pub mod primitives;
pub mod search;
pub mod services;
pub mod shortcuts;
pub mod sites;

pub use arithmetic::{Comparison, Function, WRAPPED_BITS};
pub use atoms::Atom;
pub use primitives::{Class, Primitive};
pub use services::Service;
pub use shortcuts::Shortcut;
