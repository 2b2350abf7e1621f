//! The built-in goals. One that waits is run again from the start.

use std::cmp::Ordering;

use lfcc_abi::layout::{WORD, functor};
use lfcc_abi::search::{Builtin, MOST_ARGUMENTS};
use lfcc_abi::{Atom, Comparison};
use lfcc_rt_builtins::arithmetic::Number;
use lfcc_rt_core::{Step, Stop, Worker, holds};

use super::Engine;
use super::arithmetic::DEEPEST;
use crate::word::{CELL, PORT, Word};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    Float,
    Atom,
    String,
    Compound,
    Port,
    Abstraction,
}

impl Engine {
    pub(super) fn builtin(
        &mut self,
        worker: &mut Worker,
        builtin: Builtin,
        arguments: &[Word; MOST_ARGUMENTS],
    ) -> Step {
        use Kind::*;
        let &[first, second, third, ..] = arguments;
        let mut compare = |comparison: Comparison| {
            let left = self.evaluate(worker, first, DEEPEST)?;
            holds(comparison.holds(left.compare(&self.evaluate(worker, second, DEEPEST)?)))
        };
        match builtin {
            Builtin::Fail => Err(Stop::Fail),
            Builtin::Unify => self.answer(first, second),
            Builtin::Is => {
                let value = self.evaluate(worker, second, DEEPEST)?;
                let value = self.store.new_number(value);
                self.answer(first, value)
            }
            Builtin::Less => compare(Comparison::LESS),
            Builtin::Greater => compare(Comparison::GREATER),
            Builtin::LessOrEqual => compare(Comparison::LESS_OR_EQUAL),
            Builtin::GreaterOrEqual => compare(Comparison::GREATER_OR_EQUAL),
            Builtin::Equal => compare(Comparison::EQUAL),
            Builtin::NotEqual => compare(Comparison::NOT_EQUAL),

            Builtin::Data => self.store.bound(first).map(drop),
            Builtin::Atom => self.is_among(first, &[Atom]),
            Builtin::Integer => self.is_among(first, &[Integer]),
            Builtin::Float => self.is_among(first, &[Float]),
            Builtin::Number => self.is_among(first, &[Integer, Float]),
            Builtin::Atomic => self.is_among(first, &[Integer, Float, Atom, String]),
            Builtin::Compound => self.is_among(first, &[Compound]),
            Builtin::Tree => self.is_among(first, &[Integer, Float, Atom, String, Compound]),
            Builtin::Port => self.is_among(first, &[Port]),
            Builtin::Abstraction => self.is_among(first, &[Abstraction]),
            Builtin::Ground => self.store.ground(first),
            Builtin::Identical => holds(!self.differ(first, second)?),
            Builtin::NotIdentical | Builtin::Dif => holds(self.differ(first, second)?),
            Builtin::Before => holds(self.order(worker, first, second)?.is_lt()),
            Builtin::After => holds(self.order(worker, first, second)?.is_gt()),
            Builtin::NotAfter => holds(self.order(worker, first, second)?.is_le()),
            Builtin::NotBefore => holds(self.order(worker, first, second)?.is_ge()),
            Builtin::Compare => {
                let names = [lfcc_abi::Atom::LESS, lfcc_abi::Atom::EQUAL, lfcc_abi::Atom::GREATER];
                let order = self.order(worker, second, third)?;
                self.answer(first, Word::atom(names[(order as i8 + 1) as usize]))
            }

            Builtin::Arg => self.argument(first, second, third),
            Builtin::TermToFunctor => self.functor_of(first, second, third),
            Builtin::FunctorToTerm => self.term_of(worker, first, second, third),
            Builtin::Convert | Builtin::Act => self.call_primitive(worker, first, second, third),
            Builtin::Refuse => {
                let message = self.store.bound(first)?.as_atom().unwrap_or(lfcc_abi::Atom::ERROR);
                Err(Stop::error(worker.machine.atoms.name(message)))
            }

            Builtin::OpenPort => self.open_port(first, second),
            Builtin::Send => self.send(first, second).and_then(|()| self.answer(third, second)),
            Builtin::ClosePort => self.close_port(first),
            Builtin::NewCell => {
                let cell = self.store.structure(CELL, &[first]);
                self.answer(second, cell)
            }
            Builtin::Exchange => self.exchange_contents(first, second, third),
            Builtin::Constrain => self.constrain(worker, first),
            Builtin::Measure => self.measure(first, [second, third, arguments[3]]),
            Builtin::CopyConstrained => self.copy_constrained(first, second),
            Builtin::Write => self.write(worker, arguments),
            Builtin::Request => self.request(first),
        }
    }

    pub(super) fn answer(&mut self, output: Word, value: Word) -> Step {
        holds(self.store.unify(output, value))
    }

    fn order(&mut self, worker: &Worker, left: Word, right: Word) -> Result<Ordering, Stop> {
        self.store.order(&worker.machine.atoms, left, right)
    }

    /// Waits while they are neither the same nor sure to differ.
    fn differ(&mut self, left: Word, right: Word) -> Result<bool, Stop> {
        let trial = self.store.begin_trial();
        let unifies = self.store.unify(left, right);
        let is_open = unifies && self.store.trail.len() > trial.trail;
        if is_open {
            self.store.note_bindings(trial);
        }
        self.store.retract(trial);
        self.store.end_trial(trial);
        if is_open { Err(Stop::Wait) } else { Ok(!unifies) }
    }

    fn kind(&mut self, word: Word) -> Result<Kind, Stop> {
        let (word, names) = (self.store.bound(word)?, &self.code.names);
        Ok(match (self.store.callable(word), self.store.number(word)) {
            (Some((_, [])), _) => Kind::Atom,
            (Some((name, _)), _) if matches!(name, PORT | CELL) || name == names.object => {
                Kind::Port
            }
            (Some((name, _)), _) if name == names.abstraction => Kind::Abstraction,
            (Some(_), _) => Kind::Compound,
            (_, Some(Number::Float(_))) => Kind::Float,
            (_, Some(_)) => Kind::Integer,
            (None, None) => Kind::String,
        })
    }

    fn is_among(&mut self, word: Word, kinds: &[Kind]) -> Step {
        holds(kinds.contains(&self.kind(word)?))
    }

    pub(super) fn small(&mut self, word: Word) -> Result<i64, Stop> {
        self.store.bound(word)?.as_small().ok_or_else(|| Stop::error("an integer is needed"))
    }

    fn argument(&mut self, position: Word, term: Word, argument: Word) -> Step {
        let (position, term) = (self.small(position)?, self.store.bound(term)?);
        self.is_among(term, &[Kind::Compound])?;
        let found = self.store.fields(term).get((position as usize).wrapping_sub(1));
        self.answer(argument, *found.ok_or(Stop::Fail)?)
    }

    fn functor_of(&mut self, term: Word, name: Word, arity: Word) -> Step {
        let term = self.store.bound(term)?;
        let (own_name, own_arity) = match (self.kind(term)?, self.store.callable(term)) {
            (Kind::Port | Kind::Abstraction, _) => return Err(Stop::error("a tree is needed")),
            (_, Some((name, fields))) => (Word::atom(name), fields.len()),
            (_, None) => (term, 0),
        };
        self.answer(name, own_name)?;
        self.answer(arity, Word::count(own_arity))
    }

    fn term_of(&mut self, worker: &Worker, name: Word, arity: Word, term: Word) -> Step {
        let (name, arity) = (self.store.bound(name)?, self.small(arity)?);
        let most = functor::MAX_ARITY.min(worker.machine.settings.budget.max_heap / 4 / WORD);
        let built = match (name.as_atom(), usize::try_from(arity)) {
            (_, Ok(0)) if self.store.fields(name).is_empty() => name,
            (Some(name), Ok(arity)) if arity <= most => {
                let fields: Vec<Word> = (0..arity).map(|_| self.store.fresh()).collect();
                match (name, &fields[..]) {
                    (Atom::DOT, &[head, tail]) => self.store.cons(head, tail),
                    _ => self.store.structure(name, &fields),
                }
            }
            _ => return Err(Stop::error("an atom and an arity that fits the heap are needed")),
        };
        self.answer(term, built)
    }
}
