//! The tests of a guard as checks.

use lfcc_abi::{Class, Comparison, Primitive};
use rustc_hash::FxHashSet;

use super::{Builder, Content, Question};
use crate::flat::Test;
use crate::modes::outputs_of;
use crate::procedure::{Kinds, Shape};
use crate::terms::{as_variable, rewrite};
use crate::{Constant, Span, Term, Variable, is_ground, variables_of};

/// The variables that some test, other than the one that introduces them, may bind or fail without. That test must
/// still be tried while they are unbound.
pub(super) fn lax_variables(guard: &[(Test, Span)]) -> FxHashSet<Variable> {
    let (mut lax, mut new) = (FxHashSet::default(), Vec::new());
    for (test, _) in guard {
        let inside = |term: &Term| {
            if as_variable(term).is_some() { Vec::new() } else { variables_of([term]) }
        };
        let found = match test {
            Test::Fresh(variable) => {
                new.push(*variable);
                continue;
            }
            Test::Evaluate(..) => Vec::new(),
            Test::Define(_, term) => variables_of([term]),
            Test::Match(term, _) => inside(term),
            Test::Primitive(primitive, _) if primitive.comparison().is_some() => Vec::new(),
            Test::Primitive(Primitive::Var | Primitive::Instantiated, terms) => variables_of(terms),
            Test::Primitive(primitive, terms) if primitive.class() == Class::Test => {
                terms.iter().flat_map(inside).collect()
            }
            Test::Primitive(_, terms) => variables_of(terms),
        };
        lax.extend(found.into_iter().filter(|variable| !new.contains(variable)));
        new.clear();
    }
    lax
}

pub(super) fn shape_of(term: &Term) -> Option<Shape> {
    match term {
        Term::Constant(Constant::Integer(value)) => Some(Shape::Integer(*value)),
        Term::Constant(Constant::Atom(atom)) => Some(Shape::Atom(*atom)),
        _ => None,
    }
}

impl Builder<'_> {
    /// A term of the clause, in slots.
    fn translate(&self, term: &Term) -> Term {
        rewrite(term, &mut |part| {
            as_variable(part).map(|variable| Term::Variable(self.bindings.slots[&variable]))
        })
    }

    /// A slot that holds a term of slots, or else a fresh variable.
    pub(super) fn in_slot(&mut self, term: Option<Term>) -> Variable {
        term.as_ref().and_then(as_variable).unwrap_or_else(|| {
            let slot = self.slots.unshared();
            let check = self.add(Question::Define(slot, term));
            self.providers.insert(slot, check);
            slot
        })
    }

    /// Makes one check, which clauses can share, of some new variables and a primitive that computes them.
    pub(super) fn computation(&mut self, tests: &[(Test, Span)]) -> Option<()> {
        let ((Test::Primitive(primitive, arguments), _), fresh) = tests.split_last()? else {
            return None;
        };
        let positions = match primitive {
            Primitive::Functor => &[1, 2],
            // Its output has variables of its own, which a guard might bind.
            Primitive::Melt => return None,
            _ => outputs_of(*primitive),
        };
        let is_new = |term: &Term| {
            as_variable(term).is_some_and(|it| !self.bindings.slots.contains_key(&it))
        };
        let new: Vec<usize> =
            positions.iter().copied().filter(|&at| is_new(&arguments[at])).collect();
        let mentions =
            variables_of(arguments).into_iter().filter(|&it| is_new(&Term::Variable(it)));
        if new.is_empty()
            || new.len() != fresh.len()
            || new.len() != mentions.count()
            || !positions.iter().all(|at| new.contains(at) || is_ground(&arguments[*at]))
        {
            return None;
        }
        let known = arguments.iter().map(|term| (!is_new(term)).then(|| self.translate(term)));
        let known: Vec<Option<Term>> = known.collect();
        let output = |&at: &usize| self.slots.of(Content::Output(*primitive, known.clone(), at));
        let outputs: Vec<Variable> = new.iter().map(output).collect();
        let variables = new.iter().filter_map(|&at| as_variable(&arguments[at]));
        self.bindings.slots.extend(variables.zip(outputs.iter().copied()));
        let arguments = arguments.iter().map(|argument| self.translate(argument)).collect();
        let check = self.add(Question::Compute(*primitive, arguments, outputs.clone()));
        self.providers.extend(outputs.into_iter().map(|slot| (slot, check)));
        Some(())
    }

    pub(super) fn test(&mut self, test: &Test) {
        match test {
            Test::Fresh(variable) => {
                let slot = self.in_slot(None);
                self.bindings.slots.insert(*variable, slot);
            }
            Test::Define(variable, term) => {
                let slot = self.in_slot(Some(self.translate(term)));
                self.bindings.slots.insert(*variable, slot);
            }
            Test::Evaluate(variable, expression) => {
                let expression = self.translate(expression);
                let slot = self.slots.of(Content::Value(expression.clone()));
                let check = self.add(Question::Evaluate(slot, expression));
                self.providers.insert(slot, check);
                self.bindings.slots.insert(*variable, slot);
            }
            Test::Match(term, pattern) => {
                let first = self.checks.len();
                self.match_term(&self.translate(term), pattern);
                let join = self.join(first);
                for variable in variables_of([pattern]) {
                    let slot = self.bindings.slots[&variable];
                    if self.providers.get(&slot).is_some_and(|&provider| provider as usize >= first)
                    {
                        self.providers.insert(slot, join);
                    }
                }
            }
            Test::Primitive(primitive, arguments) => {
                self.primitive(
                    *primitive,
                    arguments.iter().map(|argument| self.translate(argument)).collect(),
                );
            }
        }
    }

    /// Matches without building the parts of `term` that the pattern would take apart again.
    fn match_term(&mut self, term: &Term, pattern: &Term) {
        match (term, pattern) {
            (Term::Compound(name, terms), Term::Compound(other, patterns))
                if name == other && terms.len() == patterns.len() =>
            {
                terms
                    .iter()
                    .zip(patterns)
                    .for_each(|(term, pattern)| self.match_term(term, pattern));
            }
            _ => {
                let slot = self.in_slot(Some(term.clone()));
                self.pattern(slot, pattern);
            }
        }
    }

    fn primitive(&mut self, primitive: Primitive, mut arguments: Vec<Term>) {
        let question = if let Some(kinds) = Kinds::accepted_by(primitive) {
            Question::Kind(self.in_slot(arguments.pop()), kinds)
        } else if let Some(comparison) = primitive.comparison() {
            Self::comparison(&arguments[0], &arguments[1], comparison)
        } else {
            match primitive {
                Primitive::True => return,
                Primitive::Var => Question::Bound(self.in_slot(arguments.pop()), false),
                Primitive::Instantiated => Question::Bound(self.in_slot(arguments.pop()), true),
                Primitive::NotIdentical | Primitive::NotUnifiable => {
                    Question::Primitive(Primitive::Identical, arguments, false)
                }
                Primitive::Identical => match (as_variable(&arguments[0]), shape_of(&arguments[1]))
                {
                    (Some(slot), Some(shape)) => Question::Shape(slot, shape),
                    _ => Question::Primitive(primitive, arguments, true),
                },
                _ => Question::Primitive(primitive, arguments, true),
            }
        };
        let check = self.add(question);
        self.follow_numbers(check);
    }

    /// KL1 tests the type of each operand first. While such a test waits, the comparison need not be tried.
    fn follow_numbers(&mut self, index: u32) {
        let check = &mut self.checks[index as usize];
        match &check.question {
            Question::Kind(slot, kinds) if kinds.are_numbers() => {
                _ = self.numbers.insert(*slot, index)
            }
            Question::Compare(left, right, _) => {
                let tests = variables_of([left, right])
                    .into_iter()
                    .filter_map(|slot| self.numbers.get(&slot));
                check.after.extend(tests);
                check.is_total = [left, right].into_iter().all(|side| match side {
                    Term::Variable(slot) => self.numbers.contains_key(slot),
                    _ => matches!(side, Term::Constant(Constant::Integer(_) | Constant::Float(_))),
                });
            }
            _ => {}
        }
    }

    /// Orders the sides, so that `X < Y` and `Y =< X` ask the same question.
    fn comparison(left: &Term, right: &Term, comparison: Comparison) -> Question {
        let key = |side: &Term| (is_ground(side), variables_of([side]));
        if key(right) < key(left) {
            return Self::comparison(right, left, comparison.mirrored());
        }
        Question::Compare(left.clone(), right.clone(), comparison)
    }
}
