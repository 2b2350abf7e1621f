//! The command line. The documentation comments here are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use lfcc_frontend::{Dialect, Runner};

const AFTER_HELP: &str = "\
Examples:
  lfcc prog.lf -o prog                 build a native executable
  lfcc run prog.lf -- one two          build and run main/1
  lfcc run prog.lf --goal 'fib(30,F)'  run a goal and print its variables
  lfcc prog.lf --target aarch64        build for 64-bit Arm Linux

lfcc exits with 1 on an error in the source and 2 on wrong usage.
A program exits with 0 on success, 1 on failure, 2 on deadlock and 3 on a run-time error.";

/// A native compiler for the lingua franca of GHC and Parlog
#[derive(Parser)]
#[command(name = "lfcc", version, after_help = AFTER_HELP, arg_required_else_help = true)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub build: Build,
}

#[derive(Subcommand)]
pub enum Command {
    /// Compile a program and run it
    Run(Run),
    /// Report errors and warnings, and build nothing
    Check(Check),
    /// Print a file in another dialect
    Translate(Translate),
    /// Load a program and run queries as you type them
    Repl(Repl),
    /// List the targets, and what each still needs installed
    Targets,
    /// Print a completion script for a shell
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
    /// Print the man page, in roff
    Man,
}

#[derive(Args)]
pub struct Repl {
    /// The source files to load
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Read every file and query in this dialect
    #[arg(long, value_parser = dialect)]
    pub dialect: Option<Dialect>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub source: Source,
    /// How to report errors and warnings
    #[arg(long, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MessageFormat {
    /// With source lines, on standard error
    Human,
    /// One JSON object a line, on standard output
    Json,
}

#[derive(Args)]
pub struct Translate {
    /// The dialect to print: lf, ghc or parlog
    #[arg(long, value_name = "DIALECT", value_parser = dialect)]
    pub to: Dialect,
    /// The source file
    pub file: PathBuf,
    /// Read the file in this dialect, whatever its extension
    #[arg(long, value_parser = dialect)]
    pub dialect: Option<Dialect>,
}

#[derive(Args)]
pub struct Source {
    /// The source files of one program
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Start at GOAL instead of main, and print its variables on success
    #[arg(long, allow_hyphen_values = true)]
    pub goal: Option<String>,
    /// Read every file in this dialect, whatever its extension
    #[arg(long, value_parser = dialect)]
    pub dialect: Option<Dialect>,
}

#[derive(Args)]
pub struct Code {
    /// -O0 turns optimisation off; any other level leaves it on
    #[arg(short = 'O', value_name = "LEVEL", value_parser = clap::value_parser!(u8).range(0..=3))]
    pub level: Option<u8>,
    /// Include debugging information
    #[arg(short = 'g')]
    pub debug: bool,
    /// Leave out these passes of the optimiser
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = passes(&[]), hide_short_help = true)]
    pub skip_pass: Vec<String>,
    /// Print the optimiser's IR on standard error after these passes
    #[arg(long, value_name = "PASS", value_delimiter = ',', hide_short_help = true)]
    #[arg(value_parser = passes(&[lfcc_opt::BUILD, "all"]))]
    pub print_after: Vec<String>,
    #[command(flatten)]
    pub platform: crate::targets::Platform,
}

impl Code {
    /// A trace names the user's own goals, which only the search engine keeps as they are written.
    pub fn runner(&self) -> Runner {
        if self.debug { Runner::Engine } else { Runner::Native }
    }
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub source: Source,
    /// Where to write, or - for standard output [default: the first file's name without its
    /// extension; standard output for text]
    #[arg(short, long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Stop early and write this form instead of an executable
    #[arg(long, value_name = "FORM")]
    pub emit: Option<Emit>,
    #[command(flatten)]
    pub code: Code,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub source: Source,
    /// Use the interpreter, which needs no linker
    #[arg(long)]
    pub interpret: bool,
    #[command(flatten)]
    pub code: Code,
    /// Arguments for the program's main/1
    #[arg(last = true, value_name = "ARG")]
    pub arguments: Vec<OsString>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Emit {
    /// The relations, with flat guards
    Flat,
    /// Their decision trees and the plans of their bodies
    Trees,
    /// The optimiser's IR
    Ir,
    /// Cranelift's IR
    Clif,
    /// Assembly text
    Asm,
    /// An object file, without the runtime
    Obj,
}

fn passes(others: &[&'static str]) -> PossibleValuesParser {
    PossibleValuesParser::new(lfcc_opt::passes().chain(others.iter().copied()))
}

fn dialect(name: &str) -> Result<Dialect, &'static str> {
    Dialect::from_name(name)
        .ok_or("lfcc knows no such dialect; try `lf`, `ghc`, `parlog`, `kl1` or `akl`")
}
