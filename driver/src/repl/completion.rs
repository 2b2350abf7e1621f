//! What Tab offers: commands, the files after them, and otherwise the names of relations.

use std::collections::BTreeSet;

use lfcc_syntax::spelling::{is_alphanumeric, needs_quotes, starts_name};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::Validator;
use rustyline::{Context, Helper};

use super::entry::COMMANDS;

pub struct Completion {
    names: BTreeSet<String>,
    files: FilenameCompleter,
}

impl Completion {
    pub fn new(relations: &[String]) -> Completion {
        let names = relations.iter().cloned().chain(lfcc_frontend::built_in_names());
        let names = names.filter(|name| name.starts_with(starts_name) && !needs_quotes(name));
        Completion { names: names.collect(), files: FilenameCompleter::new() }
    }
}

impl Completer for Completion {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        context: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        let (start, names): (usize, Vec<&str>) = if !before.starts_with(':') {
            let start = before.trim_end_matches(is_alphanumeric).len();
            (start, self.names.iter().map(String::as_str).collect())
        } else if before.contains(' ') {
            return self.files.complete(line, cursor, context);
        } else {
            (0, COMMANDS.iter().map(|&(name, _)| name).collect())
        };
        let matching = names.into_iter().filter(|name| name.starts_with(&before[start..]));
        let pair = |name: &str| Pair { display: name.to_owned(), replacement: name.to_owned() };
        Ok((start, matching.map(pair).collect()))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}
