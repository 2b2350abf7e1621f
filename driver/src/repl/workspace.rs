//! The loaded files. Their text is kept, so that an edit takes effect only when it is loaded.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use lfcc_frontend::program::Program;
use lfcc_frontend::source::FileId;
use lfcc_frontend::{AklOptions, Dialect, Input, Options, Runner};

use crate::arguments::MessageFormat;
use crate::error::{Error, Result};
use crate::{diagnostics, sources};

#[derive(Default)]
pub struct Workspace {
    dialect: Option<Dialect>,
    paths: Vec<PathBuf>,
    inputs: Vec<Input>,
    /// The text of each embedded Prolog file.
    prolog: HashMap<PathBuf, String>,
    relation_names: Vec<String>,
    /// What `:reload` reads: the files last asked for, even if they had errors, since the user's
    /// next step is to mend them.
    wanted: Vec<PathBuf>,
}

impl Workspace {
    pub fn new(dialect: Option<Dialect>) -> Workspace {
        Workspace { dialect, ..Workspace::default() }
    }

    pub fn file_names(&self) -> Vec<&str> {
        self.inputs.iter().map(|input| input.name.as_str()).collect()
    }

    pub fn relation_names(&self) -> &[String] {
        &self.relation_names
    }

    /// Replaces the program, unless the new one has errors.
    pub fn load(&mut self, paths: Vec<PathBuf>) -> Result<()> {
        let (inputs, mut found) = sources::read(&paths, self.dialect, MessageFormat::Human)?;
        self.wanted = paths.clone();
        let mut prolog = HashMap::new();
        let loaded = lfcc_frontend::load_with(inputs.clone(), &Options::default(), &mut |path| {
            sources::read_prolog(path)
                .inspect(|text| _ = prolog.insert(path.to_owned(), text.clone()))
        });
        found.extend_from_slice(&loaded.diagnostics);
        diagnostics::show(&found, &loaded.program.sources);
        if loaded.has_errors() {
            return Err(Error::Source);
        }
        let Program { relations, atoms, .. } = &loaded.program;
        let named = relations.iter().filter(|it| it.conditional.is_none());
        self.relation_names = named.map(|it| atoms.name(it.name).to_owned()).collect();
        (self.paths, self.inputs, self.prolog) = (paths, inputs, prolog);
        if self.is_in_akl() {
            self.relation_names.extend(lfcc_frontend::built_in_akl_names());
        }
        Ok(())
    }

    pub fn add(&mut self, more: Vec<PathBuf>) -> Result<()> {
        let identity = |path: &Path| fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let mut paths = self.paths.clone();
        for path in more {
            if !paths.iter().any(|known| identity(known) == identity(&path)) {
                paths.push(path);
            }
        }
        self.load(paths)
    }

    pub fn reload(&mut self) -> Result<()> {
        if self.wanted.is_empty() {
            return Err(Error::usage("there is nothing to reload", "write `:load prog.lf` first"));
        }
        self.load(self.wanted.clone())
    }

    /// Whether a query is in AKL, and so may have several solutions.
    pub fn is_in_akl(&self) -> bool {
        self.inputs.first().map(|input| input.dialect).or(self.dialect) == Some(Dialect::Akl)
    }

    /// The program that starts at `query`. The warnings of its files were shown when they were loaded.
    pub fn with_query(&self, query: String, skipped_solutions: usize) -> Result<Program> {
        let mut inputs = self.inputs.clone();
        if inputs.is_empty() {
            // A query takes its dialect from the first file.
            let empty = |dialect| Input { name: String::new(), text: String::new(), dialect };
            inputs.extend(self.dialect.map(empty));
        }
        let file = FileId(inputs.len() as u32);
        let akl = AklOptions { runner: Runner::Engine, skipped_solutions };
        let options = Options { goal: Some(query), require_entry: true, akl };
        let mut loaded = lfcc_frontend::load_with(inputs, &options, &mut |path| {
            self.prolog.get(path).cloned().ok_or_else(|| "it is not loaded".to_owned())
        });
        loaded.program.sources.rename(file, "query");
        (loaded.diagnostics)
            .retain(|it| it.is_error() || it.span.is_some_and(|span| span.file == file));
        diagnostics::show(&loaded.diagnostics, &loaded.program.sources);
        if loaded.has_errors() { Err(Error::Source) } else { Ok(loaded.program) }
    }
}
