//! KL1's named arithmetic on integers, such as `add/3`, and its methods that compare floats. Neither
//! converts between the two.

use std::cmp::Ordering;

use lfcc_abi::Atom;

use super::kl1_terms::{Type, type_of};
use super::{Step, Stop, byte_strings, holds};
use crate::arithmetic::{compare, evaluate};
use crate::{Allocate, Term, Worker};

fn require(worker: &mut Worker, operands: &[Term], wanted: Type) -> Step {
    for &operand in operands {
        if type_of(worker, operand)? != wanted {
            let what = if wanted == Type::Float { "a float" } else { "an integer" };
            return Err(Stop::arithmetic_error(format!("{what} is needed")));
        }
    }
    Ok(())
}

/// The last argument is the result.
fn apply(worker: &mut Worker, function: Atom, wanted: Type, arguments: &[Term]) -> Step {
    let (operands, result) = arguments.split_at(arguments.len() - 1);
    require(worker, operands, wanted)?;
    let expression = worker.compound(function, operands);
    let value = evaluate(worker, expression, &[])?.into_term(worker);
    holds(worker.unify(result[0], value))
}

macro_rules! functions {
    ($($name:ident: $function:ident of $wanted:ident,)*) => {
        $(pub(super) fn $name(worker: &mut Worker, arguments: &[Term]) -> Step {
            apply(worker, Atom::$function, Type::$wanted, arguments)
        })*
    };
}

functions! {
    plus: PLUS of Integer,
    minus: MINUS of Integer,
    multiply: STAR of Integer,
    divide: SLASH_SLASH of Integer,
    modulo: REM of Integer,
    and: BIT_AND of Integer,
    or: BIT_OR of Integer,
    exclusive_or: XOR of Integer,
    shift_left: SHIFT_LEFT of Integer,
    shift_right: SHIFT_RIGHT of Integer,
    complement: BACKSLASH of Integer,
    truncate: TRUNCATE of Float,
}

fn order_integers(worker: &mut Worker, arguments: &[Term]) -> Result<Ordering, Stop> {
    require(worker, arguments, Type::Integer)?;
    compare(worker, arguments[0], arguments[1], &[])
}

/// Of two floats or two strings.
fn order_objects(worker: &mut Worker, arguments: &[Term]) -> Result<Ordering, Stop> {
    if let Some(left) = worker.bound(arguments[0])?.as_bytes() {
        return Ok(left.cmp(byte_strings::string(worker, arguments[1])?));
    }
    require(worker, arguments, Type::Float)?;
    compare(worker, arguments[0], arguments[1], &[])
}

macro_rules! comparisons {
    ($($of_integers:ident, $of_objects:ident: $test:ident,)*) => {
        $(pub(super) fn $of_integers(worker: &mut Worker, arguments: &[Term]) -> Step {
            holds(order_integers(worker, arguments)?.$test())
        }

        pub(super) fn $of_objects(worker: &mut Worker, arguments: &[Term]) -> Step {
            holds(order_objects(worker, arguments)?.$test())
        })*
    };
}

comparisons! {
    less, object_less: is_lt,
    not_less, object_not_less: is_ge,
    greater, object_greater: is_gt,
    not_greater, object_not_greater: is_le,
    equal, object_equal: is_eq,
    not_equal, object_not_equal: is_ne,
}
