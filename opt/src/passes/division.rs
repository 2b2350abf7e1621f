//! Takes remainders by multiplying, when the divisor is a constant, or stays the same throughout a loop and is below 2^32. The
//! method is Lemire, Kaser and Kurz's, and so is the test of whether the remainder is zero.

use lfcc_abi::Comparison;
use rustc_hash::FxHashMap;

use super::simplify::tidy;
use crate::function::Loop;
use crate::{
    Arithmetic, Constant, Function, Heat, Instruction, Op, Optimiser, Type, Value, Values,
};

/// With a larger one, whether a dividend has few enough bits would be hard to predict.
const LARGEST_CONSTANT: i64 = 1 << 24;

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    by_constants(function);
    by_invariant(function);
}

/// It has half the latency of Cranelift's own way, which must fix the signs.
fn by_constants(function: &mut Function<'_>) {
    function.rewrite(|cursor, mut instruction| {
        if let Op::Integer(Arithmetic::Divide { rounding, is_remainder: true, .. }) = instruction.op
            && let Some(divisor @ 3..LARGEST_CONSTANT) =
                cursor.function.integer(instruction.operands[1])
            && divisor.count_ones() > 1
            && cursor.heat() > Heat::Cold
        {
            let reciprocal = Constant::Word(u64::MAX / divisor as u64 + 1);
            instruction.op =
                Op::Integer(Arithmetic::RemainderBy(rounding, divisor.leading_zeros()));
            instruction.operands.push(cursor.function.new_constant(reciprocal));
        }
        cursor.push(instruction);
    });
}

fn by_invariant(function: &mut Function<'_>) {
    let Some(cycle) = function.cycle.clone().filter(|_| function.is_optimistic) else { return };
    let widened: FxHashMap<Value, Value> = (function.instructions())
        .filter(|instruction| matches!(instruction.op, Op::Integer(Arithmetic::Widen)))
        .map(|instruction| (instruction.results[0], instruction.operands[0]))
        .collect();
    let divisor_of = |instruction: &Instruction<'_>| match instruction.op {
        Op::Integer(Arithmetic::Divide { is_remainder: true, .. }) => {
            widened.get(&instruction.operands[1]).copied()
        }
        _ => None,
    };
    let found = function
        .instructions()
        .filter_map(divisor_of)
        .find_map(|divisor| Some((divisor, invariant(function, &cycle, divisor)?)));
    let Some((parameter, term)) = found else { return };

    let refusal = cycle.refusal(function);
    let jump = function.blocks[cycle.entry].code.pop();
    let mut entry = function.at(cycle.entry);
    entry.exit_if_integer(term, Comparison::LESS, 1, refusal.clone());
    entry.exit_if_integer(term, Comparison::GREATER, u32::MAX.into(), refusal);
    let divisor = entry.value(Op::Integer(Arithmetic::Widen), &[term], Type::Wide);
    let reciprocal = entry.value(Op::Integer(Arithmetic::Reciprocal), &[divisor], Type::Word);
    jump.into_iter().for_each(|jump| entry.push(jump));

    let mut remainders = FxHashMap::<Value, Values>::default();
    for block in function.order() {
        for mut instruction in function.take_code(block) {
            let is_zero = |value: Value| function.integer(value) == Some(0);
            match instruction.op {
                Op::Integer(Arithmetic::Divide { rounding, .. })
                    if divisor_of(&instruction) == Some(parameter) =>
                {
                    instruction.op = Op::Integer(Arithmetic::RemainderBy(rounding, 32));
                    instruction.operands =
                        Values::from_slice(&[instruction.operands[0], divisor, reciprocal]);
                    remainders.insert(instruction.results[0], instruction.operands.clone());
                }
                Op::Compare(Comparison::EQUAL) if is_zero(instruction.operands[1]) => {
                    if let Some(operands) = remainders.get(&instruction.operands[0]) {
                        (instruction.op, instruction.operands) =
                            (Op::Integer(Arithmetic::IsMultiple), operands.clone());
                    }
                }
                _ => {}
            }
            // What the entry has found of its range is then known in the loop.
            instruction.replace_uses(|value| if value == parameter { term } else { value });
            function.at(block).push(instruction);
        }
    }
    tidy(function);
}

/// If a value is a parameter of the header that every turn passes on, what the entry gives for it.
fn invariant(function: &Function<'_>, cycle: &Loop, value: Value) -> Option<Value> {
    let index = function.blocks[cycle.header]
        .parameters
        .iter()
        .position(|&parameter| parameter == value)?;
    let entering = function.blocks[cycle.entry].terminator().edges[0].arguments[index];
    let mut edges = function
        .blocks
        .values()
        .flat_map(|block| block.edges())
        .filter(|edge| edge.block == cycle.header);
    edges.all(|edge| [value, entering].contains(&edge.arguments[index])).then_some(entering)
}
