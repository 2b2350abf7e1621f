//! Why `lfcc` stopped, and the exit status that says so.

use std::fmt::Display;
use std::io;

use crate::diagnostics;

pub type Result<T> = std::result::Result<T, Error>;

pub enum Error {
    /// The source has errors, which have been shown.
    Source,
    /// The command line asks for something that makes no sense.
    Usage { message: String, help: String },
    /// A file, a tool or the compiler itself let us down.
    Failed { message: String, help: Option<String> },
}

impl Error {
    pub fn usage(message: impl Into<String>, help: impl Into<String>) -> Error {
        Error::Usage { message: message.into(), help: help.into() }
    }

    pub fn failed(message: impl Into<String>, help: impl Into<String>) -> Error {
        Error::Failed { message: message.into(), help: Some(help.into()) }
    }

    pub fn io(attempt: impl Display, cause: &io::Error) -> Error {
        let cause = cause.to_string();
        let words = cause.split(" (os error").next().unwrap_or_default();
        Error::Failed { message: format!("{attempt}: {words}"), help: None }
    }

    pub fn internal(detail: String) -> Error {
        Error::failed(
            format!("internal compiler error: {detail}"),
            "this is a bug in lfcc; `lfcc run --interpret` may still run the program",
        )
    }

    /// Tells the user, and returns the exit status.
    pub fn report(self) -> u8 {
        match self {
            Error::Source => 1,
            Error::Usage { message, help } => {
                diagnostics::show_error(&message, Some(&help));
                2
            }
            Error::Failed { message, help } => {
                diagnostics::show_error(&message, help.as_deref());
                1
            }
        }
    }
}
