//! Puts the flat goals of a guard, a parallel conjunction, into an order in which they can run.
//!
//! Whatever only looks comes as early as its variables allow, so that a guard that fails binds as
//! little as it can. Goals that may bind follow, and last the tests of variables that those introduced.

use std::collections::BTreeSet;

use lfcc_abi::{Class, Primitive};
use lfcc_frontend::program::{Clause, Goal, GoalKind};

use crate::flat::Test;
use crate::terms::as_variable;
use crate::{Span, Term, Variable, variables_of};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Test,
    Definition,
    Binding,
    /// Reads a variable that a binding goal introduced, which another may yet bind.
    Late,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Undefined,
    Defined,
    Introduced,
}

struct Ordering {
    states: Vec<State>,
    tests: Vec<(Test, Span)>,
}

/// The tests, and the goals that need a box.
pub(super) fn order(clause: &Clause) -> (Vec<(Test, Span)>, Vec<&Goal>) {
    let lfcc_frontend::guard::Guard { flat, mut deep } = lfcc_frontend::guard::split(clause);
    if flat.is_empty() {
        return (Vec::new(), deep);
    }
    let mut ordering =
        Ordering { states: vec![State::Undefined; clause.variables.len()], tests: Vec::new() };
    for variable in variables_of(&clause.head) {
        ordering.states[variable.index()] = State::Defined;
    }
    let goals: Vec<(Primitive, &[Term])> = flat.iter().map(|goal| parts(goal)).collect();
    let mut users = vec![Vec::new(); clause.variables.len()];
    for (index, (_, arguments)) in goals.iter().enumerate() {
        variables_of(*arguments)
            .into_iter()
            .for_each(|variable| users[variable.index()].push(index));
    }

    let mut done = vec![false; goals.len()];
    let mut ready: BTreeSet<(Rank, usize)> = goals
        .iter()
        .enumerate()
        .filter_map(|(index, &goal)| Some((ordering.rank(goal)?, index)))
        .collect();
    while let Some((rank, index)) = ready.pop_first() {
        if done[index] || ordering.rank(goals[index]) != Some(rank) {
            continue;
        }
        done[index] = true;
        for variable in ordering.place(goals[index], flat[index].span) {
            let affected = users[variable.index()].iter().filter(|&&user| !done[user]);
            ready.extend(affected.filter_map(|&user| Some((ordering.rank(goals[user])?, user))));
        }
    }

    // What is left waits for variables that nothing defines first. If all of it only looks, the order
    // does not matter; otherwise a box runs it as the parallel conjunction that it is.
    let left: Vec<usize> = (0..goals.len()).filter(|&index| !done[index]).collect();
    if left.iter().all(|&index| goals[index].0.class() == Class::Test) {
        left.iter().for_each(|&index| _ = ordering.place(goals[index], flat[index].span));
    } else {
        deep.splice(0..0, left.iter().map(|&index| flat[index]));
    }
    (ordering.tests, deep)
}

fn parts(goal: &Goal) -> (Primitive, &[Term]) {
    match &goal.kind {
        GoalKind::Primitive(primitive, arguments) => (*primitive, arguments),
        _ => unreachable!("a flat goal is a primitive"),
    }
}

impl Ordering {
    fn mentions(&self, terms: &[Term], state: State) -> bool {
        variables_of(terms).iter().any(|variable| self.states[variable.index()] == state)
    }

    fn is_known(&self, terms: &[Term]) -> bool {
        !self.mentions(terms, State::Undefined)
    }

    /// The test that defines a new variable from known ones, if the goal is such a definition.
    fn definition(&self, (primitive, arguments): (Primitive, &[Term])) -> Option<Test> {
        let target = |side: usize| {
            let variable = as_variable(&arguments[side])?;
            let source = &arguments[1 - side..2 - side];
            (self.states[variable.index()] == State::Undefined && self.is_known(source))
                .then(|| (variable, source[0].clone()))
        };
        match primitive {
            Primitive::Assign | Primitive::Is => {
                target(0).map(|(variable, term)| Test::Evaluate(variable, term))
            }
            Primitive::Unify => {
                target(0).or_else(|| target(1)).map(|(variable, term)| Test::Define(variable, term))
            }
            Primitive::OneWay => {
                let is_new =
                    |variable: &Variable| self.states[variable.index()] == State::Undefined;
                (self.is_known(&arguments[..1]) && variables_of(&arguments[1..]).iter().all(is_new))
                    .then(|| Test::Match(arguments[0].clone(), arguments[1].clone()))
            }
            _ => None,
        }
    }

    /// Nothing if the goal lacks its inputs.
    fn rank(&self, goal: (Primitive, &[Term])) -> Option<Rank> {
        let (primitive, arguments) = goal;
        let late_or = |rank: Rank| {
            if self.mentions(arguments, State::Introduced) { Rank::Late } else { rank }
        };
        if primitive.class() == Class::Test {
            return self.is_known(arguments).then(|| late_or(Rank::Test));
        }
        if self.definition(goal).is_some() {
            return Some(late_or(Rank::Definition));
        }
        let has_inputs = match primitive {
            Primitive::Assign | Primitive::Is | Primitive::Compare => {
                self.is_known(&arguments[1..])
            }
            Primitive::OneWay => self.is_known(&arguments[..1]),
            Primitive::Arg => self.is_known(&arguments[..2]),
            _ if primitive.is_function() => {
                primitive.inputs().all(|input| self.is_known(&arguments[input..=input]))
            }
            _ => arguments.split_first().is_none_or(|(first, rest)| {
                self.is_known(std::slice::from_ref(first)) || self.is_known(rest)
            }),
        };
        has_inputs.then_some(Rank::Binding)
    }

    /// Appends the goal, and gives the variables that it defines.
    fn place(&mut self, goal: (Primitive, &[Term]), span: Span) -> Vec<Variable> {
        let (primitive, arguments) = goal;
        let definition = self.definition(goal);
        let late = definition.is_none() || self.mentions(arguments, State::Introduced);
        let mut defined = variables_of(arguments);
        defined.retain(|variable| {
            let state = &mut self.states[variable.index()];
            let is_new = *state == State::Undefined;
            if is_new {
                *state = if late { State::Introduced } else { State::Defined };
            }
            is_new
        });
        let test = definition.unwrap_or_else(|| {
            self.tests.extend(defined.iter().map(|&variable| (Test::Fresh(variable), span)));
            Test::Primitive(primitive, arguments.to_vec())
        });
        self.tests.push((test, span));
        defined
    }
}
