//! The flat-guard IR to an object file, through Cranelift.
//!
//! Each procedure becomes two functions. The main one takes its inputs and returns its outputs in
//! registers. The other resumes a goal record: it loads the inputs, calls the first, and publishes
//! the outputs. Some have a third, which `expansion` explains. The object defines C `main`, and needs only the runtime archive.

mod backend;
mod dwarf;
mod expansion;
mod function;
mod guesses;
mod object;
mod patterns;
mod statics;
mod stubs;
mod symbols;

use std::fmt::Write;

use cranelift_codegen::ir::Function;
use lfcc_ir::{Module, RelationId};
use target_lexicon::Triple;

use backend::Backend;
use expansion::Expansion;
use function::Setting;
use guesses::Guesses;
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
    let optimises = options.optimise && !options.debug;
    let has_floats = options.optimise && function::uses_floats(module);
    let guesses = &if has_floats { Guesses::new(module) } else { Guesses::default() };
    let setting = Setting { module, guesses, optimises, has_floats };
    let mut context = cranelift_frontend::FunctionBuilderContext::new();
    let parts = procedure_ids(module).flat_map(|id| parts_of(setting, id));
    let functions =
        parts.chain([(Symbol::Main, None)]).map(|(symbol, expansion)| -> (Symbol, Function) {
            let mut function = symbol.empty_function(module);
            let mut builder = cranelift_frontend::FunctionBuilder::new(&mut function, &mut context);
            match (symbol, expansion) {
                (_, Some(own)) => function::translate(
                    &mut builder,
                    setting,
                    &mut statics,
                    &own,
                    matches!(symbol, Symbol::General(_)),
                ),
                (Symbol::Resume(id), None) => {
                    function::resume(&mut builder, setting, &mut statics, id)
                }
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

/// The functions of a procedure, in the order in which they are laid out.
fn parts_of(
    Setting { module, guesses, optimises, .. }: Setting<'_>,
    id: RelationId,
) -> impl Iterator<Item = (Symbol, Option<Expansion>)> + use<> {
    let main = if optimises {
        expansion::optimised(module, id, guesses)
    } else {
        expansion::general(module, id)
    };
    let resume =
        module.procedures[id.index()].piece.is_none().then_some((Symbol::Resume(id), None));
    let general =
        main.is_optimistic.then(|| (Symbol::General(id), Some(expansion::general(module, id))));
    resume.into_iter().chain([(Symbol::Procedure(id), Some(main))]).chain(general)
}

fn procedure_ids(module: &Module<'_>) -> impl Iterator<Item = RelationId> + use<> {
    (0..module.procedures.len() as u32).map(RelationId)
}
