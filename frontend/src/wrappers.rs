//! Replaces a call of a library relation that only runs primitives with those primitives. An error then
//! has the caller's position rather than the library's.

use crate::program::{Clause, Goal, GoalKind, Program, Relation, Term, Variable};
use crate::source::FileId;

/// The only clause of a relation that tests nothing and calls nothing.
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
        GoalKind::Primitive(_, arguments) => {
            arguments.iter().all(|own| matches!(own, Term::Variable(_) | Term::Constant(_)))
        }
        _ => false,
    };
    (takes_anything && clause.guard.is_empty() && clause.body.iter().all(is_plain))
        .then_some(clause)
}

/// The body of a wrapper with these arguments. Its other variables are added to `variables`.
fn instance(wrapper: &Clause, arguments: &[Term], variables: &mut Vec<String>) -> Vec<GoalKind> {
    let mut values: Vec<Option<Term>> = vec![None; wrapper.variables.len()];
    for (pattern, argument) in wrapper.head.iter().zip(arguments) {
        pattern.for_each_variable(&mut |own| values[own.index()] = Some(argument.clone()));
    }
    let mut value = |term: &Term| {
        let Term::Variable(own) = term else { return term.clone() };
        let fresh = || {
            variables.push("_".to_owned());
            Term::Variable(Variable(variables.len() as u32 - 1))
        };
        values[own.index()].get_or_insert_with(fresh).clone()
    };
    let goals = wrapper.body.iter().map(|goal| match &goal.kind {
        GoalKind::Primitive(primitive, terms) => {
            GoalKind::Primitive(*primitive, terms.iter().map(&mut value).collect())
        }
        _ => unreachable!("a wrapper runs only primitives"),
    });
    goals.collect()
}

pub(crate) fn unwrap_calls(program: &mut Program, is_library: impl Fn(FileId) -> bool) {
    let wrappers: Vec<Option<Clause>> = (program.relations.iter())
        .map(|relation| wrapped(relation).filter(|_| is_library(relation.span.file)).cloned())
        .collect();
    let relations = program.relations.iter_mut().filter(|own| !is_library(own.span.file));
    for clause in relations.flat_map(|relation| relation.groups.iter_mut().flatten()) {
        for goal in std::mem::take(&mut clause.body) {
            if let GoalKind::Call(callee, arguments) = &goal.kind
                && let Some(wrapper) = &wrappers[callee.index()]
            {
                let kinds = instance(wrapper, arguments, &mut clause.variables);
                clause.body.extend(kinds.into_iter().map(|kind| Goal { kind, span: goal.span }));
            } else {
                clause.body.push(goal);
            }
        }
    }
}
