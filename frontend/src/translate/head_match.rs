//! Section 6.2: GHC and Parlog try head and guard together, so that a guard can fail while the head
//! waits. The lingua franca does that when the match is a `=>` in the guard.

use std::mem;

use lfcc_abi::{Class, Primitive};
use lfcc_syntax::Term;
use rustc_hash::FxHashSet;

use super::Form;
use super::scope::Scope;
use super::variables::{Counts, Names, name_of, occurrences};
use crate::surface::{Clause, Goal, tuple};

/// Whether the head can wait, and some guard goal can get on meanwhile.
pub fn matters(clause: &Clause, scope: &Scope, form: Form) -> bool {
    let head = Counts::of(&clause.head.arguments);
    let plain: Vec<&Term> =
        clause.head.arguments.iter().filter(|term| head.is_unique(term)).collect();
    if plain.len() == clause.head.arguments.len() {
        return false;
    }
    let given = plain.into_iter().filter_map(name_of).filter(|&name| name != "_").collect();
    let waiting = Waiting { scope, module: &clause.module, head, given, form };
    clause.guard.iter().any(|goal| waiting.lets_proceed(goal))
        && !clause.guard.iter().any(|goal| waiting.misleads(goal))
}

/// A clause whose head has not matched yet.
struct Waiting<'a> {
    scope: &'a Scope,
    module: &'a str,
    head: Counts,
    /// The variables that are whole arguments, and so need no match.
    given: FxHashSet<&'a str>,
    form: Form,
}

impl Waiting<'_> {
    fn is_missing(&self, term: &Term) -> bool {
        name_of(term).is_some_and(|name| !self.given.contains(name))
    }

    fn comes_from_match(&self, term: &Term) -> bool {
        self.is_missing(term) && name_of(term).is_some_and(|name| self.head.get(name) > 0)
    }

    /// A test at the time of call would take a variable that awaits the match for an unbound one.
    fn misleads(&self, goal: &Goal) -> bool {
        matches!(self.scope.flat(goal, self.module), Some(Primitive::Var | Primitive::Instantiated))
            && self.comes_from_match(&goal.arguments[0])
    }

    fn lets_proceed(&self, goal: &Goal) -> bool {
        let all_given =
            |terms: &[Term]| occurrences(terms).iter().all(|name| self.given.contains(name));
        let arguments = goal.arguments.as_slice();
        match self.scope.flat(goal, self.module) {
            None if self.form == Form::Printed => true,
            None
            | Some(Primitive::Wait | Primitive::Data | Primitive::Nonvar | Primitive::Ground) => {
                false
            }
            Some(Primitive::Assign | Primitive::Is) => all_given(&arguments[1..]),
            Some(Primitive::OneWay) => !self.is_missing(&arguments[0]),
            Some(primitive) if primitive.comparison().is_some() => all_given(arguments),
            Some(primitive) if primitive.class() == Class::Test => {
                !arguments.iter().any(|term| self.is_missing(term))
            }
            Some(_) => {
                !arguments.iter().any(|term| self.comes_from_match(term))
                    && !arguments.iter().all(|term| self.is_missing(term))
            }
        }
    }
}

pub fn move_to_guard(clause: &mut Clause, names: &mut Names) {
    let (head, span) = (Counts::of(&clause.head.arguments), clause.head.span);
    let (mut callers, mut patterns) = (Vec::new(), Vec::new());
    for (place, argument) in (1..).zip(&mut clause.head.arguments) {
        if !head.is_unique(argument) {
            let fresh = Term { span: argument.span, ..names.fresh(&format!("Arg{place}")) };
            callers.push(fresh.clone());
            patterns.push(mem::replace(argument, fresh));
        }
    }
    clause
        .guard
        .insert(0, Goal::new("=>", vec![tuple(callers, span), tuple(patterns, span)], span));
}

/// Section 8: puts a pattern back in the head wherever a `=>` is the only use of an argument.
pub fn restore(clause: &mut Clause) {
    let mut at = 0;
    while at < clause.guard.len() {
        match patterns(clause, &clause.guard[at]) {
            Some(patterns) => {
                clause.guard.remove(at);
                patterns
                    .into_iter()
                    .for_each(|(place, pattern)| clause.head.arguments[place] = pattern);
            }
            None => at += 1,
        }
    }
}

/// The pattern that a goal gives for each of some places in the head.
fn patterns(clause: &Clause, goal: &Goal) -> Option<Vec<(usize, Term)>> {
    let ("=>", [callers, patterns]) = (goal.name.as_str(), goal.arguments.as_slice()) else {
        return None;
    };
    let (head, counts) = (Counts::of(&clause.head.arguments), Counts::in_clause(clause));
    if occurrences([patterns]).iter().any(|name| head.get(name) > 0) {
        return None;
    }
    let place = |caller: &Term| {
        let name = name_of(caller).filter(|name| counts.get(name) == 2)?;
        clause.head.arguments.iter().position(|argument| name_of(argument) == Some(name))
    };
    let (mut found, mut rest) = (Vec::new(), (callers, patterns));
    while let (Some((",", [caller, callers])), Some((",", [pattern, patterns]))) =
        (rest.0.callable(), rest.1.callable())
    {
        found.push((place(caller)?, pattern.clone()));
        rest = (callers, patterns);
    }
    found.push((place(rest.0)?, rest.1.clone()));
    Some(found)
}
