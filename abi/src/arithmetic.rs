//! The functions and comparisons of arithmetic.

use crate::Atom;

macro_rules! functions {
    ($($variant:ident = $atom:ident / $arity:literal,)*) => {
        /// An evaluable functor.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant,)* }

        impl Function {
            pub const ALL: &[Function] = &[$(Function::$variant,)*];

            #[inline]
            pub fn find(name: Atom, arity: usize) -> Option<Function> {
                match (name, arity) {
                    $((Atom::$atom, $arity) => Some(Function::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> Atom {
                match self { $(Function::$variant => Atom::$atom,)* }
            }

            pub fn arity(self) -> usize {
                match self { $(Function::$variant => $arity,)* }
            }
        }
    };
}

functions! {
    Add = PLUS / 2, Subtract = MINUS / 2, Multiply = STAR / 2, Divide = SLASH / 2,
    Quotient = SLASH_SLASH / 2, FloorDivide = DIV / 2, Modulo = MOD / 2, Remainder = REM / 2,
    Negate = MINUS / 1, Identity = PLUS / 1, Abs = ABS / 1, Sign = SIGN / 1, Min = MIN / 2,
    Max = MAX / 2, Gcd = GCD / 2, Msb = MSB / 1, ShiftLeft = SHIFT_LEFT / 2,
    ShiftRight = SHIFT_RIGHT / 2, And = BIT_AND / 2, Or = BIT_OR / 2, Xor = XOR / 2,
    Not = BACKSLASH / 1, Power = CARET / 2, FloatPower = STAR_STAR / 2, Sqrt = SQRT / 1,
    Sin = SIN / 1, Cos = COS / 1, Tan = TAN / 1, Asin = ASIN / 1, Acos = ACOS / 1, Atan = ATAN / 1,
    Atan2 = ATAN2 / 2, AtanOfTwo = ATAN / 2, Sinh = SINH / 1, Cosh = COSH / 1, Tanh = TANH / 1,
    Exp = EXP / 1, Log = LOG / 1, Float = FLOAT / 1, Integer = INTEGER / 1,
    FloatIntegerPart = FLOAT_INTEGER_PART / 1, FloatFractionalPart = FLOAT_FRACTIONAL_PART / 1,
    Truncate = TRUNCATE / 1, Round = ROUND / 1, Ceiling = CEILING / 1, Floor = FLOOR / 1,
    Pi = PI / 0, E = E / 0, Wrap = WRAP / 1,
}

impl Function {
    /// Whether it gives a float even for integers.
    pub fn is_always_real(self) -> bool {
        use Function::*;
        matches!(
            self,
            FloatPower
                | Sqrt
                | Sin
                | Cos
                | Tan
                | Asin
                | Acos
                | Atan
                | Atan2
                | AtanOfTwo
                | Sinh
                | Cosh
                | Tanh
                | Exp
                | Log
                | Float
                | FloatIntegerPart
                | FloatFractionalPart
                | Pi
                | E
        )
    }

    /// Whether it gives an integer for integers and a float for floats.
    pub fn keeps_kind(self) -> bool {
        use Function::*;
        matches!(
            self,
            Add | Subtract | Multiply | Divide | Negate | Identity | Abs | Sign | Min | Max | Power
        )
    }
}

/// How many bits KL1's integers have. `'$wrap'(X)` is the low bits of `X`, with their sign.
pub const WRAPPED_BITS: u32 = 60;

/// An arithmetic comparison, as the set of orderings for which it holds. Arithmetic never yields a
/// NaN, so two numbers always have exactly one ordering.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Comparison(pub u8);

impl Comparison {
    pub const LESS: Comparison = Comparison(1);
    pub const EQUAL: Comparison = Comparison(2);
    pub const GREATER: Comparison = Comparison(4);
    pub const LESS_OR_EQUAL: Comparison = Comparison(3);
    pub const NOT_EQUAL: Comparison = Comparison(5);
    pub const GREATER_OR_EQUAL: Comparison = Comparison(6);
    pub const ANY: Comparison = Comparison(7);

    pub fn of(ordering: std::cmp::Ordering) -> Comparison {
        Comparison(1 << (ordering as i8 + 1))
    }

    pub fn holds(self, ordering: std::cmp::Ordering) -> bool {
        self.0 & Comparison::of(ordering).0 != 0
    }

    pub fn negated(self) -> Comparison {
        Comparison(self.0 ^ Comparison::ANY.0)
    }

    /// The comparison that holds of the same operands in the other order.
    pub fn mirrored(self) -> Comparison {
        Comparison(self.0 & 2 | (self.0 & 1) << 2 | (self.0 & 4) >> 2)
    }

    pub fn symbol(self) -> &'static str {
        ["never", "<", "=:=", "=<", ">", "=\\=", ">=", "always"][usize::from(self.0)]
    }
}
