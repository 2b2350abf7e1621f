//! Finding the place of a key in a map.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use lfcc_rt_core::{Stop, Term, Worker};

use super::block::Block;
use super::tree::{EMPTY, KEY, LEFT, Node, RIGHT, node};

/// A balanced tree that is deeper has billions of keys.
const DEEPEST: usize = u64::BITS as usize;

/// An order of terms, which puts small integers in order of value and strings in order of bytes.
pub struct Order {
    /// Gives an integer that has the sign of the answer, in the common cases.
    pub shortcut: fn(&mut Worker, Term, Term) -> Option<Term>,
    pub general: fn(&mut Worker, Term, Term) -> Result<Ordering, Stop>,
}

impl Order {
    /// Nothing if the answer has to wait.
    #[inline(never)]
    fn of(&self, worker: &mut Worker, left: Term, right: Term) -> Option<Ordering> {
        let right = right.resolve();
        if let Some(sign) = (self.shortcut)(worker, left, right) {
            return Some(sign.as_small()?.cmp(&0));
        }
        let noted = worker.noted();
        (self.general)(worker, left, right).inspect_err(|_| worker.forget_noted(noted)).ok()
    }
}

/// Where a key is, or would go.
pub(super) enum Place<'a> {
    Empty,
    Node(&'a Node),
    Block(Block<'a>, Result<usize, usize>),
}

/// The nodes above a place, each with the side that leads to it.
pub(super) struct Trail<'a> {
    nodes: [&'a Node; DEEPEST],
    turns: u64,
    depth: usize,
}

impl Default for Trail<'_> {
    fn default() -> Self {
        Trail { nodes: [&[EMPTY; 5]; DEEPEST], turns: 0, depth: 0 }
    }
}

impl<'a> Trail<'a> {
    #[inline(always)]
    pub(super) fn push(&mut self, node: &'a Node, side: usize) {
        self.nodes[self.depth] = node;
        (self.turns, self.depth) = (self.turns << 1 | (side - LEFT) as u64, self.depth + 1);
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<(&'a Node, usize)> {
        let side = LEFT + (self.turns & 1) as usize;
        (self.turns, self.depth) = (self.turns >> 1, self.depth.checked_sub(1)?);
        Some((self.nodes[self.depth], side))
    }
}

/// `pass` is told of each node above the place, with the side taken. Nothing if it would have to wait.
#[inline(always)]
pub(super) fn search<'a>(
    order: &Order,
    worker: &mut Worker,
    map: Term,
    key: Term,
    pass: impl FnMut(&'a Node, usize),
) -> Option<Place<'a>> {
    let key = key.resolve();
    let mut by_order = |other| order.of(worker, key, other);
    if let Some(value) = key.as_small() {
        let compare = |other: Term| other.as_small().map(|other| value.cmp(&other));
        search_by(map, pass, |other| compare(other).or_else(|| by_order(other)))
    } else if let Some(words) = key.as_string_words() {
        let compare = |other: Term| other.as_string_words().map(|it| order_of_strings(words, it));
        search_by(map, pass, |other| compare(other).or_else(|| by_order(other)))
    } else {
        search_by(map, pass, by_order)
    }
}

#[inline(always)]
fn search_by<'a>(
    map: Term,
    mut pass: impl FnMut(&'a Node, usize),
    mut compare: impl FnMut(Term) -> Option<Ordering>,
) -> Option<Place<'a>> {
    let mut tree = map.resolve();
    for _ in 0..DEEPEST {
        let Some(here) = node(tree) else {
            if tree == EMPTY {
                return Some(Place::Empty);
            }
            let block = Block::fetch(tree)?;
            return Some(Place::Block(block, bisect(block.keys(), compare)?));
        };
        // Both the key and the next node may miss the cache. Reading ahead overlaps the two waits.
        here[LEFT..].iter().for_each(|child| child.prefetch(1 + here.len() as u64));
        let ordering = compare(here[KEY])?;
        if ordering.is_eq() {
            return Some(Place::Node(here));
        }
        pass(here, LEFT + usize::from(ordering.is_gt()));
        tree = select_unpredictable(ordering.is_gt(), here[RIGHT], here[LEFT]).resolve();
    }
    None
}

#[inline(always)]
fn bisect(
    keys: &[Term],
    mut compare: impl FnMut(Term) -> Option<Ordering>,
) -> Option<Result<usize, usize>> {
    let (mut low, mut count) = (0, keys.len());
    while count > 1 {
        let half = count / 2;
        low = select_unpredictable(compare(keys[low + half])?.is_lt(), low, low + half);
        count -= half;
    }
    let last = compare(keys[low])?;
    Some(if last.is_eq() { Ok(low) } else { Err(low + usize::from(last.is_gt())) })
}

/// A word at a time. The padding is zero, so if the words of one string begin the other, the lengths in the
/// headers decide.
#[inline(always)]
fn order_of_strings(left: &[u64], right: &[u64]) -> Ordering {
    for index in 1..left.len().min(right.len()) {
        if left[index] != right[index] {
            return left[index].to_be().cmp(&right[index].to_be());
        }
    }
    left[0].cmp(&right[0])
}
