//! The table of a program's atoms. Its indices are the ones that the runtime uses.

use std::sync::Arc;

use lfcc_abi::Atom;
use lfcc_abi::atoms::WELL_KNOWN;
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct Atoms {
    names: Vec<Arc<str>>,
    indices: FxHashMap<Arc<str>, Atom>,
}

impl Default for Atoms {
    fn default() -> Atoms {
        let mut atoms = Atoms { names: Vec::new(), indices: FxHashMap::default() };
        for name in WELL_KNOWN {
            atoms.intern(name);
        }
        atoms
    }
}

impl Atoms {
    pub fn intern(&mut self, name: &str) -> Atom {
        self.find(name).unwrap_or_else(|| {
            let atom = Atom(self.names.len() as u32);
            let name: Arc<str> = name.into();
            self.names.push(name.clone());
            self.indices.insert(name, atom);
            atom
        })
    }

    pub fn find(&self, name: &str) -> Option<Atom> {
        self.indices.get(name).copied()
    }

    pub fn name(&self, atom: Atom) -> &str {
        &self.names[atom.0 as usize]
    }

    /// Every name, in the order of the indices.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }
}
