//! The flat-guard IR to an object file, through Cranelift.
//!
//! Each procedure becomes two functions. The main one takes its inputs and returns its outputs in
//! registers. The other resumes a goal record: it loads the inputs, calls the first, and publishes
//! the outputs. The object defines C `main`, and needs only the runtime archive.

mod backend;
mod dwarf;
mod expansion;
mod function;
mod object;
mod statics;
mod stubs;
mod symbols;

use std::fmt::Write;

use cranelift_codegen::ir::Function;
use lfcc_ir::{Module, RelationId};
use target_lexicon::Triple;

use backend::Backend;
use statics::Statics;
use symbols::Symbol;

pub struct Options {
    pub target: Triple,
    pub optimise: bool,
    pub debug: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Emit {
    Clif,
    Asm,
    Object,
}

pub fn compile(module: &Module<'_>, options: &Options, emit: Emit) -> Result<Vec<u8>, String> {
    let backend = Backend::new(options, emit == Emit::Asm)?;
    let mut statics = Statics::new(module, options.debug);
    let has_floats = options.optimise && function::uses_floats(module);
    let mut context = cranelift_frontend::FunctionBuilderContext::new();
    let functions = Symbol::defined_by(module).map(|symbol| -> (Symbol, Function) {
        let mut function = symbol.empty_function(module);
        let mut builder = cranelift_frontend::FunctionBuilder::new(&mut function, &mut context);
        match symbol {
            Symbol::Procedure(id) => {
                function::translate(&mut builder, module, id, &mut statics, options, has_floats)
            }
            Symbol::Resume(id) => stubs::resume(&mut builder, module, id),
            _ => stubs::main(&mut builder, module),
        }
        builder.seal_all_blocks();
        builder.finalize(backend.isa().frontend_config());
        (symbol, function)
    });
    let mut listing = String::new();
    let mut list = |symbol: Symbol, text: &dyn std::fmt::Display| {
        writeln!(listing, "; {}\n{text}", symbol.name(module)).expect("a string takes any text");
    };
    match emit {
        Emit::Clif => functions.for_each(|(symbol, function)| list(symbol, &function)),
        Emit::Asm => {
            backend.compile_all(functions)?.iter().for_each(|code| list(code.symbol, &code.listing))
        }
        Emit::Object => {
            let code = backend.compile_all(functions)?;
            return object::write(module, &backend, &code, statics);
        }
    }
    Ok(listing.into_bytes())
}

fn procedure_ids(module: &Module<'_>) -> impl Iterator<Item = RelationId> + use<> {
    (0..module.procedures.len() as u32).map(RelationId)
}
