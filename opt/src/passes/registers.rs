//! Keeps the fuel in a register in a loop that makes no calls, and the heap pointer too if the loop allocates.

use cranelift_entity::SecondaryMap;
use lfcc_abi::Shortcut;

use crate::{ArrayOperation, Block, Function, Heat, Op, Optimiser, Registers};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let Some(header) = function.cycle.as_ref().map(|cycle| cycle.header) else { return };
    let mut goes_round = SecondaryMap::<Block, bool>::new();
    let mut allocates = false;
    for block in
        function.order().into_iter().rev().filter(|&block| function.blocks[block].heat > Heat::Cold)
    {
        let data = &function.blocks[block];
        goes_round[block] = data.edges().any(|edge| edge.block == header || goes_round[edge.block]);
        for instruction in data.code.iter().filter(|_| goes_round[block]) {
            match instruction.op {
                Op::Call(_) | Op::Shortcut(Shortcut::SetArgument | Shortcut::NewFunctor) => return,
                Op::Build(_)
                | Op::Fresh
                | Op::Box
                | Op::Array { operation: ArrayOperation::Set, .. } => allocates = true,
                _ => {}
            }
        }
    }
    function.registers = Registers { fuel: true, heap: allocates };
}
