//! KL1's own spellings: its operators, numbers with a radix, strings of bytes, and vectors.

use crate::OperatorKind::{self, *};
use crate::lexer::{Lexer, TokenKind};
use crate::literals::integer;
use crate::spelling::ESCAPES;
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

impl<'a> Lexer<'a> {
    /// The token that begins with `first`, unless it is spelt as in the other dialects.
    pub fn kl1_token(&mut self, first: char) -> Option<Result<TokenKind<'a>, Error>> {
        match first {
            '0'..='9' => self.number_with_radix(),
            '`' => Some(Ok(self.symbols())),
            '"' => Some(self.joined_strings()),
            '\'' => Some(self.quoted_bytes(first).map(TokenKind::name)),
            _ => None,
        }
    }

    /// `16'ff`, or `0'c`, in which the character stands for itself even if it is a backslash.
    fn number_with_radix(&mut self) -> Option<Result<TokenKind<'a>, Error>> {
        let start = self.at;
        let radix: Option<u32> = self.digits(10).parse().ok().filter(|_| self.eat("'"));
        let has_digit = |radix| self.peek().is_some_and(|next| next.is_digit(radix));
        Some(Ok(match radix {
            Some(0) => match self.advance() {
                Some(character) => TokenKind::Integer(character as i64),
                None => return Some(Err(self.error(ErrorKind::MissingCharacter, start))),
            },
            Some(1) if has_digit(2) => {
                TokenKind::Integer(self.digits(2).matches('1').count() as i64)
            }
            Some(radix @ 2..=36) if has_digit(radix) => integer(self.digits(radix), radix),
            _ => {
                self.at = start;
                return None;
            }
        }))
    }

    /// Strings with only layout between them are one string.
    fn joined_strings(&mut self) -> Result<TokenKind<'a>, Error> {
        let mut bytes = Vec::new();
        loop {
            bytes.extend(self.quoted_bytes('"')?);
            let end = self.at;
            while self.comment().is_some() {}
            if self.peek() != Some('"') {
                self.at = end;
                return Ok(TokenKind::String(bytes));
            }
        }
    }

    /// Reads from the opening quote to after the closing one, which may be on a later line.
    fn quoted_bytes(&mut self, quote: char) -> Result<Vec<u8>, Error> {
        self.advance();
        let unclosed = self.error(ErrorKind::UnclosedQuote(quote), self.at - 1);
        let mut bytes = Vec::new();
        let mut first_error = None;
        while let Some(character) = self.advance() {
            if character == '\\' {
                first_error = first_error.or(self.byte_escape(&mut bytes).err());
            } else if character != quote || self.eat(quote.encode_utf8(&mut [0; 4])) {
                bytes.extend(character.encode_utf8(&mut [0; 4]).bytes());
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
        let code = if self.eat("\n") || self.eat("\r\n") {
            return Ok(());
        } else if self.eat("x") {
            u8::from_str_radix(self.digits(16), 16)
        } else if octal > 0 {
            self.at += octal;
            u8::from_str_radix(self.ascii_from(start + 1), 8)
        } else {
            let Some(letter) = self.advance() else { return Ok(()) };
            let meaning = ESCAPES.iter().find(|pair| pair.0 == letter).map_or(letter, |it| it.1);
            bytes.extend(meaning.encode_utf8(&mut [0; 4]).bytes());
            return Ok(());
        };
        bytes.push(code.map_err(|_| self.error(ErrorKind::BadEscape, start))?);
        Ok(())
    }
}
