//! The nodes of a map, and keeping them in balance.

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Term, Worker};

use super::block::Block;

pub(super) const EMPTY: Term = Term::atom(Atom::MAP);

/// The arguments of a node.
pub(super) type Node = [Term; 5];
pub(super) const SIZE: usize = 0;
pub(super) const KEY: usize = 1;
pub(super) const VALUE: usize = 2;
pub(super) const LEFT: usize = 3;
pub(super) const RIGHT: usize = 4;

/// Of a resolved term.
#[inline(always)]
pub(super) fn node<'a>(tree: Term) -> Option<&'a Node> {
    tree.as_structure(Atom::MAP)
}

#[inline]
pub(super) fn size(tree: Term) -> Option<i64> {
    let tree = tree.resolve();
    match node(tree) {
        Some(node) => node[SIZE].resolve().as_small(),
        None if tree == EMPTY => Some(0),
        None => Block::of(tree).map(|block| block.size() as i64),
    }
}

/// A node, or a block as one.
fn opened(worker: &mut Worker, tree: Term) -> Option<Node> {
    let tree = tree.resolve();
    node(tree).copied().or_else(|| Block::of(tree).map(|block| block.open(worker)))
}

/// The node with a side that has gained a key, in balance again.
pub(super) fn grown(
    worker: &mut Worker,
    mut parent: Node,
    side: usize,
    child: Term,
) -> Option<Term> {
    let (total, heavy) = (parent[SIZE].resolve().as_small()? + 1, size(child)?);
    if heavy <= 3 * (total - 1 - heavy) + 2 {
        (parent[SIZE], parent[side]) = (Term::small(total), child);
        return Some(worker.compound(Atom::MAP, &parent));
    }
    let other = LEFT + RIGHT - side;
    let join = |worker: &mut Worker, entry: &Node, light: Term, heavy: Term| {
        let mut node =
            [Term::small(size(light)? + size(heavy)? + 1), entry[KEY], entry[VALUE], light, light];
        node[side] = heavy;
        Some(worker.compound(Atom::MAP, &node))
    };
    let child = opened(worker, child)?;
    let (inner, outer) = (child[other], child[side]);
    if size(inner)? <= 2 * size(outer)? {
        let lowered = join(worker, &parent, parent[other], inner)?;
        return join(worker, &child, lowered, outer);
    }
    let middle = opened(worker, inner)?;
    let light = join(worker, &parent, parent[other], middle[other])?;
    let heavy = join(worker, &child, middle[side], outer)?;
    join(worker, &middle, light, heavy)
}
