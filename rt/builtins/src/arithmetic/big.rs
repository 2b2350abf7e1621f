//! The functions on unbounded integers. A result that the heap could not hold is refused beforehand.

use lfcc_abi::Function::{self, *};
use lfcc_abi::WRAPPED_BITS;
use lfcc_rt_core::{Stop, Worker};
use num_bigint::BigInt;
use num_integer::Integer as _;
use num_traits::{One, Pow, Signed, ToPrimitive, Zero};

use super::functions::{complaint, division_by_zero, undefined};

/// More than a slice. Charging more would only distort the scheduler's clock.
const LARGEST_CHARGE: u64 = 1 << 23;

/// Nothing if the function gives a float.
pub(super) fn unary(function: Function, value: &BigInt) -> Option<Result<BigInt, Stop>> {
    Some(Ok(match function {
        Negate => -value,
        Abs => value.abs(),
        Sign => value.signum(),
        Not => !value,
        Wrap => {
            let half = 1i64 << (WRAPPED_BITS - 1);
            ((value + half) & BigInt::from(2 * half - 1)) - half
        }
        Msb if value.is_positive() => (value.bits() - 1).into(),
        Msb => return Some(Err(undefined(function))),
        Identity | Integer | Truncate | Round | Ceiling | Floor => value.clone(),
        _ => return None,
    }))
}

pub(super) fn binary(
    worker: &mut Worker,
    function: Function,
    left: &BigInt,
    right: &BigInt,
) -> Result<BigInt, Stop> {
    let (left_words, right_words) = (left.bits() / 64 + 1, right.bits() / 64 + 1);
    let divides = matches!(function, Divide | Quotient | FloorDivide | Modulo | Remainder);
    let is_quadratic = divides || matches!(function, Multiply | Gcd);
    charge(
        worker,
        if is_quadratic {
            left_words.saturating_mul(right_words)
        } else {
            left_words + right_words
        },
    );
    Ok(match function {
        _ if divides && right.is_zero() => return Err(division_by_zero()),
        Add => left + right,
        Subtract => left - right,
        Multiply => {
            reserve(worker, function, left.bits() + right.bits())?;
            left * right
        }
        Divide | Quotient => left / right,
        Remainder => left % right,
        FloorDivide => left.div_floor(right),
        Modulo => left.mod_floor(right),
        Gcd => gcd(left, right),
        And => left & right,
        Or => left | right,
        Xor => left ^ right,
        ShiftLeft | ShiftRight => {
            let distance = right.magnitude().to_u64().unwrap_or(u64::MAX);
            if left.is_zero() || (function == ShiftRight) != right.is_negative() {
                left >> distance.min(left.bits())
            } else {
                reserve(worker, function, left.bits().saturating_add(distance))?;
                left << distance
            }
        }
        Power => power(worker, left, right)?,
        _ => return Err(undefined(function)),
    })
}

/// The library's method takes a step per bit, so one division first brings the sizes together.
fn gcd(left: &BigInt, right: &BigInt) -> BigInt {
    let (small, large) = if left.bits() < right.bits() { (left, right) } else { (right, left) };
    if small.is_zero() { large.abs() } else { small.gcd(&(large % small)) }
}

fn power(worker: &mut Worker, base: &BigInt, exponent: &BigInt) -> Result<BigInt, Stop> {
    if exponent.is_zero() || base.magnitude().is_one() && exponent.is_even() {
        return Ok(BigInt::one());
    }
    if base.magnitude().is_one() || base.is_zero() && exponent.is_positive() {
        return Ok(base.clone());
    }
    if base.is_zero() {
        return Err(division_by_zero());
    }
    if exponent.is_negative() {
        return Err(complaint(
            Power,
            "of two integers needs an exponent that is not negative; `**` gives a float",
        ));
    }
    let exponent = exponent.to_u64().unwrap_or(u64::MAX);
    let base_bits = base.to_i64().map_or(base.bits() as f64, |base| (base as f64).abs().log2());
    let bits = (base_bits * exponent as f64) as u64;
    reserve(worker, Power, bits)?;
    charge(worker, (bits / 64).saturating_pow(2));
    // The factors of two are a shift, which takes linear time.
    let twos = base.trailing_zeros().unwrap_or(0);
    Ok(Pow::pow(base >> twos, exponent) << (twos * exponent))
}

fn reserve(worker: &Worker, function: Function, bits: u64) -> Result<(), Stop> {
    if worker.has_room((bits / 8) as usize) {
        return Ok(());
    }
    // The result exists, so a guard must not take this for a test that failed.
    let name = lfcc_abi::atoms::WELL_KNOWN[function.name().0 as usize];
    Err(Stop::error(format!("the result of `{name}` is too large for the heap")))
}

fn charge(worker: &mut Worker, cost: u64) {
    worker.charge(cost.min(LARGEST_CHARGE) as usize);
}
