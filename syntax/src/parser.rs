//! Tokens to a term, by operator precedence.
//!
//! Operators that wait for their right operand are kept in a vector, so a chain of them uses no
//! native stack. Only brackets recurse. Tokens are taken as they are needed, and none is kept.
//! A name that may or may not be an operator is settled by looking ahead, or in a KL1 stream by
//! `backtracking`.

mod backtracking;
mod errors;

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::brackets::closer;
use crate::lexer::{Lexer, Token, TokenKind};
use crate::{
    Builder, Error, ErrorKind, Fixity, Leaf, MAX_ARITY, MAX_DEPTH, MAX_KL1_STREAM_DEPTH,
    MAX_NESTING, Notation, OperatorTable, Precedence, Span,
};

/// How many tokens the parser may look at before it takes one.
const LOOKAHEAD: usize = 4;
const CLAUSE_PRIORITY: i64 = 1200;
const KL1_STREAM_ARGUMENT_PRIORITY: i64 = 999;

/// Where a term stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Alone,
    /// An argument or a list element, which ends at a `,` or a `|`.
    Argument,
}

/// A term and how many levels it has.
#[derive(Clone)]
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
        let mut gathered = Parts { terms: Vec::with_capacity(parts.size_hint().0), depth: 0 };
        parts.for_each(|part| gathered.push(part));
        gathered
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
    priority: i64,
    /// The highest priority allowed where the operator stands.
    limit: i64,
}

pub struct Parser<'a, 'p, O, B: Builder<'a>> {
    /// Gives the tokens after `ahead`, unless they were gathered.
    lexer: Lexer<'a>,
    /// The tokens after `ahead`, of which the last is an end, or none.
    gathered: &'p [Token<'a>],
    /// The next tokens, or all up to the end, which the parser never moves past.
    ahead: VecDeque<Token<'a>>,
    operators: &'p O,
    builder: &'p mut B,
    opened: Vec<(char, Span)>,
    /// Where the first token begins.
    start: usize,
    /// Where the last token that was taken ends, and whether it was a name.
    previous: (usize, bool),
    /// How many tokens have been taken.
    pub at: usize,
    /// How many terms enclose the place being read, with the term that begins there.
    depth: usize,
    readings: backtracking::Readings<B::Term>,
}

impl<'a, 'p, O: OperatorTable, B: Builder<'a>> Parser<'a, 'p, O, B> {
    pub fn new(text: &'a [u8], operators: &'p O, builder: &'p mut B) -> Self {
        Parser::of_tokens(text, &[], operators, builder)
    }

    pub fn of_tokens(
        text: &'a [u8],
        gathered: &'p [Token<'a>],
        operators: &'p O,
        builder: &'p mut B,
    ) -> Self {
        let lexer = Lexer::new(text, operators.notation());
        let (ahead, opened, start, previous, at, depth, readings) = Default::default();
        let mut parser = Parser {
            lexer,
            gathered,
            ahead,
            operators,
            builder,
            opened,
            start,
            previous,
            at,
            depth,
            readings,
        };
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
            && !self.is_operator(word)
            && self.operand_at(2)
        {
            let (neck, word) = (self.operator(None, 0, 0), self.operator(None, 0, 0));
            let operand = self.up_to_end(CLAUSE_PRIORITY - 1)?;
            let directive = self.apply(word, operand)?;
            return Ok(self.apply(neck, directive)?.term);
        }
        self.whole_term()
    }

    fn up_to_end(&mut self, limit: i64) -> Parsed<B::Term> {
        let term = self.term(limit, Place::Alone).map_err(|error| self.blame_bracket(error))?;
        if self.peek(0).is_end() {
            Ok(term)
        } else {
            Err(self.unexpected(ErrorKind::ExpectedOperator))
        }
    }

    /// Asks the table, so that the compiler can drop what a type of table never needs.
    fn is_kl1_stream(&self) -> bool {
        self.operators.notation() == Notation::Kl1Stream
    }

    fn is_kl1(&self) -> bool {
        self.operators.notation().is_kl1()
    }

    /// Takes the token after those that the parser has looked at.
    pub fn next_token(&mut self) -> Token<'a> {
        self.gathered.split_off_first().cloned().unwrap_or_else(|| self.lexer.token())
    }

    pub fn peek(&self, ahead: usize) -> &Token<'a> {
        &self.ahead[ahead.min(self.ahead.len() - 1)]
    }

    fn look_ahead(&mut self) {
        while self.ahead.len() < LOOKAHEAD && !self.ahead.back().is_some_and(Token::is_end) {
            let token = self.next_token();
            self.ahead.push_back(token);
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
        priority: i64,
        limit: i64,
    ) -> Pending<'a, B::Term> {
        let Token { kind, span, .. } = self.advance();
        let name = match kind {
            TokenKind::Name(name) => name,
            TokenKind::Comma => ",".into(),
            _ => "|".into(),
        };
        Pending { name, span, left, priority, limit }
    }

    /// The longest term whose priority is at most `limit`.
    fn term(&mut self, limit: i64, place: Place) -> Parsed<B::Term> {
        let depth = self.depth;
        self.depth += 1;
        let term = self.term_from(None, limit, place);
        self.depth = depth;
        term
    }

    /// As `term`. If its first operand has been read, `first` holds that and its priority. The
    /// caller restores `depth`.
    fn term_from(
        &mut self,
        mut first: Option<(Measured<B::Term>, i64)>,
        mut limit: i64,
        place: Place,
    ) -> Parsed<B::Term> {
        let (mut pending, depth) = (Vec::new(), self.depth);
        loop {
            self.depth = depth + pending.len();
            if pending.len() > MAX_DEPTH
                || self.is_kl1_stream() && self.depth > MAX_KL1_STREAM_DEPTH
            {
                return Err(Error { kind: ErrorKind::TooDeep, span: self.peek(0).span });
            }
            let (mut operand, mut priority) = if let Some(first) = first.take() {
                first
            } else if self.is_kl1_stream() {
                self.operand_by_trial(limit, place)?
            } else if let Some(operator) = self.prefix_operator() {
                // ISO refuses `X = \+ a` for its priority, but it can mean only one thing.
                pending.push(self.operator(None, operator.priority.min(limit), limit));
                limit = operator.right.min(limit);
                continue;
            } else {
                (self.primary()?, 0)
            };
            loop {
                let separates = place == Place::Argument
                    && matches!(self.peek(0).kind, TokenKind::Comma | TokenKind::Bar);
                let fitting = |fixity| {
                    let operator = if separates { None } else { self.precedence(0, fixity) };
                    operator
                        .filter(|operator| operator.priority <= limit && priority <= operator.left)
                };
                let infix = fitting(Fixity::Infix);
                // Only a KL1 stream lets a name be both.
                let postfix =
                    (infix.is_none() || self.is_kl1_stream()).then(|| fitting(Fixity::Postfix));
                match (infix, postfix.flatten()) {
                    (Some(infix), Some(postfix)) => {
                        self.depth = depth + pending.len();
                        (operand, priority) =
                            self.infix_or_postfix(operand, infix, postfix, place)?;
                    }
                    (Some(infix), None) => {
                        pending.push(self.operator(Some(operand), infix.priority, limit));
                        limit = infix.right;
                        break;
                    }
                    (None, Some(postfix)) => {
                        (operand, priority) = (self.postfix(operand)?, postfix.priority);
                    }
                    (None, None) => {
                        let Some(operator) = pending.pop() else { return Ok(operand) };
                        (priority, limit) = (operator.priority, operator.limit);
                        operand = self.apply(operator, operand)?;
                    }
                }
            }
        }
    }

    /// Applies the operator that is the next token.
    fn postfix(&mut self, operand: Measured<B::Term>) -> Parsed<B::Term> {
        let Pending { name, span, .. } = self.operator(None, 0, 0);
        let span = operand.span.to(span);
        self.compound(name.as_bytes(), Parts::of([operand]), span)
    }

    /// How a token binds as an operator, if it can be one.
    fn precedence(&self, ahead: usize, fixity: Fixity) -> Option<Precedence> {
        match &self.peek(ahead).kind {
            TokenKind::Name(name) if name == ":" && ahead == 0 && self.is_at_qualifier() => {
                (fixity == Fixity::Infix).then_some(Precedence::QUALIFIER)
            }
            _ if !self.is_kl1_stream() => self.operators.find(self.operator_name(ahead)?, fixity),
            TokenKind::Name(name) => self.operators.find(name, fixity),
            TokenKind::Comma if fixity == Fixity::Infix => Some(Precedence::COMMA),
            TokenKind::Bar if fixity == Fixity::Infix => Some(Precedence::BAR),
            _ => None,
        }
    }

    /// Whether the next token stands between two names of AKL with no space.
    fn is_at_qualifier(&self) -> bool {
        self.operators.notation() == Notation::Akl
            && self.previous.1
            && matches!(self.peek(1).kind, TokenKind::Name(_))
            && !(self.peek(0).after_layout || self.peek(1).after_layout)
    }

    fn is_operator(&self, name: &str) -> bool {
        let fixities = [Fixity::Prefix, Fixity::Infix, Fixity::Postfix];
        fixities.into_iter().any(|fixity| self.operators.find(name, fixity).is_some())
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

    fn prefix_operator(&self) -> Option<Precedence> {
        let operator = self.precedence(0, Fixity::Prefix)?;
        // In KL1's `module#m`, the `#` binds too loosely to begin an operand of `module`.
        let is_left_operand = self.is_kl1()
            && self.precedence(1, Fixity::Infix).is_some()
            && self
                .precedence(1, Fixity::Prefix)
                .is_some_and(|next| next.priority > operator.right)
            && !self.peek(2).opens_arguments();
        (self.operand_at(1) && !self.at_negative_number() && !is_left_operand).then_some(operator)
    }

    /// Whether the tokens from `ahead` on are the operand of a prefix operator before them. They
    /// are not in `-(1, 2)`, `[-]` or `- = X`.
    fn operand_at(&self, ahead: usize) -> bool {
        let (token, next) = (self.peek(ahead), self.peek(ahead + 1));
        let infix = self.precedence(ahead, Fixity::Infix).is_some()
            && self.precedence(ahead, Fixity::Prefix).is_none();
        starts_term(token)
            && !token.opens_arguments()
            && (!infix || next.opens_arguments() || !starts_term(next))
    }

    fn at_negative_number(&self) -> bool {
        use TokenKind::*;
        matches!(&self.peek(0).kind, Name(name) if name == "-")
            && (!self.peek(1).after_layout || self.is_kl1())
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
            TokenKind::Bar
                if self.is_kl1_stream() || self.is_kl1() && !starts_term(self.peek(1)) =>
            {
                let span = self.advance().span;
                self.compound(b"|", Parts::of([]), span)
            }
            TokenKind::Variable(name)
                if self.peek(1).opens_arguments() && self.operators.notation() == Notation::Akl =>
            {
                self.application(name)
            }
            _ => self.leaf(),
        }
    }

    fn application(&mut self, variable: &'a [u8]) -> Parsed<B::Term> {
        let start = self.advance().span;
        let abstraction = self.builder.leaf(Leaf::Variable(variable), start);
        let mut parts = Parts::of([self.measured(abstraction, start, 0)?]);
        self.open('(')?;
        let Parts { terms, depth } = self.arguments()?;
        parts.terms.extend(terms);
        let span = start.to(self.close('(', ErrorKind::ExpectedCommaOrCloser)?);
        self.compound(crate::APPLY.as_bytes(), Parts { depth, ..parts }, span)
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
        let mut span = start.to(token.span);
        let leaf = match token.kind {
            TokenKind::Variable(_) if self.peek(0).opens_arguments() && !self.is_kl1_stream() => {
                return fail(ErrorKind::VariableAsName);
            }
            TokenKind::Variable(name) => Leaf::Variable(name),
            TokenKind::String(mut text) => {
                // In KL1, strings with only layout between them are one string.
                while self.is_kl1()
                    && let TokenKind::String(more) = &self.peek(0).kind
                {
                    text.extend(more);
                    span = span.to(self.advance().span);
                }
                Leaf::String(text)
            }
            TokenKind::Integer(value) => Leaf::Integer(if negative { -value } else { value }),
            // A KL1 stream reads `-0.0` as `0.0`.
            TokenKind::Float(value) if negative && self.is_kl1_stream() => Leaf::Float(0.0 - value),
            TokenKind::Float(value) => Leaf::Float(if negative { -value } else { value }),
            TokenKind::BigInteger(value) => {
                let value = if negative { -*value } else { *value };
                i64::try_from(&value).map_or(Leaf::BigInteger(value), Leaf::Integer)
            }
            TokenKind::Error(kind) => return fail(kind),
            _ => return fail(ErrorKind::ExpectedTerm),
        };
        let leaf = self.builder.leaf(leaf, span);
        self.measured(leaf, span, 0)
    }

    /// An atom, or a structure if arguments follow the name that was just read.
    fn named(&mut self, name: &[u8], span: Span) -> Parsed<B::Term> {
        if !self.peek(0).opens_arguments() {
            return self.compound(name, Parts::of([]), span);
        }
        let open = self.open('(')?;
        if self.peek(0).kind == TokenKind::Close(')') && !self.is_kl1_stream() {
            return Err(Error { kind: ErrorKind::NoArguments, span: open.to(self.peek(0).span) });
        }
        let arguments = self.arguments()?;
        // A KL1 stream takes as many as its builder does.
        if arguments.terms.len() > MAX_ARITY && !self.is_kl1_stream() {
            return Err(Error { kind: ErrorKind::TooManyArguments, span });
        }
        let span = span.to(self.close('(', ErrorKind::ExpectedCommaOrCloser)?);
        self.compound(name, arguments, span)
    }

    fn argument(&mut self) -> Parsed<B::Term> {
        let limit =
            if self.is_kl1_stream() { KL1_STREAM_ARGUMENT_PRIORITY } else { CLAUSE_PRIORITY };
        self.term(limit, Place::Argument)
    }

    fn arguments(&mut self) -> Result<Parts<B::Term>, Error> {
        let mut arguments = Parts::of([]);
        loop {
            arguments.push(self.argument()?);
            if !self.eat(TokenKind::Comma) {
                return Ok(arguments);
            }
        }
    }

    fn bracketed(&mut self, bracket: char) -> Parsed<B::Term> {
        let open = self.open(bracket)?;
        let is_empty = self.peek(0).kind == TokenKind::Close(closer(bracket));
        if bracket == '{' && self.is_kl1() {
            let elements = if is_empty { Parts::of([]) } else { self.arguments()? };
            let span = open.to(self.close(bracket, ErrorKind::ExpectedCommaOrCloser)?);
            let depth = elements.depth + usize::from(!is_empty);
            let vector = self.builder.vector(elements.terms, span);
            return self.measured(vector, span, depth);
        } else if bracket != '(' && is_empty {
            let span = open.to(self.close(bracket, ErrorKind::ExpectedCloser)?);
            return self.named(if bracket == '[' { b"[]" } else { b"{}" }, span);
        } else if bracket == '[' {
            return self.list(open);
        }
        let mut inner = self.term(CLAUSE_PRIORITY, Place::Alone)?;
        let span = open.to(self.close(bracket, ErrorKind::ExpectedCloser)?);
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
            parts.push(self.argument()?);
            if matches!(self.peek(0).kind, TokenKind::Comma | TokenKind::Bar)
                && !self.is_kl1_stream()
            {
                return Err(Error { kind: ErrorKind::AfterTail, span: self.peek(0).span });
            }
        }
        let expected =
            if has_tail { ErrorKind::ExpectedCloser } else { ErrorKind::ExpectedCommaOrCloser };
        let span = open.to(self.close('[', expected)?);
        self.cells(parts, has_tail, span)
    }

    fn open(&mut self, bracket: char) -> Result<Span, Error> {
        let span = self.advance().span;
        // A KL1 stream blames no bracket, and limits the depth of the term instead.
        if !self.is_kl1_stream() {
            self.opened.push((bracket, span));
        }
        if self.opened.len() > MAX_NESTING {
            return Err(Error { kind: ErrorKind::TooManyBrackets, span });
        }
        Ok(span)
    }

    fn close(&mut self, bracket: char, expected: ErrorKind) -> Result<Span, Error> {
        if self.peek(0).kind != TokenKind::Close(closer(bracket)) {
            return Err(self.unexpected(expected));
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
        let compound = self.builder.compound(name, parts.terms, span);
        self.measured(compound, span, depth)
    }

    fn cells(&mut self, mut parts: Parts<B::Term>, has_tail: bool, span: Span) -> Parsed<B::Term> {
        let tail = parts.terms.pop_if(|_| has_tail);
        let list = self.builder.list(parts.terms, tail, span);
        self.measured(list, span, parts.depth + 1)
    }

    fn measured(
        &self,
        built: Result<B::Term, ErrorKind>,
        span: Span,
        depth: usize,
    ) -> Parsed<B::Term> {
        if depth > MAX_DEPTH && !self.is_kl1_stream() {
            return Err(Error { kind: ErrorKind::TooDeep, span: Span { end: span.start, ..span } });
        }
        built.map(|term| Measured { term, span, depth }).map_err(|kind| Error { kind, span })
    }
}

fn starts_term(token: &Token<'_>) -> bool {
    !token.is_end()
        && !matches!(token.kind, TokenKind::Close(_) | TokenKind::Comma | TokenKind::Bar)
}
