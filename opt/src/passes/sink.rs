//! Boxes a float only where a term is needed, so that a path which needs none allocates nothing.

use rustc_hash::FxHashMap;

use crate::cursor::Cursor;
use crate::{Function, Op, Optimiser, Type, Value};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let boxes = function.instructions().filter(|instruction| matches!(instruction.op, Op::Box));
    let floats: FxHashMap<Value, Value> =
        boxes.map(|instruction| (instruction.results[0], instruction.operands[0])).collect();
    if floats.is_empty() {
        return;
    }
    // The boxes that the current block has made.
    let mut made = FxHashMap::<Value, Value>::default();
    let term = |cursor: &mut Cursor<'_, 'm>,
                made: &mut FxHashMap<Value, Value>,
                value: &mut Value| {
        if let Some(&float) = floats.get(value) {
            *value =
                *made.entry(*value).or_insert_with(|| cursor.value(Op::Box, &[float], Type::Term));
        }
    };
    function.rewrite(|cursor, mut instruction| {
        if matches!(instruction.op, Op::Box) {
            return;
        }
        instruction.operands.iter_mut().for_each(|operand| term(cursor, &mut made, operand));
        for edge in &mut instruction.edges {
            if matches!(instruction.op, Op::Jump) {
                edge.arguments.iter_mut().for_each(|argument| term(cursor, &mut made, argument));
            } else if edge.arguments.iter().any(|argument| floats.contains_key(argument)) {
                let block = cursor
                    .function
                    .new_block(cursor.heat().min(cursor.function.blocks[edge.block].heat), &[]);
                let (mut aside, mut made) = (cursor.function.at(block), made.clone());
                edge.arguments
                    .iter_mut()
                    .for_each(|argument| term(&mut aside, &mut made, argument));
                aside.jump(std::mem::replace(edge, block.into()));
            }
        }
        if instruction.op.is_terminator() {
            made.clear();
        }
        cursor.push(instruction);
    });
}
