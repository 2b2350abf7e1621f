//! The shape of a conditional, `( Condition -> Body ; Condition -> Body ; Body )`. It stays one goal of
//! its clause until calls are resolved, and means the same in LF, GHC and Parlog.

use lfcc_syntax::Term;

use crate::surface::{Goal, span_in};

pub struct Arm<'a> {
    /// The last arm need not have one.
    pub condition: Option<&'a Term>,
    pub body: &'a Term,
}

/// The first arm and what follows its `;`.
fn split<'a>(name: &str, arguments: &'a [Term]) -> Option<(Arm<'a>, Option<&'a Term>)> {
    let (first, rest) = match (name, arguments) {
        (";", [first, rest]) => (first.callable()?, Some(rest)),
        _ => ((name, arguments), None),
    };
    let ("->", [condition, body]) = first else { return None };
    Some((Arm { condition: Some(condition), body }, rest))
}

pub fn is_conditional(name: &str, arguments: &[Term]) -> bool {
    split(name, arguments).is_some()
}

/// Nothing unless the goal with this name and these arguments is a conditional.
pub fn arms<'a>(name: &str, arguments: &'a [Term]) -> Option<Vec<Arm<'a>>> {
    let (first, mut rest) = split(name, arguments)?;
    let mut arms = vec![first];
    while let Some(term) = rest {
        let next = term.callable().and_then(|(name, arguments)| split(name, arguments));
        let arm;
        (arm, rest) = next.unwrap_or((Arm { condition: None, body: term }, None));
        arms.push(arm);
    }
    Some(arms)
}

/// The goal itself, or for a conditional the goals of all its conditions and bodies.
pub fn goals_within(goal: &Goal) -> Vec<Goal> {
    if !is_conditional(&goal.name, &goal.arguments) {
        return vec![goal.clone()];
    }
    let (mut goals, mut remaining) = (Vec::new(), Vec::from_iter(goal.arguments.iter().rev()));
    while let Some(term) = remaining.pop() {
        match term.callable() {
            Some(("," | ";" | "->", [left, right])) => remaining.extend([right, left]),
            Some((name, arguments)) => goals.push(Goal {
                module: goal.module.clone(),
                ..Goal::new(name, arguments.to_vec(), span_in(goal.span.file, term.span))
            }),
            None => {}
        }
    }
    goals
}
