//! The runtime of compiled and interpreted programs: terms, heap, suspension, boxes, primitives and
//! scheduler. It knows no compiler.
//!
//! The collector moves terms, but only between goals. A [`Term`] is therefore good until the goal
//! that obtained it returns to the scheduler, and must not be kept longer except in a goal record.

mod allocator;
pub mod arithmetic;
pub mod atoms;
mod boxes;
mod controls;
mod events;
mod goal;
mod heap;
mod io;
mod kl1_text;
mod limits;
mod machine;
mod native;
mod os;
mod path;
pub mod primitives;
mod priorities;
mod report;
mod scheduler;
mod sequence;
mod settings;
mod sites;
mod stack;
mod statistics;
mod suspension;
mod sync;
mod term;
#[cfg(test)]
mod tests;
pub mod trace;
mod unify;
mod versions;
mod watchers;
mod worker;
mod writer;

pub use boxes::Enclosing;
pub use goal::{Goal, Resume};
pub use machine::{Image, run};
pub use primitives::{Error, Step, Stop};
pub use term::{Allocate, Permanent, Term, View};
pub use worker::Worker;
