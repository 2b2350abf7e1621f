//! Clauses as the user wrote them: taken apart into head, guard and body, but with their spans,
//! their variable names and their goals unresolved. Translation between dialects works on this form.

use std::fmt;

use lfcc_syntax::spelling::quote_atom;
use lfcc_syntax::{Operators, Term, TermKind};

use crate::source::{FileId, Span};

/// The module of clauses that no `:- module` directive comes before.
pub const DEFAULT_MODULE: &str = "main";

/// What one file holds.
pub struct Unit {
    pub file: FileId,
    pub clauses: Vec<Clause>,
    /// The modules that it declares, in order.
    pub modules: Vec<String>,
    /// Its `op/3` directives: priority, kind and name.
    pub declarations: Vec<(u16, String, String)>,
    /// The operators in force at its end.
    pub operators: Operators,
    /// The names of relations that lost a clause to an error. Calls of them get no second error.
    pub damaged: Vec<String>,
}

impl Unit {
    /// The module of its first clause.
    pub fn module(&self) -> &str {
        let first = self.clauses.first().map(|clause| &clause.module);
        first.or(self.modules.first()).map_or(DEFAULT_MODULE, String::as_str)
    }
}

pub struct Clause {
    pub module: String,
    pub head: Goal,
    /// Conjunctions are flattened and `true` is left out, here and in the body.
    pub guard: Vec<Goal>,
    pub body: Vec<Goal>,
    /// Whether `;` or `otherwise` stands before it.
    pub starts_group: bool,
    /// Whether an error made the reader leave part of it out.
    pub incomplete: bool,
}

impl Clause {
    pub fn same_relation(&self, other: &Clause) -> bool {
        self.module == other.module && self.head.indicator() == other.head.indicator()
    }

    /// Visits each occurrence of a variable, from left to right.
    pub fn for_each_variable<'a>(&'a self, visit: &mut impl FnMut(&'a str, Span)) {
        for goal in [&self.head].into_iter().chain(&self.guard).chain(&self.body) {
            goal.arguments.iter().for_each(|term| variables(term, goal.span.file, visit));
        }
    }
}

fn variables<'a>(term: &'a Term, file: FileId, visit: &mut impl FnMut(&'a str, Span)) {
    let (parts, tail) = match &term.kind {
        TermKind::Variable(name) => return visit(name, span_in(file, term.span)),
        TermKind::Compound(_, arguments) => (arguments, None),
        TermKind::List(elements, tail) => (elements, tail.as_deref()),
        _ => return,
    };
    for part in parts.iter().chain(tail) {
        variables(part, file, visit);
    }
}

/// A call, or a head.
pub struct Goal {
    /// The `m` of `m:goal`.
    pub module: Option<String>,
    pub name: String,
    /// Their spans are in the file of the goal's span.
    pub arguments: Vec<Term>,
    pub span: Span,
}

impl Goal {
    pub fn new(name: &str, arguments: Vec<Term>, span: Span) -> Goal {
        Goal { module: None, name: name.to_owned(), arguments, span }
    }

    pub fn indicator(&self) -> Indicator<'_> {
        Indicator { name: &self.name, arity: self.arguments.len() }
    }
}

/// Displays as `name/arity`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Indicator<'a> {
    pub name: &'a str,
    pub arity: usize,
}

impl fmt::Display for Indicator<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", quote_atom(self.name), self.arity)
    }
}

/// The goals that `--goal` gives.
pub struct Query {
    pub module: String,
    pub goals: Vec<Goal>,
    pub span: Span,
}

pub fn span_in(file: FileId, span: lfcc_syntax::Span) -> Span {
    Span { file, start: span.start as u32, end: span.end as u32 }
}
