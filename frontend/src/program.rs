//! A checked program: lingua franca clauses whose calls are resolved. The interpreter runs this
//! form and the IR is lowered from it.

use std::sync::Arc;

use lfcc_abi::{Atom, Primitive};
use num_bigint::BigInt;

use crate::Dialect;
use crate::atoms::Atoms;
use crate::source::{FileId, Sources, Span};
pub use crate::wrappers::Shown;
use crate::wrappers::Unwrapped;

pub struct Program {
    pub sources: Sources,
    /// The dialect of each of the user's files, by [`FileId`]. See [`Program::dialect`].
    pub dialects: Vec<Dialect>,
    pub atoms: Atoms,
    /// The user's relations, and those of the library that they reach.
    pub relations: Vec<Relation>,
    pub entry: Entry,
    /// The program's `op/3` directives in order, which reading and writing obey when it runs.
    pub operators: Vec<OperatorDeclaration>,
    pub(crate) unwrapped: Unwrapped,
}

impl Program {
    /// The dialect in which the clauses of a source were written.
    pub fn dialect(&self, file: FileId) -> Dialect {
        self.dialects.get(file.0 as usize).copied().unwrap_or(Dialect::Lf)
    }

    pub fn relation(&self, id: RelationId) -> &Relation {
        &self.relations[id.index()]
    }

    /// How a report shows the call of `primitive` at `span`. Its name is added to `atoms` if need be.
    pub fn shown(&self, primitive: Primitive, span: Span, atoms: &mut Atoms) -> Shown {
        let plain = || Shown::plainly(atoms.intern(primitive.name()), primitive.arity());
        self.unwrapped.get(&(primitive, span)).cloned().unwrap_or_else(plain)
    }
}

/// Where a program starts: a generated relation of one clause, whose body is the `--goal` query or
/// the call of `main`. It takes one fresh variable for each of `answers`.
pub struct Entry {
    pub relation: RelationId,
    /// The variables to print on success, in order.
    pub answers: Vec<String>,
}

pub struct OperatorDeclaration {
    pub priority: u16,
    /// `xfx`, `fy` and so on.
    pub kind: String,
    pub name: Atom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub u32);

impl RelationId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug)]
pub struct Relation {
    /// `main` unless a directive says otherwise.
    pub module: Atom,
    pub name: Atom,
    pub arity: usize,
    /// Clauses of one group are searched in parallel; `;` stands between groups. None is empty.
    pub groups: Vec<Vec<Clause>>,
    /// The head of the first clause.
    pub span: Span,
    /// If it stands for a conditional, how reports show a goal. Variable `N` is argument `N`.
    pub conditional: Option<Term>,
}

impl Relation {
    /// Such as `main:append/3`.
    pub fn full_name(&self, atoms: &Atoms) -> String {
        format!("{}:{}/{}", atoms.name(self.module), atoms.name(self.name), self.arity)
    }

    /// Whether the compiler or the library has it for its own use, so that reports leave it out.
    pub fn is_hidden(&self, atoms: &Atoms) -> bool {
        atoms.name(self.name).starts_with('$')
    }
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub head: Vec<Term>,
    /// Conjunctions are flattened and `true` is left out, here and in the body.
    pub guard: Vec<Goal>,
    pub body: Vec<Goal>,
    /// The name of each [`Variable`]. Every `_` is a variable of its own.
    pub variables: Vec<String>,
    /// The head.
    pub span: Span,
}

impl Clause {
    /// Visits the calls and the primitives of its guard and its body.
    pub fn for_each_goal<'c>(&'c self, visit: &mut impl FnMut(&'c Goal)) {
        let mut unvisited: Vec<&Goal> = self.guard.iter().chain(&self.body).collect();
        while let Some(goal) = unvisited.pop() {
            match &goal.kind {
                GoalKind::Sequence(stages) => unvisited.extend(stages.iter().flatten()),
                GoalKind::Box { goals, .. } => unvisited.extend(goals),
                GoalKind::Call(..) | GoalKind::Primitive(..) => visit(goal),
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub kind: GoalKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum GoalKind {
    Call(RelationId, Vec<Term>),
    Primitive(Primitive, Vec<Term>),
    /// Each stage starts when the one before, and all its descendants, have succeeded. There are at
    /// least two.
    Sequence(Vec<Vec<Goal>>),
    /// Runs goals in a box with these bits of [`lfcc_abi::layout::boxes`]. The outcome is a new
    /// variable, for which some goal must wait.
    Box {
        flags: u64,
        goals: Vec<Goal>,
        outcome: Variable,
    },
}

impl Goal {
    /// Those of a call or a primitive.
    pub fn arguments(&self) -> &[Term] {
        match &self.kind {
            GoalKind::Call(_, arguments) | GoalKind::Primitive(_, arguments) => arguments,
            GoalKind::Sequence(_) | GoalKind::Box { .. } => &[],
        }
    }

    /// Visits each occurrence of a variable, from left to right.
    pub fn for_each_variable(&self, visit: &mut impl FnMut(Variable)) {
        match &self.kind {
            GoalKind::Call(_, arguments) | GoalKind::Primitive(_, arguments) => {
                arguments.iter().for_each(|term| term.for_each_variable(visit));
            }
            GoalKind::Sequence(stages) => {
                stages.iter().flatten().for_each(|goal| goal.for_each_variable(visit))
            }
            GoalKind::Box { goals, outcome, .. } => {
                goals.iter().for_each(|goal| goal.for_each_variable(visit));
                visit(*outcome);
            }
        }
    }
}

/// An index into [`Clause::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(pub u32);

impl Variable {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The reader limits how deeply terms nest, and a list is one level however long it is, so passes
/// may recurse over terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Variable(Variable),
    Constant(Constant),
    /// At least one argument, and never `'.'/2`.
    Compound(Atom, Vec<Term>),
    /// At least one element, and a tail that is not itself a `List`.
    List(Vec<Term>, Box<Term>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Constant {
    Atom(Atom),
    /// Within [`lfcc_abi::layout::SMALL_INTEGERS`].
    Integer(i64),
    /// Outside that range.
    BigInteger(Arc<BigInt>),
    /// The bits of a finite `f64`.
    Float(u64),
    String(Arc<str>),
}

impl Term {
    pub fn atom(atom: Atom) -> Term {
        Term::Constant(Constant::Atom(atom))
    }

    /// `[elements|tail]` in normal form.
    pub fn list(mut elements: Vec<Term>, tail: Term) -> Term {
        match tail {
            _ if elements.is_empty() => tail,
            Term::List(more, tail) => {
                elements.extend(more);
                Term::List(elements, tail)
            }
            _ => Term::List(elements, Box::new(tail)),
        }
    }

    /// Visits each occurrence of a variable, from left to right.
    pub fn for_each_variable(&self, visit: &mut impl FnMut(Variable)) {
        match self {
            Term::Variable(variable) => visit(*variable),
            Term::Constant(_) => {}
            Term::Compound(_, arguments) => {
                arguments.iter().for_each(|argument| argument.for_each_variable(visit));
            }
            Term::List(elements, tail) => {
                elements.iter().for_each(|element| element.for_each_variable(visit));
                tail.for_each_variable(visit);
            }
        }
    }

    /// Replaces each variable for which `replacement` gives a term, which must not be a list.
    pub fn replace_variables(&mut self, replacement: &mut impl FnMut(Variable) -> Option<Term>) {
        match self {
            Term::Variable(variable) => {
                if let Some(term) = replacement(*variable) {
                    *self = term;
                }
            }
            Term::Constant(_) => {}
            Term::Compound(_, arguments) => {
                arguments.iter_mut().for_each(|argument| argument.replace_variables(replacement));
            }
            Term::List(elements, tail) => {
                elements.iter_mut().for_each(|element| element.replace_variables(replacement));
                tail.replace_variables(replacement);
            }
        }
    }
}
