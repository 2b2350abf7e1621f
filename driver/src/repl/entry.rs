//! Cuts typed text into commands, which end with their line, and queries, which end in a full stop.

use std::env;
use std::path::PathBuf;

use lfcc_syntax::{Operators, Read, StreamReader, Term, TermKind};

use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Load,
    Add,
    Reload,
    Help,
    Quit,
}

pub const COMMANDS: [(&str, Command); 5] = [
    (":load", Command::Load),
    (":add", Command::Add),
    (":reload", Command::Reload),
    (":help", Command::Help),
    (":quit", Command::Quit),
];

pub enum Entry {
    Command(Command, Vec<PathBuf>),
    Query(String),
    /// `;` on a line of its own.
    NextSolution,
}

/// Removes the complete entries from `pending`, which holds whole lines, and leaves only the start
/// of a query. If the input has `ended`, that counts as complete too.
pub fn take_all(pending: &mut String, ended: bool) -> Vec<Result<Entry>> {
    let operators = Operators::default();
    let mut entries = Vec::new();
    let mut rest = pending.as_str();
    loop {
        rest =
            rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\u{FEFF}');
        let (line, later) = rest.split_once('\n').unwrap_or((rest, ""));
        if line.starts_with('%') {
            rest = later;
            continue;
        }
        if matches!(line.trim_end(), ";" | ";.") {
            entries.push(Ok(Entry::NextSolution));
            rest = later;
            continue;
        }
        if line.starts_with(':') && !line.starts_with(":-") {
            entries.push(command(line));
            rest = later;
            continue;
        }
        // Only the place of the full stop matters here, and no operator changes that.
        let read = |ended| StreamReader::default().read(rest, ended, &operators);
        let (term, consumed) = match read(ended) {
            Read::Term { term, consumed } => (Some(term), consumed),
            Read::Error { consumed, .. } => (None, consumed),
            Read::Incomplete if read(true) != Read::EndOfInput => break,
            Read::Incomplete | Read::EndOfInput => {
                rest = "";
                break;
            }
        };
        let text = rest[..consumed].trim_end();
        let text = text.strip_prefix("?-").map_or(text, str::trim_start);
        entries
            .push(Ok(term.and_then(prolog_command).unwrap_or_else(|| Entry::Query(text.into()))));
        rest = &rest[consumed..];
    }
    *pending = rest.to_owned();
    entries
}

/// `halt` and `[file, ...]`.
fn prolog_command(term: Term) -> Option<Entry> {
    match &term.kind {
        TermKind::Atom(name) if name == "halt" => Some(Entry::Command(Command::Quit, Vec::new())),
        TermKind::List(elements, None) => {
            let file = |element: &Term| match &element.kind {
                TermKind::Atom(name) | TermKind::String(name) => Some(path(name)),
                _ => None,
            };
            Some(Entry::Command(Command::Add, elements.iter().map(file).collect::<Option<_>>()?))
        }
        _ => None,
    }
}

fn command(line: &str) -> Result<Entry> {
    // A full stop is a habit here, and no source file's name ends in one.
    let line = line.trim_end();
    let words = shlex::split(line.strip_suffix('.').unwrap_or(line)).ok_or_else(|| {
        Error::usage("this command has an unclosed quote", "write `:load 'my file.lf'`")
    })?;
    let (word, files) = (words[0].as_str(), &words[1..]);
    let found = COMMANDS.iter().find(|(name, _)| word.len() > 1 && name.starts_with(word));
    let &(name, command) = found.ok_or_else(|| {
        Error::usage(format!("there is no command `{word}`"), "`:help` lists the commands")
    })?;
    match (matches!(command, Command::Load | Command::Add), files.is_empty()) {
        (true, true) => {
            Err(Error::usage(format!("`{name}` needs a file"), format!("write `{name} prog.lf`")))
        }
        (false, false) => {
            Err(Error::usage(format!("`{name}` takes no arguments"), "`:help` lists the commands"))
        }
        _ => Ok(Entry::Command(command, files.iter().map(|name| path(name)).collect())),
    }
}

/// Expands `~/`, and supplies a missing extension.
fn path(name: &str) -> PathBuf {
    let in_home = name.strip_prefix("~/").and_then(|rest| Some(env::home_dir()?.join(rest)));
    let path = in_home.unwrap_or_else(|| name.into());
    let extended =
        ["lf", "ghc", "par", "parlog", "kl1", "akl"].map(|end| path.with_added_extension(end));
    [path.clone()].into_iter().chain(extended).find(|path| path.is_file()).unwrap_or(path)
}
