//! Finds the arguments that may be run as goals, of relations and of the goals that name them.

use lfcc_abi::Atom;
use lfcc_frontend::program::{Clause, GoalKind, Program};
use lfcc_frontend::sites::Sites;
use rustc_hash::FxHashMap;

use crate::{RelationId, Term};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Demand {
    /// It helps to say what is run: a module, an arity, or a list or vector of further arguments.
    Detail,
    Goal,
}

use Demand::{Detail, Goal};

/// The relations of the library that run goals or put them together.
const RUNNERS: &[(&str, &[Demand])] = &[
    ("$call", &[Detail, Goal]),
    ("$apply", &[Detail, Goal, Detail]),
    ("$run", &[Goal, Detail, Detail]),
    ("apply", &[Goal, Detail]),
];

/// A closure lacks its last arguments, so a goal goes by its name alone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Relation(RelationId),
    Goal(Atom),
}

/// By the index of the argument.
pub(super) struct Demands(FxHashMap<(Owner, usize), Demand>);

struct Call<'a> {
    caller: RelationId,
    clause: &'a Clause,
    callee: RelationId,
    arguments: &'a [Term],
}

impl Demands {
    pub(super) fn on(&self, owner: Owner, index: usize) -> Option<Demand> {
        self.0.get(&(owner, index)).copied()
    }

    pub(super) fn infer(program: &Program, sites: &Sites<'_>, table: RelationId) -> Demands {
        let mut found = Vec::new();
        let mut seed = |owner: Owner, demands: &[Demand]| {
            found.extend(demands.iter().enumerate().map(|(index, &it)| (owner, index, it)));
        };
        seed(Owner::Goal(Atom::COLON), &[Detail, Goal]);
        seed(Owner::Goal(Atom::PREDICATE), &[Detail; 3]);
        let mut calls = Vec::new();
        for (caller, relation) in (0..).map(RelationId).zip(&program.relations) {
            let indicator = (program.atoms.name(relation.name), relation.arity);
            if sites.is_in_library(relation.span)
                && let Some(row) = RUNNERS.iter().find(|row| (row.0, row.1.len()) == indicator)
            {
                seed(Owner::Relation(caller), row.1);
            }
            for clause in relation.groups.iter().flatten() {
                clause.for_each_goal(&mut |goal| {
                    if let GoalKind::Call(callee, arguments) = &goal.kind {
                        calls.push(Call { caller, clause, callee: *callee, arguments });
                    }
                });
            }
        }
        // The calls to look at again when a demand of this owner grows.
        let mut readers: FxHashMap<Owner, Vec<&Call<'_>>> = FxHashMap::default();
        for call in &calls {
            readers.entry(Owner::Relation(call.callee)).or_default().push(call);
            let mut terms: Vec<&Term> = call.arguments.iter().collect();
            while let Some(term) = terms.pop() {
                if let Term::Compound(name, parts) = term {
                    let known = readers.entry(Owner::Goal(*name)).or_default();
                    if !known.last().is_some_and(|&last| std::ptr::eq(last, call)) {
                        known.push(call);
                    }
                    terms.extend(parts);
                }
            }
        }
        let mut demands = Demands(FxHashMap::default());
        while let Some((owner, index, demand)) = found.pop() {
            if demands.on(owner, index) >= Some(demand) {
                continue;
            }
            demands.0.insert((owner, index), demand);
            for call in readers.get(&owner).into_iter().flatten() {
                // The rows of the table say which relation a goal names.
                let (owner, parameters) = match &call.clause.head[..] {
                    [_, Term::Compound(name, parts)] if call.caller == table => {
                        (Owner::Goal(*name), &parts[..])
                    }
                    head => (Owner::Relation(call.caller), head),
                };
                demands.visit(Owner::Relation(call.callee), call.arguments, &mut |term, demand| {
                    let index = parameters.iter().position(|parameter| parameter == term);
                    found.extend(index.map(|index| (owner, index, demand)));
                });
            }
        }
        demands
    }

    /// Visits the variables that are in demand among these arguments.
    fn visit(&self, owner: Owner, arguments: &[Term], visit: &mut impl FnMut(&Term, Demand)) {
        for (index, argument) in arguments.iter().enumerate() {
            match (argument, self.on(owner, index)) {
                (Term::Variable(_), Some(demand)) => visit(argument, demand),
                (Term::Compound(name, parts), Some(Goal)) => {
                    self.visit(Owner::Goal(*name), parts, visit)
                }
                _ => {}
            }
        }
    }
}
