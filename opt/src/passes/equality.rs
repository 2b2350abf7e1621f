//! Checks a sum for overflow only where it has been found equal to a small integer. One that overflows equals none,
//! so a sum that differs as a word differs as a number.

use cranelift_entity::SecondaryMap;
use lfcc_abi::{Comparison, Function as Operation};

use crate::{Arithmetic, Direction, Function, Instruction, Op, Optimiser, Type, Value};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let (order, mut uses) = (function.order(), SecondaryMap::<Value, usize>::new());
    let code = order.iter().flat_map(|&block| &function.blocks[block].code);
    code.flat_map(Instruction::uses).for_each(|value| uses[value] += 1);
    for block in order {
        let mut code = std::mem::take(&mut function.blocks[block].code);
        for start in 2..code.len() {
            let [sum, test, branch] = &mut code[start - 2..=start] else { continue };
            let operation = match sum.op {
                Op::Integer(Arithmetic::Add(Direction::Either)) => Operation::Add,
                Op::Integer(Arithmetic::Subtract(Direction::Either)) => Operation::Subtract,
                _ => continue,
            };
            let feeds = |from: &Instruction<'_>, to: &Instruction<'_>| {
                uses[from.results[0]] == 1 && to.operands.contains(&from.results[0])
            };
            if matches!(test.op, Op::Compare(Comparison::EQUAL))
                && matches!(branch.op, Op::Branch { .. } | Op::ExitIf)
                && !sum.edges.is_empty()
                && function.type_of(sum.results[0]) == Type::Small
                && feeds(sum, test)
                && feeds(test, branch)
            {
                let check =
                    std::mem::replace(&mut sum.op, Op::Integer(Arithmetic::Modular(operation)));
                let heat = function.blocks[branch.edges[0].block].heat;
                let equal = function.new_block(heat.min(function.blocks[block].heat), &[]);
                let mut cursor = function.at(equal);
                cursor.add(check, &sum.operands, &[Type::Small], sum.edges.pop());
                cursor.jump(std::mem::replace(&mut branch.edges[0], equal.into()));
            }
        }
        function.blocks[block].code = code;
    }
}
