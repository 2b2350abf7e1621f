//! What goals do to the variables of their clause.

use lfcc_abi::{Atom, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::{Flow, NodeId, Role, as_variable, variables_of};
use super::summaries::Summaries;
use crate::program::{Goal, GoalKind, Term, Variable};
use crate::source::Span;

/// The two sides of a ward, and the variable that releases it.
pub fn as_ward(goal: &Goal) -> Option<(&Term, &Term, Variable)> {
    match &goal.kind {
        GoalKind::Primitive(Primitive::Ward | Primitive::HiddenWard, arguments) => {
            Some((&arguments[0], &arguments[1], as_variable(&arguments[2])?))
        }
        _ => None,
    }
}

/// The stages of the goal of a `satisfy/2`, and its flag.
pub fn as_satisfy(goal: &Goal) -> Option<(&[Vec<Goal>], Variable)> {
    let GoalKind::Sequence(stages) = &goal.kind else { return None };
    let (last, earlier) = stages.split_last()?;
    match &last[..] {
        [Goal { kind: GoalKind::Primitive(Primitive::Unify, sides), .. }]
            if sides[1] == Term::atom(Atom::TRUE) =>
        {
            Some((earlier, as_variable(&sides[0])?))
        }
        _ => None,
    }
}

pub struct Effects<'a, 'f> {
    flow: &'a mut Flow<'f>,
    summaries: &'a Summaries,
    /// Goals that can run in two directions. Either is sound to assume, and the other goals show which
    /// is likely.
    undirected: Vec<(Primitive, &'a [Term], Span)>,
}

impl<'a, 'f> Effects<'a, 'f> {
    /// Adds a conjunction to a graph.
    pub fn add(
        flow: &'a mut Flow<'f>,
        summaries: &'a Summaries,
        goals: impl IntoIterator<Item = &'a Goal>,
    ) {
        let mut effects = Effects { flow, summaries, undirected: Vec::new() };
        effects.conjunction(&Vec::from_iter(goals));
        let mut undirected = std::mem::take(&mut effects.undirected);
        undirected.sort_by_key(|(_, sides, _)| sides.iter().filter_map(as_variable).count());
        for (primitive, arguments, span) in undirected {
            effects.direct(primitive, arguments, span);
        }
    }

    fn conjunction(&mut self, goals: &[&'a Goal]) {
        let mut copies: FxHashMap<Variable, FxHashSet<Variable>> = FxHashMap::default();
        for (_, right, control) in goals.iter().copied().filter_map(as_ward) {
            copies.entry(control).or_default().extend(variables_of(right));
        }
        for goal in goals {
            match as_satisfy(goal) {
                Some((stages, flag)) if let Some(copies) = copies.get(&flag) => {
                    self.warded(stages, flag, copies, goal.span);
                }
                _ => self.goal(goal),
            }
        }
    }

    fn warded(
        &mut self,
        stages: &[Vec<Goal>],
        flag: Variable,
        copies: &FxHashSet<Variable>,
        span: Span,
    ) {
        let mut inner = Flow::new(self.flow.census, self.flow.in_guard);
        for &copy in copies {
            let copy = inner.variable(copy);
            inner.write(copy, &[], span);
        }
        Effects::add(&mut inner, self.summaries, stages.iter().flatten());
        let tangle = self.flow.absorb(inner, copies);
        // Anything else that binds the flag releases the wards too soon.
        let flag = self.flow.variable(flag);
        self.flow.write(flag, &[tangle], span);
    }

    fn goal(&mut self, goal: &'a Goal) {
        match &goal.kind {
            GoalKind::Call(relation, arguments) => {
                let nodes = self.nodes(arguments);
                for (usage, &node) in self.summaries.arguments(*relation).iter().zip(&nodes) {
                    if usage.is_written {
                        let sources = usage.sources.iter().map(|&position| nodes[position]);
                        self.flow.write(node, &Vec::from_iter(sources), goal.span);
                    }
                    if usage.is_bound {
                        self.flow.bind(node, goal.span);
                    }
                    if usage.is_compared {
                        self.flow.compare(node);
                    }
                }
            }
            GoalKind::Primitive(primitive, arguments) => {
                self.primitive(*primitive, arguments, goal.span);
            }
            GoalKind::Sequence(stages) => {
                self.conjunction(&Vec::from_iter(stages.iter().flatten()))
            }
            GoalKind::Box { goals, outcome, .. } => {
                self.conjunction(&Vec::from_iter(goals));
                let outcome = self.flow.variable(*outcome);
                self.flow.write(outcome, &[], goal.span);
            }
        }
    }

    fn nodes(&mut self, terms: &[Term]) -> Vec<NodeId> {
        terms.iter().map(|term| self.flow.term(term)).collect()
    }

    fn primitive(&mut self, primitive: Primitive, arguments: &'a [Term], span: Span) {
        use Primitive::*;
        if matches!(primitive, Unify | Univ | Name | Functor) {
            return self.undirected.push((primitive, arguments, span));
        }
        let nodes = self.nodes(arguments);
        match primitive {
            Assign | Is | Read | Arguments => self.flow.write(nodes[0], &[], span),
            Melt => self.flow.write(nodes[1], &[], span),
            Arg => self.flow.write(nodes[2], &[nodes[1]], span),
            Compare => {
                self.flow.write(nodes[0], &[], span);
                nodes[1..].iter().for_each(|&node| self.flow.compare(node));
            }
            Identical | NotIdentical | NotUnifiable | Before | After | NotBefore | NotAfter => {
                nodes.iter().for_each(|&node| self.flow.compare(node));
            }
            OneWay | Ward | HiddenWard => {
                let mut seen = FxHashSet::default();
                for variable in variables_of(&arguments[1]) {
                    let node = self.flow.variable(variable);
                    if seen.insert(variable) {
                        self.flow.write(node, &nodes[..1], span);
                    } else {
                        self.flow.compare(node);
                    }
                }
            }
            _ if primitive.binds().is_empty() => {}
            // What the operating system gives holds no part of what it was asked.
            _ if primitive.name().starts_with("$os_") => {
                self.flow.write(nodes[primitive.binds()[0]], &[], span);
            }
            _ if primitive.is_function() => {
                let inputs: Vec<_> = primitive.inputs().map(|input| nodes[input]).collect();
                for &output in primitive.binds() {
                    self.flow.write(nodes[output], &inputs, span);
                }
            }
            // It might put parts of any argument into one that it binds.
            _ => nodes.iter().for_each(|&node| self.flow.bind(node, span)),
        }
    }

    /// How likely a term is to be what a unification writes.
    fn likelihood(&self, term: &Term) -> u8 {
        let census = self.flow.census;
        match as_variable(term) {
            None => 0,
            Some(variable) if !self.flow.is_free(variable) => 1,
            Some(variable) if census.roles[variable.index()] == Role::Local => 4,
            Some(variable) if census.before_body[variable.index()] == 1 => 3,
            Some(_) => 2,
        }
    }

    fn direct(&mut self, primitive: Primitive, arguments: &[Term], span: Span) {
        let nodes = self.nodes(arguments);
        let whole = self.likelihood(&arguments[0]);
        // These build the first argument only once they have a name, and otherwise take it apart.
        let parts: Vec<&Term> = match (primitive, &arguments[1]) {
            (Primitive::Univ, Term::List(elements, tail)) => {
                let tail = (**tail != Term::atom(Atom::NIL)).then_some(&**tail);
                elements.iter().chain(tail).collect()
            }
            _ => arguments[1..].iter().collect(),
        };
        if primitive == Primitive::Functor && self.likelihood(parts[1]) > whole {
            self.flow.write(nodes[1], &[], span);
            self.flow.write(nodes[2], &nodes[..1], span);
        } else if self.likelihood(parts[0]) <= whole {
            self.flow.write(nodes[0], &nodes[1..], span);
        } else if primitive == Primitive::Functor {
            self.flow.write(nodes[1], &nodes[..1], span);
            self.flow.write(nodes[2], &[], span);
        } else {
            for part in parts {
                let part = self.flow.term(part);
                self.flow.write(part, &nodes[..1], span);
            }
        }
    }
}
