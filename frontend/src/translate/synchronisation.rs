//! GHC's rule of synchronisation (section 6.6) in the form that is cheapest to run.
//!
//! A variable is *settled* once it stands for a part of the caller's terms, or for a value computed
//! from them. Primitives on settled inputs become matches and tests, which bind only new variables.
//! Every other goal that may bind runs on a warded copy of the settled variables that it can reach.

use std::collections::BTreeSet;
use std::mem;

use lfcc_abi::Primitive;
use lfcc_syntax::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::Scope;
use super::variables::{Names, name_of, occurrences, replace, substitute, variable};
use crate::source::Span;
use crate::surface::{Clause, Goal, conjunction_term, tuple};

pub fn protect_caller(clause: &mut Clause, scope: &Scope, names: &mut Names) {
    let module = clause.module.as_str();
    let mut guard = Guard { settled: FxHashSet::default(), numbers: FxHashSet::default(), names };
    guard.settle(&clause.head.arguments);
    let safe = guard.safe_forms(&clause.guard, scope, module);
    let others = clause.guard.iter().zip(&safe).filter(|(_, safe)| safe.is_none());
    let exposed = occurrences(others.flat_map(|(goal, _)| scope.exposed(goal, module)));
    let at_risk = distinct(
        exposed
            .into_iter()
            .filter(|&name| guard.settled.contains(name) && !guard.numbers.contains(name)),
    );
    let mut warded = Vec::new();
    for (goal, safe) in mem::take(&mut clause.guard).into_iter().zip(safe) {
        match safe {
            Some(goals) => clause.guard.extend(goals),
            None if at_risk.is_empty() => clause.guard.push(goal),
            None => warded.push(goal),
        }
    }
    if !warded.is_empty() {
        clause.guard.extend(ward(["$ward", "$satisfy"], &at_risk, warded, names));
    }
}

pub fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    names.filter(|&name| seen.insert(name)).map(str::to_owned).collect()
}

/// Section 6.6.2: `ward(AtRisk, Copy, Done), satisfy(Goals, Done)`, for at least one goal.
pub fn ward(
    [ward, satisfy]: [&str; 2],
    at_risk: &[String],
    mut goals: Vec<Goal>,
    names: &mut Names,
) -> [Goal; 2] {
    let span = Span { end: goals[goals.len() - 1].span.end, ..goals[0].span };
    let originals = at_risk.iter().map(|name| variable(name, span)).collect();
    let copies: Vec<Term> = at_risk.iter().map(|name| names.numbered(name)).collect();
    let replacements: FxHashMap<String, Term> =
        at_risk.iter().cloned().zip(copies.clone()).collect();
    substitute(&mut goals, &replacements);
    let done = names.fresh("Done");
    [
        Goal::new(ward, vec![tuple(originals, span), tuple(copies, span), done.clone()], span),
        Goal::new(satisfy, vec![conjunction_term(goals, span), done], span),
    ]
}

struct Guard<'a> {
    settled: FxHashSet<String>,
    /// The results of arithmetic, which hold nothing that could be bound.
    numbers: FxHashSet<String>,
    names: &'a mut Names,
}

impl Guard<'_> {
    /// For each goal, a form that cannot bind the caller, if it has one. The goals are swept in the
    /// order of the text, and one is tried again only when a variable of it has been settled.
    fn safe_forms(
        &mut self,
        goals: &[Goal],
        scope: &Scope,
        module: &str,
    ) -> Vec<Option<Vec<Goal>>> {
        let mut safe = vec![None; goals.len()];
        let mut users: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
        for (at, goal) in goals.iter().enumerate() {
            for name in occurrences(&goal.arguments) {
                users.entry(name).or_default().push(at);
            }
        }
        let (mut pending, mut cursor) = (BTreeSet::from_iter(0..goals.len()), 0);
        while let Some(&at) = pending.range(cursor..).next().or(pending.first()) {
            pending.remove(&at);
            cursor = at;
            let goal = &goals[at];
            safe[at] = match scope.flat(goal, module) {
                _ if scope.is_test(goal, module) => Some(vec![goal.clone()]),
                Some(primitive) => self.without_binding(primitive, goal),
                None => None,
            };
            if safe[at].is_some() {
                let names = occurrences(&goal.arguments).into_iter();
                let settled = names.filter(|&name| self.settled.contains(name));
                let woken = settled.filter_map(|name| users.remove(name)).flatten();
                pending.extend(woken.filter(|&user| safe[user].is_none()));
            }
        }
        safe
    }

    fn settle<'t>(&mut self, terms: impl IntoIterator<Item = &'t Term>) {
        self.settled
            .extend(occurrences(terms).into_iter().filter(|&name| name != "_").map(str::to_owned));
    }

    fn is_settled(&self, term: &Term) -> bool {
        occurrences([term]).iter().all(|&name| self.settled.contains(name))
    }

    fn is_new_variable(&self, term: &Term) -> bool {
        name_of(term).is_some() && !self.is_settled(term)
    }

    /// Goals with the same meaning that bind only new variables, if its inputs are settled.
    fn without_binding(&mut self, primitive: Primitive, goal: &Goal) -> Option<Vec<Goal>> {
        let arguments = goal.arguments.as_slice();
        let outputs: &[usize] = match (primitive, arguments) {
            (Primitive::Unify | Primitive::OneWay, [left, right]) => {
                let is_value = |term| self.is_settled(term);
                let turned = primitive == Primitive::Unify
                    && is_value(right)
                    && (!is_value(left) || name_of(left).is_none());
                let (value, pattern) = if turned { (right, left) } else { (left, right) };
                if !is_value(value) {
                    return None;
                } else if self.is_new_variable(pattern) {
                    self.settle([pattern]);
                    return Some(vec![goal.clone()]);
                }
                return Some(self.matching(value, pattern, goal.span));
            }
            (Primitive::Assign | Primitive::Is | Primitive::Compare, _) => &[0],
            (Primitive::Functor, _) => &[1, 2],
            (Primitive::Arg, _) => &[2],
            (Primitive::Univ | Primitive::Name, _) => &[1],
            _ if primitive.name().starts_with("$kl1_") => primitive.binds(),
            _ => return None,
        };
        if !(0..arguments.len()).all(|at| outputs.contains(&at) || self.is_settled(&arguments[at]))
        {
            return None;
        }
        let mut goals = vec![goal.clone()];
        for &at in outputs {
            let output = &arguments[at];
            if self.is_new_variable(output) {
                self.settle([output]);
                if matches!(primitive, Primitive::Assign | Primitive::Is) {
                    self.numbers.extend(name_of(output).map(str::to_owned));
                }
            } else {
                let value = self.names.fresh("Value");
                goals.extend(self.matching(&value, output, goal.span));
                goals[0].arguments[at] = value;
            }
        }
        Some(goals)
    }

    /// `Value => Pattern`, with a test of identity for each settled variable of the pattern.
    fn matching(&mut self, value: &Term, pattern: &Term, span: Span) -> Vec<Goal> {
        if self.is_settled(pattern) && !occurrences([pattern]).is_empty() {
            return vec![Goal::new("==", vec![value.clone(), pattern.clone()], span)];
        }
        let (mut pattern, mut goals) = (pattern.clone(), Vec::new());
        replace(&mut pattern, &mut |name| {
            let part = self.settled.contains(name).then(|| self.names.numbered(name))?;
            goals.push(Goal::new("==", vec![part.clone(), variable(name, span)], span));
            Some(part)
        });
        self.settle([&pattern]);
        goals.insert(0, Goal::new("=>", vec![value.clone(), pattern], span));
        goals
    }
}
