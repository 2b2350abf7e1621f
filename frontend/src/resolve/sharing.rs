//! Tells the variables of a clause from those that belong to an arm of a conditional.
//!
//! A variable belongs to arms if it occurs only in those whose conditions name it, as `X` does in
//! `( A = ok(X) -> p(X) ; true ), ( B = ok(X) -> q(X) ; true )`. Nothing else could bind it, so each
//! such arm has one of its own.

use lfcc_syntax::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{Caller, Definitions, Target};
use crate::conditional;
use crate::surface::{Clause, Indicator};
use crate::translate::variables::{Counts, name_of, occurrences};

/// The variables of a clause that do not belong to arms.
pub struct Shared {
    names: FxHashSet<String>,
    counts: Counts,
}

impl Shared {
    pub fn of(clause: &Clause, caller: Caller<'_>, definitions: &Definitions<'_>) -> Shared {
        let (named, names) = Default::default();
        let mut search = Search { caller, definitions, named, names };
        search.data(&clause.head.arguments);
        for goal in clause.guard.iter().chain(&clause.body) {
            search.goal(goal.module.as_deref(), &goal.name, &goal.arguments);
        }
        Shared { names: search.names, counts: Counts::in_clause(clause) }
    }

    pub fn contains(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    /// Those that occur both in these parts of a conditional and outside it, each once and in order.
    pub fn parameters<'t>(&self, parts: &'t [Term]) -> Vec<&'t str> {
        let (inside, mut seen) = (Counts::of(parts), FxHashSet::default());
        let mut names = occurrences(parts);
        names.retain(|&name| {
            self.contains(name) && inside.get(name) < self.counts.get(name) && seen.insert(name)
        });
        names
    }
}

struct Search<'a> {
    caller: Caller<'a>,
    definitions: &'a Definitions<'a>,
    /// How often each variable occurs in the conditions of the arms that enclose the goal at hand.
    named: FxHashMap<&'a str, usize>,
    names: FxHashSet<String>,
}

impl<'a> Search<'a> {
    fn data(&mut self, terms: &[Term]) {
        let is_free = |name: &&str| *name != "_" && self.named.get(name).is_none_or(|&it| it == 0);
        self.names.extend(occurrences(terms).into_iter().filter(is_free).map(str::to_owned));
    }

    fn argument(&mut self, module: Option<&str>, goal: &'a Term) {
        match goal.callable() {
            Some((":", [module, inner])) if name_of(module).is_none() => {
                self.argument(module.atom(), inner);
            }
            Some((name, arguments)) => self.goal(module, name, arguments),
            None => self.data(std::slice::from_ref(goal)),
        }
    }

    fn goal(&mut self, module: Option<&str>, name: &str, arguments: &'a [Term]) {
        if let Some(arms) = conditional::arms(name, arguments) {
            for arm in arms {
                let named = occurrences(arm.condition);
                named.iter().for_each(|name| *self.named.entry(name).or_default() += 1);
                self.argument(module, arm.body);
                named.iter().for_each(|name| *self.named.entry(name).or_default() -= 1);
            }
            return;
        }
        let indicator = Indicator { name, arity: arguments.len() };
        let goals = match self.definitions.find(self.caller, module, indicator) {
            Some(Target::Control(control)) => control.leading_goals(arguments.len()),
            _ => 0,
        };
        arguments[..goals].iter().for_each(|goal| self.argument(module, goal));
        self.data(&arguments[goals..]);
    }
}
