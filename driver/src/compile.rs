//! Runs the passes from a checked program down to the form that was asked for.

use lfcc_frontend::program::Program;

use crate::arguments::{Code, Emit};
use crate::error::{Error, Result};

pub fn emit(program: &Program, code: &Code, form: Emit) -> Result<Vec<u8>> {
    let module = lfcc_ir::lower(program);
    lfcc_ir::verify(&module).map_err(Error::internal)?;
    let form = match form {
        Emit::Ir => return Ok(module.to_string().into_bytes()),
        Emit::Clif => lfcc_codegen::Emit::Clif,
        Emit::Asm => lfcc_codegen::Emit::Asm,
        Emit::Obj => lfcc_codegen::Emit::Object,
    };
    let triple = code.platform.target.triple();
    let options = lfcc_codegen::Options {
        target: triple.parse().map_err(|_| Error::internal(format!("unknown target {triple}")))?,
        optimise: code.level != Some(0),
        debug: code.debug,
    };
    lfcc_codegen::compile(&module, &options, form).map_err(Error::internal)
}
