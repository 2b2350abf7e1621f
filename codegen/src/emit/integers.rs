//! Small and wide integers.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, InstructionData, Value};
use lfcc_abi::layout::tag;
use lfcc_abi::{Comparison, Function, WRAPPED_BITS};
use lfcc_opt::{Arithmetic, Direction};

use super::{Emitter, Values};

const TAG_BITS: i64 = tag::BITS as i64;

impl Emitter<'_, '_, '_> {
    fn exit_unless_small(&mut self, terms: &[Value], exit: Block) {
        if let Some(all) =
            terms.iter().copied().reduce(|all, term| self.builder.ins().bor(all, term))
        {
            self.exit_unless_tag(all, tag::INTEGER, exit);
        }
    }

    pub(super) fn small(&mut self, terms: &[Value], follows: bool, exit: Block) -> Values {
        if !follows || terms.is_empty() {
            self.exit_unless_small(terms, exit);
            return terms.into();
        }
        let (follow, done) = (self.cold_block(), self.next_block());
        let arguments =
            |values: &[Value]| values.iter().map(|&value| value.into()).collect::<Vec<BlockArg>>();
        self.exit_unless_small(terms, follow);
        self.jump_with(done, &arguments(terms));
        self.start(follow);
        let values: Values = terms.iter().map(|&term| self.contents_of(term)).collect();
        self.exit_unless_small(&values, exit);
        self.jump_with(done, &arguments(&values));
        let integers = terms.iter().map(|_| self.builder.append_block_param(done, I64)).collect();
        self.start(done);
        integers
    }

    /// No float that is compared is a NaN.
    pub(super) fn compare(&mut self, comparison: Comparison, sides: &[Value]) -> Value {
        let (of_integers, of_floats) = match comparison {
            Comparison::LESS => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::LESS_OR_EQUAL => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::GREATER => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Comparison::GREATER_OR_EQUAL => {
                (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual)
            }
            Comparison::EQUAL => (IntCC::Equal, FloatCC::Equal),
            _ => (IntCC::NotEqual, FloatCC::NotEqual),
        };
        if self.builder.func.dfg.value_type(sides[0]) == F64 {
            return self.builder.ins().fcmp(of_floats, sides[0], sides[1]);
        }
        self.builder.ins().icmp(of_integers, sides[0], sides[1])
    }

    pub(super) fn opposite(&mut self, flag: Value) -> Value {
        let graph = &self.builder.func.dfg;
        match graph.value_def(flag).inst().map(|instruction| graph.insts[instruction]) {
            Some(InstructionData::IntCompare { cond, args, .. }) => {
                self.builder.ins().icmp(cond.complement(), args[0], args[1])
            }
            Some(InstructionData::FloatCompare { cond, args, .. }) => {
                self.builder.ins().fcmp(cond.complement(), args[0], args[1])
            }
            _ => self.builder.ins().icmp_imm_s(IntCC::Equal, flag, 0),
        }
    }

    /// `is_constant` is of the second operand. With no `exit` it cannot overflow.
    pub(super) fn integer(
        &mut self,
        operation: Arithmetic,
        operands: &[Value],
        is_constant: bool,
        exit: Option<Block>,
    ) -> Value {
        let (left, right) = (operands[0], operands[operands.len().min(2) - 1]);
        let ins = self.builder.ins();
        let (value, has_overflowed) = match (operation, exit) {
            (Arithmetic::Add(Direction::Either), Some(_)) => ins.sadd_overflow(left, right),
            (Arithmetic::Subtract(Direction::Either), Some(_)) => ins.ssub_overflow(left, right),
            (Arithmetic::Multiply, Some(_)) => ins.smul_overflow(left, right),
            // With the direction known, a comparison shows overflow, and it fuses with its branch.
            (Arithmetic::Add(direction) | Arithmetic::Subtract(direction), Some(_)) => {
                let value = self.integer(operation, operands, is_constant, None);
                let backwards = if direction == Direction::Up {
                    IntCC::SignedLessThan
                } else {
                    IntCC::SignedGreaterThan
                };
                (value, self.builder.ins().icmp(backwards, value, left))
            }
            (Arithmetic::Narrow, Some(_)) => {
                let term = ins.ishl_imm_u(left, TAG_BITS);
                let back = self.builder.ins().sshr_imm_u(term, TAG_BITS);
                (term, self.builder.ins().icmp(IntCC::NotEqual, back, left))
            }
            (Arithmetic::Widen, _) => return ins.sshr_imm_u(left, TAG_BITS),
            (Arithmetic::Narrow | Arithmetic::Truncate, _) => {
                return ins.ishl_imm_u(left, TAG_BITS);
            }
            (Arithmetic::Add(_) | Arithmetic::Modular(Function::Add), _) => {
                return ins.iadd(left, right);
            }
            (Arithmetic::Subtract(_) | Arithmetic::Modular(Function::Subtract), _) => {
                return ins.isub(left, right);
            }
            (Arithmetic::Multiply, _) => return ins.imul(left, right),
            (Arithmetic::Modular(_), _) => {
                let factor = ins.sshr_imm_u(right, TAG_BITS);
                return self.builder.ins().imul(left, factor);
            }
            (Arithmetic::Min, _) => return ins.smin(left, right),
            (Arithmetic::Max, _) => return ins.smax(left, right),
            (Arithmetic::And, _) => return ins.band(left, right),
            (Arithmetic::Or, _) => return ins.bor(left, right),
            (Arithmetic::Xor, _) => return ins.bxor(left, right),
            (Arithmetic::ShiftRight, _) => return ins.sshr(left, right),
            (Arithmetic::PowerOfTwo, _) => {
                let one = self.word(1);
                return self.builder.ins().ishl(one, left);
            }
            (Arithmetic::Wrap, _) => {
                let spare = i64::from(64 - tag::BITS - WRAPPED_BITS);
                let high = ins.ishl_imm_u(left, spare);
                return self.builder.ins().sshr_imm_u(high, spare);
            }
            _ => return self.division(operation, operands, is_constant),
        };
        exit.into_iter().for_each(|exit| self.exit_if(has_overflowed, exit));
        value
    }
}
