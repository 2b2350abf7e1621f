//! Text to tokens. A lexical error is a token too, so that reading can go on after it.

use std::borrow::Cow;

use num_bigint::BigInt;

use crate::characters::{self, Character};
use crate::spelling::{is_alphanumeric, is_symbol, starts_name, starts_variable};
use crate::{ErrorKind, Notation, Span};

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind<'a> {
    Name(Cow<'a, str>),
    /// A name that is not UTF-8.
    ByteName(Vec<u8>),
    Variable(&'a [u8]),
    Integer(i64),
    BigInteger(Box<BigInt>),
    Float(f64),
    String(Vec<u8>),
    /// `(`, `[` or `{`.
    Open(char),
    Close(char),
    Comma,
    Bar,
    FullStop,
    /// A `;` that ends a clause. The reader of clauses makes these, since it counts the brackets.
    Semicolon,
    EndOfText,
    Error(ErrorKind),
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind<'a>,
    pub span: Span,
    /// Whether white space or a comment comes directly before it.
    pub after_layout: bool,
}

impl<'a> TokenKind<'a> {
    pub fn name(name: impl Into<Cow<'a, [u8]>>) -> TokenKind<'a> {
        let text = match name.into() {
            Cow::Borrowed(name) => str::from_utf8(name).map(Cow::from).map_err(|_| name.to_vec()),
            Cow::Owned(name) => {
                String::from_utf8(name).map(Cow::from).map_err(|it| it.into_bytes())
            }
        };
        text.map_or_else(TokenKind::ByteName, TokenKind::Name)
    }
}

impl Token<'_> {
    pub fn is_end(&self) -> bool {
        matches!(self.kind, TokenKind::FullStop | TokenKind::Semicolon | TokenKind::EndOfText)
    }

    /// Whether it is a `(` that makes the token before it the name of a structure.
    pub fn opens_arguments(&self) -> bool {
        matches!(self.kind, TokenKind::Open('(')) && !self.after_layout
    }
}

/// A byte that is not UTF-8 has the class that it has in Latin-1, and stays as it is in the token.
#[derive(Clone)]
pub struct Lexer<'a> {
    pub text: &'a [u8],
    pub at: usize,
    pub notation: Notation,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a [u8], notation: Notation) -> Lexer<'a> {
        Lexer { text, at: 0, notation }
    }

    pub fn is_kl1_stream(&self) -> bool {
        self.notation == Notation::Kl1Stream
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.rest().first().copied().inspect(|_| self.at += 1)
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    pub fn peek(&self) -> Option<char> {
        Character::first(self.rest()).map(Character::guess)
    }

    pub fn advance(&mut self) -> Option<char> {
        self.character().map(Character::guess)
    }

    pub fn character(&mut self) -> Option<Character> {
        Character::first(self.rest()).inspect(|character| self.at += character.width())
    }

    pub fn eat(&mut self, prefix: &str) -> bool {
        let found = self.rest().starts_with(prefix.as_bytes());
        if found {
            self.at += prefix.len();
        }
        found
    }

    pub fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = characters::span(rest, |character| wanted(character.guess()));
        self.at += length;
        &rest[..length]
    }

    /// Passes over a byte-order mark and a `#!` line at the start of a file.
    pub fn skip_preamble(&mut self) {
        self.eat("\u{FEFF}");
        if self.eat("#!") {
            self.take_while(|character| character != '\n');
        }
    }

    /// Passes over white space and one comment. Gives nothing at a token, at the end, or at a comment
    /// that is never closed, except in a KL1 stream.
    pub fn comment(&mut self) -> Option<Span> {
        let (notation, is_kl1_stream) = (self.notation, self.is_kl1_stream());
        // Files that were joined together have byte-order marks in the middle too.
        self.take_while(|next| {
            notation.is_white_space(next) || next == '\u{FEFF}' && !is_kl1_stream
        });
        let start = self.at;
        if self.eat("%") {
            self.take_while(|next| next != '\n' && (next != '\r' || is_kl1_stream));
        } else {
            let inside = self.rest().strip_prefix(b"/*")?;
            let length = inside.windows(2).position(|pair| pair == b"*/").map(|end| end + 2);
            self.at += 2 + length.or(is_kl1_stream.then_some(inside.len()))?;
        }
        Some(Span { start, end: self.at })
    }

    /// Passes over white space and comments.
    #[inline]
    pub fn skip_layout(&mut self) {
        let begins_token = |&next: &u8| next.is_ascii_graphic() && !matches!(next, b'%' | b'/');
        while !self.rest().first().is_some_and(begins_token) && self.comment().is_some() {}
    }

    pub fn token(&mut self) -> Token<'a> {
        let before = self.at;
        self.skip_layout();
        let start = self.at;
        let (kind, span) = match self.token_kind() {
            Ok(kind) => (kind, Span { start, end: self.at }),
            Err(error) => (TokenKind::Error(error.kind), error.span),
        };
        Token { kind, span, after_layout: start > before }
    }

    fn token_kind(&mut self) -> Result<TokenKind<'a>, crate::Error> {
        let start = self.at;
        let Some(first) = self.peek() else { return Ok(TokenKind::EndOfText) };
        if self.notation.is_kl1()
            && let Some(token) = self.kl1_token(first)
        {
            return token;
        } else if self.notation == Notation::Akl
            && let Some(token) = self.akl_token(first)
        {
            return token;
        } else if first.is_ascii_digit() {
            return self.number();
        } else if starts_variable(first) {
            return Ok(TokenKind::Variable(self.take_while(is_alphanumeric)));
        } else if starts_name(first) {
            return Ok(TokenKind::name(self.take_while(is_alphanumeric)));
        } else if self.eat("/*") {
            let error = self.error(ErrorKind::UnclosedComment, start);
            self.at = self.text.len();
            return Err(error);
        } else if is_symbol(first) {
            return Ok(self.symbols());
        }
        self.advance();
        Ok(match first {
            '(' | '[' | '{' => TokenKind::Open(first),
            ')' | ']' | '}' => TokenKind::Close(first),
            ',' => TokenKind::Comma,
            '|' => TokenKind::Bar,
            '!' | ';' => TokenKind::name(&self.text[start..self.at]),
            '\'' => TokenKind::name(self.quoted(first)?),
            '"' => TokenKind::String(self.quoted(first)?),
            '`' => return Err(self.error(ErrorKind::BackQuote, start)),
            '‘' | '’' | '‚' | '“' | '”' | '„' => {
                return Err(self.error(ErrorKind::CurlyQuote(first), start));
            }
            _ => return Err(self.error(ErrorKind::UnexpectedCharacter(first), start)),
        })
    }

    fn akl_token(&mut self, first: char) -> Option<Result<TokenKind<'a>, crate::Error>> {
        match first {
            '1'..='9' => self.number_with_radix(),
            // As the paper on AKL prints it.
            _ => self.eat("≠").then(|| Ok(TokenKind::Name("\\=".into()))),
        }
    }

    pub fn symbols(&mut self) -> TokenKind<'a> {
        if self.rest().starts_with(b"./*") && !self.is_kl1_stream() {
            self.at += 1;
            return TokenKind::FullStop;
        }
        let notation = self.notation;
        let symbols = self.take_while(|next| is_symbol(next) || notation.is_kl1() && next == '`');
        let ends_term =
            |next| notation.is_white_space(next) || next == '%' && !self.is_kl1_stream();
        if symbols == b"." && self.peek().is_none_or(ends_term) {
            TokenKind::FullStop
        } else {
            TokenKind::name(symbols)
        }
    }

    /// An error that covers the text from `start` to here.
    pub fn error(&self, kind: ErrorKind, start: usize) -> crate::Error {
        crate::Error { kind, span: Span { start, end: self.at } }
    }
}
