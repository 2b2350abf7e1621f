//! Finds, counts, replaces and invents the variables of a clause. `_` is never counted or replaced.

use lfcc_syntax::{Term, TermKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::source::Span;
use crate::surface::{Clause, Goal, term_at};

pub fn variable(name: &str, span: Span) -> Term {
    term_at(TermKind::Variable(name.to_owned()), span)
}

pub fn name_of(term: &Term) -> Option<&str> {
    match &term.kind {
        TermKind::Variable(name) => Some(name),
        _ => None,
    }
}

/// Each occurrence of a variable from left to right, `_` included.
pub fn occurrences<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<&'a str> {
    fn gather<'a>(term: &'a Term, found: &mut Vec<&'a str>) {
        match &term.kind {
            TermKind::Variable(name) => found.push(name),
            TermKind::Compound(_, parts) => parts.iter().for_each(|part| gather(part, found)),
            TermKind::List(parts, tail) => {
                parts.iter().chain(tail.as_deref()).for_each(|part| gather(part, found))
            }
            _ => {}
        }
    }
    let mut found = Vec::new();
    terms.into_iter().for_each(|term| gather(term, &mut found));
    found
}

pub fn arguments(goals: &[Goal]) -> impl Iterator<Item = &Term> {
    goals.iter().flat_map(|goal| &goal.arguments)
}

/// How often each variable occurs.
pub struct Counts(FxHashMap<String, usize>);

impl Counts {
    pub fn of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Counts {
        let mut counts = FxHashMap::default();
        for name in occurrences(terms).into_iter().filter(|&name| name != "_") {
            *counts.entry(name.to_owned()).or_default() += 1;
        }
        Counts(counts)
    }

    pub fn in_head_and_guard(clause: &Clause) -> Counts {
        Counts::of(clause.head.arguments.iter().chain(arguments(&clause.guard)))
    }

    pub fn in_clause(clause: &Clause) -> Counts {
        let goals = arguments(&clause.guard).chain(arguments(&clause.body));
        Counts::of(clause.head.arguments.iter().chain(goals))
    }

    pub fn get(&self, name: &str) -> usize {
        self.0.get(name).copied().unwrap_or(0)
    }

    /// Whether the term is a variable that occurs nowhere else.
    pub fn is_unique(&self, term: &Term) -> bool {
        name_of(term).is_some_and(|name| self.get(name) <= 1)
    }
}

/// Replaces each variable for which `replacement` gives a term.
pub fn replace(term: &mut Term, replacement: &mut impl FnMut(&str) -> Option<Term>) {
    match &mut term.kind {
        TermKind::Variable(name) => {
            if let Some(new) = replacement(name) {
                term.kind = new.kind;
            }
        }
        TermKind::Compound(_, parts) => {
            parts.iter_mut().for_each(|part| replace(part, replacement))
        }
        TermKind::List(parts, tail) => {
            parts.iter_mut().chain(tail.as_deref_mut()).for_each(|part| replace(part, replacement))
        }
        _ => {}
    }
}

pub fn substitute(goals: &mut [Goal], replacements: &FxHashMap<String, Term>) {
    for term in goals.iter_mut().flat_map(|goal| &mut goal.arguments) {
        replace(term, &mut |name| replacements.get(name).cloned());
    }
}

/// Makes variables that a clause does not have yet.
pub struct Names {
    taken: FxHashSet<String>,
    last_number: FxHashMap<String, usize>,
    span: Span,
}

impl Names {
    pub fn of(clause: &Clause) -> Names {
        let taken = Counts::in_clause(clause).0.into_keys().collect();
        Names { taken, last_number: FxHashMap::default(), span: clause.head.span }
    }

    /// `stem` itself if that is free.
    pub fn fresh(&mut self, stem: &str) -> Term {
        if self.taken.insert(stem.to_owned()) {
            variable(stem, self.span)
        } else {
            self.numbered(stem)
        }
    }

    /// `stem` with the next free number.
    pub fn numbered(&mut self, stem: &str) -> Term {
        let number = self.last_number.entry(stem.to_owned()).or_default();
        let joint = if stem.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        loop {
            *number += 1;
            let name = format!("{stem}{joint}{number}");
            if self.taken.insert(name.clone()) {
                return variable(&name, self.span);
            }
        }
    }
}
