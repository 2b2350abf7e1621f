//! Source text to checked lingua franca clauses. This crate does no I/O.
//!
//! [`load`] runs the stages in order:
//!
//! | stage | gives |
//! | --- | --- |
//! | `read` | for each file, surface clauses that keep their spans, variable names and unresolved goals |
//! | `singletons` | warnings about each clause as the user wrote it |
//! | `akl` | clauses for the files of AKL: its definitions in LF, or calls of the engine that runs them |
//! | `prolog` | the embedded Prolog files, and the predicates that they define |
//! | `translate` | the same clauses in the lingua franca, where they were GHC, Parlog or KL1 |
//! | `resolve` | a [`Program`]: relations, their groups, resolved calls and the entry; each conditional becomes a relation |
//! | `safety` | warnings of guards that may bind their caller, and the program without needless wards |
//! | `wrappers` | the program with primitives in place of the library relations that only call them |
//!
//! [`sites`] then tells the interpreter and the compiler how reports show the goals and calls.
//!
//! The stages recurse over terms, so input near the reader's limits needs a large stack.

#![forbid(unsafe_code)]

mod akl;
pub mod atoms;
mod conditional;
pub mod diagnostic;
pub mod guard;
mod library;
pub mod program;
mod prolog;
mod read;
mod resolve;
mod safety;
mod singletons;
pub mod sites;
pub mod source;
mod surface;
pub mod translate;
mod wrappers;

pub use akl::{AklOptions, Runner};
use diagnostic::Diagnostic;
use program::Program;
pub use prolog::ReadFile;
use source::Sources;
use surface::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Lf,
    Ghc,
    Parlog,
    Kl1,
    Akl,
}

impl Dialect {
    /// The dialect of files with this extension, given without its dot.
    pub fn from_extension(extension: &str) -> Option<Dialect> {
        Dialect::from_name(extension)
    }

    /// The dialect that `--dialect` names.
    pub fn from_name(name: &str) -> Option<Dialect> {
        match name.to_ascii_lowercase().as_str() {
            "lf" => Some(Dialect::Lf),
            "ghc" => Some(Dialect::Ghc),
            "par" | "parlog" => Some(Dialect::Parlog),
            "kl1" => Some(Dialect::Kl1),
            "akl" => Some(Dialect::Akl),
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Input {
    /// The path as the user gave it.
    pub name: String,
    pub text: String,
    pub dialect: Dialect,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The query to start at in place of `main`.
    pub goal: Option<String>,
    /// Whether having neither a goal nor `main` is an error. If not, the entry is an empty clause.
    pub require_entry: bool,
    pub akl: AklOptions,
}

pub struct Loaded {
    /// Its sources are always complete. The rest is valid only if there are no errors.
    pub program: Program,
    /// In the order of the sources.
    pub diagnostics: Vec<Diagnostic>,
}

impl Loaded {
    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

/// The names that every program can call: primitives, control constructs and the library's relations.
pub fn built_in_names() -> Vec<String> {
    let library = library::read(&mut Sources::default());
    let relations = library.units.iter().enumerate().flat_map(|(position, unit)| {
        let all = unit.clauses.iter().map(|clause| &*clause.head.name);
        all.filter(move |name| !library::needs_qualifier(position, name))
    });
    let primitives = lfcc_abi::Primitive::ALL.iter().map(|primitive| primitive.name());
    let controls = resolve::Control::ALL.iter().map(|control| control.0);
    let mut names: Vec<String> = relations.map(str::to_owned).collect();
    names.extend(primitives.chain(controls).map(str::to_owned));
    names
}

/// The names that a program in AKL can call besides its own.
pub fn built_in_akl_names() -> Vec<String> {
    akl::names()
}

/// Reads and checks a whole program. The inputs become its first sources, in order.
pub fn load(inputs: Vec<Input>, options: &Options) -> Loaded {
    load_with(inputs, options, &mut |_| Err("no files are available".to_owned()))
}

/// Like [`load`], and asks `read_file` for the text of each file that a `prolog/1` directive names.
pub fn load_with(inputs: Vec<Input>, options: &Options, read_file: ReadFile<'_>) -> Loaded {
    let mut sources = Sources::default();
    let mut diagnostics = Vec::new();
    let mut units: Vec<Unit> = Vec::new();
    // The translation of GHC and KL1 makes every guard safe.
    let mut unwarded = Vec::new();
    for input in inputs {
        let file = sources.add(input.name, input.text);
        unwarded.extend(matches!(input.dialect, Dialect::Lf | Dialect::Parlog).then_some(file));
        units.push(read::file(&sources, file, input.dialect, &mut diagnostics));
    }
    // KLIC does not warn of singletons, so KL1 programs are full of them.
    for unit in units.iter().filter(|unit| unit.dialect != Dialect::Kl1) {
        unit.clauses.iter().for_each(|clause| singletons::check(clause, &mut diagnostics));
    }
    let mut query = options.goal.as_ref().map(|goal| {
        let file = sources.add("--goal".to_owned(), goal.clone());
        read::query(&sources, file, units.first(), &mut diagnostics)
    });
    let first = sources.files().len() as u32;
    let library = library::read(&mut sources);
    diagnostics.extend_from_slice(&library.diagnostics);
    let library_files = first..sources.files().len() as u32;
    akl::translate(&mut units, query.as_mut(), options.akl, &mut sources, &mut diagnostics);
    let prolog = prolog::Embedded::gather(&units, &sources, read_file, &mut diagnostics);
    translate::for_compiling(&mut units, query.as_mut(), &library.units, &prolog);
    let parts = resolve::Parts {
        units: &units,
        library: &library.units,
        prolog: &prolog,
        query,
        require_entry: options.require_entry,
    };
    let mut program = resolve::program(sources, parts, &mut diagnostics);
    if !diagnostics.iter().any(Diagnostic::is_error) {
        safety::analyse(&mut program, |file| unwarded.contains(&file), &mut diagnostics);
        wrappers::unwrap_calls(&mut program, |file| library_files.contains(&file.0));
    }
    diagnostics.sort_by_key(|diagnostic| (diagnostic.span.is_none(), diagnostic.span));
    Loaded { program, diagnostics }
}
