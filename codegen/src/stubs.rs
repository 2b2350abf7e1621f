//! The small functions through which the system and the scheduler enter compiled code.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;
use lfcc_abi::layout::{WORD, goal};
use lfcc_ir::{Module, RelationId};

use crate::symbols::{Symbol, static_address};

/// Starts the function's first block, and gives its parameters.
pub(crate) fn enter(builder: &mut FunctionBuilder<'_>) -> Vec<Value> {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    builder.ensure_inserted_block();
    builder.block_params(entry).to_vec()
}

/// The byte offset of an argument in a goal record.
pub(crate) fn argument_offset(index: usize) -> i32 {
    ((goal::ARGUMENTS + index) * WORD) as i32
}

pub(crate) fn main(builder: &mut FunctionBuilder<'_>, module: &Module<'_>) {
    let mut arguments = enter(builder);
    arguments.push(static_address(builder, 0));
    let start = Symbol::Start.import(builder, module);
    let call = builder.ins().call(start, &arguments);
    let status = builder.inst_results(call).to_vec();
    builder.ins().return_(&status);
}

pub(crate) fn resume(builder: &mut FunctionBuilder<'_>, module: &Module<'_>, id: RelationId) {
    let record = enter(builder)[1];
    let count = module.procedures[id.index()].inputs().count();
    let inputs: Vec<Value> = (0..count)
        .map(|index| {
            builder.ins().load(I64, MemFlagsData::trusted(), record, argument_offset(index))
        })
        .collect();
    let procedure = Symbol::Procedure(id).import(builder, module);
    let call = builder.ins().call(procedure, &inputs);
    for (index, output) in (count..).zip(builder.inst_results(call).to_vec()) {
        let publish = Symbol::Publish.import(builder, module);
        let arguments = [
            builder.ins().get_pinned_reg(I64),
            record,
            builder.ins().load(I64, MemFlagsData::trusted(), record, argument_offset(index)),
            output,
        ];
        builder.ins().call(publish, &arguments);
    }
    builder.ins().return_(&[]);
}
