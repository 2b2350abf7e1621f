//! Parlog's one-way match, `Pattern <= Term`, as the lingua franca's `Term => Pattern`.

use super::scope::Scope;
use crate::surface::{Clause, Goal};

pub fn is_match(goal: &Goal) -> bool {
    goal.name == "<=" && goal.arguments.len() == 2
}

/// Turns the goals of the guard and the body themselves, so that later steps take them for the flat
/// goals that they are. One inside a control construct is turned when it is resolved.
pub fn turn(clause: &mut Clause, scope: &Scope) {
    for goal in clause.guard.iter_mut().chain(&mut clause.body) {
        if is_match(goal) && scope.leaves(goal, &clause.module) {
            goal.name = "=>".to_owned();
            goal.arguments.reverse();
        }
    }
}
