//! Syntax errors as data, and their wording.

use std::fmt;

use crate::{MAX_ARITY, MAX_DEPTH, MAX_NESTING, Span};

/// Displays as a one-line message without a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error {
    pub kind: ErrorKind,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    UnclosedQuote(char),
    UnclosedComment,
    CurlyQuote(char),
    BackQuote,
    UnexpectedCharacter(char),
    BadEscape,
    MissingCharacter,
    FloatTooLarge,
    BadRadix,
    MissingFullStop,
    /// A full stop with no layout after it.
    CrowdedFullStop,
    ExpectedTerm,
    ExpectedOperator,
    ExpectedCloser,
    ExpectedCommaOrCloser,
    /// An operator whose priority does not let it stand where it is.
    PriorityClash,
    SpaceBeforeArguments,
    VariableAsName,
    NoArguments,
    /// More than a tail follows the `|` of a list.
    AfterTail,
    UnclosedBracket(char),
    UnopenedBracket(char),
    /// A bracket that is still open at a closer of another kind.
    WrongBracket {
        open: char,
        found: char,
    },
    TextAfterQuery,
    TooManyBrackets,
    TooDeep,
    TooManyArguments,
    /// The builder has no room for the term.
    TooLarge,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ErrorKind::*;
        out.write_str(match self.kind {
            UnclosedQuote('"') => "this string is not closed on its line",
            UnclosedQuote(_) => "this quote is not closed on its line",
            UnclosedComment => "this comment is never closed",
            CurlyQuote(quote) => return write!(out, "`{quote}` is a curly quote"),
            BackQuote => "back quotes are not part of the language",
            UnexpectedCharacter(found) if found.is_ascii_graphic() => {
                return write!(out, "unexpected character `{found}`");
            }
            UnexpectedCharacter(found) => {
                return write!(out, "unexpected character U+{:04X}", found as u32);
            }
            BadEscape => "invalid escape sequence",
            MissingCharacter => "expected a character after `0'`",
            FloatTooLarge => "this number is too large for a float",
            BadRadix => "a radix must be from 2 to 36",
            MissingFullStop => "missing full stop",
            CrowdedFullStop => "a full stop needs a space or a new line after it",
            ExpectedTerm => "expected a term",
            ExpectedOperator => "expected a comma or an operator before this term",
            ExpectedCloser => "expected a closing bracket",
            ExpectedCommaOrCloser => "expected a comma or a closing bracket",
            PriorityClash => "this operator needs parentheses here",
            SpaceBeforeArguments => "a space separates this `(` from the name before it",
            VariableAsName => "a variable cannot be the name of a structure or a goal",
            NoArguments => "empty parentheses",
            AfterTail => "expected `]` after the tail of the list",
            UnclosedBracket(open) => return write!(out, "this `{open}` is never closed"),
            UnopenedBracket(close) => return write!(out, "this `{close}` closes nothing"),
            WrongBracket { open, found } => {
                return write!(out, "this `{open}` is never closed: a `{found}` comes first");
            }
            TooLarge => "this term is too large",
            TextAfterQuery => "unexpected text after the full stop",
            TooManyBrackets => return write!(out, "brackets nest more than {MAX_NESTING} deep"),
            TooDeep => return write!(out, "this term is more than {MAX_DEPTH} levels deep"),
            TooManyArguments => return write!(out, "more than {MAX_ARITY} arguments"),
        })
    }
}

impl std::error::Error for Error {}

impl Error {
    /// How to put it right, where the message does not say.
    pub fn help(&self) -> Option<&'static str> {
        use ErrorKind::*;
        Some(match self.kind {
            UnclosedQuote(_) => "write `\\n` for a new line, or end the line with `\\` to continue",
            UnclosedComment => "end it with `*/`",
            CurlyQuote('“' | '”' | '„') | BackQuote => {
                "use straight quotes: \"string\" or 'atom'"
            }
            CurlyQuote(_) => "use straight quotes: 'atom'",
            UnexpectedCharacter('\u{2010}'..='\u{2015}' | '\u{2212}') => "write a plain `-`",
            UnexpectedCharacter('←') => "write `:-`",
            UnexpectedCharacter('≤') => "write `=<`",
            UnexpectedCharacter('≥') => "write `>=`",
            UnexpectedCharacter('\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}') => {
                "this character is invisible; delete it"
            }
            BadEscape => "write `\\\\` for a backslash, and `\\x41\\` for a character by its code",
            PriorityClash => "put parentheses around it and its operands",
            SpaceBeforeArguments => "remove the space",
            VariableAsName => "a name begins with a lower-case letter, or is quoted",
            NoArguments => "a name without arguments takes no parentheses",
            TooManyBrackets | TooDeep | TooManyArguments => "a list can be of any length",
            _ => return None,
        })
    }
}
