//! The functions on machine integers and floats. Each gives nothing when the result is an error or
//! needs a big integer.

use std::cmp::Ordering;

use lfcc_abi::Function::{self, *};
use lfcc_abi::WRAPPED_BITS;
use num_integer::Integer as _;

#[derive(Clone, Copy)]
pub(super) enum Scalar {
    Integer(i64),
    Float(f64),
}

impl Scalar {
    #[inline]
    fn to_float(self) -> f64 {
        match self {
            Scalar::Integer(value) => value as f64,
            Scalar::Float(value) => value,
        }
    }

    #[inline]
    pub(super) fn compare(self, other: Scalar) -> Ordering {
        if let (Scalar::Integer(left), Scalar::Integer(right)) = (self, other) {
            return left.cmp(&right);
        }
        // Rounding keeps the order, but may make different values equal.
        let rounded = self.to_float().partial_cmp(&other.to_float()).unwrap_or(Ordering::Equal);
        rounded.then_with(|| match (self, other) {
            (Scalar::Integer(left), Scalar::Float(right)) => i128::from(left).cmp(&(right as i128)),
            (Scalar::Float(left), Scalar::Integer(right)) => (left as i128).cmp(&right.into()),
            _ => Ordering::Equal,
        })
    }
}

#[inline]
fn finite(value: f64) -> Option<Scalar> {
    value.is_finite().then_some(Scalar::Float(value))
}

pub(super) fn constant(function: Function) -> Option<Scalar> {
    finite(if function == Pi { std::f64::consts::PI } else { std::f64::consts::E })
}

#[inline]
pub(super) fn unary(function: Function, argument: Scalar) -> Option<Scalar> {
    let Scalar::Integer(value) = argument else {
        return float_unary(function, argument.to_float());
    };
    Some(Scalar::Integer(match function {
        Negate => value.checked_neg()?,
        Abs => value.checked_abs()?,
        Sign => value.signum(),
        Not => !value,
        Wrap => value << (64 - WRAPPED_BITS) >> (64 - WRAPPED_BITS),
        Msb => value.checked_ilog2()?.into(),
        Identity | Integer | Truncate | Round | Ceiling | Floor => value,
        _ => return float_unary(function, value as f64),
    }))
}

/// The whole number that a rounding function gives.
pub(super) fn rounded(function: Function, value: f64) -> Option<f64> {
    Some(match function {
        Integer | Round => value.round(),
        Truncate => value.trunc(),
        Ceiling => value.ceil(),
        Floor => value.floor(),
        _ => return None,
    })
}

/// The result may be infinite or NaN.
pub(super) fn real_unary(function: Function, value: f64) -> Option<f64> {
    Some(match function {
        Negate => -value,
        Abs => value.abs(),
        Sign if value == 0.0 => value,
        Sign => value.signum(),
        Identity | Float => value,
        Sqrt => value.sqrt(),
        Sin => value.sin(),
        Cos => value.cos(),
        Tan => value.tan(),
        Asin => value.asin(),
        Acos => value.acos(),
        Atan => value.atan(),
        Sinh => value.sinh(),
        Cosh => value.cosh(),
        Tanh => value.tanh(),
        Exp => value.exp(),
        Log if value == 0.0 => f64::NAN,
        Log => value.ln(),
        FloatIntegerPart => value.trunc(),
        FloatFractionalPart => value.fract(),
        _ => return None,
    })
}

fn float_unary(function: Function, value: f64) -> Option<Scalar> {
    match rounded(function, value) {
        Some(whole) => (whole.abs() < i64::MAX as f64).then_some(Scalar::Integer(whole as i64)),
        None => finite(real_unary(function, value)?),
    }
}

#[inline]
pub(super) fn binary(function: Function, left: Scalar, right: Scalar) -> Option<Scalar> {
    match (function, left, right) {
        (Min, ..) => Some(if left.compare(right).is_le() { left } else { right }),
        (Max, ..) => Some(if left.compare(right).is_ge() { left } else { right }),
        (_, Scalar::Integer(left), Scalar::Integer(right)) if !function.is_always_real() => {
            integer_binary(function, left, right).map(Scalar::Integer)
        }
        _ => finite(real_binary(function, left.to_float(), right.to_float())?),
    }
}

#[inline]
pub(super) fn integer_binary(function: Function, left: i64, right: i64) -> Option<i64> {
    match function {
        Add => left.checked_add(right),
        Subtract => left.checked_sub(right),
        Multiply => left.checked_mul(right),
        Divide | Quotient => left.checked_div(right),
        Remainder => left.checked_rem(right),
        FloorDivide => left.checked_div(right).map(|_| num_integer::div_floor(left, right)),
        Modulo => left.checked_rem(right).map(|_| left.mod_floor(&right)),
        Gcd => left.unsigned_abs().gcd(&right.unsigned_abs()).try_into().ok(),
        And => Some(left & right),
        Or => Some(left | right),
        Xor => Some(left ^ right),
        ShiftLeft if (0..64).contains(&right) => (i128::from(left) << right).try_into().ok(),
        ShiftRight if right >= 0 => Some(left >> right.min(63)),
        Power => left.checked_pow(right.try_into().ok()?),
        _ => None,
    }
}

/// The result may be infinite or NaN.
#[inline]
pub(super) fn real_binary(function: Function, left: f64, right: f64) -> Option<f64> {
    Some(match function {
        Add => left + right,
        Subtract => left - right,
        Multiply => left * right,
        Divide => left / right,
        Power | FloatPower => left.powf(right),
        Atan2 | AtanOfTwo if left == 0.0 && right == 0.0 => f64::NAN,
        Atan2 | AtanOfTwo => left.atan2(right),
        _ => return None,
    })
}

/// A function of one or two floats, or NaN where it has no value.
#[inline]
pub fn real(function: Function, left: f64, right: f64) -> f64 {
    if function.arity() == 1 {
        real_unary(function, left)
    } else {
        real_binary(function, left, right)
    }
    .unwrap_or(f64::NAN)
}
