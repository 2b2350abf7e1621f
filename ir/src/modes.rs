//! Decides which arguments a relation returns rather than receives.
//!
//! A relation computes an output as if its argument were a fresh variable, and the caller unifies the
//! result with the real argument. That is sound when no head, guard or box looks at the argument, and
//! no goal but the one that binds it can tell the difference. Whether it is also profitable is a guess:
//! some clause should bind the argument. `X = Y` does not say which side it binds, so the calls decide.

use lfcc_abi::Primitive;

use crate::flat::{Clause, GoalKind, Relation};
use crate::terms::as_variable;
use crate::{RelationId, Term, Variable};

/// Outputs come back in registers, and each may occupy one throughout a loop.
pub(crate) const MOST_OUTPUTS: usize = 4;

/// An argument of a relation, numbered through the whole program.
type Position = usize;

/// How a clause's body uses a variable.
#[derive(Clone, Default)]
struct Uses {
    /// Occurrences in the head and the guard.
    passive: usize,
    /// Occurrences in the body.
    active: usize,
    /// It is given a value by `=` with a term that is no variable, or by a primitive such as `:=`.
    assigned: bool,
    boxed: bool,
    /// The variable that it is unified with, and whether it stands on the left.
    equated: Option<(Variable, bool)>,
    /// The positions at which it is a whole argument of a call.
    passed: Vec<Position>,
    /// Its position, if it is a whole argument of the head.
    position: Option<Position>,
}

struct Inference {
    starts: Vec<Position>,
    possible: Vec<bool>,
    /// For each position, those that merely pass their argument on to it.
    forwarders: Vec<Vec<Position>>,
}

/// The positions at which a primitive only unifies what it has computed from its other arguments.
pub(crate) fn outputs_of(primitive: Primitive) -> &'static [usize] {
    match primitive {
        Primitive::Arg => &[2],
        Primitive::OneWay => &[],
        _ if primitive.is_function() => primitive.binds(),
        _ => &[],
    }
}

/// For each argument of each relation, whether it is an output.
pub(crate) fn infer(relations: &[Relation], entry: RelationId) -> Vec<Vec<bool>> {
    let mut starts = vec![0];
    relations.iter().for_each(|relation| starts.push(starts[starts.len() - 1] + relation.arity));
    let count = starts[relations.len()];
    let mut inference =
        Inference { starts, possible: vec![true; count], forwarders: vec![Vec::new(); count] };
    let mut clauses: Vec<(&Clause, Vec<Uses>)> = Vec::new();
    let mut excluded = Vec::new();
    for (relation, start) in relations.iter().zip(inference.starts.clone()) {
        for clause in &relation.clauses {
            let uses = inference.uses(clause, start);
            excluded.extend((start..).zip(&clause.head).filter_map(|(position, pattern)| {
                (!as_variable(pattern)
                    .is_some_and(|variable| inference.admit(&uses[variable.index()])))
                .then_some(position)
            }));
            clauses.push((clause, uses));
        }
    }
    // The runtime passes the entry its arguments in their own order, as it would not outputs.
    excluded.extend(inference.starts[entry.index()]..inference.starts[entry.index() + 1]);
    inference.exclude(excluded);

    let all_uses =
        || clauses.iter().flat_map(|(_, uses)| uses.iter().map(move |usage| (usage, uses)));
    let assigned =
        || all_uses().filter(|(usage, _)| usage.assigned).filter_map(|(usage, _)| usage.position);
    let certain = inference.with_forwarders(assigned().collect());
    inference.exclude(inference.given_values(&clauses, &certain));

    let equated = || {
        all_uses().filter_map(|(usage, uses)| {
            let (other, is_left) = usage.equated?;
            Some((usage.position?, &uses[other.index()], is_left))
        })
    };
    let losers = equated().filter(|&(position, other, is_left)| {
        other.position.is_some_and(|other| {
            inference.possible[other] && (certain[other], !is_left) > (certain[position], is_left)
        })
    });
    inference.exclude(losers.map(|(position, ..)| position).collect());

    // `Reply = Value`, with `Reply` from a message, more likely binds `Reply` than `Value`.
    let bound = equated()
        .filter(|&(_, other, is_left)| is_left || other.passive != 1 || other.position.is_some());
    let produced =
        inference.with_forwarders(assigned().chain(bound.map(|(position, ..)| position)).collect());
    inference.exclude((0..count).filter(|&position| !produced[position]).collect());

    let ranges = || inference.starts.windows(2).map(|pair| pair[0]..pair[1]);
    let surplus = ranges()
        .flat_map(|range| range.filter(|&position| inference.possible[position]).skip(MOST_OUTPUTS))
        .collect();
    inference.exclude(surplus);
    inference.starts.windows(2).map(|pair| inference.possible[pair[0]..pair[1]].to_vec()).collect()
}

impl Inference {
    fn uses(&self, clause: &Clause, start: Position) -> Vec<Uses> {
        let mut uses = vec![Uses::default(); clause.variables as usize];
        clause.for_each_passive_variable(&mut |variable| uses[variable.index()].passive += 1);
        for (position, pattern) in (start..).zip(&clause.head) {
            if let Some(variable) = as_variable(pattern) {
                uses[variable.index()].position = Some(position);
            }
        }
        let mut computed = Vec::new();
        for goal in &clause.body {
            let is_box = matches!(goal.kind, GoalKind::Box { .. });
            goal.for_each_variable(&mut |variable| {
                uses[variable.index()].active += 1;
                uses[variable.index()].boxed |= is_box;
            });
            goal.for_each_call(&mut |callee, arguments| {
                for (position, argument) in (self.starts[callee.index()]..).zip(arguments) {
                    if let Some(variable) = as_variable(argument) {
                        uses[variable.index()].passed.push(position);
                    }
                }
            });
            match &goal.kind {
                GoalKind::Primitive(Primitive::Unify, sides) => {
                    match (as_variable(&sides[0]), as_variable(&sides[1])) {
                        (Some(left), Some(right)) => {
                            uses[left.index()].equated = Some((right, true));
                            uses[right.index()].equated = Some((left, false));
                        }
                        (Some(variable), None) | (None, Some(variable)) => {
                            uses[variable.index()].assigned = true
                        }
                        (None, None) => {}
                    }
                }
                GoalKind::Primitive(Primitive::Assign | Primitive::Is, sides) => {
                    if let Some(variable) = as_variable(&sides[0]) {
                        uses[variable.index()].assigned = true;
                    }
                }
                GoalKind::Primitive(primitive, arguments) => {
                    let outputs = outputs_of(*primitive).iter();
                    computed.extend(outputs.filter_map(|&index| as_variable(&arguments[index])));
                }
                _ => {}
            }
        }
        // A primitive may give an unbound variable, where another goal would have seen the caller's value.
        for variable in computed {
            uses[variable.index()].assigned |= uses[variable.index()].active == 1;
        }
        uses
    }

    /// Whether a clause allows a whole argument to be an output, provided that any position to which it
    /// forwards the argument is one.
    fn admit(&mut self, usage: &Uses) -> bool {
        if usage.passive > 1 || usage.boxed {
            return false;
        }
        if let (&[target], 1, Some(position)) = (&usage.passed[..], usage.active, usage.position) {
            self.forwarders[target].push(position);
            return true;
        }
        usage.assigned || usage.active == 0 || usage.active == 1 && usage.equated.is_some()
    }

    /// Marks `positions` and whatever forwards to them, among those that are possible.
    fn with_forwarders(&self, mut positions: Vec<Position>) -> Vec<bool> {
        let mut marked = vec![false; self.possible.len()];
        while let Some(position) = positions.pop() {
            if self.possible[position] && !std::mem::replace(&mut marked[position], true) {
                positions.extend(&self.forwarders[position]);
            }
        }
        marked
    }

    fn exclude(&mut self, positions: Vec<Position>) {
        for (position, excluded) in self.with_forwarders(positions).into_iter().enumerate() {
            self.possible[position] &= !excluded;
        }
    }

    /// The positions, not `certain` to be bound by their relations, at which some call passes a value.
    fn given_values(&self, clauses: &[(&Clause, Vec<Uses>)], certain: &[bool]) -> Vec<Position> {
        let mut given = Vec::new();
        for (clause, uses) in clauses {
            let has_value: Vec<bool> = (uses.iter())
                .map(|usage| {
                    usage.assigned
                        || usage.passive > 1
                        || usage.passed.iter().any(|&position| certain[position])
                })
                .collect();
            let is_value = |argument: &Term| {
                as_variable(argument).is_none_or(|variable| has_value[variable.index()])
            };
            for goal in &clause.body {
                goal.for_each_call(&mut |callee, arguments| {
                    let positions = (self.starts[callee.index()]..).zip(arguments);
                    given.extend(
                        positions
                            .filter(|&(position, term)| !certain[position] && is_value(term))
                            .map(|(position, _)| position),
                    );
                });
            }
        }
        given
    }
}
