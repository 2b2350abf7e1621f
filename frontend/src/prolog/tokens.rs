//! Splits SWI-Prolog text into clauses of tokens. It accepts any text: Prolog reports the errors.

#[derive(Debug, PartialEq, Eq)]
pub enum Token {
    Atom(String),
    /// An atom with its opening parenthesis.
    Functor(String),
    Integer(usize),
    Open(char),
    Close,
    Comma,
    /// A variable, a string or any other number.
    Other,
}

pub struct Clause {
    /// Without the full stop.
    pub tokens: Vec<Token>,
    /// The offset just after the full stop.
    pub end: usize,
}

impl Clause {
    /// The tokens after `:-` or `?-`, if it begins with one.
    pub fn directive(&self) -> Option<&[Token]> {
        let (first, body) = self.tokens.split_first()?;
        let is_neck = |name| matches!(name, ":-" | "?-");
        match first {
            Token::Atom(name) if is_neck(name.as_str()) => Some(body),
            Token::Functor(name) if is_neck(name.as_str()) => Some(body.split_last()?.1),
            _ => None,
        }
    }
}

pub fn clauses(text: &str) -> impl Iterator<Item = Clause> {
    let mut lexer = Lexer { rest: text.trim_start_matches('\u{feff}'), flags: Flags::DEFAULT };
    if lexer.rest.starts_with("#!") {
        lexer.skip_past("\n");
    }
    std::iter::from_fn(move || {
        (!lexer.rest.is_empty()).then(|| {
            let tokens = std::iter::from_fn(|| lexer.token()).collect();
            let clause = Clause { tokens, end: text.len() - lexer.rest.len() };
            lexer.flags.follow(clause.directive().unwrap_or_default());
            clause
        })
    })
}

/// Those of Prolog's flags that change where a token ends, or whether it is a name.
struct Flags {
    character_escapes: bool,
    var_prefix: bool,
    allow_variable_name_as_functor: bool,
    back_quote_is_symbol: bool,
}

impl Flags {
    const DEFAULT: Flags = Flags {
        character_escapes: true,
        var_prefix: false,
        allow_variable_name_as_functor: false,
        back_quote_is_symbol: false,
    };

    fn follow(&mut self, directive: &[Token]) {
        for call in directive.windows(4) {
            if let [Token::Functor(name), Token::Atom(flag), Token::Comma, Token::Atom(value)] =
                call
                && name == "set_prolog_flag"
            {
                let is_on = !matches!(value.as_str(), "false" | "off");
                match flag.as_str() {
                    "character_escapes" => self.character_escapes = is_on,
                    "var_prefix" => self.var_prefix = is_on,
                    "allow_variable_name_as_functor" => self.allow_variable_name_as_functor = is_on,
                    "back_quotes" => self.back_quote_is_symbol = value == "symbol_char",
                    _ => {}
                }
            }
        }
    }
}

struct Lexer<'a> {
    rest: &'a str,
    flags: Flags,
}

impl<'a> Lexer<'a> {
    /// Gives nothing at a full stop, and at the end of the text.
    fn token(&mut self) -> Option<Token> {
        self.skip_layout();
        let first = self.rest.chars().next()?;
        let back_quote_is_symbol = self.flags.back_quote_is_symbol;
        let is_symbol = |letter| is_symbol(letter) || (letter == '`' && back_quote_is_symbol);
        let name = if first.is_ascii_digit() {
            return Some(self.number());
        } else if first == '_' || (first.is_uppercase() && !self.flags.var_prefix) {
            let name = self.take_while(is_word);
            if !(self.flags.allow_variable_name_as_functor && self.rest.starts_with('(')) {
                return Some(Token::Other);
            }
            name.to_owned()
        } else if is_word(first) {
            self.take_while(is_word).to_owned()
        } else if is_symbol(first) {
            let name = self.take_while(is_symbol);
            let next = self.rest.chars().next();
            if name == "." && next.is_none_or(|next| next.is_whitespace() || next == '%') {
                return None;
            }
            name.to_owned()
        } else if self.eat("{|") {
            // A quasi quotation holds text of another language.
            self.skip_past("|}");
            return Some(Token::Other);
        } else {
            self.next();
            match first {
                '(' | '[' | '{' => return Some(Token::Open(first)),
                ')' | ']' | '}' => return Some(Token::Close),
                ',' => return Some(Token::Comma),
                '"' | '`' => {
                    self.quoted(first);
                    return Some(Token::Other);
                }
                '\'' => self.quoted(first),
                solo => solo.to_string(),
            }
        };
        Some(if self.eat("(") { Token::Functor(name) } else { Token::Atom(name) })
    }

    fn skip_layout(&mut self) {
        loop {
            self.rest = self.rest.trim_start();
            if self.eat("%") {
                self.skip_past("\n");
            } else if self.eat("/*") {
                self.skip_past("*/");
            } else {
                return;
            }
        }
    }

    /// The fraction of a float comes as further tokens, which does no harm to the scan.
    fn number(&mut self) -> Token {
        if self.eat("0'") {
            if self.flags.character_escapes && self.eat("\\") {
                self.escape();
            } else if !self.eat("''") {
                self.next();
            }
            return Token::Other;
        }
        let value = self.take_while(is_word).parse::<usize>();
        let has_digits = |radix: usize| {
            let digits = self.rest.strip_prefix('\'').unwrap_or_default();
            digits.starts_with(|digit: char| digit.is_digit(radix as u32))
        };
        if let Ok(radix @ 2..=36) = value
            && has_digits(radix)
        {
            self.next();
            self.take_while(is_word);
            return Token::Other;
        }
        value.map_or(Token::Other, Token::Integer)
    }

    /// Reads on from an opening quote. One that is never closed hides nothing.
    fn quoted(&mut self, quote: char) -> String {
        let (start, mut text) = (self.rest, String::new());
        while let Some(letter) = self.next() {
            if letter == '\\' && self.flags.character_escapes {
                text.extend(self.escape());
            } else if letter != quote {
                text.push(letter);
            } else if self.rest.starts_with(quote) {
                text.extend(self.next());
            } else {
                return text;
            }
        }
        self.rest = start.find('\n').map_or("", |end| &start[end..]);
        String::new()
    }

    /// The character that the text after a backslash stands for, if any.
    fn escape(&mut self) -> Option<char> {
        for (prefix, radix) in [("", 8), ("x", 16)] {
            let digits = self.rest.strip_prefix(prefix).unwrap_or_default();
            if digits.starts_with(|digit: char| digit.is_digit(radix)) {
                self.rest = digits;
                let code = u32::from_str_radix(self.take_while(|it| it.is_digit(radix)), radix);
                self.eat("\\");
                return char::from_u32(code.ok()?);
            }
        }
        Some(match self.next()? {
            letter @ ('u' | 'U') => {
                let (digits, rest) =
                    self.rest.split_at_checked(if letter == 'u' { 4 } else { 8 })?;
                let code = u32::from_str_radix(digits, 16).ok()?;
                self.rest = rest;
                char::from_u32(code)?
            }
            'c' => {
                self.rest = self.rest.trim_start();
                return None;
            }
            '\n' => return None,
            'a' => '\x07',
            'b' => '\x08',
            'e' => '\x1b',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            's' => ' ',
            't' => '\t',
            'v' => '\x0b',
            other => other,
        })
    }

    fn next(&mut self) -> Option<char> {
        let letter = self.rest.chars().next()?;
        self.rest = &self.rest[letter.len_utf8()..];
        Some(letter)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|letter| !wanted(letter)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn skip_past(&mut self, end: &str) {
        self.rest = self.rest.split_once(end).map_or("", |(_, rest)| rest);
    }
}

fn is_word(letter: char) -> bool {
    letter == '_' || letter.is_alphanumeric()
}

fn is_symbol(letter: char) -> bool {
    "+-*/\\^<>=~:.?@#&$".contains(letter)
        || !(letter.is_ascii() || letter.is_alphanumeric() || letter.is_whitespace())
}
