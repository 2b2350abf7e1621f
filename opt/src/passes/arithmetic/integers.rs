//! Expressions of integers, with every check that they could need. `ranges` removes the needless ones.
//!
//! Sums stay tagged. What feeds a division, a shift or a mask is computed wide, so that
//! `(Seed * Big + C) mod M` has all 64 bits to work in.

use lfcc_abi::{Comparison, Function};
use lfcc_ir::{Constant, Term};

use super::Attempt;
use crate::{Arithmetic, Direction, Op, Rounding, Type, Value};

/// Whether the function has inline code for integers.
pub(super) fn is_inline(function: Function) -> bool {
    use Function::*;
    matches!(
        function,
        Add | Subtract
            | Multiply
            | Divide
            | Quotient
            | FloorDivide
            | Modulo
            | Remainder
            | Negate
            | Identity
            | Abs
            | Min
            | Max
            | ShiftLeft
            | ShiftRight
            | And
            | Or
            | Xor
            | Not
            | Wrap
    )
}

/// The function at the top of an expression, and its first and last arguments.
fn application(expression: &Term) -> Option<(Function, [&Term; 2])> {
    let Term::Compound(name, arguments) = expression else { return None };
    Some((Function::find(*name, arguments.len())?, [arguments.first()?, arguments.last()?]))
}

impl Attempt<'_, '_, '_> {
    /// Its operands must have been checked. `kind` is `Small` or `Wide`.
    pub(super) fn integer_as(&mut self, expression: &Term, kind: Type) -> Value {
        let value = self.integer(expression, kind);
        match (self.cursor.function.type_of(value), kind) {
            (Type::Small, Type::Wide) => self.plain(Arithmetic::Widen, &[value], kind),
            (Type::Wide, Type::Small) => self.checked(Arithmetic::Narrow, &[value], kind),
            _ => value,
        }
    }

    fn plain(&mut self, operation: Arithmetic, operands: &[Value], kind: Type) -> Value {
        self.cursor.value(Op::Integer(operation), operands, kind)
    }

    fn checked(&mut self, operation: Arithmetic, operands: &[Value], kind: Type) -> Value {
        self.cursor.guard(Op::Integer(operation), operands, kind, self.exit.clone())
    }

    /// The result has either type, and the steps before it have `kind` if they can.
    fn integer(&mut self, expression: &Term, kind: Type) -> Value {
        let (function, both) = match expression {
            Term::Variable(variable) => return self.operand(*variable),
            Term::Constant(Constant::Integer(value)) => {
                return self.cursor.function.new_integer(kind, *value);
            }
            _ => application(expression).expect("the expression is of integers"),
        };
        let subtract = Arithmetic::Subtract(Direction::Either);
        match function {
            Function::Identity => self.integer(both[0], kind),
            Function::Wrap => {
                let low_bits = self.modular(both[0]);
                self.plain(Arithmetic::Wrap, &[low_bits], Type::Small)
            }
            Function::Add | Function::Subtract => {
                let pair = both.map(|side| self.integer_as(side, kind));
                let operation = if function == Function::Add {
                    Arithmetic::Add(Direction::Either)
                } else {
                    subtract
                };
                self.checked(operation, &pair, kind)
            }
            Function::Negate | Function::Not | Function::Abs => {
                let start =
                    self.cursor.function.new_integer(kind, -i64::from(function == Function::Not));
                let value = self.integer_as(both[0], kind);
                let opposite = self.checked(subtract, &[start, value], kind);
                if function == Function::Abs {
                    self.plain(Arithmetic::Max, &[value, opposite], kind)
                } else {
                    opposite
                }
            }
            Function::Multiply => {
                // Widening a constant is free.
                let [left, right] =
                    if matches!(both[0], Term::Constant(_)) { [both[1], both[0]] } else { both };
                let left = if kind == Type::Wide {
                    self.integer_as(left, kind)
                } else {
                    self.integer(left, kind)
                };
                let right = self.integer_as(right, Type::Wide);
                self.checked(
                    Arithmetic::Multiply,
                    &[left, right],
                    self.cursor.function.type_of(left),
                )
            }
            Function::Min | Function::Max | Function::And | Function::Or | Function::Xor => {
                let is_mask = function == Function::And
                    && both.iter().any(|side| matches!(side, Term::Compound(..)));
                let kind = if is_mask { Type::Wide } else { kind };
                let operation = match function {
                    Function::Min => Arithmetic::Min,
                    Function::Max => Arithmetic::Max,
                    Function::And => Arithmetic::And,
                    Function::Or => Arithmetic::Or,
                    _ => Arithmetic::Xor,
                };
                let pair = both.map(|side| self.integer_as(side, kind));
                self.plain(operation, &pair, kind)
            }
            _ => {
                let pair = both.map(|side| self.integer_as(side, Type::Wide));
                self.shift_or_divide(function, pair)
            }
        }
    }

    /// A count out of range, and a divisor that is not positive, are left to the runtime.
    fn shift_or_divide(&mut self, function: Function, [left, right]: [Value; 2]) -> Value {
        if let Function::ShiftLeft | Function::ShiftRight = function {
            self.cursor.exit_if_integer(right, Comparison::LESS, 0, self.exit.clone());
            self.cursor.exit_if_integer(right, Comparison::GREATER, 62, self.exit.clone());
            if function == Function::ShiftRight {
                return self.plain(Arithmetic::ShiftRight, &[left, right], Type::Wide);
            }
            let factor = self.plain(Arithmetic::PowerOfTwo, &[right], Type::Wide);
            return self.checked(Arithmetic::Multiply, &[left, factor], Type::Wide);
        }
        self.cursor.exit_if_integer(right, Comparison::LESS_OR_EQUAL, 0, self.exit.clone());
        let floors = matches!(function, Function::Modulo | Function::FloorDivide);
        let operation = Arithmetic::Divide {
            rounding: if floors { Rounding::Down } else { Rounding::ToZero },
            is_remainder: matches!(function, Function::Modulo | Function::Remainder),
            is_natural: false,
        };
        self.plain(operation, &[left, right], Type::Wide)
    }

    /// The low bits of the value. Those of a sum or a product depend only on the low bits of its operands, so
    /// neither needs a check for overflow.
    fn modular(&mut self, expression: &Term) -> Value {
        if let Some((function @ (Function::Add | Function::Subtract | Function::Multiply), both)) =
            application(expression)
        {
            let pair = both.map(|side| self.modular(side));
            return self.plain(Arithmetic::Modular(function), &pair, Type::Small);
        }
        let value = self.integer(expression, Type::Small);
        if self.cursor.function.type_of(value) == Type::Small {
            return value;
        }
        self.plain(Arithmetic::Truncate, &[value], Type::Small)
    }
}
