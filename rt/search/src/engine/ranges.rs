//! `X in Range`, where the range may depend on other variables.
//!
//! A range means the set that it will be once those have values. Until then it is known by two sets, of the
//! numbers that it surely holds and of those that it may. The second narrows `X`, and the first shows entailment.

use lfcc_abi::Atom;
use lfcc_rt_core::{Step, Stop, holds};

use super::Engine;
use super::arithmetic::DEEPEST;
use crate::code::Internal;
use crate::domain::{Domain, TOP};
use crate::word::Word;

struct Range {
    sure: Domain,
    possible: Domain,
}

/// The least and the greatest value that an expression may come to.
type Bounds = [i128; 2];

fn malformed() -> Stop {
    Stop::error("this is not a range of natural numbers")
}

impl Range {
    fn between([low, highest_low]: Bounds, [lowest_high, high]: Bounds) -> Range {
        Range {
            sure: Domain::between(highest_low, lowest_high),
            possible: Domain::between(low, high),
        }
    }

    fn combine(self, other: Range, both: impl Fn(&Domain, &Domain) -> Domain) -> Range {
        Range {
            sure: both(&self.sure, &other.sure),
            possible: both(&self.possible, &other.possible),
        }
    }
}

impl Engine {
    /// Waits until each variable of the range has a domain.
    pub(super) fn constrain_to_range(&mut self, word: Word, range: Word) -> Step {
        let outcome = self.range(range, DEEPEST);
        let mut noted = std::mem::take(&mut self.store.noted);
        match outcome {
            Ok(_) => self.push_goal(Internal::Range.call(), &[word, range]),
            Err(Stop::Wait) => self.store.noted.extend(noted.pop()),
            Err(_) => {}
        }
        outcome.map(drop)
    }

    pub(super) fn propagate_range(&mut self, word: Word, range: Word) -> Step {
        let Range { sure, possible } = self.range(range, DEEPEST)?;
        holds(self.store.narrow(word, &possible))?;
        let word = self.store.resolve(word);
        let domain = self.store.domain_of(word);
        if domain.intersection(&sure) == domain {
            return Ok(());
        }
        self.store.noted.extend(word.is_variable().then_some(word));
        Err(Stop::Wait)
    }

    /// Notes a variable, and waits unless it has a domain.
    fn operand_of_range(&mut self, word: Word) -> Result<Word, Stop> {
        let word = self.store.resolve(word);
        self.store.noted.extend(word.is_variable().then_some(word));
        if word.is_variable() && self.store.attributes_of(word).is_none() {
            Err(Stop::Wait)
        } else {
            Ok(word)
        }
    }

    fn range(&mut self, word: Word, depth: usize) -> Result<Range, Stop> {
        let (word, names) = (self.operand_of_range(word)?, &self.code.names);
        let depth = depth.checked_sub(1).ok_or_else(malformed)?;
        Ok(match self.store.callable(word) {
            None if word.is_variable() => {
                Range { sure: Domain::default(), possible: self.store.domain_of(word) }
            }
            Some((name, &[only])) if name == names.domain => self.range(only, depth)?,
            Some((name, &[low])) if name == names.from => {
                Range::between(self.bound(low, depth)?, [TOP.into(); 2])
            }
            Some((name, &[low, high])) if name == names.between => {
                Range::between(self.bound(low, depth)?, self.bound(high, depth)?)
            }
            Some((name, &[condition, then])) if name == names.implies => {
                let unless_empty = |condition: &Domain, then: &Domain| {
                    if condition.is_empty() { Domain::default() } else { then.clone() }
                };
                self.range(condition, depth)?.combine(self.range(then, depth)?, unless_empty)
            }
            Some((Atom::MINUS, &[only])) => {
                let Range { sure, possible } = self.range(only, depth)?;
                Range { sure: possible.complement(), possible: sure.complement() }
            }
            Some((Atom::BIT_AND, &[left, right])) => {
                self.range(left, depth)?.combine(self.range(right, depth)?, Domain::intersection)
            }
            Some((Atom::BIT_OR, &[left, right])) => {
                self.range(left, depth)?.combine(self.range(right, depth)?, Domain::union)
            }
            Some((name @ (Atom::PLUS | Atom::MINUS), &[left, right])) => {
                let (Range { sure, possible }, [low, high]) =
                    (self.range(left, depth)?, self.bound(right, depth)?);
                let offset = if name == Atom::PLUS { low } else { -low };
                match low == high {
                    true => {
                        Range { sure: sure.shifted(offset), possible: possible.shifted(offset) }
                    }
                    false => Range { sure: Domain::default(), possible: Domain::everything() },
                }
            }
            _ => self.bound(word, depth).map(|bounds| Range::between(bounds, bounds))?,
        })
    }

    fn bound(&mut self, word: Word, depth: usize) -> Result<Bounds, Stop> {
        let (word, depth) =
            (self.operand_of_range(word)?, depth.checked_sub(1).ok_or_else(malformed)?);
        let (name, left, right) = match self.store.callable(word) {
            None if word.is_variable() => return Ok(self.store.bounds(word).map(i128::from)),
            None => return word.as_small().map(|value| [value.into(); 2]).ok_or_else(malformed),
            Some((Atom::MIN | Atom::MAX, &[only])) => return self.bound(only, depth),
            Some((Atom::MINUS, &[only])) => (Atom::MINUS, Word::small(0), only),
            Some((name, &[left, right])) => (name, left, right),
            _ => return Err(malformed()),
        };
        let (left, right) = (self.bound(left, depth)?, self.bound(right, depth)?);
        let apply: fn(i128, i128) -> i128 = match name {
            Atom::PLUS => i128::saturating_add,
            Atom::MINUS => i128::saturating_sub,
            Atom::STAR => i128::saturating_mul,
            Atom::MIN => i128::min,
            Atom::MAX => i128::max,
            Atom::SLASH | Atom::SLASH_SLASH if right == [0, 0] => return Err(Stop::Fail),
            Atom::SLASH | Atom::SLASH_SLASH if right[0] <= 0 => {
                return Ok([-i128::from(TOP), TOP.into()]);
            }
            Atom::SLASH => i128::div_euclid,
            Atom::SLASH_SLASH => |left, right| left.saturating_add(right - 1).div_euclid(right),
            _ => return Err(malformed()),
        };
        let corners = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|[i, j]| apply(left[i], right[j]));
        Ok(corners
            .into_iter()
            .fold([i128::MAX, -i128::MAX], |[low, high], it| [low.min(it), high.max(it)]))
    }
}
