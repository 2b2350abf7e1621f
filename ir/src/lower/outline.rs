//! Moves goals of a clause into relations of their own: the later stages of a sequence, which must
//! wait, and the pieces of a long conjunction, since register allocation is not linear in the size of
//! a function.

use lfcc_abi::Atom;
use lfcc_abi::layout::Descriptor;
use rustc_hash::FxHashMap;

use super::{Lowering, call, variable_terms};
use crate::flat::{Clause, Extent, Goal, GoalKind, Origin};
use crate::terms::{as_variable, rewrite};
use crate::{RelationId, Span, Term, Variable};

const LONGEST_CONJUNCTION: usize = 48;

/// The clause that is being lowered.
pub(super) struct Scope {
    pub(super) whole: RelationId,
    /// How often each variable occurs in what is left of it.
    pub(super) uses: Vec<usize>,
}

impl Lowering<'_> {
    pub(super) fn shorten(&mut self, scope: &mut Scope, mut goals: Vec<Goal>) -> Vec<Goal> {
        while goals.len() > LONGEST_CONJUNCTION {
            let pieces = goals.chunks(LONGEST_CONJUNCTION);
            goals = pieces.map(|piece| self.outline(scope, piece, None, piece[0].span)).collect();
        }
        goals
    }

    /// `A & B` is `box(A, Outcome), then(Outcome, ...)`, with `then(succeeded, ...) :- B`. So `B` is in
    /// no box, and a loop through it takes constant space.
    pub(super) fn sequence(
        &mut self,
        scope: &mut Scope,
        stages: Vec<Vec<Goal>>,
        span: Span,
    ) -> Vec<Goal> {
        let join = |rest: Vec<Goal>, goals: Vec<Goal>| {
            if goals.is_empty() || rest.is_empty() {
                return [goals, rest].concat();
            }
            let outcome = scope.new_variable(2);
            let first = Goal { kind: GoalKind::Box { flags: 0, goals, outcome }, span };
            vec![first, self.outline(scope, &rest, Some(outcome), span)]
        };
        stages.into_iter().rev().reduce(join).unwrap_or_default()
    }

    /// A call of a new relation whose body is `goals`, and which first waits for the outcome of a box
    /// if one is given.
    fn outline(
        &mut self,
        scope: &mut Scope,
        goals: &[Goal],
        outcome: Option<Variable>,
        span: Span,
    ) -> Goal {
        let mut inside = Vec::new();
        let mut renamed = FxHashMap::default();
        for goal in goals {
            goal.for_each_variable(&mut |variable| {
                scope.uses[variable.index()] -= 1;
                renamed.entry(variable).or_insert_with(|| {
                    inside.push(variable);
                    Variable(inside.len() as u32 - 1)
                });
            });
        }
        inside.retain(|variable| scope.uses[variable.index()] > 0);
        inside.iter().for_each(|variable| scope.uses[variable.index()] += 1);
        let shared = inside.iter().map(|variable| Term::Variable(renamed[variable]));
        let head: Vec<Term> =
            outcome.map(|_| Term::atom(Atom::SUCCEEDED)).into_iter().chain(shared).collect();
        let body = goals.iter().map(|goal| rename(goal, &renamed)).collect();

        let Origin { symbol, flags, source, .. } = &self.relations[scope.whole.index()].origin;
        let role = if outcome.is_some() { "then" } else { "part" };
        let origin = Origin {
            symbol: format!("{symbol}.{role}{}", self.relations.len()),
            template: Term::atom(self.program.relation(*source).name),
            flags: Descriptor::HIDDEN | flags & Descriptor::OF_PLACE,
            extent: Extent::Goals,
            span,
            source: *source,
            is_continuation: outcome.is_some(),
            is_hidden: true,
        };
        let part = self.add(origin, head.len());
        self.define(part, vec![Clause::new(head, body, renamed.len() as u32, span)]);
        call(part, variable_terms(&[outcome.as_slice(), &inside].concat()), span)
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
