//! How a KL1 stream settles a name that can be read in two ways: as KLIC does, it tries both.

use std::collections::BTreeMap;

use super::{Measured, Parsed, Parser, Parts, Pending, Place};
use crate::lexer::TokenKind;
use crate::{Builder, Error, Fixity, OperatorTable, Precedence};

/// A place between two tokens, from which the lexer can start again.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    previous: (usize, bool),
    at: usize,
}

/// A term or an error, and where the parser stood after it.
type Reading<T> = (Parsed<T>, Checkpoint);

/// The readings that begin with a prefix operator, by token and highest priority. They keep a run of
/// such operators from taking exponential time.
pub(super) type Readings<T> = BTreeMap<(usize, i64), Reading<T>>;

/// A term and its priority.
type Operand<T> = Result<(Measured<T>, i64), Error>;

impl<'a, O: OperatorTable, B: Builder<'a>> Parser<'a, '_, O, B> {
    fn checkpoint(&self) -> Checkpoint {
        Checkpoint { previous: self.previous, at: self.at }
    }

    fn go_to(&mut self, checkpoint: Checkpoint) {
        if self.at != checkpoint.at {
            (self.previous, self.at) = (checkpoint.previous, checkpoint.at);
            (self.lexer.at, _) = checkpoint.previous;
            self.ahead.clear();
            self.look_ahead();
        }
    }

    /// The operand that begins here. One that begins with the name of a prefix operator takes all the
    /// operators that `limit` allows, so its priority lets no more follow.
    pub(super) fn operand_by_trial(&mut self, limit: i64, place: Place) -> Operand<B::Term> {
        match self.prefix_by_name().filter(|prefix| prefix.priority <= limit) {
            Some(prefix) => Ok((self.prefix_or_atom(prefix, limit, place)?, i64::MAX)),
            None => Ok((self.primary()?, 0)),
        }
    }

    fn prefix_by_name(&self) -> Option<Precedence> {
        let name = match (&self.peek(0).kind, &self.peek(1).kind) {
            (TokenKind::Name(_), _) if self.at_negative_number() => return None,
            (TokenKind::Name(name), _) if !self.peek(1).opens_arguments() => name,
            (TokenKind::Bar, _) => "|",
            (TokenKind::Open('['), TokenKind::Close(']')) if !self.peek(2).opens_arguments() => {
                "[]"
            }
            _ => return None,
        };
        self.operators.find(name, Fixity::Prefix)
    }

    /// A term beats an error, then the reading that gets further wins, and then the operator.
    #[inline(never)]
    fn prefix_or_atom(&mut self, prefix: Precedence, limit: i64, place: Place) -> Parsed<B::Term> {
        let key = (self.at, limit);
        if !self.readings.contains_key(&key) {
            let operator = self.prefix_name();
            let atom = self.compound(operator.name.as_bytes(), Parts::of([]), operator.span)?;
            let (after_name, depth) = (self.checkpoint(), self.depth);
            let as_atom = (self.term_from(Some((atom, 0)), limit, place), self.checkpoint());
            self.go_to(after_name);
            self.depth = depth;
            let applied = self
                .term(prefix.right, place)
                .and_then(|operand| self.apply(operator, operand))
                .and_then(|term| self.term_from(Some((term, prefix.priority)), limit, place));
            let applied = (applied, self.checkpoint());
            let rank = |(term, end): &Reading<B::Term>| (term.is_ok(), end.at);
            self.readings
                .insert(key, if rank(&as_atom) > rank(&applied) { as_atom } else { applied });
        }
        let (term, end) = self.readings[&key].clone();
        self.go_to(end);
        term
    }

    /// Takes the tokens that `prefix_by_name` found.
    fn prefix_name(&mut self) -> Pending<'a, B::Term> {
        let is_empty_list = self.eat(TokenKind::Open('['));
        let operator = self.operator(None, 0, 0);
        if is_empty_list { Pending { name: "[]".into(), ..operator } } else { operator }
    }

    /// The next token is infix if an operand can be read after it.
    #[inline(never)]
    pub(super) fn infix_or_postfix(
        &mut self,
        left: Measured<B::Term>,
        infix: Precedence,
        postfix: Precedence,
        place: Place,
    ) -> Operand<B::Term> {
        let before = self.checkpoint();
        let operator = self.operator(None, 0, 0);
        if let Ok(right) = self.term(infix.right, place) {
            return Ok((
                self.apply(Pending { left: Some(left), ..operator }, right)?,
                infix.priority,
            ));
        }
        self.go_to(before);
        Ok((self.postfix(left)?, postfix.priority))
    }
}
