//! Finds the body predicates that a KL1 clause may call without naming a module.

use rustc_hash::FxHashSet;

use super::scope::Scope;
use crate::prolog::Embedded;
use crate::read::kl1::arithmetic;
use crate::surface::{Goal, Indicator, Unit};

const MODULE: &str = "builtin";

pub struct Builtins<'a> {
    scope: &'a Scope,
    relations: FxHashSet<Indicator<'a>>,
}

impl<'a> Builtins<'a> {
    pub fn new(scope: &'a Scope, library: &'a [Unit], prolog: &'a Embedded) -> Builtins<'a> {
        let clauses = library.iter().flat_map(|unit| &unit.clauses);
        let built_in = clauses.filter(|clause| clause.module == MODULE);
        let mut relations: FxHashSet<_> = built_in.map(|clause| clause.head.indicator()).collect();
        prolog.predicates().for_each(|hiding| _ = relations.remove(&hiding));
        Builtins { scope, relations }
    }

    /// A predicate of the goal's own module comes first.
    pub fn qualify(&self, goals: &mut [Goal], module: &str) {
        for goal in goals {
            if let ("@", [inner, _]) = (goal.name.as_str(), goal.arguments.as_mut_slice())
                && let Some((name, arguments)) = inner.callable()
            {
                let mut call = Goal::new(name, arguments.to_vec(), goal.span);
                self.qualify(std::slice::from_mut(&mut call), module);
                *inner = call.into_term();
            } else if goal.module.as_deref().is_some_and(|qualifier| qualifier != MODULE)
                || self.scope.defines(goal, module)
            {
                continue;
            } else if let Some(assignment) = arithmetic::operation(goal) {
                *goal = arithmetic::assignment(assignment, &mut Vec::new());
            } else if self.relations.contains(&goal.indicator()) {
                goal.module = Some(MODULE.to_owned());
            }
        }
    }
}
