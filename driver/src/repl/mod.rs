//! `lfcc repl`: the interactive top level.
//!
//! | module | purpose |
//! | --- | --- |
//! | `entry` | cuts typed text into commands and queries |
//! | `console` | reads lines, with editing and history on a terminal |
//! | `completion` | what Tab offers |
//! | `workspace` | the loaded files |
//! | `query` | runs a query in a process of its own |

mod completion;
mod console;
mod entry;
mod query;
mod workspace;

use std::io::{self, Write};
use std::mem;
use std::ops::ControlFlow;

use crate::arguments::Repl;
use crate::error::{Error, Result};
use crate::signals::CatchingInterrupts;
use console::{Console, Line};
use entry::{Command, Entry};
use query::Outcome;
use workspace::Workspace;

const GREETING: &str =
    concat!("lfcc ", env!("CARGO_PKG_VERSION"), ". End a query with a full stop, or type :help.");

const HELP: &str = "\
Goal.           run a query, which may take several lines
;               the next solution of the last query, in AKL
:load FILE...   replace the program with these files
:add FILE...    add files to the program; so does [file].
:reload         read the program's files again
:help           show this
:quit           leave; so do halt. and Ctrl-D
Ctrl-C stops a query or clears the line. Tab completes a name.";

pub fn run(options: &Repl) -> Result<()> {
    let mut session = Session {
        console: Console::open()?,
        workspace: Workspace::new(options.dialect),
        solved: None,
    };
    if session.console.is_interactive() {
        say(GREETING)?;
    }
    let loaded = session.workspace.load(options.files.clone());
    session.announce(loaded)?;
    session.converse()
}

struct Session {
    console: Console,
    workspace: Workspace,
    /// The last query, if it succeeded, and how many of its solutions were shown.
    solved: Option<(String, usize)>,
}

impl Session {
    fn converse(&mut self) -> Result<()> {
        let mut pending = String::new();
        let mut typed = String::new();
        loop {
            let ended = match self.console.read(!pending.is_empty())? {
                Line::Text(line) => {
                    pending.extend([&line, "\n"]);
                    typed.extend([&line, "\n"]);
                    false
                }
                Line::Cancelled => {
                    pending.clear();
                    typed.clear();
                    continue;
                }
                // On a terminal Ctrl-D means leave, and not run what is half typed.
                Line::End if self.console.is_interactive() => return Ok(()),
                Line::End => true,
            };
            let entries = entry::take_all(&mut pending, ended);
            if pending.is_empty() {
                self.console.remember(mem::take(&mut typed).trim());
            }
            for entry in entries {
                if self.obey(entry)?.is_break() {
                    return Ok(());
                }
            }
            if ended {
                return Ok(());
            }
        }
    }

    /// A mistake in the entry is reported here. An error means that the session cannot go on.
    fn obey(&mut self, entry: Result<Entry>) -> Result<ControlFlow<()>> {
        let loaded = match entry {
            Err(error) => Err(error),
            Ok(Entry::Query(text)) => return self.answer(text, 0).map(ControlFlow::Continue),
            Ok(Entry::NextSolution) => return self.answer_again().map(ControlFlow::Continue),
            Ok(Entry::Command(Command::Quit, _)) => return Ok(ControlFlow::Break(())),
            Ok(Entry::Command(Command::Help, _)) => return say(HELP).map(ControlFlow::Continue),
            Ok(Entry::Command(Command::Load, files)) => self.workspace.load(files),
            Ok(Entry::Command(Command::Add, files)) => self.workspace.add(files),
            Ok(Entry::Command(Command::Reload, _)) => self.workspace.reload(),
        };
        self.announce(loaded).map(ControlFlow::Continue)
    }

    fn announce(&mut self, loaded: Result<()>) -> Result<()> {
        self.solved = None;
        self.console.offer(self.workspace.relation_names());
        let files = self.workspace.file_names().join(", ");
        match loaded {
            Ok(()) if files.is_empty() => Ok(()),
            Ok(()) => say(&format!("% loaded {files}")),
            Err(error) => {
                let is_mistyped = matches!(error, Error::Usage { .. });
                error.report();
                match files.as_str() {
                    _ if is_mistyped => Ok(()),
                    "" => say("% nothing is loaded"),
                    _ => say(&format!("% keeping the previous program: {files}")),
                }
            }
        }
    }

    /// Nothing of a query is kept, so it runs again, in silence up to the solution that is wanted.
    fn answer_again(&mut self) -> Result<()> {
        match self.solved.take().filter(|_| self.workspace.is_in_akl()) {
            Some((text, shown)) => self.answer(text, shown),
            None => say("no"),
        }
    }

    fn answer(&mut self, text: String, skipped_solutions: usize) -> Result<()> {
        let is_interactive = self.console.is_interactive();
        let _catching = is_interactive.then(CatchingInterrupts::begin);
        let program = self.workspace.with_query(text.clone(), skipped_solutions);
        self.solved = None;
        match program.and_then(|program| query::run(program, is_interactive)) {
            Ok(Outcome::Success) => {
                self.solved = Some((text, skipped_solutions + 1));
                say("yes")
            }
            Ok(Outcome::Failure) => say("no"),
            Ok(Outcome::Interrupted) => say("interrupted"),
            Ok(Outcome::Reported) => Ok(()),
            Err(error) => {
                error.report();
                Ok(())
            }
        }
    }
}

fn say(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        // Nobody is listening any more, and nothing is left to save.
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => std::process::exit(0),
        written => written.map_err(|cause| Error::io("cannot write to standard output", &cause)),
    }
}
