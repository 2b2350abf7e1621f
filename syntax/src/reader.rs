//! The ways in: the clauses of a file, a query, and a term of a program's input.
//!
//! The tokens of a clause are gathered before they are parsed, so an error spoils only one clause.

use crate::builder::Tree;
use crate::lexer::{Lexer, Token, TokenKind};
use crate::parser::Parser;
use crate::{
    Builder, Error, ErrorKind, Notation, OperatorTable, Operators, Span, Term, TermKind, parlog,
};

/// How many tokens are given Parlog's spelling again after a missing full stop. The bound keeps a
/// file with no full stops at all linear.
const MAX_RESPELT_TOKENS: usize = 1000;

/// What differs between dialects, apart from their operators. The default is the lingua franca's.
#[derive(Clone, Copy, Debug)]
pub struct ReaderOptions {
    /// Whether a `;` outside all brackets ends a clause, rather than being an operator.
    pub semicolon_ends_clause: bool,
    /// Whether an outermost `<-` is `:-`, an outermost `:` may be `|`, and Parlog's operators apply.
    pub parlog_spelling: bool,
}

impl Default for ReaderOptions {
    fn default() -> ReaderOptions {
        ReaderOptions { semicolon_ends_clause: true, parlog_spelling: false }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Terminator {
    FullStop,
    Semicolon,
}

/// A clause or a directive.
#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    pub term: Term,
    pub terminator: Terminator,
    pub terminator_span: Span,
}

/// A clause that could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Damaged {
    pub error: Error,
    /// The text that was passed over.
    pub skipped: Span,
}

pub struct ClauseReader<'a> {
    lexer: Lexer<'a>,
    options: ReaderOptions,
    /// The tokens up to the next end. Those from `unread` on remain after a missing full stop.
    tokens: Vec<Token<'a>>,
    unread: usize,
}

impl<'a> ClauseReader<'a> {
    /// Passes over a byte-order mark and a `#!` line.
    pub fn new(text: &'a str, options: ReaderOptions) -> ClauseReader<'a> {
        let mut lexer = Lexer::new(text.as_bytes(), Notation::Edinburgh);
        lexer.skip_preamble();
        ClauseReader { lexer, options, tokens: Vec::new(), unread: 0 }
    }

    /// The operators are given each time because a directive may have changed them.
    pub fn next_clause(&mut self, operators: &Operators) -> Option<Result<Clause, Damaged>> {
        self.lexer.notation = operators.notation();
        if self.unread == self.tokens.len() {
            self.tokens = gather(&mut self.lexer, self.options.semicolon_ends_clause);
            self.unread = 0;
            if self.options.parlog_spelling {
                parlog::respell(&mut self.tokens);
            }
        } else if self.options.parlog_spelling
            && self.tokens.len() - self.unread < MAX_RESPELT_TOKENS
        {
            parlog::respell(&mut self.tokens[self.unread..]);
        }
        let tokens = &self.tokens[self.unread..];
        let (first, end) = (tokens.first()?, tokens.last()?);
        if first.kind == TokenKind::EndOfText {
            return None;
        }
        let for_modes = parlog::declares_modes(tokens, operators).then(parlog::mode_operators);
        let parse = |operators: &Operators| {
            let tree = &mut Tree { is_kl1: self.lexer.notation.is_kl1() };
            let mut parser = Parser::of_tokens(self.lexer.text, tokens, operators, tree);
            (parser.clause(), (parser.at, parser.missing_full_stop()))
        };
        let (term, (parsed, missing_full_stop)) =
            match parse(for_modes.as_ref().unwrap_or(operators)) {
                (Err(_), _) if self.options.parlog_spelling && for_modes.is_none() => {
                    parse(&operators.for_parlog())
                }
                outcome => outcome,
            };
        let clause = term.and_then(|term| {
            let term = if for_modes.is_some() { parlog::as_directive(term) } else { term };
            let terminator = match end.kind {
                TokenKind::FullStop => Terminator::FullStop,
                TokenKind::Semicolon => Terminator::Semicolon,
                _ => return Err(missing_full_stop),
            };
            Ok(Clause { term, terminator, terminator_span: end.span })
        });
        let used = match clause {
            Err(Error { kind: ErrorKind::MissingFullStop, .. }) => parsed,
            _ => tokens.len(),
        };
        self.unread += used;
        let skipped = first.span.to(tokens[used - 1].span);
        Some(clause.map_err(|error| Damaged { error, skipped }))
    }
}

/// The tokens up to and including the next end.
fn gather<'a>(lexer: &mut Lexer<'a>, semicolon_ends: bool) -> Vec<Token<'a>> {
    let mut tokens = Vec::new();
    let mut nesting = 0usize;
    loop {
        let mut token = lexer.token();
        match token.kind {
            TokenKind::Open(_) => nesting += 1,
            TokenKind::Close(_) => nesting = nesting.saturating_sub(1),
            TokenKind::Name(_)
                if semicolon_ends
                    && nesting == 0
                    && &lexer.text[token.span.start..token.span.end] == b";" =>
            {
                token.kind = TokenKind::Semicolon;
            }
            _ => {}
        }
        let is_end = token.is_end();
        tokens.push(token);
        if is_end {
            return tokens;
        }
    }
}

/// The comments of a file in order, including a `#!` line and a comment that is never closed.
pub fn comments(text: &str) -> Vec<Span> {
    let mut lexer = Lexer::new(text.as_bytes(), Notation::Edinburgh);
    lexer.skip_preamble();
    let mut comments = Vec::from_iter((lexer.at > 0).then_some(Span { start: 0, end: lexer.at }));
    loop {
        comments.extend(std::iter::from_fn(|| lexer.comment()));
        let token = lexer.token();
        match token.kind {
            TokenKind::EndOfText => return comments,
            TokenKind::Error(ErrorKind::UnclosedComment) => {
                comments.push(Span { end: text.len(), ..token.span });
            }
            _ => {}
        }
    }
}

/// Reads a text that is one term, with or without a full stop.
pub fn read_query(text: &str, operators: &Operators) -> Result<Term, Error> {
    build_query(text.as_bytes(), operators, &mut Tree { is_kl1: operators.is_kl1() })
}

/// Like [`read_query`], for any builder and any bytes.
pub fn build_query<'a, B: Builder<'a>>(
    text: &'a [u8],
    operators: &Operators,
    builder: &mut B,
) -> Result<B::Term, Error> {
    let mut parser = Parser::new(text, operators, builder);
    let term = parser.whole_term()?;
    match parser.next_token() {
        Token { kind: TokenKind::EndOfText, .. } => Ok(term),
        Token { span, .. } => Err(Error { kind: ErrorKind::TextAfterQuery, span }),
    }
}

/// Reads a term that must end in a full stop. Nothing if the text is only layout.
pub fn read_sentence<'a, B: Builder<'a>>(
    text: &'a [u8],
    operators: &Operators,
    builder: &mut B,
) -> Result<Option<B::Term>, Error> {
    if is_layout(text) {
        return Ok(None);
    }
    let mut parser = Parser::new(text, operators, builder);
    let term = parser.whole_term()?;
    match parser.peek(0).kind {
        TokenKind::FullStop => Ok(Some(term)),
        _ => Err(parser.missing_full_stop()),
    }
}

/// Whether the text holds only white space and comments.
pub fn is_layout(text: &[u8]) -> bool {
    let mut lexer = Lexer::new(text, Notation::Edinburgh);
    lexer.skip_layout();
    lexer.rest().is_empty()
}

/// The number that the whole text spells, with an optional minus sign, as `name/2` needs it.
pub fn read_number(text: &str) -> Option<TermKind> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    if !digits.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    let mut lexer = Lexer::new(digits.as_bytes(), Notation::Edinburgh);
    let sign = if digits.len() < text.len() { -1 } else { 1 };
    let number = match lexer.token().kind {
        TokenKind::Integer(value) => TermKind::Integer(value * sign),
        TokenKind::Float(value) => TermKind::Float(value * sign as f64),
        TokenKind::BigInteger(value) => {
            let value = *value * sign;
            i64::try_from(&value).map_or(TermKind::BigInteger(value), TermKind::Integer)
        }
        _ => return None,
    };
    lexer.rest().is_empty().then_some(number)
}

/// The atom that the text begins with, which tells what a damaged clause was meant to define.
pub fn leading_name(text: &str) -> Option<String> {
    match Lexer::new(text.as_bytes(), Notation::Edinburgh).token().kind {
        TokenKind::Name(name) => Some(name.into_owned()),
        _ => None,
    }
}

/// The first token at or after `start`. Terms do not keep the places of their operators, and this
/// finds one from the end of its left operand.
pub fn token_after(text: &str, start: usize) -> Span {
    Lexer { text: text.as_bytes(), at: start, notation: Notation::Edinburgh }.token().span
}
