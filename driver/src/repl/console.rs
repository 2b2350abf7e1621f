//! Reads lines: with editing and history from a terminal, and plainly from anything else.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;
use std::{env, fs};

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};

use super::completion::Completion;
use crate::error::{Error, Result};
use crate::signals;

const HISTORY_ENTRIES: usize = 1000;

pub enum Line {
    Text(String),
    Cancelled,
    End,
}

pub struct Console {
    editor: Option<Editor<Completion, FileHistory>>,
    history: Option<PathBuf>,
}

impl Console {
    pub fn open() -> Result<Console> {
        if !io::stdin().is_terminal() {
            return Ok(Console { editor: None, history: None });
        }
        // The editor catches Ctrl-C at the prompt, and a query while it runs. In between, it must
        // not end the session.
        signals::ignore_interrupts();
        let behavior =
            if io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
        let config = Config::builder().completion_type(CompletionType::List).behavior(behavior);
        let config = config.max_history_size(HISTORY_ENTRIES).map_err(terminal_error)?.build();
        let mut editor = Editor::with_config(config).map_err(terminal_error)?;
        let history = history_file();
        if let Some(path) = &history {
            // There is none before the first session.
            let _ = editor.load_history(path);
        }
        Ok(Console { editor: Some(editor), history })
    }

    pub fn is_interactive(&self) -> bool {
        self.editor.is_some()
    }

    /// Sets the names that Tab completes.
    pub fn offer(&mut self, relations: &[String]) {
        if let Some(editor) = &mut self.editor {
            editor.set_helper(Some(Completion::new(relations)));
        }
    }

    pub fn read(&mut self, continues_query: bool) -> Result<Line> {
        let Some(editor) = &mut self.editor else { return read_plainly() };
        match editor.readline(if continues_query { "|  " } else { "?- " }) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                Error::failed("the line is not UTF-8", "set the terminal to UTF-8").report();
                Ok(Line::Cancelled)
            }
            Err(cause) => Err(terminal_error(cause)),
        }
    }

    /// Saves at once, so that a session that is killed loses nothing.
    pub fn remember(&mut self, entry: &str) {
        let Some(editor) = &mut self.editor else { return };
        if editor.add_history_entry(entry).unwrap_or(false)
            && let Some(path) = &self.history
            && let Err(cause) = editor.append_history(path)
        {
            eprintln!("warning: cannot save the history in `{}`: {cause}", path.display());
            self.history = None;
        }
    }
}

fn read_plainly() -> Result<Line> {
    let mut bytes = Vec::new();
    match io::stdin().lock().read_until(b'\n', &mut bytes) {
        Ok(0) => Ok(Line::End),
        Ok(_) => {
            bytes.pop_if(|last| *last == b'\n');
            // As `read/1` does, take what is not UTF-8 for Latin-1.
            Ok(Line::Text(String::from_utf8(bytes).unwrap_or_else(|invalid| {
                invalid.as_bytes().iter().copied().map(char::from).collect()
            })))
        }
        Err(cause) => Err(Error::io("cannot read standard input", &cause)),
    }
}

fn history_file() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("lfcc");
    // If this fails so does saving, which warns.
    let _ = fs::create_dir_all(&folder);
    Some(folder.join("history"))
}

fn terminal_error(cause: ReadlineError) -> Error {
    Error::io("cannot use the terminal", &io::Error::other(cause))
}
