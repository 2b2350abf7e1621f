//! Splits long bodies into relations of their own, since register allocation is not linear in the
//! size of a function.

use rustc_hash::FxHashMap;

use super::{Lowering, call, variable_terms};
use crate::flat::{Clause, Goal, GoalKind, Origin};
use crate::terms::{as_variable, rewrite};
use crate::{RelationId, Term, Variable};

const LONGEST_BODY: usize = 48;

impl Lowering<'_> {
    pub(super) fn split_long_bodies(&mut self) {
        let mut index = 0;
        while index < self.relations.len() {
            let mut clauses = std::mem::take(&mut self.relations[index].clauses);
            for clause in &mut clauses {
                let mut uses = vec![0; clause.variables as usize];
                let mut count = |variable: Variable| uses[variable.index()] += 1;
                clause.for_each_passive_variable(&mut count);
                clause.body.iter().for_each(|goal| goal.for_each_variable(&mut count));
                self.shorten(RelationId(index as u32), &mut clause.body, &uses);
            }
            self.relations[index].clauses = clauses;
            index += 1;
        }
    }

    /// `uses` counts the occurrences of each variable in the whole clause.
    fn shorten(&mut self, whole: RelationId, goals: &mut Vec<Goal>, uses: &[usize]) {
        if goals.len() > LONGEST_BODY {
            let length = goals.len().div_ceil(LONGEST_BODY).max(LONGEST_BODY);
            *goals = goals.chunks(length).map(|piece| self.outline(whole, piece, uses)).collect();
        }
        for goal in goals {
            if let GoalKind::Box { goals, .. } = &mut goal.kind {
                self.shorten(whole, goals, uses);
            }
        }
    }

    /// A call of a new relation whose body is `goals`.
    fn outline(&mut self, whole: RelationId, goals: &[Goal], uses: &[usize]) -> Goal {
        let mut inside: Vec<(Variable, usize)> = Vec::new();
        let mut renamed = FxHashMap::default();
        for goal in goals {
            goal.for_each_variable(&mut |variable| {
                let new = *renamed.entry(variable).or_insert_with(|| {
                    inside.push((variable, 0));
                    Variable(inside.len() as u32 - 1)
                });
                inside[new.index()].1 += 1;
            });
        }
        let shared = inside.iter().filter(|&&(variable, count)| count < uses[variable.index()]);
        let shared: Vec<Variable> = shared.map(|&(variable, _)| variable).collect();
        let head = shared.iter().map(|variable| Term::Variable(renamed[variable])).collect();
        let body = goals.iter().map(|goal| rename(goal, &renamed)).collect();

        let span = goals[0].span;
        let Origin { symbol, template, .. } = &self.relations[whole.index()].origin;
        let origin = Origin {
            symbol: format!("{symbol}.part{}", self.relations.len()),
            template: if let Term::Compound(name, _) = template {
                Term::atom(*name)
            } else {
                template.clone()
            },
            span,
            is_continuation: false,
        };
        let part = self.add(origin, shared.len());
        self.define(part, vec![Clause::new(head, body, inside.len() as u32, span)]);
        call(part, variable_terms(&shared), span)
    }
}

fn rename(goal: &Goal, names: &FxHashMap<Variable, Variable>) -> Goal {
    let terms = |terms: &[Term]| {
        let mut replace =
            |term: &Term| as_variable(term).map(|variable| Term::Variable(names[&variable]));
        terms.iter().map(|term| rewrite(term, &mut replace)).collect()
    };
    let kind = match &goal.kind {
        GoalKind::Call(callee, arguments) => GoalKind::Call(*callee, terms(arguments)),
        GoalKind::Primitive(primitive, arguments) => {
            GoalKind::Primitive(*primitive, terms(arguments))
        }
        GoalKind::Box { flags, goals, outcome } => GoalKind::Box {
            flags: *flags,
            goals: goals.iter().map(|goal| rename(goal, names)).collect(),
            outcome: names[outcome],
        },
    };
    Goal { kind, span: goal.span }
}
