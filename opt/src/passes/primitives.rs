//! Gives fast paths to the primitives that have one. Their other cases are not rare enough to fall back on.

use lfcc_abi::{Comparison, Primitive};

use crate::cursor::Cursor;
use crate::op::followed;
use crate::{
    ArrayOperation, Constant, Edge, Function, Heat, Instruction, Op, Optimiser, Type, Values,
};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    function.rewrite(|cursor, instruction| match instruction.op {
        Op::Test { primitive: Primitive::Identical, .. } => identity(cursor, instruction),
        Op::Test { primitive, .. } if let Some(comparison) = order_of(primitive) => {
            order(cursor, comparison, instruction)
        }
        Op::Test { primitive, .. } | Op::Primitive { primitive, .. } => {
            array(cursor, primitive, instruction)
        }
        _ => cursor.push(instruction),
    });
}

fn identity<'m>(cursor: &mut Cursor<'_, 'm>, test: Instruction<'m>) {
    let is_same = cursor.compare(Comparison::EQUAL, test.operands[0], test.operands[1]);
    cursor.exit_if(is_same, test.edges[0].clone());
    let differ = cursor.value(Op::AreImmediate, &test.operands, Type::Flag);
    cursor.exit_if(differ, test.edges[1].clone());
    cursor.push(test);
}

/// What a test of the order of terms is for two small integers.
fn order_of(primitive: Primitive) -> Option<Comparison> {
    Some(match primitive {
        Primitive::Before | Primitive::Kl1Before => Comparison::LESS,
        Primitive::After | Primitive::Kl1After => Comparison::GREATER,
        Primitive::NotAfter | Primitive::Kl1NotAfter => Comparison::LESS_OR_EQUAL,
        Primitive::NotBefore | Primitive::Kl1NotBefore => Comparison::GREATER_OR_EQUAL,
        _ => return None,
    })
}

/// Both ways give a flag to one branch, which `select` may then remove.
fn order<'m>(cursor: &mut Cursor<'_, 'm>, comparison: Comparison, mut test: Instruction<'m>) {
    let (other, join) = (
        cursor.function.new_block(Heat::Cold, &[]),
        cursor.function.new_block(cursor.heat(), &[Type::Flag]),
    );
    let sides = cursor.add(
        Op::Small { follows: false },
        &test.operands,
        &[Type::Small; 2],
        Some(other.into()),
    );
    let holds = cursor.compare(comparison, sides[0], sides[1]);
    cursor.jump(Edge::new(join, &[holds]));
    let [yes, no] = [(0, true), (1, false)].map(|(index, answer)| {
        let answer = cursor.function.new_constant(Constant::Flag(answer));
        std::mem::replace(&mut test.edges[index], Edge::new(join, &[answer]))
    });
    cursor.function.at(other).push(test);
    cursor.block = join;
    cursor.branch(cursor.function.blocks[join].parameters[0], yes, no);
}

fn array<'m>(cursor: &mut Cursor<'_, 'm>, primitive: Primitive, instruction: Instruction<'m>) {
    let in_guard = instruction.op.is_terminator();
    // A guard's allocation is not paid for, so it leaves updates to the runtime.
    let inline =
        ArrayOperation::of(primitive).filter(|pair| !in_guard || pair.0 != ArrayOperation::Set);
    let Some((operation, tags)) = inline else { return cursor.push(instruction) };
    let (other, operands) = (cursor.function.new_block(Heat::Cold, &[]), &instruction.operands);
    let value =
        cursor.guard(Op::Array { operation, tags, in_guard }, operands, Type::Term, other.into());
    let results: Values = followed(primitive)
        .map(|index| if index + 1 == operands.len() { value } else { operands[index] })
        .collect();
    if in_guard {
        cursor.jump(instruction.edge_with(0, &results));
        return cursor.function.at(other).push(instruction);
    }
    let continuation = cursor.continuation(&instruction.results);
    cursor.jump(Edge::new(continuation, &results));
    cursor.function.at(other).push_and_continue(instruction, continuation);
    cursor.block = continuation;
}
