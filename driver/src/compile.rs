//! Runs the passes from a checked program down to the form that was asked for.

use std::io::Write;

use lfcc_frontend::program::Program;
use lfcc_opt::{Function, Optimiser};

use crate::arguments::{Code, Emit};
use crate::error::{Error, Result};

pub fn emit(program: &Program, code: &Code, form: Emit) -> Result<Vec<u8>> {
    let optimise = code.level != Some(0) && !code.debug;
    let lowering = lfcc_ir::Options { specialise: optimise };
    if let Emit::Flat = form {
        return Ok(lfcc_ir::flat_text(program, lowering).into_bytes());
    }
    let module = lfcc_ir::lower(program, lowering);
    lfcc_ir::verify(&module).map_err(Error::internal)?;
    let options = lfcc_opt::Options {
        optimise,
        debug: code.debug,
        verify: cfg!(debug_assertions) || code.level == Some(0),
        skipped: code.skip_pass.clone(),
    };
    let optimiser = Optimiser::new(&module, options);
    if !code.print_after.is_empty() {
        print_after(&optimiser, &code.print_after)?;
    }
    let form = match form {
        Emit::Flat | Emit::Trees => return Ok(module.to_string().into_bytes()),
        Emit::Ir => return finished_text(&optimiser).map(String::into_bytes),
        Emit::Clif => lfcc_codegen::Emit::Clif,
        Emit::Asm => lfcc_codegen::Emit::Asm,
        Emit::Obj => lfcc_codegen::Emit::Object,
    };
    let triple = code.platform.target.triple();
    let target = triple.parse().map_err(|_| Error::internal(format!("unknown target {triple}")))?;
    lfcc_codegen::compile(&optimiser, target, form).map_err(Error::internal)
}

fn finished_text(optimiser: &Optimiser<'_>) -> Result<String> {
    let (module, mut texts) = (optimiser.module(), Vec::new());
    for id in module.ids() {
        let functions = optimiser.functions(id, &mut |_, _| {}).map_err(Error::internal)?;
        texts.extend(functions.iter().map(|function| function.printed(module).to_string()));
    }
    Ok(texts.join("\n"))
}

fn print_after(optimiser: &Optimiser<'_>, passes: &[String]) -> Result<()> {
    let (module, mut errors) = (optimiser.module(), std::io::BufWriter::new(std::io::stderr()));
    let mut watch = |pass: &str, function: &Function<'_>| {
        if passes.iter().any(|name| name == pass || name == "all") {
            // There is nowhere to report a failure to write this.
            let _ = writeln!(errors, "; after {pass}\n{}", function.printed(module));
        }
    };
    module
        .ids()
        .try_for_each(|id| optimiser.functions(id, &mut watch).map(drop))
        .map_err(Error::internal)
}
