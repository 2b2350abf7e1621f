//! The tokens that carry a value: numbers, and text in quotes.

use num_bigint::BigInt;

use crate::characters::Character;
use crate::lexer::{Lexer, TokenKind};
use crate::spelling::ESCAPES;
use crate::{Error, ErrorKind, Span};

impl<'a> Lexer<'a> {
    pub fn number(&mut self) -> Result<TokenKind<'a>, Error> {
        let start = self.at;
        if self.eat("0'") {
            return self.character_code(start);
        }
        for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
            if !self.is_kl1_stream() && self.eat_before_digit(prefix, radix) {
                return Ok(integer(self.digits(radix), radix));
            }
        }
        let whole = self.digits(10);
        if self.eat_before_digit(".", 10) {
            self.digits(10);
        } else if self.is_kl1_stream() {
            return Ok(integer(whole, 10));
        }
        if ["e", "E", "e+", "E+", "e-", "E-"].iter().any(|mark| self.eat_before_digit(mark, 10)) {
            self.digits(10);
        }
        if self.at == start + whole.len() {
            return Ok(integer(whole, 10));
        }
        match self.ascii_from(start).parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(TokenKind::Float(value)),
            _ => Err(self.error(ErrorKind::FloatTooLarge, start)),
        }
    }

    pub fn digits(&mut self, radix: u32) -> &'a str {
        let start = self.at;
        self.take_while(|character| character.is_digit(radix));
        self.ascii_from(start)
    }

    /// The text from `start` to here, which is part of a number.
    pub fn ascii_from(&self, start: usize) -> &'a str {
        str::from_utf8(&self.text[start..self.at]).expect("a number is ASCII")
    }

    fn eat_before_digit(&mut self, prefix: &str, radix: u32) -> bool {
        let after = self.rest().strip_prefix(prefix.as_bytes());
        after.and_then(<[u8]>::first).is_some_and(|&next| char::from(next).is_digit(radix))
            && self.eat(prefix)
    }

    fn character_code(&mut self, start: usize) -> Result<TokenKind<'a>, Error> {
        let character = match self.character() {
            None | Some(Character::Unicode('\n' | '\r')) => None,
            Some(Character::Unicode('\\')) => self.escape()?,
            quote @ Some(Character::Unicode('\'')) => {
                // ISO doubles the quote, and Edinburgh does not.
                self.eat("'");
                quote
            }
            other => other,
        };
        let span = Span { start, end: start + 2 };
        let character = character.ok_or(Error { kind: ErrorKind::MissingCharacter, span })?;
        Ok(TokenKind::Integer(character.code().into()))
    }

    /// Reads from after the opening quote to after the closing one.
    pub fn quoted(&mut self, quote: char) -> Result<Vec<u8>, Error> {
        let unclosed = self.error(ErrorKind::UnclosedQuote(quote), self.at - 1);
        let mut text = Vec::new();
        let mut first_error = None;
        while let Some(&byte) = self.rest().first().filter(|&&next| next != b'\n') {
            self.at += 1;
            if byte == b'\\' {
                match self.escape() {
                    Ok(meaning) => meaning.into_iter().for_each(|it| it.append_to(&mut text)),
                    Err(error) => first_error = first_error.or(Some(error)),
                }
            } else if byte != quote as u8 || self.eat(quote.encode_utf8(&mut [0; 4])) {
                text.push(byte);
            } else {
                return first_error.map_or(Ok(text), Err);
            }
        }
        // A full stop at the end of the line was surely meant to end the clause.
        let swallowed = self.text[..self.at].trim_ascii_end();
        if swallowed.ends_with(b".") {
            self.at = swallowed.len() - 1;
        }
        Err(unclosed)
    }

    /// Whether quoted text that goes on here is sure to end. If not, stops at the last place from
    /// which it can be read on, whatever is added.
    pub fn skip_quoted(&mut self, quote: char) -> bool {
        loop {
            let start = self.at;
            let ends = match self.advance() {
                Some('\\') if self.notation.is_kl1() => self.advance().is_none(),
                Some('\\') => {
                    _ = self.escape();
                    false
                }
                Some('\n') if !self.notation.is_kl1() => return true,
                next => next == Some(quote) && !self.eat(quote.encode_utf8(&mut [0; 4])),
            };
            if self.rest().is_empty() {
                self.at = start;
                return false;
            } else if ends {
                return true;
            }
        }
    }

    /// Reads from after a backslash. An escaped line break stands for nothing.
    fn escape(&mut self) -> Result<Option<Character>, Error> {
        let start = self.at - 1;
        if self.eat("\n") || self.eat("\r\n") {
            return Ok(None);
        }
        let meaning = if self.eat("x") {
            self.numeric_escape(16)
        } else if self.peek().is_some_and(|next| next.is_digit(8)) {
            self.numeric_escape(8)
        } else {
            match self.advance() {
                quote @ Some('\'' | '"' | '`') => quote,
                Some('e') => Some('\x1B'),
                Some('u') => self.unicode_escape(4),
                Some('U') => self.unicode_escape(8),
                other => ESCAPES.iter().find(|pair| Some(pair.0) == other).map(|pair| pair.1),
            }
            .map(Character::Unicode)
        };
        meaning.map(Some).ok_or(self.error(ErrorKind::BadEscape, start))
    }

    fn numeric_escape(&mut self, radix: u32) -> Option<Character> {
        let digits = self.digits(radix);
        self.eat("\\");
        Character::from_code(u32::from_str_radix(digits, radix).ok()?)
    }

    fn unicode_escape(&mut self, length: usize) -> Option<char> {
        let digits = self.rest().get(..length)?;
        let code = digits
            .iter()
            .try_fold(0, |code, &digit| Some(code * 16 + char::from(digit).to_digit(16)?))?;
        self.at += length;
        char::from_u32(code)
    }
}

pub fn integer<'a>(digits: &str, radix: u32) -> TokenKind<'a> {
    match i64::from_str_radix(digits, radix) {
        Ok(value) => TokenKind::Integer(value),
        Err(_) => TokenKind::BigInteger(Box::new(big_integer(digits.as_bytes(), radix))),
    }
}

/// Converts a long literal by halves, since digit by digit takes quadratic time.
fn big_integer(digits: &[u8], radix: u32) -> BigInt {
    if digits.len() <= 4096 {
        return BigInt::parse_bytes(digits, radix).expect("the lexer took only digits");
    }
    let (high, low) = digits.split_at(digits.len() / 2);
    big_integer(high, radix) * BigInt::from(radix).pow(low.len() as u32) + big_integer(low, radix)
}
