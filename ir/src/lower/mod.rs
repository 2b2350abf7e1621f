//! From a program's clauses to flat relations. Only what the entry reaches is lowered.

mod deep;
mod guard;
mod large;
mod outline;

use lfcc_frontend::program::{self, Program};
use lfcc_frontend::sites::{Appearance, Sites};

use crate::closures::Specialised;
use crate::flat::{Clause, Extent, Goal, GoalKind, Origin, Relation, Search};
use crate::{RelationId, Span, Term, Variable};
use outline::Scope;

/// The flat relations, and which is the entry.
pub(crate) fn flatten(
    program: &Program,
    specialised: &Specialised<'_>,
    sites: &Sites<'_>,
) -> (Vec<Relation>, RelationId) {
    let mut lowering = Lowering {
        program,
        specialised,
        sites,
        relations: Vec::new(),
        lowered: vec![None; specialised.count()],
        unlowered: Vec::new(),
    };
    let entry = lowering.relation_for(program.entry.relation);
    while let Some((source, id)) = lowering.unlowered.pop() {
        lowering.lower_relation(specialised.relation(source), id);
    }
    (lowering.relations, entry)
}

struct Lowering<'a> {
    program: &'a Program,
    specialised: &'a Specialised<'a>,
    sites: &'a Sites<'a>,
    relations: Vec<Relation>,
    /// The flat relation for each of the specialised program's that has been reached.
    lowered: Vec<Option<RelationId>>,
    unlowered: Vec<(RelationId, RelationId)>,
}

/// A flat clause, and the goals of its guard that need a box.
struct Guarded {
    clause: Clause,
    deep: Vec<Goal>,
}

fn variable_terms(variables: &[Variable]) -> Vec<Term> {
    variables.iter().copied().map(Term::Variable).collect()
}

fn first_variables(count: usize) -> Vec<Variable> {
    (0..count as u32).map(Variable).collect()
}

fn call(callee: RelationId, arguments: Vec<Term>, span: Span) -> Goal {
    Goal { kind: GoalKind::Call(callee, arguments), span }
}

impl Lowering<'_> {
    fn relation_for(&mut self, given: RelationId) -> RelationId {
        if let Some(id) = self.lowered[given.index()] {
            return id;
        }
        let (relation, source) = (self.specialised.relation(given), self.specialised.source(given));
        let atoms = &self.program.atoms;
        let Appearance { template, flags } = self.sites.relation(source).clone();
        let mut symbol = self.program.relation(source).full_name(atoms);
        symbol.extend(self.specialised.number(given).map(|index| format!(".closure{}", index + 1)));
        let origin = Origin {
            symbol,
            source,
            template: self.specialised.template(given, template),
            flags,
            extent: Extent::Whole,
            span: relation.span,
            is_continuation: relation.conditional.is_some(),
            is_hidden: relation.is_hidden(atoms),
        };
        let id = self.add(origin, relation.arity);
        self.lowered[given.index()] = Some(id);
        self.unlowered.push((given, id));
        id
    }

    fn add(&mut self, origin: Origin, arity: usize) -> RelationId {
        self.relations.push(Relation { origin, arity, clauses: Vec::new() });
        RelationId(self.relations.len() as u32 - 1)
    }

    /// A relation that does part of the work of `whole`, and whose first arguments are the same.
    fn add_part(&mut self, whole: RelationId, role: &str, extra_arguments: usize) -> RelationId {
        let Relation { origin, arity, .. } = &self.relations[whole.index()];
        let origin = Origin {
            symbol: format!("{}.{role}", origin.symbol),
            is_continuation: true,
            extent: Extent::Part,
            ..origin.clone()
        };
        self.add(origin, arity + extra_arguments)
    }

    fn define(&mut self, id: RelationId, clauses: Vec<Clause>) {
        self.relations[id.index()].clauses = clauses;
    }

    /// The groups up to the first with a deep guard stay in one relation. Those after it form
    /// another, which a guard that fails can call.
    fn lower_relation(&mut self, source: &program::Relation, whole: RelationId) {
        let mut current = whole;
        let mut numbered = 0;
        for (index, group) in source.groups.iter().enumerate() {
            let group: Vec<Guarded> =
                group.iter().map(|clause| self.lower_clause(whole, clause)).collect();
            let is_deep = group.iter().any(|guarded| !guarded.deep.is_empty());
            let rest = (is_deep && index + 1 < source.groups.len())
                .then(|| self.add_part(whole, &format!("group{}", index + 2), 0));
            let count = group.len();
            let mut clauses = if is_deep {
                self.lower_deep_group(whole, group, numbered, rest)
            } else {
                group.into_iter().map(|guarded| guarded.clause).collect()
            };
            numbered += count;
            clauses[0].search = Search::Sequential;
            if let Some(rest) = rest {
                let arguments = variable_terms(&first_variables(source.arity));
                let body = vec![call(rest, arguments.clone(), source.span)];
                let otherwise = Clause::new(arguments, body, source.arity as u32, source.span);
                clauses.push(Clause { search: Search::Sequential, ..otherwise });
            }
            self.relations[current.index()].clauses.append(&mut clauses);
            current = rest.unwrap_or(current);
        }
    }

    fn lower_clause(&mut self, whole: RelationId, source: &program::Clause) -> Guarded {
        let mut scope = Scope { whole, uses: vec![0; source.variables.len()] };
        let mut count = |variable: Variable| scope.uses[variable.index()] += 1;
        source.head.iter().for_each(|pattern| pattern.for_each_variable(&mut count));
        source.guard.iter().chain(&source.body).for_each(|goal| goal.for_each_variable(&mut count));

        let mut head = source.head.clone();
        let mut guard = scope.match_large_patterns(&mut head, source.span);
        let (tests, deep) = guard::order(source);
        guard.extend(tests);
        let deep = self.lower_goals(&mut scope, deep);
        let body = self.lower_goals(&mut scope, &source.body);
        let clause = Clause::new(head, body, scope.uses.len() as u32, source.span);
        Guarded { clause: Clause { guard, is_commit: true, ..clause }, deep }
    }

    fn lower_goals<'g>(
        &mut self,
        scope: &mut Scope,
        goals: impl IntoIterator<Item = &'g program::Goal>,
    ) -> Vec<Goal> {
        let mut lowered = Vec::new();
        for goal in goals {
            let kind = match &goal.kind {
                program::GoalKind::Call(callee, arguments) => {
                    GoalKind::Call(self.relation_for(*callee), arguments.clone())
                }
                program::GoalKind::Primitive(primitive, arguments) => {
                    GoalKind::Primitive(*primitive, arguments.clone())
                }
                program::GoalKind::Box { flags, goals, outcome } => GoalKind::Box {
                    flags: *flags,
                    goals: self.lower_goals(scope, goals),
                    outcome: *outcome,
                },
                program::GoalKind::Sequence(stages) => {
                    let stages =
                        stages.iter().map(|stage| self.lower_goals(scope, stage)).collect();
                    lowered.append(&mut self.sequence(scope, stages, goal.span));
                    continue;
                }
            };
            let mut goal = Goal { kind, span: goal.span };
            lowered.append(&mut scope.build_large_arguments(&mut goal));
            lowered.push(goal);
        }
        self.shorten(scope, lowered)
    }
}
