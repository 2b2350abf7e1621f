//! Has a light loop along a list guess where its next cell is.
//!
//! That usually lies right after this one. Going on with that address, once a branch has confirmed it, lets the
//! processor run ahead instead of waiting for each load.

use lfcc_ir::procedure::Shape;
use rustc_hash::FxHashMap;

use crate::tail::{Place, Tail};
use crate::{Block, Function, Heat, Op, Optimiser, Role, Type, Value};

/// A loop with more loads and sums than this, or more branches, does not wait for the next cell.
const MOST_WORK: usize = 12;
const MOST_BRANCHES: usize = 1;

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let id = function.procedure;
    let is_turn = |tail: &Tail| tail.call.is_some_and(|call| call.procedure == id);
    let turns: Vec<Tail> = function.instructions().filter_map(Tail::of).filter(is_turn).collect();
    // The cells of two lists that are built together are mixed, and often come back as the input.
    let builds_second =
        |tail: &Tail| tail.places.iter().skip(1).any(|place| matches!(place, Place::Address(_)));
    if function.role != Role::Main
        || turns.is_empty()
        || turns.iter().any(builds_second)
        || !is_light(function)
    {
        return;
    }
    let is_tail = |op: &Op<'_>| matches!(op, Op::Field(Shape::List, 1));
    let cells: FxHashMap<Value, Value> = function
        .instructions()
        .filter(|instruction| is_tail(&instruction.op))
        .map(|instruction| (instruction.results[0], instruction.operands[0]))
        .collect();
    let origins = function.origins();
    let walks = |index: &usize| {
        let input = function.blocks[Block::ENTRY].parameters[*index];
        turns.iter().all(|turn| {
            cells.get(&turn.inputs[*index]).is_some_and(|&cell| origins.get(cell) == input)
        })
    };
    let Some(index) = (0..turns[0].inputs.len()).find(walks) else { return };
    function.rewrite(|cursor, instruction| {
        let Some(mut tail) = Tail::of(&instruction).filter(is_turn) else {
            return cursor.push(instruction);
        };
        let (wrong, next) = (cursor.function.new_block(cursor.heat(), &[]), tail.inputs[index]);
        cursor.function.at(wrong).push(instruction);
        tail.inputs[index] =
            cursor.guard(Op::Predict, &[cells[&next], next], Type::Term, wrong.into());
        tail.push(cursor);
    });
}

fn is_light(function: &Function<'_>) -> bool {
    let (mut work, mut branches) = (0, 0);
    // The hot blocks are those of the tree and of the bodies that make calls.
    for instruction in function
        .blocks
        .values()
        .filter(|block| block.heat == Heat::Hot)
        .flat_map(|block| &block.code)
    {
        match &instruction.op {
            Op::Field(..) | Op::Integer(_) | Op::Real(_) => work += 1,
            Op::Branch { .. } => branches += 1,
            Op::TailCall { call, .. } if call.procedure == function.procedure => {}
            Op::Pay { .. } => {}
            op if op.has_effect() || matches!(op, Op::Fresh) => return false,
            _ => {}
        }
    }
    work <= MOST_WORK && branches <= MOST_BRANCHES
}
