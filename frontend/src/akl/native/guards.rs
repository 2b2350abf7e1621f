//! Built-in goals as LF's primitives, and the guards that are flat in LF.

use lfcc_abi::search::{Builtin, Operator};
use lfcc_syntax::Term;

use super::arithmetic::expression;
use crate::akl::form::{Clause, Goal, as_variable, subterms, variables_of};
use crate::source::Span;
use crate::surface::{self, GUARD_MODULE};

pub(super) fn primitive(name: &str, arguments: Vec<Term>, span: Span) -> surface::Goal {
    surface::Goal {
        module: Some(GUARD_MODULE.to_owned()),
        ..surface::Goal::new(name, arguments, span)
    }
}

/// Nothing unless LF has a primitive that means the same.
pub(in crate::akl) fn primitive_for(goal: &Goal) -> Option<surface::Goal> {
    use Builtin::*;
    let (builtin, mut arguments) = (goal.builtin()?, goal.arguments.clone());
    match builtin {
        Fail | Unify | Data | Atom | Integer | Float | Number | Atomic | Compound | Identical
        | NotIdentical => {}
        Is => arguments[1] = expression(&arguments[1])?,
        _ if builtin.comparison().is_some() => {
            arguments = arguments.iter().map(expression).collect::<Option<_>>()?
        }
        _ => return None,
    }
    Some(primitive(builtin.name(), arguments, goal.span))
}

/// Nothing if a local store could make a difference. The guard of a lone wait clause may only unify, and is told.
pub(in crate::akl) fn guard_in_lf(
    operator: Operator,
    clause: &Clause,
) -> Option<Vec<surface::Goal>> {
    let is_told = operator == Operator::Wait;
    let mut seen = variables_of(&clause.head);
    let occurrences = |name: &str| {
        let guard = clause.guard.iter().flat_map(|goal| &goal.arguments);
        subterms(clause.head.iter().chain(guard))
            .filter(|term| as_variable(term) == Some(name))
            .count()
    };
    let mut goals = Vec::new();
    for goal in &clause.guard {
        let mut test = primitive_for(goal)?;
        let is_seen = |term: &Term| as_variable(term).is_some_and(|name| seen.contains(&name));
        let is_known = |term: &Term| variables_of([term]).iter().all(|name| seen.contains(name));
        match (goal.builtin()?, &goal.arguments[..]) {
            (Builtin::Unify, _) if is_told => {}
            _ if is_told => return None,
            (Builtin::Unify, [left, right]) => {
                let (subject, pattern) = if is_seen(left) { (left, right) } else { (right, left) };
                let variables: Vec<&str> = subterms([pattern]).filter_map(as_variable).collect();
                let is_new = variables.len() == variables_of([pattern]).len()
                    && variables.iter().all(|it| !seen.contains(it));
                // What else the guard says of the subject could contradict the pattern.
                if !is_new || !is_seen(subject) || as_variable(subject).map(occurrences) != Some(2)
                {
                    return None;
                }
                test = primitive("=>", vec![subject.clone(), pattern.clone()], goal.span);
            }
            (Builtin::Is, [result, value])
                if as_variable(result).is_some() && !is_seen(result) && is_known(value) => {}
            (Builtin::Is, _) => return None,
            (_, arguments) if arguments.iter().all(is_known) => {}
            _ => return None,
        }
        seen.extend(variables_of(&goal.arguments));
        goals.push(test);
    }
    Some(goals)
}
