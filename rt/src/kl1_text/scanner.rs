//! Cutting the text of one KL1 term, up to its full stop, into tokens.

use num_bigint::BigInt;

use super::{Class, class, starts_name};

pub(crate) enum Token {
    Variable(Vec<u8>),
    Integer(BigInt),
    Float(f64),
    String(Vec<u8>),
    Atom(Vec<u8>),
    /// A bracket, a comma or a bar.
    Mark(u8),
    /// The `(` that follows a name directly.
    Arguments,
    Error(&'static str),
    EndOfFile,
}

/// The tokens before the first full stop. Only their places are kept, since the tokens themselves
/// would take many times the room of the term.
pub(crate) struct Tokens<'a> {
    text: &'a [u8],
    /// Twice the offset of each, and one more for [`Token::Arguments`].
    places: Vec<usize>,
    /// How many bytes they take, with the full stop.
    pub(crate) length: usize,
}

impl Tokens<'_> {
    pub(crate) fn count(&self) -> usize {
        self.places.len()
    }

    pub(crate) fn get(&self, index: usize) -> Option<Token> {
        match *self.places.get(index)? {
            place if place % 2 == 1 => Some(Token::Arguments),
            place => Scanner { text: self.text, at: place / 2, saw_end: false }.token(),
        }
    }

    pub(crate) fn is_mark(&self, index: usize, mark: u8) -> bool {
        self.places.get(index).is_some_and(|place| self.text.get(place / 2) == Some(&mark))
    }
}

/// Nothing if the answer depends on text that has yet to arrive.
pub(crate) fn scan(text: &[u8], has_ended: bool) -> Option<Tokens<'_>> {
    let (mut scanner, mut places) = (Scanner { text, at: 0, saw_end: false }, Vec::new());
    loop {
        scanner.skip_layout();
        let start = scanner.at;
        let Some(token) = scanner.token() else { break };
        places.push(2 * start);
        match token {
            Token::EndOfFile => break,
            Token::Atom(_) | Token::Mark(b']') if scanner.take_if(b'(') => {
                places.push(2 * (scanner.at - 1) + 1)
            }
            _ => {}
        }
    }
    (has_ended || !scanner.saw_end).then_some(Tokens { text, places, length: scanner.at })
}

struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
    saw_end: bool,
}

fn is_layout(byte: u8) -> bool {
    byte <= b' ' || byte == 127
}

impl<'a> Scanner<'a> {
    fn peek(&mut self, ahead: usize) -> Option<u8> {
        let byte = self.text.get(self.at + ahead).copied();
        self.saw_end |= byte.is_none();
        byte
    }

    fn take(&mut self) -> Option<u8> {
        self.peek(0).inspect(|_| self.at += 1)
    }

    fn take_if(&mut self, wanted: u8) -> bool {
        self.peek(0) == Some(wanted) && self.take().is_some()
    }

    /// Goes on while `belongs` holds, and gives the text from `start`.
    fn run(&mut self, start: usize, belongs: impl Fn(u8) -> bool) -> &'a [u8] {
        while self.peek(0).is_some_and(&belongs) {
            self.at += 1;
        }
        &self.text[start..self.at]
    }

    fn skip_layout(&mut self) {
        loop {
            self.run(self.at, is_layout);
            if self.take_if(b'%') {
                self.run(self.at, |byte| byte != b'\n');
            } else if self.peek(0) == Some(b'/') && self.peek(1) == Some(b'*') {
                self.at += 2;
                while self.take().is_some_and(|byte| byte != b'*' || !self.take_if(b'/')) {}
            } else {
                return;
            }
        }
    }

    /// The token that begins here. Nothing at a full stop.
    fn token(&mut self) -> Option<Token> {
        let start = self.at;
        let Some(byte) = self.take() else { return Some(Token::EndOfFile) };
        Some(match byte {
            b'.' if self.peek(0).is_none_or(is_layout) => {
                self.take();
                return None;
            }
            b'0'..=b'9' => self.number(start),
            b'"' => self.quoted(byte).map_or_else(Token::Error, Token::String),
            b'\'' => self.quoted(byte).map_or_else(Token::Error, Token::Atom),
            b'!' | b';' => Token::Atom(vec![byte]),
            _ if class(byte).is_none() => Token::Mark(byte),
            _ => match self.run(start, |next| class(next) == class(byte)).to_vec() {
                name if starts_name(byte) || class(byte) == Some(Class::Symbol) => {
                    Token::Atom(name)
                }
                name => Token::Variable(name),
            },
        })
    }

    fn is_digit(&mut self, ahead: usize) -> bool {
        self.peek(ahead).is_some_and(|byte| byte.is_ascii_digit())
    }

    fn number(&mut self, start: usize) -> Token {
        let digits = self.run(start, |byte| byte.is_ascii_digit());
        let whole = BigInt::parse_bytes(digits, 10).unwrap_or_default();
        if self.take_if(b'\'') {
            return match u32::try_from(whole) {
                Ok(0) => Token::Integer(self.take().map_or(-1, i32::from).into()),
                Ok(radix @ 2..=36) => {
                    let digits = self.run(self.at, |byte| char::from(byte).is_digit(radix));
                    Token::Integer(BigInt::parse_bytes(digits, radix).unwrap_or_default())
                }
                _ => Token::Error("a radix must be from 2 to 36"),
            };
        }
        if self.peek(0) != Some(b'.') || !self.is_digit(1) {
            return Token::Integer(whole);
        }
        self.at += 1;
        let mut text = self.run(start, |byte| byte.is_ascii_digit());
        if matches!(self.peek(0), Some(b'e' | b'E')) {
            let marks = 1 + usize::from(matches!(self.peek(1), Some(b'+' | b'-')));
            if self.is_digit(marks) {
                self.at += marks;
                text = self.run(start, |byte| byte.is_ascii_digit());
            }
        }
        match String::from_utf8_lossy(text).parse::<f64>() {
            Ok(value) if value.is_finite() => Token::Float(value),
            _ => Token::Error("the float is too large"),
        }
    }

    fn quoted(&mut self, quote: u8) -> Result<Vec<u8>, &'static str> {
        let (mut bytes, mut fits) = (Vec::new(), true);
        loop {
            let code = match self.take().ok_or("the input ends inside quotes")? {
                byte if byte == quote && !self.take_if(quote) => break,
                b'\\' => self.escape(),
                byte => Some(byte.into()),
            };
            fits &= code.is_none_or(|code| code < 256);
            bytes.extend(code.map(|code| code as u8));
        }
        if fits { Ok(bytes) } else { Err("an escape stands for more than a byte") }
    }

    /// The code that follows a backslash, if one does.
    fn escape(&mut self) -> Option<u32> {
        Some(match self.take()? {
            b'\n' => return None,
            b'a' => 7,
            b'b' => 8,
            b't' => 9,
            b'n' => 10,
            b'v' => 11,
            b'f' => 12,
            b'r' => 13,
            b'x' => self.code(0, 16, usize::MAX),
            digit @ b'0'..=b'7' => self.code((digit - b'0').into(), 8, 2),
            byte => byte.into(),
        })
    }

    fn code(&mut self, mut code: u32, radix: u32, most_digits: usize) -> u32 {
        for _ in 0..most_digits {
            let digit = self.peek(0).and_then(|byte| char::from(byte).to_digit(radix));
            let Some(digit) = digit else { break };
            code = code.saturating_mul(radix).saturating_add(digit);
            self.at += 1;
        }
        code
    }
}

impl Token {
    /// Adds it to the report of a syntax error.
    pub(crate) fn show(&self, report: &mut Vec<u8>) {
        match self {
            Token::Variable(name) => report.extend(name),
            Token::Integer(value) => report.extend(value.to_string().bytes()),
            Token::Float(_) => report.extend(b"<float>"),
            Token::String(bytes) => report.extend([b"\"", &bytes[..], b"\""].concat()),
            Token::Atom(name) => report.extend(name),
            Token::Mark(b'(') => report.extend(b" ("),
            Token::Mark(mark) => report.push(*mark),
            Token::Arguments => report.push(b'('),
            Token::Error(_) | Token::EndOfFile => return,
        }
        report.push(b' ');
    }
}
