//! Finite domains: telling a constraint, and the propagator of a linear one.
//!
//! A propagator stays attached to its variables until it is entailed. One that narrows its own variables wakes
//! itself, which is how a fixed point is reached.

use lfcc_abi::{Atom, Comparison};
use lfcc_rt_core::{self as core, Stop, Worker};
use smallvec::SmallVec;

use super::arithmetic::DEEPEST;
use super::{Engine, Halt, Step};
use crate::code::Internal;
use crate::domain::Domain;
use crate::word::{RECORD, UNBOUND, Word};

/// The progress of a propagator that its variables know of.
const ATTACHED: Word = Word::count(1);

/// A constant, and variables with their coefficients.
#[derive(Default)]
struct Sum {
    constant: i128,
    terms: SmallVec<[(i128, Word); 4]>,
}

impl Sum {
    fn add(&mut self, coefficient: i128, word: Word) {
        match (word.as_small(), self.terms.iter().position(|term| term.1 == word)) {
            (Some(value), _) => {
                self.constant =
                    self.constant.saturating_add(coefficient.saturating_mul(value.into()))
            }
            (_, Some(at)) if self.terms[at].0 == -coefficient => _ = self.terms.remove(at),
            (_, Some(at)) => self.terms[at].0 += coefficient,
            (_, None) => self.terms.extend((coefficient != 0).then_some((coefficient, word))),
        }
    }
}

fn not_linear() -> Stop {
    Stop::error("a sum of integers and variables, each perhaps times an integer, is needed")
}

fn word_of(value: i128) -> Result<Word, Stop> {
    value
        .try_into()
        .ok()
        .and_then(Word::integer)
        .ok_or_else(|| Stop::error("a number is too large"))
}

impl Engine {
    pub(super) fn constrain(&mut self, worker: &Worker, constraint: Word) -> core::Step {
        let constraint = self.store.bound(constraint)?;
        let unknown = || Stop::error("a constraint is `X in Range` or compares two sums");
        let Some((name, &[left, right])) = self.store.callable(constraint) else {
            return Err(unknown());
        };
        // What is compared with zero is `sign * (left - right) + offset`.
        let (comparison, sign, offset) = match worker.machine.atoms.name(name) {
            _ if name == self.code.names.within => return self.constrain_to_range(left, right),
            "=" | "=:=" => (Comparison::EQUAL, 1, 0),
            "\\=" | "=\\=" => (Comparison::NOT_EQUAL, 1, 0),
            "=<" => (Comparison::LESS_OR_EQUAL, 1, 0),
            "<" => (Comparison::LESS_OR_EQUAL, 1, 1),
            ">=" => (Comparison::LESS_OR_EQUAL, -1, 0),
            ">" => (Comparison::LESS_OR_EQUAL, -1, 1),
            _ => return Err(unknown()),
        };
        let (mut sum, mut variables) = (Sum { constant: offset, ..Sum::default() }, Vec::new());
        self.add_to_sum(&mut sum, sign, left, (&mut variables, DEEPEST))?;
        self.add_to_sum(&mut sum, -sign, right, (&mut variables, DEEPEST))?;
        let pairs = sum.terms.iter().flat_map(|&(coefficient, it)| [word_of(coefficient), Ok(it)]);
        let (pairs, constant) =
            (pairs.collect::<Result<Vec<Word>, Stop>>()?, word_of(sum.constant)?);
        core::holds(variables.into_iter().all(|it| self.store.narrow(it, &Domain::everything())))?;
        let pairs = self.store.structure(RECORD, &pairs);
        self.push_goal(
            Internal::Linear.call(),
            &[Word::count(comparison.0.into()), constant, pairs],
        );
        Ok(())
    }

    /// A product waits until one side is an integer.
    fn add_to_sum(
        &mut self,
        sum: &mut Sum,
        coefficient: i128,
        word: Word,
        (variables, depth): (&mut Vec<Word>, usize),
    ) -> core::Step {
        let (word, depth) =
            (self.store.resolve(word), depth.checked_sub(1).ok_or_else(not_linear)?);
        let (name, left, right) = match self.store.callable(word) {
            Some((name, &[left, right])) => (name, left, right),
            Some((name @ (Atom::PLUS | Atom::MINUS), &[only])) => (name, Word::small(0), only),
            None if word.is_variable() || word.as_small().is_some() => {
                variables.extend(word.is_variable().then_some(word));
                sum.add(coefficient, word);
                return Ok(());
            }
            _ => return Err(not_linear()),
        };
        if let Atom::PLUS | Atom::MINUS = name {
            let signed = if name == Atom::PLUS { coefficient } else { -coefficient };
            self.add_to_sum(sum, coefficient, left, (variables, depth))?;
            return self.add_to_sum(sum, signed, right, (variables, depth));
        }
        let mut sides = [Sum::default(), Sum::default()];
        self.add_to_sum(&mut sides[0], 1, left, (variables, depth))?;
        self.add_to_sum(&mut sides[1], 1, right, (variables, depth))?;
        match (name, &sides) {
            (Atom::STAR, [factor, other] | [other, factor]) if factor.terms.is_empty() => {
                let factor = coefficient.saturating_mul(factor.constant);
                sum.constant = sum.constant.saturating_add(factor.saturating_mul(other.constant));
                let mut terms = other.terms.iter();
                terms.try_for_each(|&(own, it)| {
                    word_of(factor.saturating_mul(own)).map(|_| sum.add(factor * own, it))
                })
            }
            (Atom::STAR, _) => {
                self.store
                    .noted
                    .extend(sides.iter().flat_map(|side| &side.terms).map(|term| term.1));
                Err(Stop::Wait)
            }
            _ => Err(not_linear()),
        }
    }

    /// `'$fd_measure'(X, Least, Greatest, Size)` waits for a domain.
    pub(super) fn measure(&mut self, word: Word, outputs: [Word; 3]) -> core::Step {
        let word = self.store.resolve(word);
        if word.is_variable() && self.store.attributes_of(word).is_none() {
            return Err(self.store.wait_for(word));
        }
        let domain = self.store.domain_of(word);
        let (Some(&[least, _]), Some(&[_, greatest])) = (domain.0.first(), domain.0.last()) else {
            return Err(Stop::error("a natural number is needed"));
        };
        let mut pairs = outputs.into_iter().zip([least, greatest, domain.size()]);
        pairs.try_for_each(|(output, value)| self.answer(output, Word::small(value)))
    }

    pub(super) fn propagate(&mut self, propagator: Internal, progress: Word) -> Step {
        let [first, second, third] = std::array::from_fn(|index| self.registers[index]);
        let is_linear = propagator == Internal::Linear;
        let comparison = Comparison(first.index() as u8);
        let step = if is_linear {
            self.propagate_sum(comparison, second, third)
        } else {
            self.propagate_range(first, second)
        };
        match step {
            Ok(()) => self.store.noted.clear(),
            Err(Stop::Wait) if progress == ATTACHED => {
                let node = self.own_node(progress);
                self.mark_waiting(node, false);
                self.store.noted.clear();
            }
            Err(Stop::Wait) => self.attach(is_linear && comparison == Comparison::NOT_EQUAL),
            Err(_) => return Err(Halt::Fail),
        }
        Ok(())
    }

    /// Attaches the propagator that is being reduced to the noted variables.
    fn attach(&mut self, needs_value: bool) {
        let arguments = &self.registers[..self.arity()];
        let node = self.store.new_node(self.and_box.propagators, (self.call, ATTACHED), arguments);
        self.mark_waiting(node, false);
        while let Some(variable) = self.store.noted.pop() {
            self.store.attach(variable, node, needs_value);
        }
        // It could not hear of what it has just narrowed.
        if !self.store.woken.is_empty() {
            let hook = self.store.cons(node, Word::NO_HOOKS);
            self.store.woken.push(Word::pointer(UNBOUND, hook.index()));
        }
    }

    fn propagate_sum(&mut self, comparison: Comparison, constant: Word, pairs: Word) -> core::Step {
        let mut sum = Sum::default();
        sum.add(1, constant);
        for &[coefficient, word] in self.store.fields(pairs).as_chunks().0 {
            sum.add(coefficient.as_small().unwrap_or_default().into(), self.store.resolve(word));
        }
        let span = |&(coefficient, variable): &(i128, Word)| {
            let [low, high] = self.store.bounds(variable).map(|it| coefficient * i128::from(it));
            [low.min(high), low.max(high)]
        };
        let spans: SmallVec<[[i128; 2]; 4]> = sum.terms.iter().map(span).collect();
        let [least, greatest] = [0, 1].map(|end| {
            spans.iter().fold(sum.constant, |total, span| total.saturating_add(span[end]))
        });
        let possible = [
            (least < 0, Comparison::LESS),
            (least <= 0 && 0 <= greatest, Comparison::EQUAL),
            (greatest > 0, Comparison::GREATER),
        ];
        let possible: u8 = possible.iter().filter(|it| it.0).map(|it| it.1.0).sum();
        if possible & comparison.0 == 0 || possible & !comparison.0 == 0 {
            return core::holds(possible & comparison.0 != 0);
        }
        match (comparison, &sum.terms[..]) {
            (Comparison::NOT_EQUAL, &[(coefficient, variable)]) => {
                let (value, domain) = (-sum.constant / coefficient, self.store.domain_of(variable));
                let rest = domain.without(value as i64);
                let is_entailed = value * coefficient != -sum.constant || rest == domain;
                return core::holds(is_entailed || self.store.shrink(variable, &rest));
            }
            (Comparison::NOT_EQUAL, _) => {}
            // One variable is the other moved along, holes and all.
            (Comparison::EQUAL, &[(sign @ (1 | -1), first), (other, second)]) if other == -sign => {
                for (to, from, offset) in [(first, second, -sign), (second, first, sign)] {
                    let moved = self
                        .store
                        .domain_of(self.store.resolve(from))
                        .shifted(offset * sum.constant);
                    core::holds(self.store.narrow(to, &moved))?;
                }
            }
            _ => {
                for (&(coefficient, variable), span) in sum.terms.iter().zip(&spans) {
                    let most = span[0].saturating_sub(least).min(span[1]);
                    let fewest = if comparison == Comparison::EQUAL {
                        span[1].saturating_sub(greatest)
                    } else {
                        span[0]
                    };
                    if fewest > span[0] || most < span[1] {
                        let [low, high] = if coefficient > 0 {
                            [fewest.max(span[0]), most]
                        } else {
                            [-most, -fewest.max(span[0])]
                        };
                        let allowed = Domain::between(
                            -(-low).div_euclid(coefficient.abs()),
                            high.div_euclid(coefficient.abs()),
                        );
                        core::holds(self.store.narrow(variable, &allowed))?;
                    }
                }
            }
        }
        self.store.noted.extend(sum.terms.iter().map(|term| term.1));
        Err(Stop::Wait)
    }
}
