//! Division of wide integers by positive ones, with as few divide instructions as may be.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use lfcc_opt::{Arithmetic, Rounding};

use super::Emitter;

impl Emitter<'_, '_, '_> {
    pub(super) fn division(
        &mut self,
        operation: Arithmetic,
        operands: &[Value],
        is_constant: bool,
    ) -> Value {
        match (operation, operands) {
            (Arithmetic::Divide { rounding, is_remainder, is_natural }, &[left, right]) => {
                let general = |emitter: &mut Self| {
                    emitter.divide([left, right], rounding, is_remainder, is_natural)
                };
                if is_constant {
                    return general(self);
                }
                // A 32-bit division is several times faster on many processors, and needs no signs fixed.
                let narrow = |emitter: &mut Self| {
                    let [dividend, divisor] =
                        [left, right].map(|side| emitter.builder.ins().ireduce(I32, side));
                    let ins = emitter.builder.ins();
                    let half = if is_remainder {
                        ins.urem(dividend, divisor)
                    } else {
                        ins.udiv(dividend, divisor)
                    };
                    emitter.builder.ins().uextend(I64, half)
                };
                let either = self.builder.ins().bor(left, right);
                self.by_width((either, 32), narrow, general)
            }
            (Arithmetic::RemainderBy(rounding, bits), &[left, right, reciprocal]) => {
                let narrow = |emitter: &mut Self| {
                    let fraction = emitter.builder.ins().imul(left, reciprocal);
                    emitter.builder.ins().umulhi(fraction, right)
                };
                self.by_width((left, bits), narrow, |emitter| {
                    emitter.divide([left, right], rounding, true, false)
                })
            }
            (Arithmetic::IsMultiple, &[left, right, reciprocal]) => {
                let reduced = self.by_width(
                    (left, 32),
                    |_| left,
                    |emitter| emitter.divide([left, right], Rounding::Down, true, false),
                );
                let fraction = self.builder.ins().imul(reduced, reciprocal);
                let most = self.builder.ins().iadd_imm_s(reciprocal, -1);
                self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, fraction, most)
            }
            _ => {
                let most = self.word(u64::MAX);
                let quotient = self.builder.ins().udiv(most, operands[0]);
                self.builder.ins().iadd_imm_u(quotient, 1)
            }
        }
    }

    /// The first way if the value fits in so many bits, and otherwise the second.
    fn by_width(
        &mut self,
        (value, bits): (Value, u32),
        narrow: impl FnOnce(&mut Self) -> Value,
        wide: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (other, done) = (self.cold_block(), self.next_block());
        let result = self.builder.append_block_param(done, I64);
        let high = self.builder.ins().ushr_imm_u(value, i64::from(bits));
        self.exit_if(high, other);
        let value = narrow(self);
        self.jump_with(done, &[value.into()]);
        self.start(other);
        let value = wide(self);
        self.jump_with(done, &[value.into()]);
        self.start(done);
        result
    }

    fn divide(
        &mut self,
        [left, right]: [Value; 2],
        rounding: Rounding,
        is_remainder: bool,
        is_natural: bool,
    ) -> Value {
        let ins = self.builder.ins();
        let truncated = match (is_natural, is_remainder) {
            (true, true) => return ins.urem(left, right),
            (true, false) => return ins.udiv(left, right),
            (false, true) => ins.srem(left, right),
            (false, false) => ins.sdiv(left, right),
        };
        if rounding == Rounding::ToZero {
            return truncated;
        }
        let remainder = if is_remainder { truncated } else { self.builder.ins().srem(left, right) };
        let all_ones_if_negative = self.builder.ins().sshr_imm_u(remainder, 63);
        let correction = if is_remainder {
            self.builder.ins().band(all_ones_if_negative, right)
        } else {
            all_ones_if_negative
        };
        self.builder.ins().iadd(truncated, correction)
    }
}
