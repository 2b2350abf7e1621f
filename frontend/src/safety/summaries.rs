//! What each relation may do to its arguments, for the relations that some guard reaches.

use std::collections::BTreeSet;

use super::effects::Effects;
use super::flow::{Census, Flow, as_variable, variables_of};
use crate::program::{Clause, Goal, GoalKind, Relation, RelationId};

#[derive(Clone, Default)]
pub struct Usage {
    /// Its variables may be bound, even if every argument that is written is a new variable.
    pub is_bound: bool,
    pub is_compared: bool,
    /// It may be unified, once, with a term that holds parts of the arguments at `sources`.
    pub is_written: bool,
    pub sources: BTreeSet<usize>,
}

pub struct Summaries(Vec<Vec<Usage>>);

impl Summaries {
    /// Starts from "does nothing", and looks at a clause again whenever a relation that it calls turns
    /// out to do more. Each sweep takes callees first, so only recursion needs a second.
    pub fn of(relations: &[Relation]) -> Summaries {
        let mut summaries = Summaries(vec![Vec::new(); relations.len()]);
        let (mut clauses, mut callers) = (Vec::new(), vec![Vec::new(); relations.len()]);
        for id in callees_first(relations) {
            summaries.0[id.index()].resize_with(relations[id.index()].arity, Usage::default);
            for clause in relations[id.index()].groups.iter().flatten() {
                for callee in calls(clause.guard.iter().chain(&clause.body)) {
                    callers[callee.index()].push(clauses.len());
                }
                clauses.push((id, clause));
            }
        }
        let (mut stale, mut next): (BTreeSet<usize>, usize) = ((0..clauses.len()).collect(), 0);
        while let Some(&index) = stale.range(next..).next().or(stale.first()) {
            stale.remove(&index);
            next = index + 1;
            let (id, clause) = clauses[index];
            if summaries.include(id, clause) {
                stale.extend(&callers[id.index()]);
            }
        }
        summaries
    }

    pub fn arguments(&self, relation: RelationId) -> &[Usage] {
        &self.0[relation.index()]
    }

    /// Adds what a clause does to the summary of its relation, and says whether that grew.
    fn include(&mut self, relation: RelationId, clause: &Clause) -> bool {
        let census = Census::of(clause);
        let mut flow = Flow::new(&census, true);
        Effects::add(&mut flow, self, &clause.guard);
        flow.in_guard = false;
        Effects::add(&mut flow, self, &clause.body);
        flow.spread();

        let parts: Vec<_> = clause.head.iter().map(variables_of).collect();
        let mut positions = vec![Vec::new(); clause.variables.len()];
        for (position, variables) in parts.iter().enumerate() {
            variables.iter().for_each(|variable| positions[variable.index()].push(position));
        }
        let mut grew = false;
        for (position, usage) in self.0[relation.index()].iter_mut().enumerate() {
            let size = |usage: &Usage| {
                (usage.is_bound, usage.is_compared, usage.is_written, usage.sources.len())
            };
            let before = size(usage);
            for &variable in &parts[position] {
                usage.is_compared |= census.in_head[variable.index()] > 1;
                if let Some(node) = flow.find(variable) {
                    usage.is_bound |= node.bound.is_some();
                    usage.is_compared |= node.is_compared;
                }
            }
            if let Some(variable) = as_variable(&clause.head[position])
                && flow.find(variable).is_some_and(|it| it.writer.is_some() && it.bound.is_none())
            {
                usage.is_written = true;
                let held = flow.held_by(variable);
                usage.sources.extend(held.iter().flat_map(|held| &positions[held.index()]));
            }
            grew |= size(usage) != before;
        }
        grew
    }
}

fn calls<'a>(goals: impl Iterator<Item = &'a Goal>) -> Vec<RelationId> {
    let (mut found, mut pending) = (Vec::new(), Vec::from_iter(goals));
    while let Some(goal) = pending.pop() {
        match &goal.kind {
            GoalKind::Call(relation, _) => found.push(*relation),
            GoalKind::Primitive(..) => {}
            GoalKind::Sequence(stages) => pending.extend(stages.iter().flatten()),
            GoalKind::Box { goals, .. } => pending.extend(goals),
        }
    }
    found
}

/// The relations that guards reach, in the order in which a depth-first search leaves them.
fn callees_first(relations: &[Relation]) -> Vec<RelationId> {
    let clauses = |index: usize| relations[index].groups.iter().flatten();
    let guards = (0..relations.len()).flat_map(clauses).flat_map(|clause| &clause.guard);
    let mut pending: Vec<_> = calls(guards).into_iter().map(|id| (id, false)).collect();
    let (mut order, mut seen) = (Vec::new(), vec![false; relations.len()]);
    while let Some((id, is_finished)) = pending.pop() {
        if is_finished {
            order.push(id);
        } else if !std::mem::replace(&mut seen[id.index()], true) {
            pending.push((id, true));
            let goals = clauses(id.index()).flat_map(|it| it.guard.iter().chain(&it.body));
            pending.extend(calls(goals).into_iter().map(|callee| (callee, false)));
        }
    }
    order
}
