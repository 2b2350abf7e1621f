//! Lets a goal suspend on one variable, and fail a guard, with no call.

use lfcc_abi::Service;

use crate::{Function, Heat, Instruction, Op, Optimiser, Type};

/// A goal with more arguments than this always suspends through the runtime.
const MOST_ARGUMENTS: usize = 16;

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    let id = function.procedure;
    let procedure = &optimiser.module.procedures[id.index()];
    let outputs = vec![Type::Term; procedure.output_count()];
    let park = function.blocks.iter().find_map(|(block, data)| match data.code.first()?.op {
        Op::Park { service, .. } => Some((block, service)),
        _ => None,
    });
    let Some((park, service)) = park else { return };
    let suspends = service == Service::Park && procedure.outputs.len() <= MOST_ARGUMENTS;
    function.rewrite(|cursor, instruction| {
        let Some(edge) = instruction
            .edges
            .first()
            .filter(|edge| edge.block == park && matches!(instruction.op, Op::Jump))
        else {
            return cursor.push(instruction);
        };
        let previous =
            cursor.function.blocks[cursor.block].code.last().map(|instruction| &instruction.op);
        let (op, operands) = match previous {
            Some(Op::Failure(_)) if optimiser.caught[id.index()] => (Op::Fail, &[][..]),
            _ if suspends && cursor.function.type_of(edge.arguments[0]) == Type::Term => {
                (Op::Suspend(id), &edge.arguments[..])
            }
            _ => return cursor.push(instruction),
        };
        let data = &mut cursor.function.blocks[cursor.block];
        data.heat = Heat::Cold;
        let code = data.code.drain(..).chain([Instruction::jump(edge.clone())]).collect();
        let slow = cursor.function.new_block(Heat::Slow, &[]);
        cursor.function.blocks[slow].code = code;
        let results = cursor.add(op, operands, &outputs, Some(slow.into()));
        cursor.effect(Op::Return, &results);
    });
}
