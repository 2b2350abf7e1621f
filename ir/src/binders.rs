//! Lists the goals that give each output its value. A caller unifies an output after the callee has
//! returned, and if that fails, the report names the goal that the user would blame.

use lfcc_abi::Primitive;
use lfcc_frontend::sites::{BLANK, Sites, outline};

use crate::flat::{Goal, GoalKind, Relation};
use crate::modes::outputs_of;
use crate::{RelationId, Span, Term};

/// A relation, and which of its outputs, counting only outputs.
pub type Output = (RelationId, usize);

/// See [`lfcc_abi::sites::Binder`].
pub struct Binder {
    pub output: Output,
    pub source: Option<Output>,
    pub tail: Option<Output>,
    pub value: Term,
    pub span: Span,
    pub is_on_right: bool,
}

pub(crate) fn find(relations: &[Relation], modes: &[Vec<bool>], sites: &Sites<'_>) -> Vec<Binder> {
    let outputs =
        |id: RelationId| (0..).zip(&modes[id.index()]).filter(|pair| *pair.1).map(|pair| pair.0);
    let returned = |variable: &Term, goal: &Goal| match &goal.kind {
        GoalKind::Call(callee, arguments) => {
            Some((*callee, outputs(*callee).position(|at: usize| arguments[at] == *variable)?))
        }
        _ => None,
    };
    // The user's call stands for all that the library does.
    let is_followed = |goal: &Goal, (callee, _): Output| {
        sites.is_in_library(goal.span)
            || !sites.is_in_library(relations[callee.index()].origin.span)
    };
    let binder = |output: Output, variable: &Term, goal: &Goal, later: &[Goal]| {
        let binder = Binder {
            output,
            source: None,
            tail: None,
            value: BLANK,
            span: goal.span,
            is_on_right: false,
        };
        match &goal.kind {
            GoalKind::Primitive(Primitive::Unify, sides) => {
                let side = sides.iter().position(|side| side == variable)?;
                let value = &sides[1 - side];
                let tail = match value {
                    Term::List(elements, tail) if elements.len() == 1 => {
                        later.iter().find_map(|goal| {
                            returned(tail, goal).filter(|&source| is_followed(goal, source))
                        })
                    }
                    _ => None,
                };
                Some(Binder { value: outline(value), tail, is_on_right: side == 1, ..binder })
            }
            GoalKind::Primitive(primitive, arguments) => outputs_of(*primitive)
                .iter()
                .any(|&at| arguments[at] == *variable)
                .then_some(binder),
            _ => {
                let source = returned(variable, goal)?;
                Some(Binder { source: is_followed(goal, source).then_some(source), ..binder })
            }
        }
    };
    let mut binders = Vec::new();
    for (id, relation) in (0..).map(RelationId).zip(relations) {
        for (index, argument) in outputs(id).enumerate() {
            for clause in &relation.clauses {
                let variable = &clause.head[argument];
                binders.extend(clause.body.iter().enumerate().filter_map(|(at, goal)| {
                    binder((id, index), variable, goal, &clause.body[at + 1..])
                }));
            }
        }
    }
    binders
}
