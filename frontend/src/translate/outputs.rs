//! Section 6.1: Parlog's output arguments as unifications at the front of the body, and back.

use std::mem;

use lfcc_syntax::Term;

use super::Form;
use super::variables::{Counts, Names, name_of};
use crate::surface::{Clause, Goal, span_in};

pub fn move_to_body(clause: &mut Clause, outputs: &[bool], form: Form, names: &mut Names) {
    let (passive, everywhere) = (Counts::in_head_and_guard(clause), Counts::in_clause(clause));
    let mut unifications = Vec::new();
    for (argument, _) in
        clause.head.arguments.iter_mut().zip(outputs).filter(|(_, output)| **output)
    {
        // The way back would take the user's own `Out = Term` for one that was made here.
        let ambiguous = form == Form::Printed
            && name_of(argument).is_some_and(|name| everywhere.get(name) == 2)
            && leading_unification(&clause.body, argument).is_some();
        if !passive.is_unique(argument) || ambiguous {
            let span = span_in(clause.head.span.file, argument.span);
            let fresh = Term { span: argument.span, ..names.fresh("Out") };
            let term = mem::replace(argument, fresh.clone());
            unifications.push(Goal::new("=", vec![fresh, term], span));
        }
    }
    clause.body.splice(..0, unifications);
}

/// The place of `Variable = Term` among the unifications that begin a body.
fn leading_unification(body: &[Goal], variable: &Term) -> Option<usize> {
    let name = name_of(variable).filter(|&name| name != "_")?;
    let mut leading = body.iter().take_while(|goal| goal.name == "=" && goal.arguments.len() == 2);
    leading.position(|goal| name_of(&goal.arguments[0]) == Some(name))
}

/// An argument is an output if no head or guard looks at it, and some body begins by unifying it.
pub fn infer(clauses: &[&Clause]) -> Vec<bool> {
    let passive: Vec<Counts> =
        clauses.iter().map(|clause| Counts::in_head_and_guard(clause)).collect();
    let is_output = |place: usize| {
        clauses
            .iter()
            .zip(&passive)
            .all(|(clause, counts)| counts.is_unique(&clause.head.arguments[place]))
            && clauses.iter().any(|clause| {
                leading_unification(&clause.body, &clause.head.arguments[place]).is_some()
            })
    };
    (0..clauses[0].head.arguments.len()).map(is_output).collect()
}

/// Fails, with its place, at an output that the head or the guard looks at.
pub fn restore(clause: &mut Clause, outputs: &[bool]) -> Result<(), usize> {
    let (passive, everywhere) = (Counts::in_head_and_guard(clause), Counts::in_clause(clause));
    for (place, argument) in
        clause.head.arguments.iter_mut().enumerate().filter(|&(place, _)| outputs[place])
    {
        if !passive.is_unique(argument) {
            return Err(place);
        } else if name_of(argument).is_some_and(|name| everywhere.get(name) == 2)
            && let Some(at) = leading_unification(&clause.body, argument)
        {
            *argument = clause.body.remove(at).arguments.remove(1);
        }
    }
    Ok(())
}
