//! Searching and updating the trees of `lib/maps.lf` in one step. These fail if the map or the key is not yet
//! complete enough, which leaves the work to the clauses there. Both ways build the same small maps, but only
//! this one packs the small subtrees of a large map into [blocks](block).

mod block;
mod search;
mod tree;

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Step, Stop, Term, Worker};

use super::order;
use block::Block;
pub use search::Order;
use search::{Place, Trail, search};
use tree::{EMPTY, KEY, LEFT, RIGHT, SIZE, VALUE, grown, size};

const STANDARD: Order = Order { shortcut: order::shortcut, general: order::order };

/// A smaller map stays in the nearest caches as it is.
const FEWEST_KEYS_FOR_BLOCKS: i64 = 1024;

/// `'$map_find'(Map, Key, Result)`, where the result is `found(Value)` or `none`.
pub fn find(worker: &mut Worker, arguments: &[Term]) -> Step {
    find_in(&STANDARD, worker, arguments)
}

/// `'$map_insert'(Map, Key, Value, Map1)`
pub fn insert(worker: &mut Worker, arguments: &[Term]) -> Step {
    let packs = size(arguments[0]).is_some_and(|size| size >= FEWEST_KEYS_FOR_BLOCKS);
    insert_in(&STANDARD, packs, worker, arguments)
}

/// `'$map_open'(Block, Node)`: the same entries, with the middle one in a node.
pub fn open(worker: &mut Worker, arguments: &[Term]) -> Step {
    let block = Block::of(worker.bound(arguments[0])?).ok_or(Stop::Fail)?;
    let node = block.open(worker);
    let node = worker.compound(Atom::MAP, &node);
    worker.answer(arguments[1], node)
}

/// `'$map_delete'(Block, Key, Map)`: the entries of a block but that of the key.
pub fn delete(worker: &mut Worker, arguments: &[Term]) -> Step {
    Block::of(arguments[0].resolve()).ok_or(Stop::Fail)?;
    let rest = match search(&STANDARD, worker, arguments[0], arguments[1], |_, _| ()) {
        Some(Place::Block(block, Ok(index))) => block.without(worker, index),
        Some(_) => arguments[0],
        None => return Err(Stop::Fail),
    };
    worker.answer(arguments[2], rest)
}

pub fn find_in(order: &Order, worker: &mut Worker, arguments: &[Term]) -> Step {
    let value = match search(order, worker, arguments[0], arguments[1], |_, _| ()) {
        Some(Place::Node(node)) => Some(node[VALUE]),
        Some(Place::Block(block, Ok(index))) => Some(block.value(index)),
        Some(Place::Empty | Place::Block(_, Err(_))) => None,
        None => return Err(Stop::Fail),
    };
    let result = value.map_or(Term::atom(Atom::NONE), |it| worker.compound(Atom::FOUND, &[it]));
    worker.answer(arguments[2], result)
}

/// `packs` says whether it may make blocks.
pub fn insert_in(order: &Order, packs: bool, worker: &mut Worker, arguments: &[Term]) -> Step {
    let map = inserted(order, packs, worker, [arguments[0], arguments[1], arguments[2]]);
    worker.answer(arguments[3], map.ok_or(Stop::Fail)?)
}

fn inserted(
    order: &Order,
    packs: bool,
    worker: &mut Worker,
    [map, key, value]: [Term; 3],
) -> Option<Term> {
    let (mut trail, key) = (Trail::default(), key.resolve());
    let place = search(order, worker, map, key, |node, side| trail.push(node, side))?;
    let (mut tree, has_grown) = match place {
        Place::Empty => {
            (worker.compound(Atom::MAP, &[Term::small(1), key, value, EMPTY, EMPTY]), true)
        }
        Place::Node(node) => {
            let node = [node[SIZE], node[KEY], value, node[LEFT], node[RIGHT]];
            (worker.compound(Atom::MAP, &node), false)
        }
        Place::Block(block, Ok(index)) => (block.with_value(worker, index, value), false),
        Place::Block(block, Err(index)) => (block.with_entry(worker, index, key, value), true),
    };
    let mut may_pack = packs;
    while let Some((&parent, side)) = trail.pop() {
        // The largest subtree on the way up that fits in a block.
        if may_pack && !block::fits(parent[SIZE], has_grown) {
            (tree, may_pack) = (block::packed(worker, tree).unwrap_or(tree), false);
        }
        tree = if has_grown {
            grown(worker, parent, side, tree)?
        } else {
            let [size, key, value, left, right] = parent;
            let (left, right) = if side == LEFT { (tree, right) } else { (left, tree) };
            worker.compound(Atom::MAP, &[size, key, value, left, right])
        };
    }
    Some(tree)
}
