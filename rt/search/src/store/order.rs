//! AKL's standard order of terms: floats, integers, atoms, strings and then structures.

use std::cmp::Ordering;

use lfcc_abi::layout::{WORD, blob};
use lfcc_rt_builtins::arithmetic::Number;
use lfcc_rt_core::atoms::Atoms;
use lfcc_rt_core::{Step, Stop};
use num_bigint::{BigInt, Sign};
use rustc_hash::FxHashSet;

use super::Store;
use super::unify::Visits;
use crate::word::{BLOB, CELL, PORT, Word};

impl Store {
    /// The number that a resolved term is. A constant's blob holds the words that it has in the runtime.
    pub(crate) fn number(&self, word: Word) -> Option<Number> {
        if word.tag() != BLOB {
            return word.as_small().map(Number::Small);
        }
        let (header, digits) = self.contents(word).split_first()?;
        let sign = match blob::kind(header.0) {
            blob::FLOAT => return Some(Number::Float(f64::from_bits(digits[0].0))),
            blob::POSITIVE => Sign::Plus,
            blob::NEGATIVE => Sign::Minus,
            _ => return None,
        };
        let bytes: Vec<u8> = digits.iter().flat_map(|digit| digit.0.to_le_bytes()).collect();
        Some(BigInt::from_bytes_le(sign, &bytes).into())
    }

    pub(crate) fn new_number(&mut self, number: Number) -> Word {
        let big = match number {
            Number::Float(value) => {
                return self.blob([blob::header(blob::FLOAT, WORD), value.to_bits()]);
            }
            Number::Small(value) => match Word::integer(value) {
                Some(word) => return word,
                None => value.into(),
            },
            Number::Big(value) => *value,
        };
        let kind = if big.sign() == Sign::Minus { blob::NEGATIVE } else { blob::POSITIVE };
        let header = blob::header(kind, big.iter_u64_digits().len() * WORD);
        self.blob([header].into_iter().chain(big.iter_u64_digits()))
    }

    /// Of a blob that is no number.
    pub(crate) fn string(&self, word: Word) -> Vec<u8> {
        let contents = self.contents(word);
        let bytes = contents[1..].iter().flat_map(|word| word.0.to_ne_bytes());
        bytes.take(blob::bytes(contents[0].0)).collect()
    }

    /// Waits at the first pair of parts that are different and not both bound.
    pub(crate) fn order(
        &mut self,
        atoms: &Atoms,
        left: Word,
        right: Word,
    ) -> Result<Ordering, Stop> {
        let (mut next, mut visits) = (Some((left, right)), Visits::default());
        self.pending.clear();
        while let Some((left, right)) = next.take().or_else(|| self.pending.pop()) {
            let (left, right) = (self.resolve(left), self.resolve(right));
            if left == right {
                continue;
            } else if left.is_variable() || right.is_variable() {
                self.noted.extend([left, right].into_iter().filter(|side| side.is_variable()));
                return Err(Stop::Wait);
            }
            match self.order_at_top(atoms, left, right) {
                Ordering::Equal if visits.is_new((left, right)) => {
                    for field in (0..self.fields(left).len()).rev() {
                        self.pending.push((self.fields(left)[field], self.fields(right)[field]));
                    }
                }
                Ordering::Equal => {}
                order => return Ok(order),
            }
        }
        Ok(Ordering::Equal)
    }

    fn order_at_top(&self, atoms: &Atoms, left: Word, right: Word) -> Ordering {
        if let (Some(left), Some(right)) = (left.as_small(), right.as_small()) {
            return left.cmp(&right);
        }
        let kind = |word: Word| match (self.callable(word), self.number(word)) {
            (_, Some(Number::Float(_))) => (0, 0),
            (_, Some(_)) => (1, 0),
            (Some((_, [])), _) => (2, 0),
            (None, None) => (3, 0),
            (Some((PORT | CELL, _)), _) => (5, word.index()),
            (Some((_, fields)), _) => (4, fields.len()),
        };
        kind(left).cmp(&kind(right)).then_with(|| {
            match (
                self.callable(left).zip(self.callable(right)),
                self.number(left).zip(self.number(right)),
            ) {
                (Some((left, right)), _) => atoms.order(left.0, right.0),
                (_, Some((left, right))) => left.compare(&right),
                _ => self.string(left).cmp(&self.string(right)),
            }
        })
    }

    /// Waits until a term has no unbound variable.
    pub(crate) fn ground(&mut self, word: Word) -> Step {
        let (mut unvisited, mut seen) = (vec![word], FxHashSet::default());
        while let Some(word) = unvisited.pop() {
            let word = self.bound(word)?;
            if !matches!(self.callable(word), None | Some((PORT | CELL, _) | (_, [])))
                && seen.insert(word)
            {
                unvisited.extend(self.fields(word).iter().rev());
            }
        }
        Ok(())
    }
}
