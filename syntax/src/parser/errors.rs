//! Which error to give, when a token cannot stand where it does.

use super::Parser;
use crate::brackets::unmatched;
use crate::lexer::TokenKind;
use crate::{Builder, Error, ErrorKind, Fixity, OperatorTable, Span};

impl<'a, O: OperatorTable, B: Builder<'a>> Parser<'a, '_, O, B> {
    /// An error that an unclosed bracket can cause gives way to that bracket, if there is one.
    pub(super) fn blame_bracket(&mut self, error: Error) -> Error {
        use ErrorKind::*;
        if !matches!(
            error.kind,
            ExpectedTerm | ExpectedOperator | PriorityClash | AfterTail | UnopenedBracket(_)
        ) {
            return error;
        }
        if self.opened.is_empty() {
            return error;
        }
        let (opened, ahead) = (self.opened.clone(), self.ahead.clone());
        let rest = ahead.into_iter().chain(std::iter::repeat_with(|| self.next_token()));
        unmatched(opened, rest).unwrap_or(error)
    }

    /// Points just after the last token that was taken, where the full stop belongs.
    pub fn missing_full_stop(&self) -> Error {
        let (end, _) = self.previous;
        Error { kind: ErrorKind::MissingFullStop, span: Span { start: end, end } }
    }

    /// Explains why the next token cannot follow the complete term before it. A KL1 stream says only
    /// what was `expected`.
    pub(super) fn unexpected(&self, expected: ErrorKind) -> Error {
        let ((_, follows_name), token) = (self.previous, self.peek(0));
        let joins =
            self.precedence(0, Fixity::Infix).or(self.precedence(0, Fixity::Postfix)).is_some();
        let kind = match &token.kind {
            _ if self.is_kl1_stream() => expected,
            &TokenKind::Error(kind) => kind,
            &TokenKind::Close(bracket) => ErrorKind::UnopenedBracket(bracket),
            TokenKind::Name(name) if self.opened.is_empty() && self.starts_clause(name) => {
                return self.missing_full_stop();
            }
            TokenKind::Name(name) if name == "." => ErrorKind::CrowdedFullStop,
            _ if joins => ErrorKind::PriorityClash,
            TokenKind::Open('(') if follows_name => ErrorKind::SpaceBeforeArguments,
            _ => ErrorKind::ExpectedOperator,
        };
        Error { kind, span: token.span }
    }

    /// Whether the next token, `name`, begins a line that is indented no further than this clause.
    fn starts_clause(&self, name: &str) -> bool {
        let indentation = |start: usize| {
            let before = &self.lexer.text[..start];
            let blanks = before.iter().rev().take_while(|byte| b" \t".contains(byte)).count();
            before[..start - blanks].ends_with(b"\n").then_some(blanks)
        };
        (name == ":-" || !self.is_operator(name))
            && indentation(self.peek(0).span.start)
                .is_some_and(|blanks| blanks <= indentation(self.start).unwrap_or(0))
    }
}
