//! Tells `./script.lf one two` from `lfcc run a.lf b.lf`.
//!
//! The system starts a script as the words of its `#!` line, its path, and its arguments. It leaves no
//! other mark, so a command line that has just that form counts as such a start, and all that follows
//! the path goes to the program.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::{process, sources};

/// Linux reads no more of a `#!` line.
const LONGEST_LINE: u64 = 256;

/// The words of the command line, with `--` before the arguments of a script.
/// It may change the environment, so only the main thread may call it.
pub fn command_line() -> Vec<OsString> {
    let mut words: Vec<OsString> = env::args_os().collect();
    if words.get(1).is_none_or(|command| command != "run") {
        return words;
    }
    if was_typed() {
        // A script that the program starts must not see this.
        process::remove_variable("_");
    } else if let Some(at) = (2..words.len()).find(|&at| starts_with(&words[at], &words[1..at])) {
        if words.get(at + 1).is_none_or(|next| next != "--") {
            words.insert(at + 1, "--".into());
        }
        let names_dialect = |word: &OsString| word.as_encoded_bytes().starts_with(b"--dialect");
        if sources::dialect_of(Path::new(&words[at])).is_none()
            && !words[..at].iter().any(names_dialect)
        {
            words.insert(at, "--dialect=lf".into());
        }
    }
    words
}

/// Most shells give the path of the command that they start in `_`.
fn was_typed() -> bool {
    let started = env::var_os("_").and_then(|path| fs::canonicalize(path).ok());
    started.is_some() && started == env::current_exe().ok()
}

/// Whether running `path` as a command would put these words before it.
fn starts_with(path: &OsStr, words: &[OsString]) -> bool {
    let is_command = path.as_encoded_bytes().contains(&b'/')
        && fs::metadata(path).is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0);
    is_command
        && interpreter_words(path)
            .is_some_and(|line| line.len() > words.len() && line.ends_with(words))
}

fn interpreter_words(path: &OsStr) -> Option<Vec<OsString>> {
    let line = BufReader::new(File::open(path).ok()?.take(LONGEST_LINE)).lines().next()?.ok()?;
    Some(shlex::split(line.strip_prefix("#!")?)?.into_iter().map(OsString::from).collect())
}
