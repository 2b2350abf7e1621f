//! Terms too large to build or match with straight-line code. Each becomes a frozen constant, which
//! `melt/2` copies when the clause runs. A ground term needs none of this, since it is static data.

use lfcc_abi::{Atom, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::Scope;
use crate::flat::{Goal, GoalKind, Test};
use crate::terms::{as_variable, rewrite, words_up_to};
use crate::{Constant, Span, Term, Variable, is_ground, variables_of};

/// In heap words.
const LARGEST_INLINE_TERM: usize = 1024;

fn is_large(term: &Term) -> bool {
    words_up_to(term, LARGEST_INLINE_TERM) == LARGEST_INLINE_TERM && !is_ground(term)
}

fn freeze(term: &Term) -> Term {
    rewrite(term, &mut |part| match part {
        Term::Variable(variable) => Some(Term::Compound(
            Atom::FROZEN_VARIABLE,
            vec![Term::Constant(Constant::Integer(variable.0.into()))],
        )),
        Term::Compound(name @ (Atom::FROZEN_VARIABLE | Atom::QUOTE), arguments)
            if arguments.len() == 1 =>
        {
            Some(Term::Compound(
                Atom::QUOTE,
                vec![Term::Compound(*name, vec![freeze(&arguments[0])])],
            ))
        }
        _ => None,
    })
}

impl Scope {
    pub(super) fn new_variable(&mut self, uses: usize) -> Variable {
        self.uses.push(uses);
        Variable(self.uses.len() as u32 - 1)
    }

    /// Puts a new variable in place of a term. Gives that, and the frozen term and those of its
    /// variables that occur elsewhere, as one list.
    fn extract(&mut self, term: &mut Term) -> (Variable, Term, Vec<Variable>) {
        let mut shared = variables_of([&*term]);
        shared.iter().for_each(|variable| self.uses[variable.index()] -= 1);
        let mut seen = FxHashSet::default();
        shared.retain(|&variable| self.uses[variable.index()] > 0 && seen.insert(variable));
        shared.iter().for_each(|variable| self.uses[variable.index()] += 1);
        let whole = self.new_variable(2);
        let parts = [std::mem::replace(term, Term::Variable(whole))]
            .into_iter()
            .chain(super::variable_terms(&shared));
        (whole, freeze(&Term::list(parts.collect(), Term::atom(Atom::NIL))), shared)
    }

    /// Takes the large arguments out of a goal, and gives the goals that build them.
    pub(super) fn build_large_arguments(&mut self, goal: &mut Goal) -> Vec<Goal> {
        let (GoalKind::Call(_, arguments) | GoalKind::Primitive(_, arguments)) = &mut goal.kind
        else {
            return Vec::new();
        };
        let builders = arguments.iter_mut().filter(|term| is_large(term)).map(|term| {
            let (whole, frozen, shared) = self.extract(term);
            Goal {
                kind: GoalKind::Primitive(Primitive::Melt, vec![frozen, list_of(whole, &shared)]),
                span: goal.span,
            }
        });
        builders.collect()
    }

    /// Takes the large patterns out of a head, and gives the tests that match them.
    pub(super) fn match_large_patterns(
        &mut self,
        head: &mut [Term],
        span: Span,
    ) -> Vec<(Test, Span)> {
        let large: Vec<_> =
            head.iter_mut().filter(|term| is_large(term)).map(|term| self.extract(term)).collect();
        let mut defined: FxHashSet<Variable> =
            variables_of(head.iter().filter(|_| !large.is_empty())).into_iter().collect();
        let mut tests = Vec::new();
        for (argument, frozen, shared) in large {
            let pattern = self.new_variable(2);
            let copies: FxHashMap<Variable, Variable> = shared
                .iter()
                .filter(|&&variable| !defined.insert(variable))
                .map(|&variable| (variable, self.new_variable(2)))
                .collect();
            let melted = rewrite(&list_of(pattern, &shared), &mut |part| {
                Some(Term::Variable(*copies.get(&as_variable(part)?)?))
            });
            tests.extend(variables_of([&melted]).into_iter().map(Test::Fresh));
            tests.push(Test::Primitive(Primitive::Melt, vec![frozen, melted]));
            tests.push(Test::Primitive(
                Primitive::OneWay,
                super::variable_terms(&[argument, pattern]),
            ));
            let repeated =
                shared.iter().filter_map(|variable| Some([*variable, *copies.get(variable)?]));
            tests.extend(
                repeated.map(|pair| {
                    Test::Primitive(Primitive::Identical, super::variable_terms(&pair))
                }),
            );
        }
        tests.into_iter().map(|test| (test, span)).collect()
    }
}

fn list_of(first: Variable, others: &[Variable]) -> Term {
    Term::list(super::variable_terms(&[&[first], others].concat()), Term::atom(Atom::NIL))
}
