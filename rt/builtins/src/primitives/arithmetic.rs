//! `:=` and the arithmetic comparisons.

use lfcc_abi::Comparison;
use lfcc_rt_core::{Step, Term, Worker, holds};

use crate::arithmetic::{compare, evaluate};

pub fn assign(worker: &mut Worker, arguments: &[Term]) -> Step {
    let value = evaluate(worker, arguments[1], &[])?.into_term(worker);
    holds(worker.unify(arguments[0], value))
}

fn test(worker: &mut Worker, arguments: &[Term], comparison: Comparison) -> Step {
    holds(comparison.holds(compare(worker, arguments[0], arguments[1], &[])?))
}

macro_rules! comparisons {
    ($($name:ident: $comparison:ident,)*) => {
        $(pub fn $name(worker: &mut Worker, arguments: &[Term]) -> Step {
            test(worker, arguments, Comparison::$comparison)
        })*
    };
}

comparisons! {
    less: LESS,
    greater: GREATER,
    less_or_equal: LESS_OR_EQUAL,
    greater_or_equal: GREATER_OR_EQUAL,
    equal: EQUAL,
    not_equal: NOT_EQUAL,
}
