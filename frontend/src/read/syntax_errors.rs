//! Turns the reader's errors into diagnostics, adding what the text around them shows.

use lfcc_syntax::spelling::is_symbol;
use lfcc_syntax::{Error, ErrorKind, Span, leading_name};

use crate::diagnostic::Diagnostic;
use crate::source::FileId;
use crate::surface::span_in;

pub fn explain(error: Error, text: &str, file: FileId) -> Diagnostic {
    let span = span_in(file, error.span);
    let token = &text[error.span.start..error.span.end];
    let plain = Diagnostic::error(error.to_string(), span);
    let not_operator =
        |token: &str| Diagnostic::error(format!("`{token}` is not an operator"), span);
    match (error.kind, token) {
        (ErrorKind::MissingFullStop, _) => plain.with_label("expected `.` here"),
        (ErrorKind::ExpectedTerm, "") => plain.with_label("the text ends here"),
        (ErrorKind::ExpectedTerm, _) => {
            Diagnostic::error(format!("expected a term before `{token}`"), span)
        }
        (ErrorKind::PriorityClash, ":-") => plain.with_help(
            "if a new clause begins here, end the one before it with a full stop; \
             a clause inside a term goes in parentheses",
        ),
        (ErrorKind::ExpectedOperator, "<=") => not_operator(token).with_help("write `=<`"),
        (ErrorKind::ExpectedOperator, "<-") => {
            not_operator(token).with_help("write `:-` after a head, or `< -` to compare")
        }
        (ErrorKind::ExpectedOperator, "!") if text[error.span.end..].starts_with('=') => {
            not_operator("!=").with_help("write `=\\=` for numbers, or `\\=` for terms")
        }
        (ErrorKind::ExpectedOperator, _) if token.chars().all(is_symbol) => not_operator(token)
            .with_help("put a space between two operators, or declare a new one with `:- op/3`"),
        _ => Diagnostic { help: error.help().map(str::to_owned), ..plain },
    }
}

/// The names that begin the clauses in skipped text. An unclosed bracket or comment can swallow
/// several, and only their indentation then tells them from goals.
pub fn damaged_names(text: &str, skipped: Span) -> impl Iterator<Item = String> {
    let indentation = |line: &str| line.len() - line.trim_start().len();
    let before = &text[..skipped.start];
    let margin = before.len() - before.trim_end_matches([' ', '\t']).len();
    let lines = text[skipped.start..skipped.end].lines();
    lines.filter(move |line| indentation(line) <= margin).filter_map(leading_name)
}
