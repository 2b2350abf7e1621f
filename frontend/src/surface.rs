//! Clauses as the user wrote them: taken apart into head, guard and body, but with their spans,
//! their variable names and their goals unresolved. Translation between dialects works on this form.

use std::fmt;
use std::ops::Range;

use lfcc_syntax::spelling::quote_atom;
use lfcc_syntax::{Operators, Term, TermKind};

use crate::Dialect;
use crate::source::{FileId, Span};

/// The module of clauses that no `:- module` directive comes before.
pub const DEFAULT_MODULE: &str = "main";

/// Qualifies the goals of a KL1 guard, which are primitives whatever the program defines.
pub const GUARD_MODULE: &str = "$guard";

/// What one file holds.
pub struct Unit {
    pub file: FileId,
    pub dialect: Dialect,
    pub clauses: Vec<Clause>,
    /// Its clauses and directives in order, each with its full stop. Only comments lie between them.
    pub items: Vec<(Item, Span)>,
    pub modes: Vec<Mode>,
    /// The modules that it declares, in order.
    pub modules: Vec<String>,
    /// Its `op/3` directives: priority, kind and name.
    pub declarations: Vec<(u16, String, String)>,
    /// The paths in its `prolog/1` directives, as they are written.
    pub prolog_files: Vec<(String, Span)>,
    /// The operators in force at its end.
    pub operators: Operators,
    /// The names of relations that lost a clause to an error. Calls of them get no second error.
    pub damaged: Vec<String>,
    /// What a file of AKL holds, before it is given clauses.
    pub akl: Option<crate::akl::read::File>,
    /// Goals that must run as the program starts.
    pub prelude: Vec<Goal>,
}

pub enum Item {
    /// An index into [`Unit::clauses`].
    Clause(usize),
    /// `op/3`, `module/1` or `prolog/1`, with the entries that it adds to [`Unit::declarations`].
    Directive(Term, Range<usize>),
    /// Entries of [`Unit::modes`].
    Modes(Range<usize>),
    Otherwise,
    /// Anything in a file of AKL.
    Akl,
}

/// The mode declaration of one relation.
pub struct Mode {
    pub module: String,
    /// As it is written, with any names of arguments.
    pub declaration: Goal,
    /// Whether each argument is `^`.
    pub outputs: Vec<bool>,
}

/// The module, name and arity of a relation.
pub type Key = (String, String, usize);

impl Mode {
    pub fn key(&self) -> Key {
        self.declaration.key(&self.module)
    }
}

impl Unit {
    pub fn new(file: FileId, dialect: Dialect) -> Unit {
        Unit {
            file,
            dialect,
            items: Vec::new(),
            modes: Vec::new(),
            clauses: Vec::new(),
            modules: Vec::new(),
            declarations: Vec::new(),
            prolog_files: Vec::new(),
            operators: match dialect {
                Dialect::Kl1 => Operators::kl1(),
                Dialect::Akl => Operators::akl(),
                _ => Operators::default(),
            },
            akl: None,
            prelude: Vec::new(),
            damaged: Vec::new(),
        }
    }

    /// The module of its first clause.
    pub fn module(&self) -> &str {
        let first = self.clauses.first().map(|clause| &clause.module);
        let first = first.or(self.akl.as_ref().and_then(crate::akl::read::File::module));
        first.or(self.modules.first()).map_or(DEFAULT_MODULE, String::as_str)
    }
}

#[derive(Clone)]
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
    pub fn new(module: &str, head: Goal, guard: Vec<Goal>, body: Vec<Goal>) -> Clause {
        Clause {
            module: module.to_owned(),
            head,
            guard,
            body,
            starts_group: false,
            incomplete: false,
        }
    }

    pub fn key(&self) -> Key {
        self.head.key(&self.module)
    }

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

/// A call, or a head. A sequential conjunction is a goal named `&` whose arguments are its stages.
#[derive(Clone)]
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

    /// The relation that it names when it stands in `module`.
    pub fn key(&self, module: &str) -> Key {
        (
            self.module.as_deref().unwrap_or(module).to_owned(),
            self.name.clone(),
            self.arguments.len(),
        )
    }

    pub fn is_sequence(&self) -> bool {
        self.name == "&" && self.arguments.len() >= 2
    }

    /// A goal `&` of two or more stages.
    pub fn sequence(stages: Vec<Vec<Goal>>, span: Span) -> Goal {
        let stages = stages.into_iter().map(|stage| conjunction_term(stage, span));
        Goal::new("&", stages.collect(), span)
    }

    pub fn into_term(self) -> Term {
        let term = structure(&self.name, self.arguments, self.span);
        match self.module {
            Some(module) => {
                structure(":", vec![structure(&module, Vec::new(), self.span), term], self.span)
            }
            None => term,
        }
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
    /// A query in AKL, before it is given goals.
    pub statement: Option<Term>,
    pub span: Span,
}

/// A term that the compiler makes for what stands at `span`.
pub fn term_at(kind: TermKind, span: Span) -> Term {
    Term { kind, span: lfcc_syntax::Span { start: span.start as usize, end: span.end as usize } }
}

/// An atom if there are no arguments.
pub fn structure(name: &str, arguments: Vec<Term>, span: Span) -> Term {
    let name = name.to_owned();
    term_at(
        if arguments.is_empty() {
            TermKind::Atom(name)
        } else {
            TermKind::Compound(name, arguments)
        },
        span,
    )
}

/// `(A, B, C)`, or `true` if there are no parts.
pub fn tuple(parts: Vec<Term>, span: Span) -> Term {
    let joined =
        parts.into_iter().rev().reduce(|rest, first| structure(",", vec![first, rest], span));
    joined.unwrap_or_else(|| structure("true", Vec::new(), span))
}

pub fn conjunction_term(goals: Vec<Goal>, span: Span) -> Term {
    tuple(goals.into_iter().map(Goal::into_term).collect(), span)
}

pub fn span_in(file: FileId, span: lfcc_syntax::Span) -> Span {
    Span { file, start: span.start as u32, end: span.end as u32 }
}
