//! Section 6.6.2 as the paper prints it: a GHC guard inside `ward/3` and `satisfy/2`, and back.

use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashMap;

use super::scope::Scope;
use super::synchronisation::{distinct, ward};
use super::variables::{Counts, Names, name_of, occurrences, substitute};
use super::{Form, head_match};
use crate::surface::{Clause, Goal};

/// The head's variables that the guard may bind, in the order of the guard.
pub fn at_risk(clause: &Clause, scope: &Scope) -> Vec<String> {
    let head = Counts::of(&clause.head.arguments);
    let exposed =
        occurrences(clause.guard.iter().flat_map(|goal| scope.exposed(goal, &clause.module)));
    distinct(exposed.into_iter().filter(|name| head.get(name) > 0))
}

pub fn add(clause: &mut Clause, scope: &Scope, names: &mut Names) {
    let at_risk = at_risk(clause, scope);
    if at_risk.is_empty() {
        return;
    }
    // Nothing inside `satisfy/2` starts before the head matches, so tests that can fail sooner stay out.
    let is_test = |goal: &&Goal| scope.is_test(goal, &clause.module);
    let inside = match head_match::matters(clause, scope, Form::Compiled) {
        true => {
            let trailing = clause.guard.iter().rev().take_while(is_test).count();
            clause.guard.iter().take_while(is_test).count()..clause.guard.len() - trailing
        }
        false => 0..clause.guard.len(),
    };
    let warded = ward(["ward", "satisfy"], &at_risk, clause.guard[inside.clone()].to_vec(), names);
    clause.guard.splice(inside, warded);
}

/// Section 8: replaces each `satisfy/2` that signals a ward by its goals, and unifies the two sides
/// of the ward. Returns the variables that were warded.
pub fn remove(clause: &mut Clause, scope: &Scope) -> Vec<String> {
    let mut warded = Vec::new();
    for at in (0..clause.guard.len()).rev() {
        if let Some((satisfy, goals, originals)) = undo(clause, at, scope) {
            warded.extend(distinct(occurrences(originals.values()).into_iter()));
            let place = if satisfy < at { at + goals.len() - 1 } else { at };
            clause.guard.splice(satisfy..=satisfy, goals);
            clause.guard.remove(place);
            substitute(&mut clause.guard, &originals);
            substitute(&mut clause.body, &originals);
        }
    }
    warded
}

/// What each variable of a ward's copy stands for.
type Originals = FxHashMap<String, Term>;

/// If guard goal `at` is a ward: the place of its `satisfy/2`, the goals in that, and the originals.
fn undo(clause: &Clause, at: usize, scope: &Scope) -> Option<(usize, Vec<Goal>, Originals)> {
    let is = |goal: &Goal, name, arity| {
        goal.name == name && goal.arguments.len() == arity && !scope.defines(goal, &clause.module)
    };
    let ward = clause.guard.get(at).filter(|goal| is(goal, "ward", 3))?;
    let done =
        name_of(&ward.arguments[2]).filter(|name| Counts::in_clause(clause).get(name) == 2)?;
    let signals = |goal: &Goal| is(goal, "satisfy", 2) && name_of(&goal.arguments[1]) == Some(done);
    let satisfy = clause.guard.iter().position(signals)?;
    let inner = &clause.guard[satisfy].arguments[0];
    let goals = scope.running(inner, &clause.module, ward.span);
    let mut originals = Originals::default();
    let taken = Counts::of(clause.head.arguments.iter().chain([&ward.arguments[0]]));
    let is_copy = pair(&ward.arguments[1], &ward.arguments[0], &mut originals)
        && originals.keys().all(|name| taken.get(name) == 0);
    is_copy.then_some((satisfy, goals, originals))
}

fn pair(copy: &Term, original: &Term, originals: &mut Originals) -> bool {
    let mut all = |copies: &[Term], parts: &[Term]| {
        copies.len() == parts.len()
            && copies.iter().zip(parts).all(|(copy, part)| pair(copy, part, originals))
    };
    match (&copy.kind, &original.kind) {
        (TermKind::Variable(name), _) => {
            name == "_" || originals.insert(name.clone(), original.clone()).is_none()
        }
        (TermKind::Compound(name, copies), TermKind::Compound(other, parts)) => {
            name == other && all(copies, parts)
        }
        (TermKind::List(copies, None), TermKind::List(parts, None)) => all(copies, parts),
        _ => false,
    }
}
