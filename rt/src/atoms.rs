//! The names of atoms: those of the program's text, and those made while it runs, which are never freed.

use std::sync::{Mutex, PoisonError};

use lfcc_abi::Atom;
use rustc_hash::FxHashMap;

pub struct Atoms {
    fixed: Vec<&'static str>,
    made: Mutex<Made>,
}

#[derive(Default)]
struct Made {
    names: Vec<&'static str>,
    /// Of all atoms. Most programs make none, so it is filled on first use.
    indices: FxHashMap<&'static str, Atom>,
}

impl Atoms {
    pub fn new(fixed: Vec<&'static str>) -> Atoms {
        Atoms { fixed, made: Mutex::default() }
    }

    pub fn name(&self, atom: Atom) -> &'static str {
        let index = atom.0 as usize;
        self.fixed.get(index).copied().unwrap_or_else(|| {
            self.made.lock().unwrap_or_else(PoisonError::into_inner).names[index - self.fixed.len()]
        })
    }

    pub fn intern(&self, name: &str) -> Atom {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if made.indices.is_empty() {
            made.indices.extend(self.fixed.iter().copied().zip((0..).map(Atom)));
        }
        if let Some(&atom) = made.indices.get(name) {
            return atom;
        }
        let atom = Atom((self.fixed.len() + made.names.len()) as u32);
        let name: &'static str = Box::leak(name.into());
        made.names.push(name);
        made.indices.insert(name, atom);
        atom
    }
}
