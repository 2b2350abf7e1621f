//! The functions on numbers of every kind, and their errors.

use lfcc_abi::Function::{self, *};
use lfcc_abi::atoms::WELL_KNOWN;
use lfcc_rt_core::{Stop, Worker};

use super::{Number, big, machine_sized};

/// There are as many arguments as the function takes.
pub fn apply(
    worker: &mut Worker,
    function: Function,
    arguments: &[Number],
) -> Result<Number, Stop> {
    let quick = match arguments {
        [left, right] => left
            .scalar()
            .zip(right.scalar())
            .and_then(|(left, right)| machine_sized::binary(function, left, right)),
        [only] => only.scalar().and_then(|only| machine_sized::unary(function, only)),
        _ => machine_sized::constant(function),
    };
    match (quick, arguments) {
        (Some(value), _) => Ok(value.into()),
        (None, [left, right]) => binary(worker, function, left, right),
        (None, _) => unary(function, &arguments[0]),
    }
}

fn unary(function: Function, argument: &Number) -> Result<Number, Stop> {
    if let Number::Float(value) = *argument {
        if let Some(whole) = machine_sized::rounded(function, value) {
            return Ok(Number::Float(whole).truncated().into_owned().into());
        }
    } else if let Some(result) = big::unary(function, &argument.truncated()) {
        return result.map(Number::from);
    }
    real(function, machine_sized::real_unary(function, float(argument)?))
}

fn binary(
    worker: &mut Worker,
    function: Function,
    left: &Number,
    right: &Number,
) -> Result<Number, Stop> {
    let has_float = matches!(left, Number::Float(_)) || matches!(right, Number::Float(_));
    match function {
        Min => Ok(if left.compare(right).is_le() { left } else { right }.clone()),
        Max => Ok(if left.compare(right).is_ge() { left } else { right }.clone()),
        _ if has_float || function.is_always_real() => {
            match (function, float(left)?, float(right)?) {
                (Divide, _, 0.0) | (Power | FloatPower, 0.0, ..0.0) => Err(division_by_zero()),
                (_, left, right) => {
                    real(function, machine_sized::real_binary(function, left, right))
                }
            }
        }
        _ => big::binary(worker, function, &left.truncated(), &right.truncated()).map(Number::from),
    }
}

fn float(number: &Number) -> Result<f64, Stop> {
    number.to_float().ok_or_else(|| Stop::arithmetic_error("the integer is too large for a float"))
}

fn real(function: Function, result: Option<f64>) -> Result<Number, Stop> {
    match result {
        Some(value) if value.is_finite() => Ok(Number::Float(value)),
        Some(value) if value.is_nan() => Err(undefined(function)),
        Some(_) => Err(complaint(function, "gives a result too large for a float")),
        None => Err(complaint(function, "takes integers, not floats")),
    }
}

pub(super) fn division_by_zero() -> Stop {
    Stop::arithmetic_error("division by zero")
}

pub(super) fn undefined(function: Function) -> Stop {
    complaint(
        function,
        if function.arity() == 1 {
            "is undefined for this argument"
        } else {
            "is undefined for these arguments"
        },
    )
}

pub(super) fn complaint(function: Function, what: &str) -> Stop {
    Stop::arithmetic_error(format!("`{}` {what}", WELL_KNOWN[function.name().0 as usize]))
}
