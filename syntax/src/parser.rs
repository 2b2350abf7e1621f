//! Tokens to a term, by operator precedence.
//!
//! Operators that wait for their right operand are kept in a vector, so a chain of them uses no
//! native stack. Only brackets recurse.

use crate::kl1;
use crate::lexer::{Token, TokenKind};
use crate::{
    Error, ErrorKind, MAX_ARITY, MAX_DEPTH, MAX_NESTING, Operator, Operators, Span, Term, TermKind,
};

const CLAUSE_PRIORITY: u16 = 1200;

/// Where a term stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Alone,
    /// An argument or a list element, which may have any priority but ends at a `,` or a `|`.
    Argument,
}

/// A term and how many levels it has.
struct Measured {
    term: Term,
    depth: usize,
}

/// A prefix or infix operator whose right operand is being read.
struct Pending<'a> {
    name: &'a str,
    span: Span,
    left: Option<Measured>,
    priority: u16,
    /// The highest priority allowed where the operator stands.
    limit: u16,
}

pub struct Parser<'a> {
    text: &'a str,
    /// The last one is an end, and the parser never moves past it.
    tokens: &'a [Token<'a>],
    operators: &'a Operators,
    nesting: usize,
    /// The index of the next token.
    pub at: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, tokens: &'a [Token<'a>], operators: &'a Operators) -> Parser<'a> {
        Parser { text, tokens, operators, nesting: 0, at: 0 }
    }

    /// Reads all the tokens before the end as one term.
    pub fn whole_term(&mut self) -> Result<Term, Error> {
        let term = self.term(CLAUSE_PRIORITY, Place::Alone)?.term;
        self.expect_end().map(|()| term)
    }

    /// As `whole_term`, but the word that begins a directive, as in `:- module m`, takes an operand
    /// without being an operator anywhere else.
    pub fn clause(&mut self) -> Result<Term, Error> {
        if let (TokenKind::Name(neck), TokenKind::Name(word)) =
            (&self.peek(0).kind, &self.peek(1).kind)
            && neck == ":-"
            && !self.operators.is_operator(word)
            && self.operand_at(2)
        {
            let (neck_span, word_span) = (self.advance().span, self.advance().span);
            let operand = self.term(CLAUSE_PRIORITY - 1, Place::Alone)?;
            self.expect_end()?;
            let end = operand.term.span;
            let directive = compound(word, vec![operand], word_span.to(end))?;
            return Ok(compound(neck, vec![directive], neck_span.to(end))?.term);
        }
        self.whole_term()
    }

    fn peek(&self, ahead: usize) -> &'a Token<'a> {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> &'a Token<'a> {
        let token = self.peek(0);
        self.at += usize::from(!token.is_end());
        token
    }

    fn eat(&mut self, kind: TokenKind<'_>) -> bool {
        let found = self.peek(0).kind == kind;
        self.at += usize::from(found);
        found
    }

    fn term(&mut self, mut limit: u16, place: Place) -> Result<Measured, Error> {
        let mut pending: Vec<Pending<'a>> = Vec::new();
        loop {
            if pending.len() > MAX_DEPTH {
                return Err(Error { kind: ErrorKind::TooDeep, span: self.peek(0).span });
            }
            if let Some((name, operator)) = self.prefix_operator() {
                // ISO refuses `X = \+ a` for its priority, but it can mean only one thing.
                let priority = operator.priority.min(limit);
                let span = self.advance().span;
                pending.push(Pending { name, span, left: None, priority, limit });
                limit = operator.right().min(limit);
                continue;
            }
            let mut operand = self.primary()?;
            let mut priority = 0;
            loop {
                let fits =
                    |operator: &Operator| operator.priority <= limit && priority <= operator.left();
                let separates = place == Place::Argument
                    && matches!(self.peek(0).kind, TokenKind::Comma | TokenKind::Bar);
                let name = self.operator_name(0).filter(|_| !separates);
                if let Some(name) = name
                    && let Some(operator) = self.operators.infix(name).filter(fits)
                {
                    let (span, priority) = (self.advance().span, operator.priority);
                    pending.push(Pending { name, span, left: Some(operand), priority, limit });
                    limit = operator.right();
                    break;
                } else if let Some(name) = name
                    && let Some(operator) = self.operators.postfix(name).filter(fits)
                {
                    let span = operand.term.span.to(self.advance().span);
                    operand = compound(name, vec![operand], span)?;
                    priority = operator.priority;
                } else if let Some(operator) = pending.pop() {
                    (priority, limit) = (operator.priority, operator.limit);
                    operand = operator.apply(operand)?;
                } else {
                    return Ok(operand);
                }
            }
        }
    }

    /// The name under which a token could be an operator. A quoted comma or bar is only an atom.
    fn operator_name(&self, ahead: usize) -> Option<&'a str> {
        match &self.peek(ahead).kind {
            TokenKind::Comma => Some(","),
            TokenKind::Bar => Some("|"),
            TokenKind::Name(name) if name != "," && name != "|" => Some(name),
            _ => None,
        }
    }

    fn prefix_operator(&self) -> Option<(&'a str, Operator)> {
        let name = self.operator_name(0)?;
        let operator = self.operators.prefix(name)?;
        // In KL1's `module#m`, the `#` binds too loosely to begin an operand of `module`.
        let is_left_operand = self.operators.is_kl1()
            && self.operator_name(1).is_some_and(|next| {
                self.operators.infix(next).is_some()
                    && self.operators.prefix(next).is_some_and(|it| it.priority > operator.right())
                    && !self.peek(2).opens_arguments()
            });
        (self.operand_at(1) && !self.at_negative_number() && !is_left_operand)
            .then_some((name, operator))
    }

    /// Whether the tokens from `ahead` on are the operand of a prefix operator before them. They
    /// are not in `-(1, 2)`, `[-]` or `- = X`.
    fn operand_at(&self, ahead: usize) -> bool {
        let (token, next) = (self.peek(ahead), self.peek(ahead + 1));
        let infix = self.operator_name(ahead).is_some_and(|name| {
            self.operators.infix(name).is_some() && self.operators.prefix(name).is_none()
        });
        starts_term(token)
            && !token.opens_arguments()
            && (!infix || next.opens_arguments() || !starts_term(next))
    }

    fn at_negative_number(&self) -> bool {
        use TokenKind::*;
        matches!(&self.peek(0).kind, Name(name) if name == "-")
            && (!self.peek(1).after_layout || self.operators.is_kl1())
            && matches!(self.peek(1).kind, Integer(_) | BigInteger(_) | Float(_))
    }

    fn primary(&mut self) -> Result<Measured, Error> {
        match &self.peek(0).kind {
            &TokenKind::Open(bracket) => self.bracketed(bracket),
            TokenKind::Name(name) if !self.at_negative_number() => {
                let span = self.advance().span;
                self.named(name, span)
            }
            TokenKind::Bar if self.operators.is_kl1() && !starts_term(self.peek(1)) => {
                let span = self.advance().span;
                self.named("|", span)
            }
            _ => self.leaf(),
        }
    }

    fn leaf(&mut self) -> Result<Measured, Error> {
        let start = self.peek(0).span;
        let negative = self.at_negative_number();
        self.at += usize::from(negative);
        let token = self.peek(0);
        let fail = |kind| Err(Error { kind, span: token.span });
        let kind = match &token.kind {
            TokenKind::Variable(_) if self.peek(1).opens_arguments() => {
                return fail(ErrorKind::VariableAsName);
            }
            TokenKind::Variable(name) => TermKind::Variable(name.to_string()),
            TokenKind::String(text) => TermKind::String(text.clone()),
            TokenKind::Bytes(bytes) => kl1::bytes(bytes, token.span),
            &TokenKind::Integer(value) => TermKind::Integer(if negative { -value } else { value }),
            &TokenKind::Float(value) => TermKind::Float(if negative { -value } else { value }),
            TokenKind::BigInteger(value) => {
                let value = if negative { -&**value } else { (**value).clone() };
                i64::try_from(&value).map_or(TermKind::BigInteger(value), TermKind::Integer)
            }
            &TokenKind::Error(kind) => return fail(kind),
            _ => return fail(ErrorKind::ExpectedTerm),
        };
        Ok(Measured { term: Term { kind, span: start.to(self.advance().span) }, depth: 0 })
    }

    /// An atom, or a structure if arguments follow the name that was just read.
    fn named(&mut self, name: &str, span: Span) -> Result<Measured, Error> {
        if !self.peek(0).opens_arguments() {
            let term = Term { kind: TermKind::Atom(name.to_owned()), span };
            return Ok(Measured { term, depth: 0 });
        }
        let open = self.open()?;
        if self.peek(0).kind == TokenKind::Close(')') {
            return Err(Error { kind: ErrorKind::NoArguments, span: open.to(self.peek(0).span) });
        }
        let arguments = self.arguments()?;
        if arguments.len() > MAX_ARITY {
            return Err(Error { kind: ErrorKind::TooManyArguments, span });
        }
        compound(name, arguments, span.to(self.close('(', open)?))
    }

    fn arguments(&mut self) -> Result<Vec<Measured>, Error> {
        let mut arguments = Vec::new();
        loop {
            arguments.push(self.term(CLAUSE_PRIORITY, Place::Argument)?);
            if !self.eat(TokenKind::Comma) {
                return Ok(arguments);
            }
        }
    }

    fn bracketed(&mut self, bracket: char) -> Result<Measured, Error> {
        let open = self.open()?;
        if bracket == '{' && self.operators.is_kl1() {
            return self.vector(open);
        } else if bracket != '(' && self.peek(0).kind == TokenKind::Close(closer(bracket)) {
            let span = open.to(self.close(bracket, open)?);
            return self.named(if bracket == '[' { "[]" } else { "{}" }, span);
        } else if bracket == '[' {
            return self.list(open);
        }
        let mut inner = self.term(CLAUSE_PRIORITY, Place::Alone)?;
        let span = open.to(self.close(bracket, open)?);
        if bracket == '{' {
            return compound("{}", vec![inner], span);
        }
        inner.term.span = span;
        Ok(inner)
    }

    fn vector(&mut self, open: Span) -> Result<Measured, Error> {
        let is_empty = self.peek(0).kind == TokenKind::Close('}');
        let elements = if is_empty { Vec::new() } else { self.arguments()? };
        let span = open.to(self.close('{', open)?);
        build(elements, span, kl1::vector)
    }

    fn list(&mut self, open: Span) -> Result<Measured, Error> {
        let mut parts = self.arguments()?;
        let has_tail = self.eat(TokenKind::Bar);
        if has_tail {
            parts.push(self.term(CLAUSE_PRIORITY, Place::Argument)?);
            if matches!(self.peek(0).kind, TokenKind::Comma | TokenKind::Bar) {
                return Err(Error { kind: ErrorKind::AfterTail, span: self.peek(0).span });
            }
        }
        build(parts, open.to(self.close('[', open)?), |parts| list(parts, has_tail))
    }

    fn open(&mut self) -> Result<Span, Error> {
        let span = self.advance().span;
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(Error { kind: ErrorKind::TooManyBrackets, span });
        }
        Ok(span)
    }

    fn close(&mut self, bracket: char, open: Span) -> Result<Span, Error> {
        let (token, expected) = (self.peek(0), closer(bracket));
        match token.kind {
            TokenKind::Close(found) if found == expected => {
                self.nesting -= 1;
                Ok(self.advance().span)
            }
            TokenKind::Close(found) => {
                Err(Error { kind: ErrorKind::WrongBracket { expected, found }, span: token.span })
            }
            _ if token.is_end() || !self.is_closed() => {
                Err(Error { kind: ErrorKind::UnclosedBracket(bracket), span: open })
            }
            _ => Err(self.unexpected()),
        }
    }

    /// Whether the innermost open bracket may have a partner further on. A lexical error can hide one.
    fn is_closed(&self) -> bool {
        let mut open = 1;
        self.tokens[self.at..].iter().any(|token| {
            match token.kind {
                TokenKind::Open(_) => open += 1,
                TokenKind::Close(_) => open -= 1,
                TokenKind::Error(_) => open = 0,
                _ => {}
            }
            open == 0
        })
    }

    fn expect_end(&self) -> Result<(), Error> {
        if self.peek(0).is_end() { Ok(()) } else { Err(self.unexpected()) }
    }

    /// Explains why the next token cannot follow the complete term before it.
    fn unexpected(&self) -> Error {
        let (previous, token) = (&self.tokens[self.at - 1], self.peek(0));
        let joins = self.operator_name(0).is_some_and(|name| {
            self.operators.infix(name).or(self.operators.postfix(name)).is_some()
        });
        let kind = match &token.kind {
            &TokenKind::Error(kind) => kind,
            &TokenKind::Close(bracket) => ErrorKind::UnopenedBracket(bracket),
            TokenKind::Name(name) if self.nesting == 0 && self.starts_clause(name) => {
                return missing_full_stop(previous);
            }
            TokenKind::Name(name) if name == "." => ErrorKind::CrowdedFullStop,
            _ if joins => ErrorKind::PriorityClash,
            TokenKind::Open('(') if matches!(previous.kind, TokenKind::Name(_)) => {
                ErrorKind::SpaceBeforeArguments
            }
            _ => ErrorKind::ExpectedOperator,
        };
        Error { kind, span: token.span }
    }

    /// Whether the next token, `name`, begins a line that is indented no further than this clause.
    fn starts_clause(&self, name: &str) -> bool {
        let indentation = |token: &Token<'_>| {
            let before = &self.text[..token.span.start];
            let line = before.trim_end_matches([' ', '\t']);
            line.ends_with('\n').then_some(before.len() - line.len())
        };
        (name == ":-" || !self.operators.is_operator(name))
            && indentation(self.peek(0))
                .is_some_and(|own| own <= indentation(&self.tokens[0]).unwrap_or(0))
    }
}

impl Pending<'_> {
    fn apply(self, right: Measured) -> Result<Measured, Error> {
        let span = self.left.as_ref().map_or(self.span, |left| left.term.span).to(right.term.span);
        compound(self.name, self.left.into_iter().chain([right]).collect(), span)
    }
}

/// Points just after `last`, where the full stop belongs.
pub fn missing_full_stop(last: &Token<'_>) -> Error {
    let end = last.span.end;
    Error { kind: ErrorKind::MissingFullStop, span: Span { start: end, end } }
}

fn starts_term(token: &Token<'_>) -> bool {
    !token.is_end()
        && !matches!(token.kind, TokenKind::Close(_) | TokenKind::Comma | TokenKind::Bar)
}

fn closer(open: char) -> char {
    match open {
        '(' => ')',
        '[' => ']',
        _ => '}',
    }
}

fn compound(name: &str, arguments: Vec<Measured>, span: Span) -> Result<Measured, Error> {
    build(arguments, span, |arguments| match (name, arguments.len()) {
        (".", 2) => list(arguments, true),
        _ => TermKind::Compound(name.to_owned(), arguments),
    })
}

fn list(mut parts: Vec<Term>, has_tail: bool) -> TermKind {
    let tail = parts.pop_if(|_| has_tail).map(Box::new);
    TermKind::List(parts, tail)
}

fn build(
    parts: Vec<Measured>,
    span: Span,
    make: impl FnOnce(Vec<Term>) -> TermKind,
) -> Result<Measured, Error> {
    let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
    if depth > MAX_DEPTH {
        return Err(Error { kind: ErrorKind::TooDeep, span: Span { end: span.start, ..span } });
    }
    let kind = make(parts.into_iter().map(|part| part.term).collect());
    Ok(Measured { term: Term { kind, span }, depth })
}
