//! KL1's spellings: its operators, numbers with a radix, strings of bytes, and vectors.

use crate::OperatorKind::{self, *};
use crate::lexer::{Lexer, TokenKind};
use crate::literals::integer;
use crate::spelling::{ESCAPES, is_alphanumeric};
use crate::{Error, ErrorKind, Span, Term, TermKind};

/// `{a, b}` is read as `'$vector'(a, b)` and `{}` as the atom.
pub const VECTOR: &str = "$vector";
/// A string that is not UTF-8 is read as `'$bytes'(Codes)`.
pub const BYTES: &str = "$bytes";

pub const OPERATORS: &[(u16, OperatorKind, &str)] = &[
    (1200, Xfx, ":- -->"),
    (1200, Fx, ":- ?-"),
    (1150, Fx, "implicit local_implicit mode public with_macro"),
    (1100, Xfy, "; |"),
    (1050, Xfy, "->"),
    (1000, Xfy, ","),
    (900, Fy, "\\+ spy nospy"),
    (800, Xfy, ":"),
    (700, Xfy, "@"),
    (700, Xfx, "= \\= == \\== @< @> @=< @>= =.. is =:= =\\= < > =< >= :="),
    (700, Xfx, "<= => <== <<= += -= *= /= &< &> &=< &>= &<="),
    (700, Xfx, "$:= $=:= $=\\= $< $> $=< $>= $<= $+= $-= $*= $/="),
    (700, Xfx, "$$:= $$=:= $$=\\= $$< $$> $$=< $$>= $$<="),
    (500, Yfx, "+ - /\\ \\/ xor"),
    (500, Fx, "+ -"),
    (400, Yfx, "* / // << >>"),
    (300, Xfx, "mod"),
    (300, Xfy, "**"),
    (300, Fy, "~ $~"),
    (200, Xfy, "^"),
    (200, Fx, "&"),
    (150, Xf, "++ --"),
    (100, Xfx, "#"),
    (100, Fx, "#"),
    (90, Xfx, "::"),
    (80, Fx, "module"),
];

pub fn bytes(bytes: &[u8], span: Span) -> TermKind {
    let codes = bytes.iter().map(|&byte| Term { kind: TermKind::Integer(byte.into()), span });
    let codes = Term { kind: TermKind::List(codes.collect(), None), span };
    TermKind::Compound(BYTES.to_owned(), vec![codes])
}

/// A stream knows no encoding, so it takes whatever is not ASCII for a lower-case letter.
fn is_stream_letter(character: char) -> bool {
    !character.is_ascii() || is_alphanumeric(character)
}

impl<'a> Lexer<'a> {
    /// The token that begins with `first`, unless it is spelt as in the other dialects.
    pub fn kl1_token(&mut self, first: char) -> Option<Result<TokenKind<'a>, Error>> {
        match first {
            '0'..='9' => self.number_with_radix(),
            '`' => Some(Ok(self.symbols())),
            '"' => Some(self.quoted_bytes(b'"').map(TokenKind::String)),
            '\'' => Some(self.quoted_bytes(b'\'').map(TokenKind::name)),
            _ if self.is_kl1_stream() && is_stream_letter(first) => {
                let word = self.take_while(is_stream_letter);
                let is_variable = first == '_' || first.is_ascii_uppercase();
                Some(Ok(if is_variable {
                    TokenKind::Variable(word)
                } else {
                    TokenKind::name(word)
                }))
            }
            _ => None,
        }
    }

    /// `16'ff`, or `0'c`, in which the character stands for itself even if it is a backslash.
    pub fn number_with_radix(&mut self) -> Option<Result<TokenKind<'a>, Error>> {
        let start = self.at;
        let digits = self.digits(10);
        let token = if !self.eat("'") {
            None
        } else if self.is_kl1_stream() {
            Some(self.after_stream_radix(digits.parse().ok(), start))
        } else {
            digits.parse().ok().and_then(|radix| self.after_source_radix(radix, start))
        };
        if token.is_none() {
            self.at = start;
        }
        token
    }

    /// Nothing if the quote begins an atom.
    fn after_source_radix(
        &mut self,
        radix: u32,
        start: usize,
    ) -> Option<Result<TokenKind<'a>, Error>> {
        let has_digit = |radix| self.peek().is_some_and(|next| next.is_digit(radix));
        Some(Ok(match radix {
            0 => match self.advance() {
                Some(character) => TokenKind::Integer(character as i64),
                None => return Some(Err(self.error(ErrorKind::MissingCharacter, start))),
            },
            1 if has_digit(2) => TokenKind::Integer(self.digits(2).matches('1').count() as i64),
            2..=36 if has_digit(radix) => integer(self.digits(radix), radix),
            _ => return None,
        }))
    }

    /// The quote is always part of the number, and `0'` takes one byte.
    fn after_stream_radix(
        &mut self,
        radix: Option<u32>,
        start: usize,
    ) -> Result<TokenKind<'a>, Error> {
        match radix {
            Some(0) => Ok(TokenKind::Integer(self.byte().map_or(-1, i64::from))),
            Some(radix @ 2..=36) => Ok(match self.digits(radix) {
                "" => TokenKind::Integer(0),
                digits => integer(digits, radix),
            }),
            _ => Err(self.error(ErrorKind::BadRadix, start)),
        }
    }

    /// Reads from the opening quote to after the closing one, which may be on a later line.
    fn quoted_bytes(&mut self, quote: u8) -> Result<Vec<u8>, Error> {
        self.at += 1;
        let unclosed = self.error(ErrorKind::UnclosedQuote(quote.into()), self.at - 1);
        let mut bytes = Vec::new();
        let mut first_error = None;
        while let Some(byte) = self.byte() {
            if byte == b'\\' {
                first_error = first_error.or(self.byte_escape(&mut bytes).err());
            } else if byte != quote || self.eat(char::from(quote).encode_utf8(&mut [0; 4])) {
                bytes.push(byte);
            } else {
                return first_error.map_or(Ok(bytes), Err);
            }
        }
        Err(unclosed)
    }

    /// Reads one of C's escapes from after its backslash. Any other character stands for itself.
    fn byte_escape(&mut self, bytes: &mut Vec<u8>) -> Result<(), Error> {
        let start = self.at - 1;
        let octal =
            self.rest().iter().take(3).take_while(|next| matches!(next, b'0'..=b'7')).count();
        let code = if self.eat("\n") || !self.is_kl1_stream() && self.eat("\r\n") {
            return Ok(());
        } else if self.eat("x") {
            match self.digits(16) {
                "" if self.is_kl1_stream() => Ok(0),
                digits => u8::from_str_radix(digits, 16),
            }
        } else if octal > 0 {
            self.at += octal;
            u8::from_str_radix(self.ascii_from(start + 1), 8)
        } else {
            let Some(letter) = self.byte() else { return Ok(()) };
            let escape = ESCAPES.iter().find(|pair| pair.0 == char::from(letter));
            Ok(escape.map_or(letter, |&(_, meaning)| meaning as u8))
        };
        bytes.push(code.map_err(|_| self.error(ErrorKind::BadEscape, start))?);
        Ok(())
    }
}
