//! Finding where a term ends in input that is still arriving, in time linear in the input.

use crate::characters::Character;
use crate::lexer::{Lexer, TokenKind};
use crate::{Error, ErrorKind, OperatorTable, Operators, Term, builder::Tree, read_sentence};

/// An unfinished token up to this many bytes is simply scanned again when more arrives.
const LONG_TOKEN: usize = 256;

/// What the front of a buffer holds. `consumed` is as [`StreamReader::extent`] gives it.
#[derive(Clone, Debug, PartialEq)]
pub enum Read {
    Term {
        term: Term,
        consumed: usize,
    },
    Error {
        error: Error,
        consumed: usize,
    },
    /// There is no full stop yet.
    Incomplete,
    /// The input has ended, and only layout was left.
    EndOfInput,
}

/// What must arrive before it pays to scan a long unfinished token again.
#[derive(Clone, Copy, Debug, Default)]
enum Awaited {
    #[default]
    FullStopOrNewline,
    Newline,
    EndOfComment,
    /// The closing quote, which does not come before this offset.
    Quote(char, usize),
}

/// Reads terms for `read/1` from the front of a buffer that grows. Here `;` is an ordinary operator.
#[derive(Clone, Debug, Default)]
pub struct StreamReader {
    /// No full stop comes before this token, so a term that arrives in pieces is scanned only once.
    scanned: usize,
    /// The length of the text at the last call.
    seen: usize,
    awaited: Awaited,
}

impl StreamReader {
    /// How many bytes the first term takes, with its full stop and one character of white space after
    /// it. `ended` says that the buffer will grow no more; until then it must not end inside a
    /// character. If there is no answer yet, the next call must be given the same text with more
    /// added; start a new reader if its front has changed.
    pub fn extent(&mut self, buffer: &[u8], ended: bool, operators: &Operators) -> Option<usize> {
        let at = self.scanned.min(buffer.len());
        let mut lexer = Lexer { text: buffer, at, notation: operators.notation() };
        if ended {
            while !lexer.token().is_end() {}
        } else if !(self.may_have_ended(lexer.clone()) && self.finds_full_stop(&mut lexer)) {
            return None;
        }
        *self = StreamReader::default();
        let space = Character::first(lexer.rest()).filter(|next| next.guess().is_whitespace());
        Some(lexer.at + space.map_or(0, Character::width))
    }

    /// Like [`StreamReader::extent`], and makes a tree of the term.
    pub fn read(&mut self, buffer: &str, ended: bool, operators: &Operators) -> Read {
        let Some(consumed) = self.extent(buffer.as_bytes(), ended, operators) else {
            return Read::Incomplete;
        };
        let tree = &mut Tree { is_kl1: operators.is_kl1() };
        match read_sentence(&buffer.as_bytes()[..consumed], operators, tree) {
            Ok(Some(term)) => Read::Term { term, consumed },
            Ok(None) => Read::EndOfInput,
            Err(error) => Read::Error { error, consumed },
        }
    }

    /// Looks only at what has been added, if the unfinished token is long.
    fn may_have_ended(&mut self, mut lexer: Lexer<'_>) -> bool {
        let seen = std::mem::replace(&mut self.seen, lexer.text.len());
        if seen <= self.scanned + LONG_TOKEN || seen > self.seen {
            return true;
        }
        let added = &lexer.text[seen - 1..];
        match &mut self.awaited {
            Awaited::FullStopOrNewline => added.contains(&b'.') || added.contains(&b'\n'),
            Awaited::Newline => added.contains(&b'\n') || added.contains(&b'\r'),
            Awaited::EndOfComment => added.windows(2).any(|pair| pair == b"*/"),
            Awaited::Quote(quote, from) => {
                lexer.at = *from;
                let is_closed = lexer.skip_quoted(*quote);
                *from = lexer.at;
                is_closed
            }
        }
    }

    fn finds_full_stop(&mut self, lexer: &mut Lexer<'_>) -> bool {
        self.awaited = Awaited::FullStopOrNewline;
        loop {
            let before = lexer.at;
            while let Some(comment) = lexer.comment() {
                if lexer.rest().is_empty() && lexer.text[comment.start] == b'%' {
                    (self.scanned, self.awaited) = (comment.start, Awaited::Newline);
                    return false;
                }
            }
            // More input can change a token such as `1.0e`, but none before layout or punctuation.
            if lexer.at > before || lexer.peek().is_some_and(|next| ",|()[]{}".contains(next)) {
                self.scanned = lexer.at;
            }
            let token = lexer.token();
            match token.kind {
                TokenKind::EndOfText => return false,
                TokenKind::FullStop => return !lexer.rest().is_empty(),
                // Its closing quote may be on the part of the line that is still to come.
                TokenKind::Error(ErrorKind::UnclosedQuote(quote))
                    if !lexer.rest().contains(&b'\n') =>
                {
                    self.awaited = Awaited::Quote(quote, token.span.end);
                    return false;
                }
                TokenKind::Error(ErrorKind::UnclosedComment) => {
                    self.awaited = Awaited::EndOfComment;
                    return false;
                }
                // This may be the first of two quotes that stand for one.
                TokenKind::Name(_) | TokenKind::ByteName(_) | TokenKind::String(_) => {
                    if let ([quote @ (b'\'' | b'"'), ..], []) =
                        (&lexer.text[token.span.start..], lexer.rest())
                    {
                        self.awaited = Awaited::Quote(char::from(*quote), lexer.at - 1);
                    }
                }
                _ => {}
            }
        }
    }
}
