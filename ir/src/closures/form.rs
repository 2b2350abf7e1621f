//! The form of a call: what its text shows of the goals that it passes.

use lfcc_abi::{Atom, Primitive};
use lfcc_frontend::program::{Clause, GoalKind};
use rustc_hash::FxHashMap;

use super::demand::{Demand, Demands, Owner};
use crate::terms::{as_variable, rewrite};
use crate::{Constant, RelationId, Term, Variable, variables_of};

/// A call whose form would take more goals and parameters than this is left alone.
const LARGEST_FORM: usize = 64;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Form {
    /// One for each argument. Variable `N`, which occurs once, is the copy's parameter `N`.
    patterns: Vec<Term>,
    /// How many goals the patterns name.
    goals: usize,
}

/// The terms that a body gives to its own variables by `=`.
pub(super) struct Definitions(FxHashMap<Variable, Term>);

impl Definitions {
    pub(super) fn of(clause: &Clause) -> Definitions {
        let mut values = FxHashMap::default();
        for goal in &clause.body {
            if let GoalKind::Primitive(Primitive::Unify, sides) = &goal.kind
                && let [Term::Variable(variable), value] = &sides[..]
                && as_variable(value).is_none()
            {
                values.entry(*variable).or_insert_with(|| value.clone());
            }
        }
        let mut forget = |variable| _ = values.remove(&variable);
        clause.head.iter().for_each(|pattern| pattern.for_each_variable(&mut forget));
        clause.guard.iter().for_each(|goal| goal.for_each_variable(&mut forget));
        Definitions(values)
    }

    pub(super) fn resolve<'t>(&'t self, term: &'t Term) -> &'t Term {
        as_variable(term).and_then(|variable| self.0.get(&variable)).unwrap_or(term)
    }
}

/// Of an atom or a structure.
pub(super) fn functor(term: &Term) -> Option<(Atom, usize)> {
    match term {
        Term::Constant(Constant::Atom(name)) => Some((*name, 0)),
        Term::Compound(name, arguments) => Some((*name, arguments.len())),
        _ => None,
    }
}

struct Splitter<'a> {
    demands: &'a Demands,
    definitions: &'a Definitions,
    /// The terms that the parameters stand for.
    parts: Vec<&'a Term>,
    goals: usize,
    /// What is left of [`LARGEST_FORM`].
    room: usize,
}

impl Form {
    /// With the arguments for a copy. Nothing if the call shows no goal.
    pub(super) fn of_call(
        demands: &Demands,
        definitions: &Definitions,
        callee: RelationId,
        arguments: &[Term],
    ) -> Option<(Form, Vec<Term>)> {
        let mut splitter =
            Splitter { demands, definitions, parts: Vec::new(), goals: 0, room: LARGEST_FORM };
        let patterns = splitter.patterns(Owner::Relation(callee), arguments);
        let Splitter { parts, goals, room, .. } = splitter;
        (goals > 0 && room > 0)
            .then(|| (Form { patterns, goals }, parts.into_iter().cloned().collect()))
    }

    pub(super) fn patterns(&self) -> &[Term] {
        &self.patterns
    }

    pub(super) fn goals(&self) -> usize {
        self.goals
    }

    pub(super) fn functor_at(&self, index: usize) -> Option<(Atom, usize)> {
        functor(&self.patterns[index])
    }

    pub(super) fn parameters(&self) -> usize {
        variables_of(&self.patterns).len()
    }

    /// From a term whose variables stand for arguments, one whose variables stand for parameters.
    pub(super) fn restate(&self, template: &Term) -> Term {
        rewrite(template, &mut |part| Some(self.patterns[as_variable(part)?.index()].clone()))
    }
}

impl<'a> Splitter<'a> {
    fn patterns(&mut self, owner: Owner, arguments: &'a [Term]) -> Vec<Term> {
        let pattern = |(index, argument)| {
            let known = match self.demands.on(owner, index) {
                Some(Demand::Goal) => self.goal(self.definitions.resolve(argument)),
                Some(Demand::Detail) => self.detail(self.definitions.resolve(argument)),
                None => None,
            };
            known.unwrap_or_else(|| self.parameter(argument))
        };
        arguments.iter().enumerate().map(pattern).collect()
    }

    fn parameter(&mut self, term: &'a Term) -> Term {
        self.room = self.room.saturating_sub(1);
        self.parts.push(term);
        Term::Variable(Variable(self.parts.len() as u32 - 1))
    }

    fn goal(&mut self, term: &'a Term) -> Option<Term> {
        self.room = self.room.checked_sub(1)?;
        let (name, _) = functor(term)?;
        let (parts, goals) = (self.parts.len(), self.goals);
        self.goals += 1;
        let Term::Compound(_, arguments) = term else { return Some(term.clone()) };
        let patterns = self.patterns(Owner::Goal(name), arguments);
        // These two only wrap the name.
        if let (Atom::COLON, [_, Term::Variable(_)])
        | (Atom::PREDICATE, [_, Term::Variable(_), _]) = (name, &patterns[..])
        {
            self.parts.truncate(parts);
            self.goals = goals;
            return None;
        }
        Some(Term::Compound(name, patterns))
    }

    fn detail(&mut self, term: &'a Term) -> Option<Term> {
        let nil = Term::atom(Atom::NIL);
        let mut parameters =
            |terms: &'a [Term]| terms.iter().map(|term| self.parameter(term)).collect();
        match term {
            Term::Constant(Constant::Atom(_) | Constant::Integer(_)) => Some(term.clone()),
            Term::List(elements, tail) if **tail == nil => {
                Some(Term::list(parameters(elements), nil))
            }
            Term::Compound(Atom::VECTOR, elements) => {
                Some(Term::Compound(Atom::VECTOR, parameters(elements)))
            }
            _ => None,
        }
    }
}
