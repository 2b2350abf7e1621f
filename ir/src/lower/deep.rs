//! Turns user-defined guards into boxes, and flat relations that act on their outcomes.
//!
//! A clause whose head no other in its group can match commits to running its guard:
//!
//! ```text
//! p(Head) :- Flat | box(Deep, Outcome), p.after(Arguments, Outcome, Variables).
//! p.after(_, succeeded, _) :- Body.
//! p.after(_, failed, _) :- the next group.
//! ```
//!
//! Clauses with rivals go through a chain of *stages*, one for each deep guard and a last for the flat
//! clauses. A stage never suspends. It commits if its guard succeeds on the stack, and if its clause
//! is undecided it adds `Outcome - Winner` to a list of pending guards and goes on to the next. At the
//! end `'$race'/2` waits for one of them, and gives its `Winner`: the clause's number and variables.

use lfcc_abi::layout::Descriptor;
use lfcc_abi::layout::boxes::{CATCHES_ARITHMETIC, CATCHES_FAILURE, RACING};
use lfcc_abi::{Atom, Primitive};
use rustc_hash::FxHashSet;

use super::{Guarded, Lowering, call, first_variables, variable_terms};
use crate::flat::{Clause, Goal, GoalKind, Search};
use crate::terms::{are_disjoint, as_variable};
use crate::{Constant, RelationId, Span, Term, Variable};

const GUARD: u64 = CATCHES_FAILURE | CATCHES_ARITHMETIC;

/// In a larger group every clause is taken to have rivals, to save comparing each pair.
const LARGEST_COMPARED_GROUP: usize = 2000;

/// A clause taken apart.
struct Candidate {
    /// Its head and flat tests, with a variable for each whole argument, and its body.
    clause: Clause,
    deep: Vec<Goal>,
    /// Counted from 1 through the relation.
    number: usize,
    arguments: Vec<Term>,
    /// What the body needs of the head and the guard, besides whole arguments.
    handed: Vec<Term>,
    /// Which arguments the head or the guard looks at.
    examined: Vec<bool>,
    /// Unused variables.
    outcome: Variable,
    pending: Variable,
    winner: Variable,
}

impl Candidate {
    fn new(Guarded { mut clause, deep }: Guarded, number: usize) -> Candidate {
        let mut uses = vec![0; clause.variables as usize];
        let mut count = |variable: Variable| uses[variable.index()] += 1;
        clause.for_each_passive_variable(&mut count);
        deep.iter().for_each(|goal| goal.for_each_variable(&mut count));

        let mut named = FxHashSet::default();
        let mut arguments = Vec::new();
        let mut examined = Vec::new();
        for index in 0..clause.head.len() {
            let name = as_variable(&clause.head[index]).filter(|&variable| named.insert(variable));
            examined.push(name.is_none_or(|variable| uses[variable.index()] > 1));
            arguments.push(Term::Variable(name.unwrap_or_else(|| {
                let alias = clause.new_variable();
                clause.aliases.push((index, alias));
                alias
            })));
        }
        let mut handed = Vec::new();
        for goal in &clause.body {
            goal.for_each_variable(&mut |variable| {
                if uses.get(variable.index()).is_some_and(|&uses| uses > 0)
                    && named.insert(variable)
                {
                    handed.push(Term::Variable(variable));
                }
            });
        }
        let [outcome, pending, winner] = [(); 3].map(|()| clause.new_variable());
        Candidate { clause, deep, number, arguments, handed, examined, outcome, pending, winner }
    }

    /// The whole arguments, followed by `extra`.
    fn with(&self, extra: &[&[Term]]) -> Vec<Term> {
        [&self.arguments[..], &extra.concat()].concat()
    }

    fn plain(&self, head: Vec<Term>, body: Vec<Goal>) -> Clause {
        Clause::new(head, body, self.clause.variables, self.clause.span)
    }

    /// The clause's own head, followed by `extra`, and flat tests.
    fn guarded(&self, extra: &[Term], body: Vec<Goal>) -> Clause {
        let Clause { head, aliases, guard, .. } = &self.clause;
        Clause {
            aliases: aliases.clone(),
            guard: guard.clone(),
            ..self.plain([head, extra].concat(), body)
        }
    }

    fn call(&self, callee: RelationId, extra: &[&[Term]]) -> Goal {
        call(callee, self.with(extra), self.clause.span)
    }

    fn boxed(&self, flags: u64, goals: Vec<Goal>) -> Goal {
        Goal { kind: GoalKind::Box { flags, goals, outcome: self.outcome }, span: self.clause.span }
    }

    fn as_winner(&self) -> Term {
        let number = Term::Constant(Constant::Integer(self.number as i64));
        Term::Compound(Atom::SUCCEEDED, [&[number], &self.handed[..]].concat())
    }

    /// The list of pending guards, with this one in front.
    fn added(&self, winner: Term) -> Term {
        let entry = Term::Compound(Atom::MINUS, vec![Term::Variable(self.outcome), winner]);
        Term::list(vec![entry], Term::Variable(self.pending))
    }
}

fn primitive(primitive: Primitive, arguments: Vec<Term>, span: Span) -> Goal {
    Goal { kind: GoalKind::Primitive(primitive, arguments), span }
}

fn commit(clause: Clause) -> Clause {
    Clause { is_commit: true, ..clause }
}

fn cold(search: Search, clause: Clause) -> Clause {
    Clause { search, is_cold: true, ..clause }
}

/// For each clause, whether it is deep and has rivals, or is the rival of a deep one.
fn contested(group: &[Guarded]) -> Vec<bool> {
    let overlap = |first: &Guarded, second: &Guarded| {
        !(std::ptr::eq(first, second)
            || first.deep.is_empty() && second.deep.is_empty()
            || first
                .clause
                .head
                .iter()
                .zip(&second.clause.head)
                .any(|(left, right)| are_disjoint(left, right)))
    };
    let has_rivals = |clause| {
        group.len() > LARGEST_COMPARED_GROUP || group.iter().any(|other| overlap(clause, other))
    };
    group.iter().map(has_rivals).collect()
}

impl Lowering<'_> {
    /// The flat clauses that stand for a group. `rest` has the later groups, if any.
    pub(super) fn lower_deep_group(
        &mut self,
        whole: RelationId,
        group: Vec<Guarded>,
        clauses_before: usize,
        rest: Option<RelationId>,
    ) -> Vec<Clause> {
        let contested = contested(&group);
        let flat = group.iter().filter(|guarded| guarded.deep.is_empty());
        let mut clauses: Vec<Clause> = flat.map(|guarded| guarded.clause.clone()).collect();
        let mut rivals = Vec::new();
        for (index, guarded) in group.into_iter().enumerate() {
            let candidate = Candidate::new(guarded, clauses_before + index + 1);
            if contested[index] {
                rivals.push(candidate);
            } else if !candidate.deep.is_empty() {
                clauses.push(self.lower_sole_guard(whole, candidate, rest));
            }
        }
        if !rivals.is_empty() {
            self.lower_race(whole, &rivals, rest, &mut clauses);
        }
        clauses
    }

    fn lower_sole_guard(
        &mut self,
        whole: RelationId,
        candidate: Candidate,
        rest: Option<RelationId>,
    ) -> Clause {
        let after =
            self.add_part(whole, &format!("after{}", candidate.number), 1 + candidate.handed.len());
        let on = |outcome: Atom, body| {
            candidate.plain(candidate.with(&[&[Term::atom(outcome)], &candidate.handed]), body)
        };
        let failed = rest.map(|rest| on(Atom::FAILED, vec![candidate.call(rest, &[])]));
        self.define(
            after,
            [commit(on(Atom::SUCCEEDED, candidate.clause.body.clone()))]
                .into_iter()
                .chain(failed)
                .collect(),
        );
        let wait =
            candidate.call(after, &[&[Term::Variable(candidate.outcome)], &candidate.handed]);
        candidate.guarded(&[], vec![candidate.boxed(GUARD, candidate.deep.clone()), wait])
    }

    fn lower_race(
        &mut self,
        whole: RelationId,
        rivals: &[Candidate],
        rest: Option<RelationId>,
        clauses: &mut Vec<Clause>,
    ) {
        let with_bodies: Vec<(&Candidate, RelationId)> = (rivals.iter())
            .map(|candidate| {
                let body = self.add_part(
                    whole,
                    &format!("body{}", candidate.number),
                    candidate.handed.len(),
                );
                self.define(
                    body,
                    vec![commit(candidate.plain(
                        candidate.with(&[&candidate.handed]),
                        candidate.clause.body.clone(),
                    ))],
                );
                (candidate, body)
            })
            .collect();
        let mut next = self.add_finish(whole, &with_bodies, rest);
        let (flat, deep): (Vec<_>, Vec<_>) =
            with_bodies.into_iter().partition(|(candidate, _)| candidate.deep.is_empty());
        if !flat.is_empty() {
            next = self.add_stage(whole, &flat, next);
        }
        for rival in deep.rchunks(1) {
            next = self.add_stage(whole, rival, next);
        }
        let none = [Term::atom(Atom::NIL)];
        clauses
            .extend(deep.iter().map(|(candidate, _)| {
                candidate.guarded(&[], vec![candidate.call(next, &[&none])])
            }));
    }

    /// The stage for one deep clause, or for all the flat ones, each with the relation that is its body.
    fn add_stage(
        &mut self,
        whole: RelationId,
        members: &[(&Candidate, RelationId)],
        next: RelationId,
    ) -> RelationId {
        let first = members[0].0;
        let stage = self.add_part(whole, &format!("stage{}", first.number), 1);
        let waiting = self.add_part(whole, &format!("guard{}", first.number), 1);
        // The goal that waits for the race stands for this one in reports.
        let origin = &mut self.relations[waiting.index()].origin;
        (origin.is_hidden, origin.flags) = (true, origin.flags | Descriptor::HIDDEN);
        let mut clauses = Vec::new();
        let mut waiting_clauses = Vec::new();
        for &(candidate, body) in members {
            let [outcome, pending, winner] =
                [candidate.outcome, candidate.pending, candidate.winner]
                    .map(|variable| [Term::Variable(variable)]);
            let span = candidate.clause.span;
            let win =
                primitive(Primitive::Unify, vec![winner[0].clone(), candidate.as_winner()], span);
            waiting_clauses
                .push(candidate.guarded(&winner, [&candidate.deep[..], &[win]].concat()));
            let commit = candidate.call(body, &[&candidate.handed]);
            let stop_and_commit =
                vec![primitive(Primitive::StopGuards, pending.to_vec(), span), commit.clone()];
            if candidate.deep.is_empty() {
                clauses.push(cold(Search::Parallel, candidate.guarded(&pending, stop_and_commit)));
                continue;
            }
            let after = self.add_part(
                whole,
                &format!("after{}", candidate.number),
                2 + candidate.handed.len(),
            );
            let on = |outcome: &Term, pending: &Term, body| {
                candidate.plain(
                    candidate.with(&[&[outcome.clone(), pending.clone()], &candidate.handed]),
                    body,
                )
            };
            let [succeeded, failed, none] =
                [Atom::SUCCEEDED, Atom::FAILED, Atom::NIL].map(Term::atom);
            let undecided =
                vec![candidate.call(next, &[&[candidate.added(candidate.as_winner())]])];
            let outcomes = vec![
                on(&succeeded, &none, vec![commit]),
                cold(Search::Parallel, on(&succeeded, &pending[0], stop_and_commit)),
                on(&failed, &pending[0], vec![candidate.call(next, &[&pending])]),
                cold(Search::WhenWaiting, on(&outcome[0], &pending[0], undecided)),
            ];
            self.define(after, outcomes);
            let run = candidate.boxed(GUARD | RACING, candidate.deep.clone());
            clauses.push(candidate.guarded(
                &pending,
                vec![run, candidate.call(after, &[&outcome, &pending, &candidate.handed])],
            ));
        }
        self.define(waiting, waiting_clauses);

        let pending = [Term::Variable(first.pending)];
        let winner = Term::Variable(first.winner);
        let passed = first.plain(first.with(&[&pending]), vec![first.call(next, &[&pending])]);
        clauses.push(Clause { search: Search::Sequential, ..passed });
        // An argument that no guard looks at stays out of the box, so that it can be an output.
        let mut arguments = first.with(&[std::slice::from_ref(&winner)]);
        for index in 0..first.arguments.len() {
            if !members.iter().any(|(candidate, _)| candidate.examined[index]) {
                arguments[index] = Term::Variable(Variable(first.clause.variables + index as u32));
            }
        }
        let run = first.boxed(GUARD | RACING, vec![call(waiting, arguments, first.clause.span)]);
        let mut undecided = first
            .plain(first.with(&[&pending]), vec![run, first.call(next, &[&[first.added(winner)]])]);
        undecided.variables += first.arguments.len() as u32;
        clauses.push(cold(Search::WhenWaiting, undecided));
        self.define(stage, clauses);
        stage
    }

    /// The relation after the last stage.
    fn add_finish(
        &mut self,
        whole: RelationId,
        rivals: &[(&Candidate, RelationId)],
        rest: Option<RelationId>,
    ) -> RelationId {
        let first = rivals[0].0;
        let span = first.clause.span;
        let finish = self.add_part(whole, &format!("race{}", first.number), 1);
        let choose = self.add_part(whole, &format!("choose{}", first.number), 1);
        let arity = first.arguments.len();
        let variables = variable_terms(&first_variables(arity + 3));
        let (arguments, [head, tail, winner]) =
            variables.split_last_chunk().expect("three were added");
        let clause = |last: Term, body| {
            Clause::new([arguments, &[last]].concat(), body, arity as u32 + 3, span)
        };
        let none_left = |last: Atom| {
            rest.map(|rest| clause(Term::atom(last), vec![call(rest, arguments.to_vec(), span)]))
        };

        let winners = rivals.iter().map(|&(candidate, body)| {
            candidate.plain(
                candidate.with(&[&[candidate.as_winner()]]),
                vec![candidate.call(body, &[&candidate.handed])],
            )
        });
        self.define(
            choose,
            winners
                .chain(none_left(Atom::FAILED))
                .map(|clause| cold(Search::Parallel, clause))
                .collect(),
        );
        let pending = Term::list(vec![head.clone()], tail.clone());
        let race = primitive(Primitive::RaceGuards, vec![pending.clone(), winner.clone()], span);
        let chosen = call(choose, [arguments, std::slice::from_ref(winner)].concat(), span);
        let racing = cold(Search::Parallel, clause(pending, vec![race, chosen]));
        self.define(finish, none_left(Atom::NIL).into_iter().chain([racing]).collect());
        finish
    }
}
