//! The core of the runtime: terms, heap, suspension, boxes and scheduler. It knows no compiler, no
//! dialect, no library and no input or output. The layers above reach down through [`extension`] and
//! [`machine::Reporter`].
//!
//! The collector moves terms, but only between goals. [`run`] states what that asks of the code it runs.

pub mod atoms;
pub mod attribution;
mod box_record;
mod boxes;
mod cache;
pub mod compiled;
pub mod controls;
pub mod extension;
mod first_difference;
mod goal;
pub mod heap;
pub mod limits;
pub mod list_builder;
pub mod machine;
pub mod mutable;
pub mod observed;
pub mod path;
pub mod primitive;
pub mod priorities;
pub mod resume;
mod run;
pub mod scheduler;
pub mod sequence;
pub mod settings;
pub mod shortage;
mod stack;
mod statistics;
pub mod suspension;
pub mod sync;
mod term;
#[cfg(feature = "testing")]
pub mod testing;
mod trusted;
pub mod unify;
mod versions;
pub mod watchers;
mod worker;

pub use boxes::Enclosing;
pub use goal::Goal;
pub use machine::Image;
pub use primitive::{Error, Step, Stop, holds};
pub use resume::Resume;
pub use run::run;
pub use term::{Allocate, Permanent, Term, View};
pub use trusted::{Site, Trusted};
pub use worker::Worker;
