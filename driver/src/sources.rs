//! Reads the source files and hands them to the front end.

use std::fs;
use std::path::Path;

use lfcc_frontend::program::Program;
use lfcc_frontend::{Dialect, Input, Options};

use crate::arguments::Source;
use crate::diagnostics;
use crate::error::{Error, Result};

/// The checked program. Its warnings and errors are shown on the way.
pub fn load(source: &Source, require_entry: bool) -> Result<Program> {
    let inputs =
        source.files.iter().map(|path| read(path, source.dialect)).collect::<Result<_>>()?;
    let loaded = lfcc_frontend::load(inputs, &Options { goal: source.goal.clone(), require_entry });
    diagnostics::show(&loaded.diagnostics, &loaded.program.sources);
    if loaded.has_errors() { Err(Error::Source) } else { Ok(loaded.program) }
}

/// The dialect that the extension of `path` stands for.
pub fn dialect_of(path: &Path) -> Option<Dialect> {
    Dialect::from_extension(path.extension()?.to_str()?)
}

pub fn read(path: &Path, dialect: Option<Dialect>) -> Result<Input> {
    let name = path.display().to_string();
    let bytes =
        fs::read(path).map_err(|cause| Error::io(format!("cannot read `{name}`"), &cause))?;
    let dialect = dialect.or_else(|| dialect_of(path)).ok_or_else(|| {
        Error::usage(
            format!("cannot tell the dialect of `{name}` from its extension"),
            "end its name in `.lf`, `.ghc` or `.par`, or pass `--dialect lf`",
        )
    })?;
    let text = decode(&name, bytes)?;
    Ok(Input { name, text, dialect })
}

fn decode(name: &str, bytes: Vec<u8>) -> Result<String> {
    if u32::try_from(bytes.len()).is_err() {
        return Err(Error::failed(format!("`{name}` is 4 GB or more"), "split it into files"));
    }
    String::from_utf8(bytes).map_err(|invalid| {
        let (valid, rest) = invalid.as_bytes().split_at(invalid.utf8_error().valid_up_to());
        let valid = String::from_utf8_lossy(valid);
        let line = valid.matches('\n').count() + 1;
        let column = valid.chars().rev().take_while(|&character| character != '\n').count() + 1;
        Error::failed(
            format!("{name}:{line}:{column}: byte {:#04X} is not valid UTF-8", rest[0]),
            "save the file as UTF-8",
        )
    })
}
