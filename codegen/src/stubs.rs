//! C `main`, and what the other functions share with it.

use cranelift_codegen::ir::{InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;
use lfcc_abi::layout::{WORD, goal};
use lfcc_ir::Module;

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
