//! The value of an expression, held outside the heap.

use std::borrow::Cow;
use std::cmp::Ordering;

use lfcc_abi::layout::SMALL_INTEGERS;
use lfcc_rt_core::{Allocate, Term, View, Worker};
use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

use super::machine_sized::Scalar;

#[derive(Clone, Debug, PartialEq)]
pub enum Number {
    Small(i64),
    /// Outside the range of `i64`.
    Big(Box<BigInt>),
    /// Always finite.
    Float(f64),
}

impl From<Scalar> for Number {
    #[inline]
    fn from(value: Scalar) -> Number {
        match value {
            Scalar::Integer(value) => Number::Small(value),
            Scalar::Float(value) => Number::Float(value),
        }
    }
}

impl From<BigInt> for Number {
    fn from(value: BigInt) -> Number {
        value.to_i64().map_or_else(|| Number::Big(Box::new(value)), Number::Small)
    }
}

impl Number {
    /// The number that a term is, with no evaluation.
    pub fn of(term: Term) -> Option<Number> {
        match term.view() {
            View::Integer(value) => Some(Number::Small(value)),
            View::Float(value) => Some(Number::Float(value)),
            View::BigInteger(digits) => Some(digits.to_big().into()),
            _ => None,
        }
    }

    /// The term, if it needs no room on the heap.
    #[inline]
    pub fn as_small(&self) -> Option<Term> {
        match *self {
            Number::Small(value) if SMALL_INTEGERS.contains(&value) => Some(Term::small(value)),
            _ => None,
        }
    }

    #[inline]
    pub fn into_term(self, worker: &mut Worker) -> Term {
        match self {
            Number::Small(value) => worker.integer(value),
            Number::Big(value) => worker.big_integer(&value),
            Number::Float(value) => worker.float(value),
        }
    }

    /// Compares the exact values, so that no integer is rounded to a float.
    pub fn compare(&self, other: &Number) -> Ordering {
        match (self.scalar(), other.scalar()) {
            (Some(left), Some(right)) => left.compare(right),
            // A float that is anywhere near a big integer has no fraction to lose.
            _ => self.truncated().cmp(&other.truncated()),
        }
    }

    pub(super) fn scalar(&self) -> Option<Scalar> {
        match *self {
            Number::Small(value) => Some(Scalar::Integer(value)),
            Number::Float(value) => Some(Scalar::Float(value)),
            Number::Big(_) => None,
        }
    }

    pub(super) fn truncated(&self) -> Cow<'_, BigInt> {
        match self {
            Number::Small(value) => Cow::Owned((*value).into()),
            Number::Big(value) => Cow::Borrowed(value),
            Number::Float(value) => Cow::Owned(BigInt::from_f64(*value).unwrap_or_default()),
        }
    }

    /// The nearest float. Nothing if it is too large for one.
    pub(crate) fn to_float(&self) -> Option<f64> {
        match self {
            Number::Small(value) => Some(*value as f64),
            Number::Big(value) => value.to_f64().filter(|value| value.is_finite()),
            Number::Float(value) => Some(*value),
        }
    }
}
