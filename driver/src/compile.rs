//! Runs the passes from a checked program down to the form that was asked for.

use lfcc_frontend::program::Program;

use crate::arguments::{Code, Emit};
use crate::error::{Error, Result};

pub fn emit(_program: &Program, _code: &Code, _form: Emit) -> Result<Vec<u8>> {
    Err(Error::internal("the back end is not connected yet".to_owned()))
}
