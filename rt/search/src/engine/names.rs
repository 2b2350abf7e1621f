//! The atoms that the engine knows, beyond those that every program has.

use lfcc_abi::Atom;
use lfcc_abi::search::{ABSTRACTION, OBJECT};
use lfcc_rt_core::atoms::Atoms;
use rustc_hash::FxHashMap;

use super::arithmetic::{FUNCTIONS, Meaning};

pub(crate) struct Names {
    pub(super) abstraction: Atom,
    pub(super) object: Atom,
    pub(super) within: Atom,
    pub(super) between: Atom,
    pub(super) from: Atom,
    pub(super) domain: Atom,
    pub(super) implies: Atom,
    /// The functions that LF lacks, or has with another meaning.
    pub(super) functions: FxHashMap<(Atom, usize), Meaning>,
}

impl Names {
    pub(crate) fn new(atoms: &Atoms) -> Names {
        let [abstraction, object, within, between, from, domain, implies] =
            [ABSTRACTION, OBJECT, "in", "..", "...", "dom", "=>"].map(|name| atoms.intern(name));
        let row = |&(name, arity, meaning): &_| ((atoms.intern(name), arity), meaning);
        let functions = FUNCTIONS.iter().map(row).collect();
        Names { abstraction, object, within, between, from, domain, implies, functions }
    }
}
