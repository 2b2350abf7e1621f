//! The optimiser's functions to an object file, through Cranelift. The object defines C `main`, and needs only the
//! runtime.

#![forbid(unsafe_code)]

mod backend;
mod dwarf;
mod emit;
mod object;
mod statics;
mod stubs;
mod symbols;

use std::fmt::Write;

use cranelift_codegen::ir::Function;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use lfcc_opt::Optimiser;
use target_lexicon::Triple;

use backend::Backend;
use statics::Statics;
use symbols::Symbol;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Emit {
    Clif,
    Asm,
    Object,
}

/// An error is a fault of lfcc.
pub fn compile(optimiser: &Optimiser<'_>, target: Triple, emit: Emit) -> Result<Vec<u8>, String> {
    let (module, options) = (optimiser.module(), optimiser.options());
    let backend = Backend::new(target, options, emit == Emit::Asm)?;
    let mut statics = Statics::new(module, options.debug);
    let mut fault = Ok(());
    let optimised = module.ids().map_while(|id| {
        optimiser.functions(id, &mut |_, _| {}).map_err(|error| fault = Err(error)).ok()
    });
    let mut context = FunctionBuilderContext::new();
    let functions =
        optimised.flatten().map(Some).chain([None]).map(|source| -> (Symbol, Function) {
            let symbol = source
                .as_ref()
                .map_or(Symbol::Main, |source| Symbol::Procedure(source.procedure, source.role));
            let mut function = symbol.empty_function(module);
            let mut builder = FunctionBuilder::new(&mut function, &mut context);
            match source {
                Some(source) => emit::function(&mut builder, optimiser, &mut statics, &source),
                None => stubs::main(&mut builder, module),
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
            return fault.and_then(|()| object::write(module, &backend, &code, statics));
        }
    }
    fault.map(|()| listing.into_bytes())
}
