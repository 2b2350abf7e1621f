//! Replaces a call of a library relation that only hands its arguments to primitives with its body. A
//! report then shows the call as the user wrote it, at the user's position.

use lfcc_abi::{Atom, Primitive};
use rustc_hash::FxHashMap;

use crate::program::{Clause, Goal, GoalKind, Program, Relation, Term, Variable};
use crate::source::{FileId, Span};

/// How a report shows a call of a primitive.
#[derive(Clone)]
pub struct Shown {
    pub name: Atom,
    /// For each argument, which of the primitive's it is, if any.
    pub arguments: Vec<Option<usize>>,
}

impl Shown {
    pub fn plainly(name: Atom, arity: usize) -> Shown {
        Shown { name, arguments: (0..arity).map(Some).collect() }
    }
}

/// The calls that hidden primitives stand for.
pub(crate) type Unwrapped = FxHashMap<(Primitive, Span), Shown>;

struct Wrapper {
    name: Atom,
    clause: Clause,
}

/// The only clause of a relation that tests nothing, builds nothing, and begins with a primitive.
fn wrapped(relation: &Relation) -> Option<&Clause> {
    let [group] = &relation.groups[..] else { return None };
    let [clause] = &group[..] else { return None };
    let mut seen = Vec::new();
    let takes_anything = clause.head.iter().all(|pattern| {
        let is_new = matches!(pattern, Term::Variable(_)) && !seen.contains(&pattern);
        seen.push(pattern);
        is_new
    });
    let is_plain = |goal: &Goal| match &goal.kind {
        GoalKind::Primitive(_, arguments) | GoalKind::Call(_, arguments) => {
            arguments.iter().all(|term| matches!(term, Term::Variable(_) | Term::Constant(_)))
        }
        _ => false,
    };
    let begins_well =
        clause.body.first().is_none_or(|goal| matches!(goal.kind, GoalKind::Primitive(..)));
    (takes_anything && clause.guard.is_empty() && begins_well && clause.body.iter().all(is_plain))
        .then_some(clause)
}

/// The body of a wrapper with these arguments. Its other variables are added to `variables`.
fn instance(wrapper: &Clause, arguments: &[Term], variables: &mut Vec<String>) -> Vec<GoalKind> {
    let mut values: Vec<Option<Term>> = vec![None; wrapper.variables.len()];
    for (pattern, argument) in wrapper.head.iter().zip(arguments) {
        pattern
            .for_each_variable(&mut |variable| values[variable.index()] = Some(argument.clone()));
    }
    let mut value = |term: &Term| {
        let Term::Variable(variable) = term else { return term.clone() };
        let fresh = || {
            variables.push("_".to_owned());
            Term::Variable(Variable(variables.len() as u32 - 1))
        };
        values[variable.index()].get_or_insert_with(fresh).clone()
    };
    let goals = wrapper.body.iter().map(|goal| match &goal.kind {
        GoalKind::Primitive(primitive, terms) => {
            GoalKind::Primitive(*primitive, terms.iter().map(&mut value).collect())
        }
        GoalKind::Call(callee, terms) => {
            GoalKind::Call(*callee, terms.iter().map(&mut value).collect())
        }
        _ => unreachable!("a wrapper has only plain goals"),
    });
    goals.collect()
}

struct Unwrapper<'a> {
    /// By relation.
    wrappers: Vec<Option<Wrapper>>,
    unwrapped: &'a mut Unwrapped,
}

impl Unwrapper<'_> {
    fn unwrap(&mut self, goals: &mut Vec<Goal>, variables: &mut Vec<String>) {
        for mut goal in std::mem::take(goals) {
            match &mut goal.kind {
                GoalKind::Call(callee, arguments) => {
                    if let Some(wrapper) = &self.wrappers[callee.index()] {
                        let kinds = instance(&wrapper.clause, arguments, variables);
                        goals.extend(kinds.into_iter().map(|kind| Goal { kind, span: goal.span }));
                        self.unwrapped.extend(wrapper.shown_at(goal.span));
                        continue;
                    }
                }
                GoalKind::Sequence(stages) => {
                    stages.iter_mut().for_each(|stage| self.unwrap(stage, variables));
                }
                GoalKind::Box { goals, .. } => self.unwrap(goals, variables),
                GoalKind::Primitive(..) => {}
            }
            goals.push(goal);
        }
    }
}

impl Wrapper {
    fn shown_at(&self, span: Span) -> impl Iterator<Item = ((Primitive, Span), Shown)> {
        self.clause.body.iter().filter_map(move |goal| {
            let GoalKind::Primitive(primitive, terms) = &goal.kind else { return None };
            let position = |pattern: &Term| terms.iter().position(|term| term == pattern);
            let arguments = self.clause.head.iter().map(position).collect();
            let shown = Shown { name: self.name, arguments };
            primitive.name().starts_with('$').then_some(((*primitive, span), shown))
        })
    }
}

pub(crate) fn unwrap_calls(program: &mut Program, is_library: impl Fn(FileId) -> bool) {
    let wrapper = |relation: &Relation| {
        let clause = wrapped(relation).filter(|_| is_library(relation.span.file))?.clone();
        (!relation.is_hidden(&program.atoms)).then_some(Wrapper { name: relation.name, clause })
    };
    let wrappers = program.relations.iter().map(wrapper).collect();
    let mut unwrapper = Unwrapper { wrappers, unwrapped: &mut program.unwrapped };
    let relations = program.relations.iter_mut().filter(|relation| !is_library(relation.span.file));
    for clause in relations.flat_map(|relation| relation.groups.iter_mut().flatten()) {
        unwrapper.unwrap(&mut clause.body, &mut clause.variables);
    }
}
