//! Reads the source files and hands them to the front end.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::{fs, io};

use lfcc_frontend::diagnostic::Diagnostic;
use lfcc_frontend::program::Program;
use lfcc_frontend::source::{FileId, Sources, Span};
use lfcc_frontend::{AklOptions, Dialect, Input, Options, Runner};

use crate::arguments::{Check, MessageFormat, Source, Translate};
use crate::diagnostics;
use crate::encoding::{self, Undecodable};
use crate::error::{Error, Result};
use crate::output::Destination;

/// Places are 32-bit offsets into the text, which can be three times as long as the file.
const MOST_BYTES: usize = 1 << 30;

/// The checked program. Its warnings and errors are shown on the way.
pub fn load(source: &Source, require_entry: bool, runner: Runner) -> Result<Program> {
    load_listing(source, require_entry, runner).map(|(program, _)| program)
}

/// Also gives the paths of the Prolog files that it embeds.
pub fn load_listing(
    source: &Source,
    require_entry: bool,
    runner: Runner,
) -> Result<(Program, Vec<PathBuf>)> {
    load_reporting(source, require_entry, runner, MessageFormat::Human)
}

pub fn check(options: &Check) -> Result<()> {
    load_reporting(&options.source, false, Runner::Native, options.message_format).map(drop)
}

pub fn translate(options: &Translate) -> Result<String> {
    let format = MessageFormat::Human;
    let (mut inputs, mut found) =
        read(std::slice::from_ref(&options.file), options.dialect, format)?;
    let translation = lfcc_frontend::translate::translate(inputs.remove(0), options.to);
    found.extend(translation.diagnostics);
    report(&found, &translation.sources, format)?;
    translation.text.ok_or(Error::Source)
}

/// The dialect that the extension of `path` stands for.
pub fn dialect_of(path: &Path) -> Option<Dialect> {
    Dialect::from_extension(path.extension()?.to_str()?)
}

fn load_reporting(
    source: &Source,
    require_entry: bool,
    runner: Runner,
    format: MessageFormat,
) -> Result<(Program, Vec<PathBuf>)> {
    let (inputs, mut found) = read(&source.files, source.dialect, format)?;
    let akl = AklOptions { runner, skipped_solutions: 0 };
    let (options, mut embedded) =
        (Options { goal: source.goal.clone(), require_entry, akl }, Vec::new());
    let loaded = lfcc_frontend::load_with(inputs, &options, &mut |path| {
        embedded.push(path.to_owned());
        read_prolog(path)
    });
    found.extend(loaded.diagnostics);
    report(&found, &loaded.program.sources, format).map(|()| (loaded.program, embedded))
}

/// The text of a Prolog file, or the reason why there is none.
pub fn read_prolog(path: &Path) -> std::result::Result<String, String> {
    let bytes = fs::read(path).map_err(|cause| in_words(&cause))?;
    if bytes.len() >= MOST_BYTES {
        return Err("it is 1 GB or more".to_owned());
    }
    encoding::prolog::decode(&bytes).map_err(|Undecodable { message, before }| match before {
        Some(text) => format!("line {}: {message}", text.matches('\n').count() + 1),
        None => message,
    })
}

fn in_words(cause: &io::Error) -> String {
    cause.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}

/// Fails if there is an error among the diagnostics.
fn report(found: &[Diagnostic], sources: &Sources, format: MessageFormat) -> Result<()> {
    match format {
        MessageFormat::Human => diagnostics::show(found, sources),
        MessageFormat::Json => {
            Destination::StandardOutput
                .write(diagnostics::json_lines(found, sources).as_bytes())?;
        }
    }
    if found.iter().any(Diagnostic::is_error) { Err(Error::Source) } else { Ok(()) }
}

/// The files as text, with a warning for each whose encoding was guessed. Errors are reported here.
pub fn read(
    paths: &[PathBuf],
    dialect: Option<Dialect>,
    format: MessageFormat,
) -> Result<(Vec<Input>, Vec<Diagnostic>)> {
    let (mut inputs, mut found) = (Vec::new(), Vec::new());
    for (file, path) in (0..).map(FileId).zip(paths) {
        let name = path.display().to_string();
        let (text, dialect) = match fs::read(path) {
            Ok(bytes) => {
                let dialect = dialect.or_else(|| dialect_of(path)).ok_or_else(|| {
                    Error::usage(
                        format!("cannot tell the dialect of `{name}` from its extension"),
                        "end its name in `.lf`, `.ghc`, `.par`, `.kl1` or `.akl`, or pass `--dialect lf`",
                    )
                })?;
                (decode(&name, file, &bytes, &mut found), dialect)
            }
            Err(cause) => {
                let words = in_words(&cause);
                found.push(Diagnostic::error(format!("cannot read `{name}`: {words}"), None));
                (String::new(), Dialect::Lf)
            }
        };
        inputs.push(Input { name, text, dialect });
    }
    if found.iter().any(Diagnostic::is_error) {
        let mut sources = Sources::default();
        inputs.drain(..).for_each(|input| _ = sources.add(input.name, input.text));
        report(&found, &sources, format)?;
    }
    Ok((inputs, found))
}

/// After an error, gives as much of the text as shows its place.
fn decode(name: &str, file: FileId, bytes: &[u8], found: &mut Vec<Diagnostic>) -> String {
    if bytes.len() >= MOST_BYTES {
        let error = Diagnostic::error(format!("`{name}` is 1 GB or more"), None);
        found.push(error.with_help("split it into files"));
        return String::new();
    }
    let span =
        |range: Range<usize>| Span { file, start: range.start as u32, end: range.end as u32 };
    let (text, diagnostic) = match encoding::decode(bytes) {
        Ok(decoded) => {
            let warning = decoded.guess.map(|(range, guess)| {
                let message = format!("this file is not UTF-8, and is read as {guess}");
                Diagnostic::warning(message, span(range)).with_label("the guess matters here")
            });
            (decoded.text, warning)
        }
        Err(Undecodable { message, before: Some(text) }) => {
            let error = Diagnostic::error(message, span(text.len()..text.len()));
            (text, Some(error))
        }
        Err(Undecodable { message, before: None }) => {
            (String::new(), Some(Diagnostic::error(format!("`{name}` {message}"), None)))
        }
    };
    found.extend(diagnostic.map(|it| it.with_help("save the source as UTF-8")));
    text
}
