//! The `lfcc` command: reads files and flags, runs the passes, reports and links.

#![deny(unsafe_code)]

mod arguments;
mod compile;
mod diagnostics;
mod encoding;
mod error;
mod launch;
mod link;
mod manual;
mod output;
#[allow(unsafe_code)]
mod process;
mod repl;
mod script;
#[allow(unsafe_code)]
mod signals;
mod sources;
mod targets;

use std::ffi::OsString;
use std::process::ExitCode;
use std::{panic, thread};

use clap::{ColorChoice, CommandFactory, FromArgMatches};
use lfcc_frontend::Runner;

use crate::arguments::{Arguments, Build, Command, Emit, Run, Translate};
use crate::error::{Error, Result};
use crate::output::Destination;

/// The passes recurse over terms, as deeply as the reader lets them nest. Only the pages that are
/// touched cost memory.
const STACK_BYTES: usize = 256 << 20;

fn main() -> ExitCode {
    let arguments = parse_arguments(script::command_line());
    // `process` relies on this thread doing nothing while the other runs.
    let worker = thread::Builder::new().name("lfcc".into()).stack_size(STACK_BYTES);
    let outcome = match worker.spawn(move || perform(arguments)) {
        Ok(worker) => worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload)),
        Err(cause) => Err(Error::io("cannot start the compiler's thread", &cause)),
    };
    ExitCode::from(outcome.unwrap_or_else(Error::report))
}

fn parse_arguments(words: Vec<OsString>) -> Arguments {
    // Left to itself, clap colours even a dumb terminal when `CI` is set.
    let colour =
        if diagnostics::colour_is_allowed() { ColorChoice::Auto } else { ColorChoice::Never };
    let mut command = Arguments::command().color(colour);
    let matches = command.try_get_matches_from_mut(words).unwrap_or_else(|error| error.exit());
    Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.format(&mut command).exit())
}

/// Returns the exit status.
fn perform(arguments: Arguments) -> Result<u8> {
    match arguments.command {
        None => build(&arguments.build).map(|()| 0),
        Some(Command::Targets) => print(targets::listing().as_bytes()),
        Some(Command::Completions { shell }) => print(&manual::completions(shell)),
        Some(Command::Man) => print(&manual::page()),
        Some(Command::Run(options)) => run(&options),
        Some(Command::Repl(options)) => repl::run(&options).map(|()| 0),
        Some(Command::Translate(options)) => translate(&options).map(|()| 0),
        Some(Command::Check(options)) => sources::check(&options).map(|()| 0),
    }
}

fn print(text: &[u8]) -> Result<u8> {
    Destination::StandardOutput.write(text).map(|()| 0)
}

fn build(options: &Build) -> Result<()> {
    let destination = Destination::choose(options)?;
    let needs_entry = matches!(options.emit, None | Some(Emit::Obj));
    let (program, embedded) =
        sources::load_listing(&options.source, needs_entry, options.code.runner())?;
    destination.spare(&embedded)?;
    match options.emit {
        Some(form) => destination.write(&compile::emit(&program, &options.code, form)?),
        None => {
            let object = compile::emit(&program, &options.code, Emit::Obj)?;
            destination.write_executable(link::link(&object, &options.code.platform)?)
        }
    }
}

fn translate(options: &Translate) -> Result<()> {
    Destination::StandardOutput.write(sources::translate(options)?.as_bytes())
}

fn run(options: &Run) -> Result<u8> {
    options.code.platform.target.require_host()?;
    let runner = if options.interpret { Runner::Reference } else { options.code.runner() };
    let program = sources::load(&options.source, true, runner)?;
    if options.interpret {
        return Ok(lfcc_interp::run(program, options.arguments.clone()));
    }
    let object = compile::emit(&program, &options.code, Emit::Obj)?;
    let executable = link::link(&object, &options.code.platform)?;
    Err(launch::become_program(&executable, &options.source.files[0], &options.arguments))
}
