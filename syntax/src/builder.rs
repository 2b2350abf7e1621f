//! What the parser makes of a text. The compiler wants a tree with places, and a running program
//! wants terms on its heap, with no tree between.

use num_bigint::BigInt;

use crate::{ErrorKind, Span, Term, TermKind, kl1};

/// A term that has no parts and is no atom.
pub enum Leaf<'a> {
    Variable(&'a [u8]),
    Integer(i64),
    /// Outside the range of `i64`.
    BigInteger(BigInt),
    Float(f64),
    String(Vec<u8>),
}

/// Makes terms from their parts. Names and strings need not be UTF-8.
pub trait Builder<'a> {
    type Term: Clone;

    fn leaf(&mut self, leaf: Leaf<'a>, span: Span) -> Result<Self::Term, ErrorKind>;

    /// An atom if there are no arguments. Never `'.'/2`.
    fn compound(
        &mut self,
        name: &[u8],
        arguments: Vec<Self::Term>,
        span: Span,
    ) -> Result<Self::Term, ErrorKind>;

    fn list(
        &mut self,
        elements: Vec<Self::Term>,
        tail: Option<Self::Term>,
        span: Span,
    ) -> Result<Self::Term, ErrorKind>;

    /// KL1's `{a, b}` or `{}`.
    fn vector(&mut self, elements: Vec<Self::Term>, span: Span) -> Result<Self::Term, ErrorKind> {
        self.compound(kl1::VECTOR.as_bytes(), elements, span)
    }

    /// Tells of parentheses around a term.
    fn widen(&mut self, _term: &mut Self::Term, _span: Span) {}
}

/// Makes a [`Term`] from a text that is UTF-8, where only an escape can give a byte that is not.
pub(crate) struct Tree {
    pub is_kl1: bool,
}

impl<'a> Builder<'a> for Tree {
    type Term = Term;

    fn leaf(&mut self, leaf: Leaf<'a>, span: Span) -> Result<Term, ErrorKind> {
        let kind = match leaf {
            Leaf::Variable(name) => TermKind::Variable(String::from_utf8_lossy(name).into_owned()),
            Leaf::Integer(value) => TermKind::Integer(value),
            Leaf::BigInteger(value) => TermKind::BigInteger(value),
            Leaf::Float(value) => TermKind::Float(value),
            Leaf::String(bytes) => match String::from_utf8(bytes) {
                Ok(text) => TermKind::String(text),
                Err(error) if self.is_kl1 => kl1::bytes(error.as_bytes(), span),
                Err(_) => return Err(ErrorKind::BadEscape),
            },
        };
        Ok(Term { kind, span })
    }

    fn compound(&mut self, name: &[u8], parts: Vec<Term>, span: Span) -> Result<Term, ErrorKind> {
        let name = str::from_utf8(name).map_err(|_| ErrorKind::BadEscape)?.to_owned();
        let kind =
            if parts.is_empty() { TermKind::Atom(name) } else { TermKind::Compound(name, parts) };
        Ok(Term { kind, span })
    }

    fn list(
        &mut self,
        elements: Vec<Term>,
        tail: Option<Term>,
        span: Span,
    ) -> Result<Term, ErrorKind> {
        Ok(Term { kind: TermKind::List(elements, tail.map(Box::new)), span })
    }

    fn widen(&mut self, term: &mut Term, span: Span) {
        term.span = span;
    }
}
