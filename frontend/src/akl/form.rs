//! Definitions whose guards and bodies are plain goals. Within a clause, each variable has a name of its own.

use lfcc_abi::search::{Builtin, Callee, Operator};
use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashSet;

use crate::source::Span;
use crate::surface::{Key, term_at};

#[derive(Default)]
pub(super) struct Program {
    pub(super) definitions: Vec<Definition>,
    /// The relations of other dialects that it calls, each with one place where it does.
    pub(super) foreign: Vec<(Key, Span)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    User,
    Library,
    /// It stands for a statement, a query, or all the abstractions of one arity.
    Generated,
}

pub(super) struct Definition {
    pub(super) key: Key,
    pub(super) origin: Origin,
    pub(super) operator: Operator,
    pub(super) clauses: Vec<Clause>,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) struct Clause {
    pub(super) head: Vec<Term>,
    pub(super) guard: Vec<Goal>,
    pub(super) body: Vec<Goal>,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) struct Goal {
    pub(super) target: Target,
    pub(super) arguments: Vec<Term>,
    pub(super) span: Span,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Own(Callee),
    /// An index into [`Program::foreign`].
    Foreign(usize),
}

impl Program {
    pub(super) fn add(
        &mut self,
        key: Key,
        origin: Origin,
        operator: Operator,
        span: Span,
    ) -> usize {
        self.definitions.push(Definition { key, origin, operator, clauses: Vec::new(), span });
        self.definitions.len() - 1
    }
}

impl Definition {
    /// Whether it only finds the clause for a goal or an abstraction that is a term.
    pub(super) fn is_dispatch(&self) -> bool {
        self.origin == Origin::Generated && matches!(self.key.1.as_str(), "call" | "apply")
    }

    pub(super) fn goals(&self) -> impl Iterator<Item = &Goal> {
        self.clauses.iter().flat_map(Clause::goals)
    }
}

impl Clause {
    pub(super) fn goals(&self) -> impl Iterator<Item = &Goal> {
        self.guard.iter().chain(&self.body)
    }

    pub(super) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.head.iter().chain(self.goals().flat_map(|goal| &goal.arguments))
    }
}

impl Goal {
    pub(super) fn new(callee: Callee, arguments: Vec<Term>, span: Span) -> Goal {
        Goal { target: Target::Own(callee), arguments, span }
    }

    pub(super) fn unify(left: Term, right: Term, span: Span) -> Goal {
        Goal::new(Callee::Builtin(Builtin::Unify), vec![left, right], span)
    }

    pub(super) fn builtin(&self) -> Option<Builtin> {
        if let Target::Own(Callee::Builtin(builtin)) = self.target { Some(builtin) } else { None }
    }

    /// The definition that it calls, or collects the solutions of.
    pub(super) fn definition(&self) -> Option<usize> {
        match self.target {
            Target::Own(Callee::Definition(index) | Callee::Aggregate(_, index)) => Some(index),
            _ => None,
        }
    }
}

pub(super) fn variable(name: &str, span: Span) -> Term {
    term_at(TermKind::Variable(name.to_owned()), span)
}

pub(super) fn integer(value: usize, span: Span) -> Term {
    term_at(TermKind::Integer(value as i64), span)
}

pub(super) fn list(elements: Vec<Term>, tail: Option<Term>, span: Span) -> Term {
    match (elements.is_empty(), tail) {
        (true, tail) => tail.unwrap_or(term_at(TermKind::Atom("[]".to_owned()), span)),
        (false, tail) => term_at(TermKind::List(elements, tail.map(Box::new)), span),
    }
}

pub(super) fn as_variable(term: &Term) -> Option<&str> {
    if let TermKind::Variable(name) = &term.kind { Some(name) } else { None }
}

/// The arguments of a structure, or the elements and the tail of a list.
pub(super) fn parts(term: &Term) -> impl DoubleEndedIterator<Item = &Term> {
    let (parts, tail) = match &term.kind {
        TermKind::Compound(_, arguments) => (&arguments[..], None),
        TermKind::List(elements, tail) => (&elements[..], tail.as_deref()),
        _ => (&[][..], None),
    };
    parts.iter().chain(tail)
}

/// A term like this one, with other parts.
pub(super) fn map_parts(term: &Term, mut replace: impl FnMut(&Term) -> Term) -> Term {
    let kind = match &term.kind {
        TermKind::Compound(name, arguments) => {
            TermKind::Compound(name.clone(), arguments.iter().map(replace).collect())
        }
        TermKind::List(elements, tail) => {
            let elements = elements.iter().map(&mut replace).collect();
            TermKind::List(elements, tail.as_deref().map(replace).map(Box::new))
        }
        leaf => leaf.clone(),
    };
    Term { kind, span: term.span }
}

/// The terms and all their parts, from left to right.
pub(super) fn subterms<'a>(
    terms: impl IntoIterator<Item = &'a Term>,
) -> impl Iterator<Item = &'a Term> {
    let mut unvisited: Vec<&Term> = terms.into_iter().collect();
    unvisited.reverse();
    std::iter::from_fn(move || unvisited.pop().inspect(|term| unvisited.extend(parts(term).rev())))
}

/// Each once, from left to right.
pub(super) fn variables_of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<&'a str> {
    let mut seen = FxHashSet::default();
    subterms(terms).filter_map(as_variable).filter(|&name| seen.insert(name)).collect()
}

/// Whether the terms are all variables, and all different.
pub(super) fn are_parameters(terms: &[Term]) -> bool {
    terms.iter().all(|term| as_variable(term).is_some()) && variables_of(terms).len() == terms.len()
}
