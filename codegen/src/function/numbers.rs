//! Inline arithmetic on integers that fit in a register.
//!
//! Each value carries the range that it must lie in, and an operation checks for overflow only if its
//! range does not rule that out. Sums stay tagged. What feeds a division, a shift or a mask is computed
//! untagged, so that `(Seed * Big + C) mod M` has all 64 bits to work in.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::Function;
use lfcc_abi::WRAPPED_BITS;
use lfcc_abi::layout::{SMALL_INTEGERS, tag};
use lfcc_ir::{Constant, Term, Variable};
use rustc_hash::FxHashMap;

use super::Translator;
use super::facts::Fact;

/// A larger expression is left to the runtime.
pub(super) const MOST_OPERATIONS: usize = 64;

#[derive(Clone, Copy)]
pub(super) struct Integer {
    pub(super) value: Value,
    is_tagged: bool,
    pub(super) least: i128,
    pub(super) most: i128,
}

/// The operands of some expressions, and where to go when a result does not fit or is an error.
pub(super) struct Integers {
    pub(super) known: FxHashMap<Variable, Integer>,
    pub(super) slow: Block,
}

fn limits(is_tagged: bool) -> (i128, i128) {
    let (least, most) = if is_tagged { SMALL_INTEGERS.into_inner() } else { (i64::MIN, i64::MAX) };
    (least.into(), most.into())
}

impl Integer {
    pub(super) fn tagged(value: Value) -> Integer {
        Integer::new(value, true, limits(true))
    }

    /// The range is cut to what the representation can hold.
    pub(super) fn new(value: Value, is_tagged: bool, (least, most): (i128, i128)) -> Integer {
        let (floor, ceiling) = limits(is_tagged);
        Integer {
            value,
            is_tagged,
            least: least.clamp(floor, ceiling),
            most: most.clamp(floor, ceiling),
        }
    }

    pub(super) fn within(self, least: i64, most: i64) -> Integer {
        let narrowed = Integer {
            least: self.least.max(least.into()),
            most: self.most.min(most.into()),
            ..self
        };
        if narrowed.least <= narrowed.most { narrowed } else { self }
    }

    /// It must be tagged.
    pub(super) fn fact(self) -> Fact {
        Fact::Small(self.least as i64, self.most as i64)
    }

    fn range(self) -> (i128, i128) {
        (self.least, self.most)
    }

    fn magnitude(self) -> i128 {
        self.least.abs().max(self.most.abs())
    }
}

fn fits((least, most): (i128, i128), is_tagged: bool) -> bool {
    let (floor, ceiling) = limits(is_tagged);
    floor <= least && most <= ceiling
}

/// Whether an expression of small integers can be evaluated inline.
pub(crate) fn is_inline(expression: &Term) -> bool {
    fn visit(term: &Term, budget: &mut usize) -> bool {
        use Function::*;
        match term {
            Term::Variable(_) | Term::Constant(Constant::Integer(_)) => true,
            Term::Compound(name, arguments) if *budget > 0 => {
                *budget -= 1;
                matches!(
                    Function::find(*name, arguments.len()),
                    Some(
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
                ) && arguments.iter().all(|argument| visit(argument, budget))
            }
            _ => false,
        }
    }
    visit(expression, &mut { MOST_OPERATIONS })
}

impl Translator<'_, '_, '_> {
    fn constant(&mut self, value: i64, is_tagged: bool) -> Integer {
        let word = self.word((if is_tagged { value << tag::BITS } else { value }) as u64);
        Integer::new(word, is_tagged, (value.into(), value.into()))
    }

    pub(super) fn untagged(&mut self, integer: Integer) -> Integer {
        if !integer.is_tagged {
            return integer;
        }
        Integer::new(
            self.builder.ins().sshr_imm_u(integer.value, i64::from(tag::BITS)),
            false,
            integer.range(),
        )
    }

    /// The term for an integer, unless it is not small.
    pub(super) fn as_term(&mut self, integer: Integer, slow: Block) -> (Value, Integer) {
        if integer.is_tagged {
            return (integer.value, integer);
        }
        let term = self.builder.ins().ishl_imm_u(integer.value, i64::from(tag::BITS));
        if !fits(integer.range(), true) {
            let back = self.builder.ins().sshr_imm_u(term, i64::from(tag::BITS));
            let has_lost = self.builder.ins().icmp(IntCC::NotEqual, back, integer.value);
            self.exit_if(has_lost, slow);
        }
        (term, Integer::new(term, true, integer.range()))
    }

    /// Two expressions in the same representation: tagged if that costs nothing.
    pub(super) fn alike(
        &mut self,
        [left, right]: [&Term; 2],
        integers: &Integers,
        is_wide: bool,
    ) -> [Integer; 2] {
        let pair = [self.integer(left, integers, is_wide), self.integer(right, integers, is_wide)];
        let is_tagged = !is_wide && pair.iter().all(|own| fits(own.range(), true));
        pair.map(
            |own| if is_tagged { self.as_term(own, integers.slow).1 } else { self.untagged(own) },
        )
    }

    pub(super) fn comparable(&mut self, sides: [&Term; 2], integers: &Integers) -> [Value; 2] {
        self.alike(sides, integers, false).map(|own| own.value)
    }

    /// `is_wide` asks for intermediate results to be untagged. The expression must be [`is_inline`].
    pub(super) fn integer(
        &mut self,
        expression: &Term,
        integers: &Integers,
        is_wide: bool,
    ) -> Integer {
        let (function, arguments) = match expression {
            Term::Variable(slot) => return integers.known[slot],
            Term::Constant(Constant::Integer(value)) => return self.constant(*value, !is_wide),
            Term::Compound(name, arguments) => (Function::find(*name, arguments.len()), arguments),
            _ => (None, &Vec::new()),
        };
        let function = function.expect("the expression is inline");
        let slow = integers.slow;
        let literal = |value: i64| Term::Constant(Constant::Integer(value));
        let both = [&arguments[0], &arguments[arguments.len() - 1]];
        match function {
            Function::Identity => self.integer(both[0], integers, is_wide),
            Function::Wrap => {
                let word = self.modular(both[0], integers);
                let spare = i64::from(64 - tag::BITS - WRAPPED_BITS);
                let high = self.builder.ins().ishl_imm_u(word, spare);
                let half = 1 << (WRAPPED_BITS - 1);
                Integer::new(self.builder.ins().sshr_imm_u(high, spare), true, (-half, half - 1))
            }
            Function::Add | Function::Subtract => {
                let pair = self.alike(both, integers, is_wide);
                self.sum(pair, function == Function::Subtract, slow)
            }
            Function::Negate | Function::Not | Function::Abs => {
                let start = literal(if function == Function::Not { -1 } else { 0 });
                let pair = self.alike([&start, both[0]], integers, is_wide);
                let opposite = self.sum(pair, true, slow);
                if function != Function::Abs {
                    return opposite;
                }
                let value = self.builder.ins().smax(pair[1].value, opposite.value);
                Integer::new(value, opposite.is_tagged, (0, pair[1].magnitude()))
            }
            Function::Multiply => {
                let [left, right] = both.map(|own| self.integer(own, integers, is_wide));
                // Untagging a constant is free.
                let (left, right) =
                    if left.least == left.most { (right, left) } else { (left, right) };
                let left = if is_wide { self.untagged(left) } else { left };
                let right = self.untagged(right);
                self.product(left, right, slow)
            }
            Function::Min | Function::Max => {
                let [left, right] = self.alike(both, integers, is_wide);
                let (value, choose): (Value, fn(i128, i128) -> i128) = match function {
                    Function::Min => (self.builder.ins().smin(left.value, right.value), i128::min),
                    _ => (self.builder.ins().smax(left.value, right.value), i128::max),
                };
                Integer::new(
                    value,
                    left.is_tagged,
                    (choose(left.least, right.least), choose(left.most, right.most)),
                )
            }
            Function::And | Function::Or | Function::Xor => {
                let is_wide = is_wide
                    || function == Function::And
                        && both.iter().any(|own| matches!(own, Term::Compound(..)));
                let pair = self.alike(both, integers, is_wide);
                self.bitwise(function, pair)
            }
            Function::ShiftLeft | Function::ShiftRight => {
                let pair = self.alike(both, integers, true);
                self.shift(function, pair, slow)
            }
            _ => {
                let pair = self.alike(both, integers, true);
                let known = self.known_divisor(both[1], integers);
                self.division(function, pair, known, slow)
            }
        }
    }

    /// A tagged word with the low bits of the value. Those of a sum or a product depend only on the
    /// low bits of its operands, so neither needs a check for overflow.
    fn modular(&mut self, expression: &Term, integers: &Integers) -> Value {
        if let Term::Compound(name, arguments) = expression
            && let Some(function @ (Function::Add | Function::Subtract | Function::Multiply)) =
                Function::find(*name, arguments.len())
        {
            let [left, right] = [0, 1].map(|at| self.modular(&arguments[at], integers));
            return match function {
                Function::Add => self.builder.ins().iadd(left, right),
                Function::Subtract => self.builder.ins().isub(left, right),
                _ => {
                    let factor = self.builder.ins().sshr_imm_u(right, i64::from(tag::BITS));
                    self.builder.ins().imul(left, factor)
                }
            };
        }
        match self.integer(expression, integers, false) {
            Integer { value, is_tagged: true, .. } => value,
            Integer { value, .. } => self.builder.ins().ishl_imm_u(value, i64::from(tag::BITS)),
        }
    }

    fn sum(&mut self, [left, right]: [Integer; 2], subtracts: bool, slow: Block) -> Integer {
        let (least, most) = if subtracts { (-right.most, -right.least) } else { right.range() };
        let range = (left.least + least, left.most + most);
        let ins = self.builder.ins();
        let value = if fits(range, left.is_tagged) || least >= 0 || most <= 0 {
            let value = if subtracts {
                ins.isub(left.value, right.value)
            } else {
                ins.iadd(left.value, right.value)
            };
            // With the direction known, a comparison shows overflow, and it fuses with its branch.
            if !fits(range, left.is_tagged) {
                let backwards =
                    if least >= 0 { IntCC::SignedLessThan } else { IntCC::SignedGreaterThan };
                let has_wrapped = self.builder.ins().icmp(backwards, value, left.value);
                self.exit_if(has_wrapped, slow);
            }
            value
        } else {
            let (value, has_wrapped) = if subtracts {
                ins.ssub_overflow(left.value, right.value)
            } else {
                ins.sadd_overflow(left.value, right.value)
            };
            self.exit_if(has_wrapped, slow);
            value
        };
        Integer::new(value, left.is_tagged, range)
    }

    /// `right` is untagged.
    fn product(&mut self, left: Integer, right: Integer, slow: Block) -> Integer {
        let corners = [
            left.least * right.least,
            left.least * right.most,
            left.most * right.least,
            left.most * right.most,
        ];
        let range = corners
            .iter()
            .fold((i128::MAX, i128::MIN), |(least, most), &own| (least.min(own), most.max(own)));
        let value = if fits(range, left.is_tagged) {
            self.builder.ins().imul(left.value, right.value)
        } else {
            let (value, has_wrapped) = self.builder.ins().smul_overflow(left.value, right.value);
            self.exit_if(has_wrapped, slow);
            value
        };
        Integer::new(value, left.is_tagged, range)
    }

    fn bitwise(&mut self, function: Function, [left, right]: [Integer; 2]) -> Integer {
        let value = match function {
            Function::And => self.builder.ins().band(left.value, right.value),
            Function::Or => self.builder.ins().bor(left.value, right.value),
            _ => self.builder.ins().bxor(left.value, right.value),
        };
        let widest =
            [left.most, right.most, !left.least, !right.least, 0].into_iter().fold(0, i128::max);
        let ones = (widest as u128 + 1).next_power_of_two() as i128 - 1;
        let mask = [left, right].iter().filter(|own| own.least >= 0).map(|own| own.most).min();
        let range = match mask {
            Some(mask) if function == Function::And => (0, mask),
            _ => (if left.least >= 0 && right.least >= 0 { 0 } else { !ones }, ones),
        };
        Integer::new(value, left.is_tagged, range)
    }

    /// Both are untagged.
    fn shift(&mut self, function: Function, [left, count]: [Integer; 2], slow: Block) -> Integer {
        if count.least < 0 || count.most > 62 {
            self.exit_if_word(count.value, IntCC::UnsignedGreaterThan, 62, slow);
        }
        let (fewest, most) = (count.least.clamp(0, 62), count.most.clamp(0, 62));
        if function == Function::ShiftRight {
            let value = self.builder.ins().sshr(left.value, count.value);
            return Integer::new(
                value,
                false,
                ((left.least >> fewest).min(0), (left.most >> fewest).max(0)),
            );
        }
        let one = self.word(1);
        let factor = Integer::new(
            self.builder.ins().ishl(one, count.value),
            false,
            (1 << fewest, 1 << most),
        );
        self.product(left, factor, slow)
    }
}
