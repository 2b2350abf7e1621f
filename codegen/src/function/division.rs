//! Inline division of integers, with as few divide instructions as may be.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::Function;
use lfcc_ir::{Constant, Term};

use super::Translator;
use super::loops::Divisor;
use super::numbers::{Integer, Integers};

impl Translator<'_, '_, '_> {
    pub(super) fn known_divisor(&self, divisor: &Term, integers: &Integers) -> Option<Divisor> {
        let Term::Variable(slot) = divisor else { return None };
        self.cycle.divisor.filter(|own| self.is_same(own.term, integers.known[slot].value))
    }

    /// For a remainder by the loop's divisor beside zero, two unsigned words, of which the first is no
    /// greater exactly if the remainder is zero. The method is Lemire, Kaser and Kurz's, and so is the
    /// remainder by two multiplications.
    pub(super) fn divisibility(
        &mut self,
        sides: [&Term; 2],
        integers: &Integers,
    ) -> Option<[Value; 2]> {
        let [Term::Compound(name, arguments), Term::Constant(Constant::Integer(0))] = sides else {
            return None;
        };
        let function = Function::find(*name, arguments.len());
        function.filter(|own| matches!(own, Function::Modulo | Function::Remainder))?;
        let known = self.known_divisor(&arguments[1], integers)?;
        let [left, right] = self.alike([&arguments[0], &arguments[1]], integers, true);
        let (wide, done) = (self.cold_block(), self.next_block());
        let fraction = self.builder.append_block_param(done, I64);
        let high = self.builder.ins().ushr_imm_u(left.value, 32);
        self.exit_if(high, wide);
        let product = self.builder.ins().imul(left.value, known.reciprocal);
        self.jump_with(done, &[product.into()]);
        self.start(wide);
        let reduced = self.divide(Function::Modulo, left, right.value);
        let product = self.builder.ins().imul(reduced, known.reciprocal);
        self.jump_with(done, &[product.into()]);
        self.start(done);
        Some([fraction, self.builder.ins().iadd_imm_s(known.reciprocal, -1)])
    }

    /// Both are untagged. A divisor that is not positive is left to the runtime.
    pub(super) fn division(
        &mut self,
        function: Function,
        [left, right]: [Integer; 2],
        known: Option<Divisor>,
        slow: Block,
    ) -> Integer {
        if right.least <= 0 {
            self.exit_if_word(right.value, IntCC::SignedLessThanOrEqual, 0, slow);
        }
        let is_remainder = matches!(function, Function::Modulo | Function::Remainder);
        let value = if right.least == right.most {
            self.divide(function, left, right.value)
        } else {
            // A 32-bit division is several times faster on many processors, and needs no signs fixed.
            let (wide, done) = (self.cold_block(), self.next_block());
            let value = self.builder.append_block_param(done, I64);
            let either = self.builder.ins().bor(left.value, right.value);
            let high = self.builder.ins().ushr_imm_u(either, 32);
            self.exit_if(high, wide);
            let [dividend, divisor] =
                [left, right].map(|own| self.builder.ins().ireduce(I32, own.value));
            let narrow = if let Some(known) = known.filter(|_| is_remainder) {
                let fraction = self.builder.ins().imul(left.value, known.reciprocal);
                self.builder.ins().umulhi(fraction, right.value)
            } else {
                let ins = self.builder.ins();
                let half = if is_remainder {
                    ins.urem(dividend, divisor)
                } else {
                    ins.udiv(dividend, divisor)
                };
                self.builder.ins().uextend(I64, half)
            };
            self.jump_with(done, &[narrow.into()]);
            self.start(wide);
            let general = self.divide(function, left, right.value);
            self.jump_with(done, &[general.into()]);
            self.start(done);
            value
        };
        let (smallest, largest) = (right.least.max(1), right.most.max(1));
        let range = match function {
            Function::Modulo => (0, largest - 1),
            Function::Remainder => (if left.least >= 0 { 0 } else { 1 - largest }, largest - 1),
            _ => (left.least.div_euclid(smallest).min(0), (left.most / smallest).max(0)),
        };
        Integer::new(value, false, range)
    }

    /// The divisor is positive.
    fn divide(&mut self, function: Function, left: Integer, divisor: Value) -> Value {
        let is_remainder = matches!(function, Function::Modulo | Function::Remainder);
        let ins = self.builder.ins();
        let truncated = match (left.least >= 0, is_remainder) {
            (true, true) => return ins.urem(left.value, divisor),
            (true, false) => return ins.udiv(left.value, divisor),
            (false, true) => ins.srem(left.value, divisor),
            (false, false) => ins.sdiv(left.value, divisor),
        };
        let remainder = match function {
            Function::Modulo => truncated,
            Function::FloorDivide => self.builder.ins().srem(left.value, divisor),
            _ => return truncated,
        };
        let all_ones_if_negative = self.builder.ins().sshr_imm_u(remainder, 63);
        let correction = if is_remainder {
            self.builder.ins().band(all_ones_if_negative, divisor)
        } else {
            all_ones_if_negative
        };
        self.builder.ins().iadd(truncated, correction)
    }
}
