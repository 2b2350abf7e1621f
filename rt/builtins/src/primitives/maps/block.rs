//! A *block* is a small subtree of a map, laid flat as `'$map'(Size, Keys, Values)`, where the keys and the values
//! are the arguments of two structures.
//!
//! Most nodes of a tree are near its leaves. In a large map each of those is a miss in the cache, and an object
//! for the collector to copy. A block is a few lines, and replacing a value leaves its keys where they are.

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Term, Worker};

use super::tree::{EMPTY, KEY, LEFT, Node, RIGHT, SIZE, VALUE, node};

/// Copying twice as many values costs more than the node that it saves.
const CAPACITY: usize = 32;
/// Fewer entries take about as much room as nodes.
const FEWEST: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Block<'a>(&'a [Term; 3]);

impl<'a> Block<'a> {
    /// Of a resolved term.
    #[inline(always)]
    pub(super) fn of(tree: Term) -> Option<Block<'a>> {
        let fields @ &[size, keys, values] = tree.as_structure(Atom::MAP)?;
        let functor @ (_, length) = keys.as_functor()?;
        let is_whole = size == Term::small(length as i64) && values.as_functor() == Some(functor);
        (is_whole && length <= CAPACITY).then_some(Block(fields))
    }

    /// The same for a block that is about to be searched. Asking for all its parts at once overlaps the misses.
    #[inline(always)]
    pub(super) fn fetch(tree: Term) -> Option<Block<'a>> {
        let [_, parts @ ..] = tree.as_structure::<3>(Atom::MAP)?;
        parts.iter().for_each(|part| part.prefetch(CAPACITY as u64));
        let block = Block::of(tree)?;
        if block.keys()[0].as_small().is_none() {
            block.keys().iter().for_each(|key| key.prefetch(1));
        }
        Some(block)
    }

    #[inline(always)]
    pub(super) fn keys(self) -> &'a [Term] {
        self.0[1].arguments()
    }

    #[inline(always)]
    fn values(self) -> &'a [Term] {
        self.0[2].arguments()
    }

    pub(super) fn size(self) -> usize {
        self.keys().len()
    }

    #[inline]
    pub(super) fn value(self, index: usize) -> Term {
        self.values()[index]
    }

    #[inline]
    pub(super) fn with_value(self, worker: &mut Worker, index: usize, value: Term) -> Term {
        let &[size, keys, values] = self.0;
        let values = worker.mapped(values, |at, old| if at == index { value } else { old });
        worker.compound(Atom::MAP, &[size, keys, values])
    }

    /// With a new key before the one at `index`. A full block becomes a node and two blocks.
    pub(super) fn with_entry(
        self,
        worker: &mut Worker,
        index: usize,
        key: Term,
        value: Term,
    ) -> Term {
        let widened = |old: &[Term], new: Term| {
            let mut all = [new; CAPACITY + 1];
            all[..index].copy_from_slice(&old[..index]);
            all[index + 1..=old.len()].copy_from_slice(&old[index..]);
            all
        };
        let (keys, values) = (widened(self.keys(), key), widened(self.values(), value));
        subtree(worker, &keys[..=self.size()], &values[..=self.size()])
    }

    pub(super) fn without(self, worker: &mut Worker, index: usize) -> Term {
        let size = self.size() - 1;
        let [keys, values] = [self.keys(), self.values()].map(|old| {
            let mut rest = [EMPTY; CAPACITY];
            rest[..index].copy_from_slice(&old[..index]);
            rest[index..size].copy_from_slice(&old[index + 1..]);
            rest
        });
        subtree(worker, &keys[..size], &values[..size])
    }

    pub(super) fn open(self, worker: &mut Worker) -> Node {
        halved(worker, self.keys(), self.values())
    }
}

fn halved(worker: &mut Worker, keys: &[Term], values: &[Term]) -> Node {
    let half = keys.len() / 2;
    let left = subtree(worker, &keys[..half], &values[..half]);
    let right = subtree(worker, &keys[half + 1..], &values[half + 1..]);
    [Term::small(keys.len() as i64), keys[half], values[half], left, right]
}

/// Of entries in order.
fn subtree(worker: &mut Worker, keys: &[Term], values: &[Term]) -> Term {
    match keys.len() {
        0 => EMPTY,
        size @ FEWEST..=CAPACITY => {
            let [keys, values] = [keys, values].map(|all| worker.compound(Atom::MAP, all));
            worker.compound(Atom::MAP, &[Term::small(size as i64), keys, values])
        }
        _ => {
            let node = halved(worker, keys, values);
            worker.compound(Atom::MAP, &node)
        }
    }
}

/// Whether a subtree of this size, and perhaps one more key, could be a block.
#[inline]
pub(super) fn fits(size: Term, has_grown: bool) -> bool {
    size.as_small().is_some_and(|size| size + i64::from(has_grown) <= CAPACITY as i64)
}

/// A node's entries as a block. Nothing if it is no node, is too large, or is not complete.
#[inline]
pub(super) fn packed(worker: &mut Worker, tree: Term) -> Option<Term> {
    node(tree).filter(|node| fits(node[SIZE], false))?;
    let mut entries = Entries { keys: [EMPTY; CAPACITY], values: [EMPTY; CAPACITY], count: 0 };
    entries.add_tree(tree, CAPACITY)?;
    Some(subtree(worker, &entries.keys[..entries.count], &entries.values[..entries.count]))
}

struct Entries {
    keys: [Term; CAPACITY],
    values: [Term; CAPACITY],
    count: usize,
}

impl Entries {
    fn add(&mut self, keys: &[Term], values: &[Term]) -> Option<()> {
        let range = self.count..self.count + keys.len();
        self.keys.get_mut(range.clone())?.copy_from_slice(keys);
        self.values[range].copy_from_slice(values);
        self.count += keys.len();
        Some(())
    }

    /// `depth` stops it on a cyclic term.
    fn add_tree(&mut self, tree: Term, depth: usize) -> Option<()> {
        let tree = tree.resolve();
        if let Some(node) = node(tree) {
            self.add_tree(node[LEFT], depth.checked_sub(1)?)?;
            self.add(&[node[KEY]], &[node[VALUE]])?;
            self.add_tree(node[RIGHT], depth - 1)
        } else if tree == EMPTY {
            Some(())
        } else {
            Block::of(tree).and_then(|block| self.add(block.keys(), block.values()))
        }
    }
}
