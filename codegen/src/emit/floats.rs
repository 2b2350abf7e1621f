//! Floats, boxed and unboxed.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use lfcc_abi::Function;
use lfcc_abi::layout::{WORD, blob, tag};

use super::Emitter;
use crate::symbols::Symbol;

const HEADER: u64 = blob::header(blob::FLOAT, WORD);

impl Emitter<'_, '_, '_> {
    pub(super) fn boxed(&mut self, float: Value) -> Value {
        let words =
            [self.word(HEADER), self.builder.ins().bitcast(I64, MemFlagsData::new(), float)];
        self.allocate(tag::BLOB, words.map(Some))
    }

    pub(super) fn unbox(&mut self, term: Value, converts: bool, exit: Block) -> Value {
        if converts {
            let (other, done) = (self.next_block(), self.next_block());
            self.exit_unless_tag(term, tag::INTEGER, other);
            let integer = self.builder.ins().sshr_imm_u(term, i64::from(tag::BITS));
            let converted = self.builder.ins().fcvt_from_sint(F64, integer);
            self.jump_with(done, &[converted.into()]);
            self.start(other);
            let float = self.unbox(term, false, exit);
            self.jump_with(done, &[float.into()]);
            let either = self.builder.append_block_param(done, F64);
            self.start(done);
            return either;
        }
        self.exit_unless_tag(term, tag::BLOB, exit);
        let header = self.load(term, -(tag::BLOB as i32));
        self.exit_if_word(header, IntCC::NotEqual, HEADER, exit);
        self.builder.ins().load(F64, MemFlagsData::trusted(), term, WORD as i32 - tag::BLOB as i32)
    }

    /// Also leaves if `value` is not a number.
    pub(super) fn exit_unless_below(&mut self, value: Value, bound: f64, exit: Block) {
        let is_outside = if bound == f64::INFINITY {
            let zero = self.builder.ins().fsub(value, value);
            self.builder.ins().fcmp(FloatCC::Unordered, zero, zero)
        } else {
            let (magnitude, bound) =
                (self.builder.ins().fabs(value), self.builder.ins().f64const(bound));
            self.builder.ins().fcmp(FloatCC::UnorderedOrGreaterThanOrEqual, magnitude, bound)
        };
        self.exit_if(is_outside, exit);
    }

    pub(super) fn real(&mut self, function: Function, operands: &[Value]) -> Value {
        let (left, right, ins) = (operands[0], operands[operands.len() - 1], self.builder.ins());
        match function {
            Function::Negate => ins.fneg(left),
            Function::Abs => ins.fabs(left),
            Function::Sqrt => ins.sqrt(left),
            Function::Add => ins.fadd(left, right),
            Function::Subtract => ins.fsub(left, right),
            Function::Multiply => ins.fmul(left, right),
            Function::Divide => ins.fdiv(left, right),
            _ => {
                let index = self.word(function as u64);
                let call = self.call(Symbol::Real, &[index, left, right]);
                self.builder.inst_results(call)[0]
            }
        }
    }
}
