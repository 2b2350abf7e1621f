//! Searching and updating the trees of `lib/maps.lf` in one step. These fail if the map or the key is not yet
//! complete enough, which leaves the work to the clauses there. Both ways build the same trees.

use std::cmp::Ordering;
use std::hint::black_box;

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Step, Stop, Term, Worker};

use super::order;

/// An order of terms, which puts small integers in order of value and strings in order of bytes.
pub struct Order {
    /// Gives an integer that has the sign of the answer, in the common cases.
    pub shortcut: fn(&mut Worker, Term, Term) -> Option<Term>,
    pub general: fn(&mut Worker, Term, Term) -> Result<Ordering, Stop>,
}

impl Order {
    /// Nothing if the answer has to wait.
    fn of(&self, worker: &mut Worker, left: Term, right: Term) -> Option<Ordering> {
        if let Some(sign) = (self.shortcut)(worker, left, right) {
            return Some(sign.as_small()?.cmp(&0));
        }
        let noted = worker.noted();
        (self.general)(worker, left, right).inspect_err(|_| worker.forget_noted(noted)).ok()
    }
}

const STANDARD: Order = Order { shortcut: order::shortcut, general: order::order };

const EMPTY: Term = Term::atom(Atom::MAP);
/// A balanced tree that is deeper has billions of keys.
const DEEPEST: usize = u64::BITS as usize;

/// The arguments of a node.
type Node = [Term; 5];
const SIZE: usize = 0;
const KEY: usize = 1;
const VALUE: usize = 2;
const LEFT: usize = 3;
const RIGHT: usize = 4;

/// `'$map_find'(Map, Key, Subtree)`: the subtree that has the key at its root, or else the empty map.
pub fn find(worker: &mut Worker, arguments: &[Term]) -> Step {
    find_in(&STANDARD, worker, arguments)
}

/// `'$map_insert'(Map, Key, Value, Map1)`
pub fn insert(worker: &mut Worker, arguments: &[Term]) -> Step {
    insert_in(&STANDARD, worker, arguments)
}

pub fn find_in(order: &Order, worker: &mut Worker, arguments: &[Term]) -> Step {
    let subtree = descend(order, worker, arguments[0], arguments[1], |_, _, _| ());
    worker.answer(arguments[2], subtree.ok_or(Stop::Fail)?)
}

pub fn insert_in(order: &Order, worker: &mut Worker, arguments: &[Term]) -> Step {
    let map = inserted(order, worker, arguments[0], arguments[1], arguments[2]);
    worker.answer(arguments[3], map.ok_or(Stop::Fail)?)
}

/// Of a resolved term.
#[inline(always)]
fn node<'a>(tree: Term) -> Option<&'a Node> {
    tree.as_structure(Atom::MAP)
}

fn size(tree: Term) -> Option<i64> {
    let tree = tree.resolve();
    if tree == EMPTY { Some(0) } else { node(tree)?[SIZE].resolve().as_small() }
}

/// Finds the subtree of a key. `pass` is told of each node above it, with its depth and the side taken.
#[inline(always)]
fn descend<'a>(
    order: &Order,
    worker: &mut Worker,
    map: Term,
    key: Term,
    pass: impl FnMut(usize, &'a Node, usize),
) -> Option<Term> {
    let key = key.resolve();
    let mut by_order = |other| order.of(worker, key, other);
    if let Some(value) = key.as_small() {
        let compare = |other: Term| other.as_small().map(|other| value.cmp(&other));
        descend_by(map, pass, |other| compare(other).or_else(|| by_order(other)))
    } else if let Some(words) = string_words(key) {
        let compare = |other| string_words(other).map(|other| order_of_strings(words, other));
        descend_by(map, pass, |other| compare(other).or_else(|| by_order(other)))
    } else {
        descend_by(map, pass, by_order)
    }
}

#[inline(always)]
fn descend_by<'a>(
    map: Term,
    mut pass: impl FnMut(usize, &'a Node, usize),
    mut compare: impl FnMut(Term) -> Option<Ordering>,
) -> Option<Term> {
    let mut tree = map.resolve();
    for depth in 0..DEEPEST {
        let Some(here) = node(tree) else { return (tree == EMPTY).then_some(tree) };
        // In a large map both the key and the next node miss the cache. Reading ahead overlaps the two waits.
        for side in [LEFT, RIGHT] {
            black_box(node(here[side]).map_or(EMPTY, |child| child[RIGHT]));
        }
        let ordering = compare(here[KEY].resolve())?;
        if ordering.is_eq() {
            return Some(tree);
        }
        let side = LEFT + usize::from(ordering.is_gt());
        pass(depth, here, side);
        tree = here[side].resolve();
    }
    None
}

#[inline(always)]
fn string_words<'a>(term: Term) -> Option<&'a [u64]> {
    term.as_plain_bytes().map(|_| term.blob_words())
}

/// A word at a time. The padding is zero, so if the words of one string begin the other, the lengths in the
/// headers decide.
#[inline(always)]
fn order_of_strings(left: &[u64], right: &[u64]) -> Ordering {
    match left[1..].iter().zip(&right[1..]).find(|(left, right)| left != right) {
        Some((left, right)) => left.to_be().cmp(&right.to_be()),
        None => left[0].cmp(&right[0]),
    }
}

fn inserted(order: &Order, worker: &mut Worker, map: Term, key: Term, value: Term) -> Option<Term> {
    let (mut above, mut turns, mut depth) = ([&[EMPTY; 5]; DEEPEST], 0u64, 0);
    let subtree = descend(order, worker, map, key, |level, node, side| {
        (above[level], turns, depth) = (node, turns << 1 | (side - LEFT) as u64, level + 1);
    })?;
    let mut upwards = above[..depth].iter().rev().map(|&&parent| {
        let side = LEFT + (turns & 1) as usize;
        turns >>= 1;
        (parent, side)
    });
    if let Some(&[size, key, _, left, right]) = node(subtree) {
        let changed = worker.compound(Atom::MAP, &[size, key, value, left, right]);
        return Some(upwards.fold(changed, |child, ([size, key, value, left, right], side)| {
            let (left, right) = if side == LEFT { (child, right) } else { (left, child) };
            worker.compound(Atom::MAP, &[size, key, value, left, right])
        }));
    }
    let leaf = worker.compound(Atom::MAP, &[Term::small(1), key, value, EMPTY, EMPTY]);
    upwards.try_fold(leaf, |child, (parent, side)| grown(worker, parent, side, child))
}

/// The node with a side that has gained a key, in balance again.
fn grown(worker: &mut Worker, mut parent: Node, side: usize, child: Term) -> Option<Term> {
    let (total, heavy) = (parent[SIZE].resolve().as_small()? + 1, size(child)?);
    if heavy <= 3 * (total - 1 - heavy) + 2 {
        (parent[SIZE], parent[side]) = (Term::small(total), child);
        return Some(worker.compound(Atom::MAP, &parent));
    }
    let other = LEFT + RIGHT - side;
    let mut join = |entry: &Node, light: Term, heavy: Term| {
        let mut node =
            [Term::small(size(light)? + size(heavy)? + 1), entry[KEY], entry[VALUE], light, light];
        node[side] = heavy;
        Some(worker.compound(Atom::MAP, &node))
    };
    let child = node(child)?;
    let (inner, outer) = (child[other], child[side]);
    if size(inner)? <= 2 * size(outer)? {
        let lowered = join(&parent, parent[other], inner)?;
        return join(child, lowered, outer);
    }
    let middle = node(inner.resolve())?;
    let sides = [join(&parent, parent[other], middle[other])?, join(child, middle[side], outer)?];
    join(middle, sides[0], sides[1])
}
