//! The operators with which a program reads and writes terms.

use std::sync::OnceLock;

use lfcc_rt_core::extension::{Extension, Key};
use lfcc_rt_core::machine::Machine;
use lfcc_syntax::Operators;

#[derive(Default)]
struct Table(OnceLock<Operators>);

impl Extension for Table {}

static TABLE: Key<Table> = Key::new();

pub trait WithOperators {
    /// The standard operators and the program's own.
    fn operators(&self) -> &Operators;
}

impl WithOperators for Machine {
    #[inline]
    fn operators(&self) -> &Operators {
        self.extensions.get(&TABLE).0.get_or_init(|| with_declared(&self.declared_operators))
    }
}

/// Each declaration is a priority, a kind and a name.
fn with_declared(declared: &[&str]) -> Operators {
    let mut operators = Operators::default();
    for [priority, kind, name] in declared.as_chunks().0 {
        // The front end has refused any declaration that is wrong.
        let _ = operators.declare(priority.parse().unwrap_or(0), kind, name);
    }
    operators
}
