//! The names of atoms: those of the program's text, and those made while it runs, which are never freed
//! and so count against the heap limit.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use lfcc_abi::Atom;
use rustc_hash::FxHashMap;

pub struct Atoms {
    fixed: Vec<&'static str>,
    /// The [`rank`] of each of those.
    ranks: Vec<u64>,
    made: Mutex<Made>,
    size: AtomicUsize,
}

/// What an atom takes beside its name: the allocator's header, and its entries in two tables that double.
const OVERHEAD: usize = 96;

#[derive(Default)]
struct Made {
    names: Vec<&'static [u8]>,
    /// Of all atoms. Most programs make none, so it is filled on first use.
    indices: FxHashMap<&'static [u8], Atom>,
}

/// The first eight bytes of a name. Names with different ranks are in the order of those.
fn rank(name: &[u8]) -> u64 {
    (0..8).fold(0, |rank, index| rank << 8 | u64::from(name.get(index).copied().unwrap_or(0)))
}

impl Atoms {
    pub fn new(fixed: Vec<&'static str>) -> Atoms {
        let ranks = fixed.iter().map(|name| rank(name.as_bytes())).collect();
        Atoms { fixed, ranks, made: Mutex::default(), size: AtomicUsize::new(0) }
    }

    /// About how many bytes the atoms that have been made take.
    #[inline]
    pub fn size(&self) -> usize {
        self.size.load(Ordering::Relaxed)
    }

    /// For telling known atoms apart. A name that is not UTF-8 shows as U+FFFD; see [`Atoms::bytes`].
    pub fn name(&self, atom: Atom) -> &'static str {
        let fixed = self.fixed.get(atom.0 as usize).copied();
        fixed.unwrap_or_else(|| str::from_utf8(self.bytes(atom)).unwrap_or("\u{FFFD}"))
    }

    pub fn bytes(&self, atom: Atom) -> &'static [u8] {
        let index = atom.0 as usize;
        self.fixed.get(index).map(|name| name.as_bytes()).unwrap_or_else(|| {
            self.made.lock().unwrap_or_else(PoisonError::into_inner).names[index - self.fixed.len()]
        })
    }

    /// The order of their names.
    #[inline]
    pub fn order(&self, left: Atom, right: Atom) -> std::cmp::Ordering {
        match [left, right].map(|atom| self.ranks.get(atom.0 as usize)) {
            [Some(left), Some(right)] if left != right => left.cmp(right),
            _ => self.order_by_name(left, right),
        }
    }

    #[inline(never)]
    fn order_by_name(&self, left: Atom, right: Atom) -> std::cmp::Ordering {
        self.bytes(left).cmp(self.bytes(right))
    }

    pub fn intern(&self, name: &str) -> Atom {
        self.intern_bytes(name.as_bytes())
    }

    pub fn intern_bytes(&self, name: &[u8]) -> Atom {
        let mut made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        if made.indices.is_empty() {
            made.indices.extend(self.fixed.iter().map(|name| name.as_bytes()).zip((0..).map(Atom)));
        }
        if let Some(&atom) = made.indices.get(name) {
            return atom;
        }
        let atom = Atom((self.fixed.len() + made.names.len()) as u32);
        let name: &'static [u8] = Box::leak(name.into());
        self.size.fetch_add(name.len() + OVERHEAD, Ordering::Relaxed);
        made.names.push(name);
        made.indices.insert(name, atom);
        atom
    }
}
