//! Relations whose guards hold only primitives, in an order in which they can run.

use lfcc_abi::Primitive;

use crate::{RelationId, Span, Term, Variable};

#[derive(Clone)]
pub struct Relation {
    pub origin: Origin,
    pub arity: usize,
    pub clauses: Vec<Clause>,
}

/// What a relation is to the user.
#[derive(Clone)]
pub struct Origin {
    /// Such as `main:append/3`, or `main:append/3.guard2` for a part of it.
    pub symbol: String,
    /// How reports show a goal. Variable `N` stands for argument `N`.
    pub template: Term,
    /// The program's relation that it is, or is a part of.
    pub source: RelationId,
    pub span: Span,
    /// It carries on the work of one clause, so it is best compiled into its caller.
    pub is_continuation: bool,
    /// It is bookkeeping, which a trace leaves out.
    pub is_hidden: bool,
    pub extent: Extent,
    /// Those of its `lfcc_abi::layout::Descriptor`.
    pub flags: u32,
}

/// How much of its source a relation is. The user wrote no call of a part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    Part,
    /// A part that only runs some goals of one body.
    Goals,
}

#[derive(Clone)]
pub struct Clause {
    pub search: Search,
    pub head: Vec<Term>,
    /// Names for whole arguments whose patterns are not variables.
    pub aliases: Vec<(usize, Variable)>,
    pub guard: Vec<(Test, Span)>,
    pub body: Vec<Goal>,
    /// Every variable's index is less than this.
    pub variables: u32,
    /// It is seldom chosen, so its code should be small and out of the way.
    pub is_cold: bool,
    /// Its body is that of a clause of the program, so choosing it is a commit to a trace.
    pub is_commit: bool,
    pub span: Span,
}

/// When a clause is tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// Together with the clause before it.
    Parallel,
    /// Once all the clauses before it have failed.
    Sequential,
    /// Instead of suspending. Only the last clause, whose head is all variables and whose guard is empty.
    WhenWaiting,
}

/// Each variable is defined, by the head or by a test, before a test uses it.
#[derive(Clone)]
pub enum Test {
    /// Defines a new unbound variable.
    Fresh(Variable),
    /// Gives a term a name.
    Define(Variable, Term),
    /// Defines the value of an expression.
    Evaluate(Variable, Term),
    /// Matches a term against a pattern as a head does, and defines the pattern's variables.
    Match(Term, Term),
    Primitive(Primitive, Vec<Term>),
}

#[derive(Clone)]
pub struct Goal {
    pub kind: GoalKind,
    pub span: Span,
}

#[derive(Clone)]
pub enum GoalKind {
    Call(RelationId, Vec<Term>),
    Primitive(Primitive, Vec<Term>),
    /// Runs goals in a box with these bits of `lfcc_abi::layout::boxes`, and defines its outcome.
    Box {
        flags: u64,
        goals: Vec<Goal>,
        outcome: Variable,
    },
}

impl Test {
    pub(crate) fn for_each_variable(&self, visit: &mut impl FnMut(Variable)) {
        match self {
            Test::Fresh(variable) => visit(*variable),
            Test::Define(variable, term) | Test::Evaluate(variable, term) => {
                visit(*variable);
                term.for_each_variable(visit);
            }
            Test::Match(term, pattern) => {
                term.for_each_variable(visit);
                pattern.for_each_variable(visit);
            }
            Test::Primitive(_, arguments) => {
                arguments.iter().for_each(|term| term.for_each_variable(visit))
            }
        }
    }
}

impl Goal {
    pub(crate) fn for_each_variable(&self, visit: &mut impl FnMut(Variable)) {
        match &self.kind {
            GoalKind::Call(_, arguments) | GoalKind::Primitive(_, arguments) => {
                arguments.iter().for_each(|term| term.for_each_variable(visit));
            }
            GoalKind::Box { goals, outcome, .. } => {
                goals.iter().for_each(|goal| goal.for_each_variable(visit));
                visit(*outcome);
            }
        }
    }

    /// Visits each call, inside boxes too.
    pub(crate) fn for_each_call<'a>(&'a self, visit: &mut impl FnMut(RelationId, &'a [Term])) {
        match &self.kind {
            GoalKind::Call(callee, arguments) => visit(*callee, arguments),
            GoalKind::Primitive(..) => {}
            GoalKind::Box { goals, .. } => goals.iter().for_each(|goal| goal.for_each_call(visit)),
        }
    }
}

impl Clause {
    /// A clause with no guard.
    pub(crate) fn new(head: Vec<Term>, body: Vec<Goal>, variables: u32, span: Span) -> Clause {
        let (aliases, guard) = (Vec::new(), Vec::new());
        Clause {
            search: Search::Parallel,
            head,
            aliases,
            guard,
            body,
            variables,
            is_cold: false,
            is_commit: false,
            span,
        }
    }

    pub(crate) fn new_variable(&mut self) -> Variable {
        self.variables += 1;
        Variable(self.variables - 1)
    }

    /// Visits each occurrence of a variable in the head and the guard.
    pub(crate) fn for_each_passive_variable(&self, visit: &mut impl FnMut(Variable)) {
        self.head.iter().for_each(|pattern| pattern.for_each_variable(visit));
        self.aliases.iter().for_each(|&(_, alias)| visit(alias));
        self.guard.iter().for_each(|(test, _)| test.for_each_variable(visit));
    }
}
