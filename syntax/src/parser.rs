//! Tokens to a term, by operator precedence.
//!
//! Operators that wait for their right operand are kept in a vector, so a chain of them uses no
//! native stack. Only brackets recurse. Tokens are taken as they are needed, and none is kept.

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::brackets::{closer, unmatched};
use crate::lexer::{Token, TokenKind};
use crate::{
    Builder, Error, ErrorKind, Leaf, MAX_ARITY, MAX_DEPTH, MAX_NESTING, Operator, Operators, Span,
    VECTOR,
};

/// How many tokens the parser may look at before it takes one.
const LOOKAHEAD: usize = 4;
const CLAUSE_PRIORITY: u16 = 1200;

/// Where a term stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Alone,
    /// An argument or a list element, which may have any priority but ends at a `,` or a `|`.
    Argument,
}

/// A term and how many levels it has.
struct Measured<T> {
    term: T,
    span: Span,
    depth: usize,
}

/// The parts of a term, and how many levels the deepest has.
struct Parts<T> {
    terms: Vec<T>,
    depth: usize,
}

impl<T> Parts<T> {
    fn of(parts: impl IntoIterator<Item = Measured<T>>) -> Parts<T> {
        let parts = parts.into_iter();
        let mut all = Parts { terms: Vec::with_capacity(parts.size_hint().0), depth: 0 };
        parts.for_each(|part| all.push(part));
        all
    }

    fn push(&mut self, part: Measured<T>) {
        self.terms.push(part.term);
        self.depth = self.depth.max(part.depth);
    }
}

type Parsed<T> = Result<Measured<T>, Error>;

/// A prefix or infix operator whose right operand is being read.
struct Pending<'a, T> {
    name: Cow<'a, str>,
    span: Span,
    left: Option<Measured<T>>,
    priority: u16,
    /// The highest priority allowed where the operator stands.
    limit: u16,
}

pub struct Parser<'a, 'p, B> {
    text: &'a [u8],
    /// Those after `ahead`. One of them is an end.
    tokens: &'p mut dyn Iterator<Item = Token<'a>>,
    /// The next tokens, or all up to the end, which the parser never moves past.
    ahead: VecDeque<Token<'a>>,
    operators: &'p Operators,
    builder: &'p mut B,
    opened: Vec<(char, Span)>,
    /// Where the first token begins.
    start: usize,
    /// Where the last token that was taken ends, and whether it was a name.
    previous: (usize, bool),
    /// How many tokens have been taken.
    pub at: usize,
}

impl<'a, 'p, B: Builder<'a>> Parser<'a, 'p, B> {
    pub fn new(
        text: &'a [u8],
        tokens: &'p mut dyn Iterator<Item = Token<'a>>,
        operators: &'p Operators,
        builder: &'p mut B,
    ) -> Self {
        let (ahead, opened, start, previous, at) = Default::default();
        let mut parser =
            Parser { text, tokens, ahead, operators, builder, opened, start, previous, at };
        parser.look_ahead();
        parser.start = parser.peek(0).span.start;
        parser
    }

    /// Reads all the tokens before the end as one term.
    pub fn whole_term(&mut self) -> Result<B::Term, Error> {
        Ok(self.up_to_end(CLAUSE_PRIORITY)?.term)
    }

    /// As `whole_term`, but the word that begins a directive, as in `:- module m`, takes an operand
    /// without being an operator anywhere else.
    pub fn clause(&mut self) -> Result<B::Term, Error> {
        if let (Some(":-"), TokenKind::Name(word)) = (self.operator_name(0), &self.peek(1).kind)
            && !self.operators.is_operator(word)
            && self.operand_at(2)
        {
            let (neck, word) = (self.operator(None, 0, 0), self.operator(None, 0, 0));
            let operand = self.up_to_end(CLAUSE_PRIORITY - 1)?;
            let directive = self.apply(word, operand)?;
            return Ok(self.apply(neck, directive)?.term);
        }
        self.whole_term()
    }

    fn up_to_end(&mut self, limit: u16) -> Parsed<B::Term> {
        let term = self.term(limit, Place::Alone).map_err(|error| self.blame_bracket(error))?;
        if self.peek(0).is_end() { Ok(term) } else { Err(self.unexpected()) }
    }

    /// An error that an unclosed bracket can cause gives way to that bracket, if there is one.
    fn blame_bracket(&mut self, error: Error) -> Error {
        use ErrorKind::*;
        if !matches!(
            error.kind,
            ExpectedTerm | ExpectedOperator | PriorityClash | AfterTail | UnopenedBracket(_)
        ) {
            return error;
        }
        let rest = self.ahead.iter().cloned().chain(&mut *self.tokens);
        if self.opened.is_empty() { None } else { unmatched(self.opened.clone(), rest) }
            .unwrap_or(error)
    }

    pub fn peek(&self, ahead: usize) -> &Token<'a> {
        &self.ahead[ahead.min(self.ahead.len() - 1)]
    }

    fn look_ahead(&mut self) {
        while self.ahead.len() < LOOKAHEAD && !self.ahead.back().is_some_and(Token::is_end) {
            self.ahead.push_back(self.tokens.next().expect("the tokens have an end"));
        }
    }

    fn advance(&mut self) -> Token<'a> {
        let Some(token) = self.ahead.pop_front_if(|token| !token.is_end()) else {
            return self.peek(0).clone();
        };
        self.previous = (token.span.end, matches!(token.kind, TokenKind::Name(_)));
        self.at += 1;
        self.look_ahead();
        token
    }

    fn eat(&mut self, kind: TokenKind<'a>) -> bool {
        let found = self.peek(0).kind == kind;
        if found {
            self.advance();
        }
        found
    }

    /// Takes the next token, which has an operator's name.
    fn operator(
        &mut self,
        left: Option<Measured<B::Term>>,
        priority: u16,
        limit: u16,
    ) -> Pending<'a, B::Term> {
        let Token { kind, span, .. } = self.advance();
        let name = match kind {
            TokenKind::Name(name) => name,
            TokenKind::Comma => ",".into(),
            _ => "|".into(),
        };
        Pending { name, span, left, priority, limit }
    }

    fn term(&mut self, mut limit: u16, place: Place) -> Parsed<B::Term> {
        let mut pending = Vec::new();
        loop {
            if pending.len() > MAX_DEPTH {
                return Err(Error { kind: ErrorKind::TooDeep, span: self.peek(0).span });
            }
            if let Some(operator) = self.prefix_operator() {
                // ISO refuses `X = \+ a` for its priority, but it can mean only one thing.
                pending.push(self.operator(None, operator.priority.min(limit), limit));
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
                    pending.push(self.operator(Some(operand), operator.priority, limit));
                    limit = operator.right();
                    break;
                } else if let Some(name) = name
                    && let Some(operator) = self.operators.postfix(name).filter(fits)
                {
                    let Pending { name, span, .. } = self.operator(None, 0, 0);
                    let span = operand.span.to(span);
                    operand = self.compound(name.as_bytes(), Parts::of([operand]), span)?;
                    priority = operator.priority;
                } else if let Some(operator) = pending.pop() {
                    (priority, limit) = (operator.priority, operator.limit);
                    operand = self.apply(operator, operand)?;
                } else {
                    return Ok(operand);
                }
            }
        }
    }

    /// The name under which a token could be an operator. A quoted comma or bar is only an atom.
    fn operator_name(&self, ahead: usize) -> Option<&str> {
        match &self.peek(ahead).kind {
            TokenKind::Comma => Some(","),
            TokenKind::Bar => Some("|"),
            TokenKind::Name(name) if name != "," && name != "|" => Some(name),
            _ => None,
        }
    }

    fn prefix_operator(&self) -> Option<Operator> {
        let name = self.operator_name(0)?;
        let operator = self.operators.prefix(name)?;
        // In KL1's `module#m`, the `#` binds too loosely to begin an operand of `module`.
        let is_left_operand = self.operators.is_kl1()
            && self.operator_name(1).is_some_and(|next| {
                self.operators.infix(next).is_some()
                    && self.operators.prefix(next).is_some_and(|it| it.priority > operator.right())
                    && !self.peek(2).opens_arguments()
            });
        (self.operand_at(1) && !self.at_negative_number() && !is_left_operand).then_some(operator)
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

    fn primary(&mut self) -> Parsed<B::Term> {
        match self.peek(0).kind {
            TokenKind::Open(bracket) => self.bracketed(bracket),
            TokenKind::Name(_) if !self.at_negative_number() => {
                let Pending { name, span, .. } = self.operator(None, 0, 0);
                self.named(name.as_bytes(), span)
            }
            TokenKind::ByteName(ref name) => {
                let (name, span) = (name.clone(), self.advance().span);
                self.named(&name, span)
            }
            TokenKind::Bar if self.operators.is_kl1() && !starts_term(self.peek(1)) => {
                let span = self.advance().span;
                self.named(b"|", span)
            }
            _ => self.leaf(),
        }
    }

    fn leaf(&mut self) -> Parsed<B::Term> {
        let start = self.peek(0).span;
        let fail = |kind| Err(Error { kind, span: start });
        // A closer must stay, for the search for an unclosed bracket.
        if !starts_term(self.peek(0)) {
            return fail(ErrorKind::ExpectedTerm);
        }
        let negative = self.at_negative_number();
        if negative {
            self.advance();
        }
        let token = self.advance();
        let leaf = match token.kind {
            TokenKind::Variable(_) if self.peek(0).opens_arguments() => {
                return fail(ErrorKind::VariableAsName);
            }
            TokenKind::Variable(name) => Leaf::Variable(name),
            TokenKind::String(text) => Leaf::String(text),
            TokenKind::Integer(value) => Leaf::Integer(if negative { -value } else { value }),
            TokenKind::Float(value) => Leaf::Float(if negative { -value } else { value }),
            TokenKind::BigInteger(value) => {
                let value = if negative { -*value } else { *value };
                i64::try_from(&value).map_or(Leaf::BigInteger(value), Leaf::Integer)
            }
            TokenKind::Error(kind) => return fail(kind),
            _ => return fail(ErrorKind::ExpectedTerm),
        };
        let span = start.to(token.span);
        measured(self.builder.leaf(leaf, span), span, 0)
    }

    /// An atom, or a structure if arguments follow the name that was just read.
    fn named(&mut self, name: &[u8], span: Span) -> Parsed<B::Term> {
        if !self.peek(0).opens_arguments() {
            return self.compound(name, Parts::of([]), span);
        }
        let open = self.open('(')?;
        if self.peek(0).kind == TokenKind::Close(')') {
            return Err(Error { kind: ErrorKind::NoArguments, span: open.to(self.peek(0).span) });
        }
        let arguments = self.arguments()?;
        if arguments.terms.len() > MAX_ARITY {
            return Err(Error { kind: ErrorKind::TooManyArguments, span });
        }
        let span = span.to(self.close('(')?);
        self.compound(name, arguments, span)
    }

    fn arguments(&mut self) -> Result<Parts<B::Term>, Error> {
        let mut arguments = Parts::of([]);
        loop {
            arguments.push(self.term(CLAUSE_PRIORITY, Place::Argument)?);
            if !self.eat(TokenKind::Comma) {
                return Ok(arguments);
            }
        }
    }

    fn bracketed(&mut self, bracket: char) -> Parsed<B::Term> {
        let open = self.open(bracket)?;
        let is_empty = self.peek(0).kind == TokenKind::Close(closer(bracket));
        if bracket == '{' && self.operators.is_kl1() {
            let elements = if is_empty { Parts::of([]) } else { self.arguments()? };
            let span = open.to(self.close(bracket)?);
            return self.compound(VECTOR.as_bytes(), elements, span);
        } else if bracket != '(' && is_empty {
            let span = open.to(self.close(bracket)?);
            return self.named(if bracket == '[' { b"[]" } else { b"{}" }, span);
        } else if bracket == '[' {
            return self.list(open);
        }
        let mut inner = self.term(CLAUSE_PRIORITY, Place::Alone)?;
        let span = open.to(self.close(bracket)?);
        if bracket == '{' {
            return self.compound(b"{}", Parts::of([inner]), span);
        }
        self.builder.widen(&mut inner.term, span);
        Ok(Measured { span, ..inner })
    }

    fn list(&mut self, open: Span) -> Parsed<B::Term> {
        let mut parts = self.arguments()?;
        let has_tail = self.eat(TokenKind::Bar);
        if has_tail {
            parts.push(self.term(CLAUSE_PRIORITY, Place::Argument)?);
            if matches!(self.peek(0).kind, TokenKind::Comma | TokenKind::Bar) {
                return Err(Error { kind: ErrorKind::AfterTail, span: self.peek(0).span });
            }
        }
        let span = open.to(self.close('[')?);
        self.cells(parts, has_tail, span)
    }

    fn open(&mut self, bracket: char) -> Result<Span, Error> {
        let span = self.advance().span;
        self.opened.push((bracket, span));
        if self.opened.len() > MAX_NESTING {
            return Err(Error { kind: ErrorKind::TooManyBrackets, span });
        }
        Ok(span)
    }

    fn close(&mut self, bracket: char) -> Result<Span, Error> {
        if self.peek(0).kind != TokenKind::Close(closer(bracket)) {
            return Err(self.unexpected());
        }
        self.opened.pop();
        Ok(self.advance().span)
    }

    fn apply(
        &mut self,
        operator: Pending<'a, B::Term>,
        right: Measured<B::Term>,
    ) -> Parsed<B::Term> {
        let span = operator.left.as_ref().map_or(operator.span, |left| left.span).to(right.span);
        let operands = Parts::of(operator.left.into_iter().chain([right]));
        self.compound(operator.name.as_bytes(), operands, span)
    }

    fn compound(&mut self, name: &[u8], parts: Parts<B::Term>, span: Span) -> Parsed<B::Term> {
        if name == b"." && parts.terms.len() == 2 {
            return self.cells(parts, true, span);
        }
        let depth = parts.depth + usize::from(!parts.terms.is_empty());
        measured(self.builder.compound(name, parts.terms, span), span, depth)
    }

    fn cells(&mut self, mut parts: Parts<B::Term>, has_tail: bool, span: Span) -> Parsed<B::Term> {
        let tail = parts.terms.pop_if(|_| has_tail);
        measured(self.builder.list(parts.terms, tail, span), span, parts.depth + 1)
    }

    /// Points just after the last token that was taken, where the full stop belongs.
    pub fn missing_full_stop(&self) -> Error {
        let (end, _) = self.previous;
        Error { kind: ErrorKind::MissingFullStop, span: Span { start: end, end } }
    }

    /// Explains why the next token cannot follow the complete term before it.
    fn unexpected(&self) -> Error {
        let ((_, follows_name), token) = (self.previous, self.peek(0));
        let joins = self.operator_name(0).is_some_and(|name| {
            self.operators.infix(name).or(self.operators.postfix(name)).is_some()
        });
        let kind = match &token.kind {
            &TokenKind::Error(kind) => kind,
            &TokenKind::Close(bracket) => ErrorKind::UnopenedBracket(bracket),
            TokenKind::Name(name) if self.opened.is_empty() && self.starts_clause(name) => {
                return self.missing_full_stop();
            }
            TokenKind::Name(name) if name == "." => ErrorKind::CrowdedFullStop,
            _ if joins => ErrorKind::PriorityClash,
            TokenKind::Open('(') if follows_name => ErrorKind::SpaceBeforeArguments,
            _ => ErrorKind::ExpectedOperator,
        };
        Error { kind, span: token.span }
    }

    /// Whether the next token, `name`, begins a line that is indented no further than this clause.
    fn starts_clause(&self, name: &str) -> bool {
        let indentation = |start: usize| {
            let before = &self.text[..start];
            let blanks = before.iter().rev().take_while(|byte| b" \t".contains(byte)).count();
            before[..start - blanks].ends_with(b"\n").then_some(blanks)
        };
        (name == ":-" || !self.operators.is_operator(name))
            && indentation(self.peek(0).span.start)
                .is_some_and(|own| own <= indentation(self.start).unwrap_or(0))
    }
}

fn starts_term(token: &Token<'_>) -> bool {
    !token.is_end()
        && !matches!(token.kind, TokenKind::Close(_) | TokenKind::Comma | TokenKind::Bar)
}

fn measured<T>(built: Result<T, ErrorKind>, span: Span, depth: usize) -> Parsed<T> {
    if depth > MAX_DEPTH {
        return Err(Error { kind: ErrorKind::TooDeep, span: Span { end: span.start, ..span } });
    }
    built.map(|term| Measured { term, span, depth }).map_err(|kind| Error { kind, span })
}
