//! Which relations may act on a term as it stands, without waiting for its variables.

use lfcc_abi::Primitive;

use crate::flat::{Goal, GoalKind, Relation, Test};

fn looks_without_waiting(primitive: Primitive) -> bool {
    matches!(primitive, Primitive::Var | Primitive::Instantiated)
}

fn has_such_primitive(goal: &Goal) -> bool {
    match &goal.kind {
        GoalKind::Call(..) => false,
        GoalKind::Primitive(primitive, _) => looks_without_waiting(*primitive),
        GoalKind::Box { goals, .. } => goals.iter().any(has_such_primitive),
    }
}

/// For each relation, whether it or one that it calls asks if a term is bound.
pub(crate) fn infer(relations: &[Relation]) -> Vec<bool> {
    let (mut callers, mut unvisited) = (vec![Vec::new(); relations.len()], Vec::new());
    for (index, relation) in relations.iter().enumerate() {
        for clause in &relation.clauses {
            let is_such = |test: &Test| matches!(test, Test::Primitive(primitive, _) if looks_without_waiting(*primitive));
            if clause.guard.iter().any(|(test, _)| is_such(test))
                || clause.body.iter().any(has_such_primitive)
            {
                unvisited.push(index);
            }
            clause.body.iter().for_each(|goal| {
                goal.for_each_call(&mut |callee, _| callers[callee.index()].push(index))
            });
        }
    }
    let mut is_impatient = vec![false; relations.len()];
    while let Some(index) = unvisited.pop() {
        if !std::mem::replace(&mut is_impatient[index], true) {
            unvisited.append(&mut callers[index]);
        }
    }
    is_impatient
}
