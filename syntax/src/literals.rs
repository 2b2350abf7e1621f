//! The tokens that carry a value: numbers, and text in quotes.

use num_bigint::BigInt;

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
            if self.eat_before_digit(prefix, radix) {
                return Ok(integer(self.digits(radix), radix));
            }
        }
        let whole = self.digits(10);
        if self.eat_before_digit(".", 10) {
            self.digits(10);
        }
        if ["e", "E", "e+", "E+", "e-", "E-"].iter().any(|mark| self.eat_before_digit(mark, 10)) {
            self.digits(10);
        }
        if self.at == start + whole.len() {
            return Ok(integer(whole, 10));
        }
        match self.text[start..self.at].parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(TokenKind::Float(value)),
            _ => Err(self.error(ErrorKind::FloatTooLarge, start)),
        }
    }

    pub fn digits(&mut self, radix: u32) -> &'a str {
        self.take_while(|character| character.is_digit(radix))
    }

    fn eat_before_digit(&mut self, prefix: &str, radix: u32) -> bool {
        let after = self.rest().strip_prefix(prefix);
        after.is_some_and(|rest| rest.starts_with(|next: char| next.is_digit(radix)))
            && self.eat(prefix)
    }

    fn character_code(&mut self, start: usize) -> Result<TokenKind<'a>, Error> {
        let character = match self.advance() {
            None | Some('\n' | '\r') => None,
            Some('\\') => self.escape()?,
            Some('\'') => {
                // ISO doubles the quote, and Edinburgh does not.
                self.eat("'");
                Some('\'')
            }
            other => other,
        };
        let span = Span { start, end: start + 2 };
        let character = character.ok_or(Error { kind: ErrorKind::MissingCharacter, span })?;
        Ok(TokenKind::Integer(character as i64))
    }

    /// Reads from after the opening quote to after the closing one.
    pub fn quoted(&mut self, quote: char) -> Result<String, Error> {
        let unclosed = self.error(ErrorKind::UnclosedQuote(quote), self.at - 1);
        let mut text = String::new();
        let mut first_error = None;
        while let Some(character) = self.peek().filter(|&next| next != '\n') {
            self.advance();
            if character == '\\' {
                match self.escape() {
                    Ok(meaning) => text.extend(meaning),
                    Err(error) => first_error = first_error.or(Some(error)),
                }
            } else if character != quote || self.eat(quote.encode_utf8(&mut [0; 4])) {
                text.push(character);
            } else {
                return first_error.map_or(Ok(text), Err);
            }
        }
        // A full stop at the end of the line was surely meant to end the clause.
        let swallowed = self.text[..self.at].trim_end();
        if swallowed.ends_with('.') {
            self.at = swallowed.len() - 1;
        }
        Err(unclosed)
    }

    /// Reads from after a backslash. An escaped line break stands for nothing.
    fn escape(&mut self) -> Result<Option<char>, Error> {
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
        };
        meaning.map(Some).ok_or(self.error(ErrorKind::BadEscape, start))
    }

    fn numeric_escape(&mut self, radix: u32) -> Option<char> {
        let digits = self.digits(radix);
        self.eat("\\");
        char::from_u32(u32::from_str_radix(digits, radix).ok()?)
    }

    fn unicode_escape(&mut self, length: usize) -> Option<char> {
        let digits = self.rest().get(..length)?;
        let code =
            digits.chars().try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))?;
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
