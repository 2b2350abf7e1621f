//! Evaluating AKL's arithmetic, which is LF's but for a few functions.

use lfcc_abi::Function;
use lfcc_rt_builtins::arithmetic::{Number, apply};
use lfcc_rt_core::{Stop, Worker};
use smallvec::SmallVec;

use super::Engine;
use crate::word::Word;

/// It also stops the evaluation of a cyclic term.
pub(super) const DEEPEST: usize = 20_000;

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Same(Function),
    /// The function of LF, with its first argument as a float.
    OfFloat(Function),
    Real(fn(f64) -> f64),
}

pub(super) const FUNCTIONS: &[(&str, usize, Meaning)] = &[
    ("/", 2, Meaning::OfFloat(Function::Divide)),
    ("mod", 2, Meaning::Same(Function::Remainder)),
    ("#", 2, Meaning::Same(Function::Xor)),
    ("integer", 1, Meaning::Same(Function::Truncate)),
    ("pow", 2, Meaning::Same(Function::FloatPower)),
    ("fabs", 1, Meaning::OfFloat(Function::Abs)),
    ("ceil", 1, Meaning::Real(f64::ceil)),
    ("floor", 1, Meaning::Real(f64::floor)),
    ("log10", 1, Meaning::Real(f64::log10)),
    ("asinh", 1, Meaning::Real(f64::asinh)),
    ("acosh", 1, Meaning::Real(f64::acosh)),
    ("atanh", 1, Meaning::Real(f64::atanh)),
];

/// The commonest cases. Nothing for the others, and for any error.
#[inline(always)]
pub(super) fn of_integers(function: Function, left: i64, right: i64) -> Option<i64> {
    match function {
        Function::Add => left.checked_add(right),
        Function::Subtract => left.checked_sub(right),
        Function::Multiply => left.checked_mul(right),
        Function::Quotient => left.checked_div(right),
        Function::Remainder => left.checked_rem(right),
        _ => None,
    }
}

impl Engine {
    #[inline]
    pub(super) fn evaluate(
        &mut self,
        worker: &mut Worker,
        word: Word,
        depth: usize,
    ) -> Result<Number, Stop> {
        let word = self.store.bound(word)?;
        match word.as_small() {
            Some(value) => Ok(Number::Small(value)),
            None => self.evaluate_other(worker, word, depth),
        }
    }

    fn evaluate_other(
        &mut self,
        worker: &mut Worker,
        word: Word,
        depth: usize,
    ) -> Result<Number, Stop> {
        let wrong = || Stop::arithmetic_error("a number or an arithmetic function is needed");
        let Some((name, fields)) = self.store.callable(word) else {
            return self.store.number(word).ok_or_else(wrong);
        };
        let arity = fields.len();
        let meaning = match Function::find(name, arity) {
            Some(function @ (Function::Add | Function::Subtract | Function::Multiply)) => {
                Meaning::Same(function)
            }
            same => (self.code.names.functions.get(&(name, arity)).copied())
                .or(same.map(Meaning::Same))
                .ok_or_else(wrong)?,
        };
        let depth = (depth.checked_sub(1))
            .ok_or_else(|| Stop::arithmetic_error("the expression is too deep"))?;
        let mut values = SmallVec::<[Number; 2]>::new();
        for index in 0..arity {
            values.push(self.evaluate(worker, self.store.fields(word)[index], depth)?);
        }
        if let (Meaning::Same(function), &[Number::Small(left), Number::Small(right)]) =
            (meaning, &values[..])
            && let Some(value) = of_integers(function, left, right)
        {
            return Ok(Number::Small(value));
        }
        if !matches!(meaning, Meaning::Same(_)) {
            values[0] = apply(worker, Function::Float, &values[..1])?;
        }
        match (meaning, &values[..]) {
            (Meaning::Same(function) | Meaning::OfFloat(function), _) => {
                apply(worker, function, &values)
            }
            (Meaning::Real(function), &[Number::Float(value)]) if function(value).is_finite() => {
                Ok(Number::Float(function(value)))
            }
            _ => Err(Stop::arithmetic_error("the result is undefined")),
        }
    }
}
