//! Terms as they are written, with the place of each.

use num_bigint::BigInt;

/// A range of bytes in the text that was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub kind: TermKind,
    /// Includes any parentheses around the term.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    /// Each `_` is a variable of its own.
    Variable(String),
    /// Also `[]` and `{}`.
    Atom(String),
    Integer(i64),
    /// Outside the range of `i64`.
    BigInteger(BigInt),
    /// Always finite.
    Float(f64),
    /// Text in double quotes.
    String(String),
    /// At least one argument, and never `'.'/2`. `{X}` is `'{}'(X)`.
    Compound(String, Vec<Term>),
    /// At least one element, and the tail if one is written, which may be a list again.
    List(Vec<Term>, Option<Box<Term>>),
}

impl Term {
    /// The name and arguments of an atom or a structure.
    pub fn callable(&self) -> Option<(&str, &[Term])> {
        match &self.kind {
            TermKind::Atom(name) => Some((name, &[])),
            TermKind::Compound(name, arguments) => Some((name, arguments)),
            _ => None,
        }
    }

    pub fn atom(&self) -> Option<&str> {
        match &self.kind {
            TermKind::Atom(name) => Some(name),
            _ => None,
        }
    }

    /// The arguments of a structure `name/N`, or else the term itself.
    pub fn into_arguments<const N: usize>(self, name: &str) -> Result<[Term; N], Term> {
        let span = self.span;
        match self.kind {
            TermKind::Compound(functor, arguments) if functor == name => arguments
                .try_into()
                .map_err(|arguments| Term { kind: TermKind::Compound(functor, arguments), span }),
            kind => Err(Term { kind, span }),
        }
    }
}
