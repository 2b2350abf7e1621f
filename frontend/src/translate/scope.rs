//! Tells primitives from calls before calls are resolved.

use lfcc_abi::{Class, Primitive};
use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashSet;

use crate::prolog::Embedded;
use crate::source::{FileId, Span};
use crate::surface::{Clause, GUARD_MODULE, Goal, Key, Unit, span_in, structure};

/// The user's relations, which hide primitives of their names.
pub struct Scope {
    relations: FxHashSet<Key>,
    /// The names and arities of Prolog's predicates, which hide primitives in every module.
    prolog: FxHashSet<(String, usize)>,
}

impl Scope {
    pub fn of(units: &[Unit]) -> Scope {
        let relations = units.iter().flat_map(|unit| &unit.clauses).map(Clause::key).collect();
        Scope { relations, prolog: FxHashSet::default() }
    }

    pub fn with_prolog(self, prolog: &Embedded) -> Scope {
        let prolog = prolog
            .predicates()
            .map(|predicate| (predicate.name.to_owned(), predicate.arity))
            .collect();
        Scope { prolog, ..self }
    }

    /// Whether the program leaves the name of a goal to what is built in.
    pub fn leaves(&self, goal: &Goal, module: &str) -> bool {
        let in_prolog = || self.prolog.contains(&(goal.name.clone(), goal.arguments.len()));
        !self.defines(goal, module)
            && (goal.module.as_deref() == Some(GUARD_MODULE) || !in_prolog())
    }

    pub fn defines(&self, goal: &Goal, module: &str) -> bool {
        self.relations.contains(&goal.key(module))
    }

    /// Whether it calls neither one of the user's relations nor a primitive.
    pub fn is_foreign(&self, goal: &Goal, module: &str) -> bool {
        !self.defines(goal, module) && Primitive::find(&goal.name, goal.arguments.len()).is_none()
    }

    pub fn has(&self, module: &str, name: &str, arity: usize) -> bool {
        self.relations.contains(&(module.to_owned(), name.to_owned(), arity))
    }

    /// Goals that run a term. If it is not known until then, the file's own `call/1` must not get it.
    pub fn running(&self, term: &Term, module: &str, span: Span) -> Vec<Goal> {
        goals_of(term, span.file).unwrap_or_else(|| match self.has(module, "call", 1) {
            true => vec![Goal::new(
                "apply",
                vec![term.clone(), structure("[]", Vec::new(), span)],
                span,
            )],
            false => vec![Goal::new("call", vec![term.clone()], span)],
        })
    }

    /// The primitive that a goal calls, if a flat guard may hold it.
    pub fn flat(&self, goal: &Goal, module: &str) -> Option<Primitive> {
        let primitive = Primitive::find(&goal.name, goal.arguments.len())?;
        (primitive.class() != Class::Effect && self.leaves(goal, module)).then_some(primitive)
    }

    pub fn is_test(&self, goal: &Goal, module: &str) -> bool {
        self.flat(goal, module).is_some_and(|primitive| primitive.class() == Class::Test)
    }

    /// The arguments whose variables a goal may bind, or hand to another goal that binds them.
    pub fn exposed<'a>(&self, goal: &'a Goal, module: &str) -> Vec<&'a Term> {
        let only_writes = matches!(
            (goal.name.as_str(), goal.arguments.len()),
            ("write" | "writeq" | "writeln", 1) | ("format", 2)
        );
        match self.flat(goal, module) {
            None if only_writes && !self.defines(goal, module) => Vec::new(),
            None | Some(Primitive::OneWay) => goal.arguments.iter().collect(),
            Some(primitive) => primitive.binds().iter().map(|&at| &goal.arguments[at]).collect(),
        }
    }
}

/// The goals of a conjunction, or `None` if a part is not yet a goal, as a variable is not.
fn goals_of(conjunction: &Term, file: FileId) -> Option<Vec<Goal>> {
    let mut goals = Vec::new();
    let mut remaining = vec![(conjunction, None)];
    while let Some((term, module)) = remaining.pop() {
        match term.callable()? {
            ("true", []) => {}
            (",", [first, rest]) => remaining.extend([(rest, module), (first, module)]),
            (":", [Term { kind: TermKind::Atom(name), .. }, inner]) => {
                remaining.push((inner, Some(name)))
            }
            (name, arguments) => goals.push(Goal {
                module: module.cloned(),
                ..Goal::new(name, arguments.to_vec(), span_in(file, term.span))
            }),
        }
    }
    Some(goals)
}

/// The stages of a goal `&`.
pub fn stages_of(sequence: &Goal) -> Vec<Vec<Goal>> {
    let stage = |term| goals_of(term, sequence.span.file).unwrap_or_default();
    sequence.arguments.iter().map(stage).collect()
}
