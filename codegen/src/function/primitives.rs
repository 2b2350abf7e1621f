//! Calling the runtime's primitives, in a guard and in a body.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::layout::tag;
use lfcc_abi::services::verdict;
use lfcc_abi::{Class, Primitive, Service};
use lfcc_ir::{Span, Term};

use super::arrays::Operation;
use super::{Frame, Translator};

impl Translator<'_, '_, '_> {
    pub(super) fn test(
        &mut self,
        frame: &mut Frame<'_>,
        primitive: Primitive,
        arguments: &[Term],
        [yes, no, wait]: [Block; 3],
        keep: bool,
        span: Span,
    ) {
        let values = self.terms(frame, arguments);
        if let (Primitive::Identical, &[left, right]) = (primitive, &values[..]) {
            let is_same = self.builder.ins().icmp(IntCC::Equal, left, right);
            self.exit_if(is_same, yes);
            // Integers and atoms differ from each other only in the highest bit of the tag.
            let either = self.builder.ins().bor(left, right);
            let is_pointer = self.builder.ins().band_imm_u(either, (tag::MASK & !tag::ATOM) as i64);
            self.exit_if_word(is_pointer, IntCC::Equal, 0, no);
        }
        // A guard's allocation is not paid for, so it leaves updates to the runtime.
        if !matches!(Operation::of(primitive), Some((Operation::Set, _))) {
            self.try_inline(frame, primitive, (arguments, &values), yes);
        }
        self.store_operands(&values);
        let descriptor = self.statics.primitive(primitive, span);
        let operands = [self.word(descriptor), self.word(keep.into())];
        let answer = self.service(Service::Test, &operands);
        self.exit_if_word(answer, IntCC::Equal, verdict::NO, no);
        self.exit_if_word(answer, IntCC::NotEqual, verdict::YES, wait);
        self.follow_outputs(frame, primitive, arguments);
        self.jump(yes);
    }

    pub(super) fn primitive(
        &mut self,
        frame: &mut Frame<'_>,
        primitive: Primitive,
        arguments: &[Term],
        span: Span,
    ) {
        let (values, done) = (self.terms(frame, arguments), self.next_block());
        self.try_inline(frame, primitive, (arguments, &values), done);
        self.store_operands(&values);
        let descriptor = self.statics.primitive(primitive, span);
        let descriptor = self.word(descriptor);
        let may_leave_goals = frame.is_library() && primitive.class() == Class::Effect;
        self.service(
            if may_leave_goals { Service::LibraryCall } else { Service::Call },
            &[descriptor],
        );
        self.follow_outputs(frame, primitive, arguments);
        self.jump(done);
        self.start(done);
    }

    /// The fast path, if the primitive has one. Goes on in the slow path.
    fn try_inline(
        &mut self,
        frame: &mut Frame<'_>,
        primitive: Primitive,
        (arguments, values): (&[Term], &[Value]),
        done: Block,
    ) {
        if let Some(operation) = Operation::of(primitive)
            && let Some(&Term::Variable(output)) = arguments.last()
            && frame.slots[&output].1 == I64
        {
            let slow = self.cold_block();
            let value = self.array_operation(operation, values, slow);
            self.set(frame, output, value);
            self.jump(done);
            self.start(slow);
        }
    }

    /// Puts what a primitive has bound in the slots themselves, where arithmetic expects it.
    fn follow_outputs(&mut self, frame: &mut Frame<'_>, primitive: Primitive, arguments: &[Term]) {
        // An array that is a bound variable would miss the fast path every time.
        let array = Operation::of(primitive).map(|_| 0);
        for index in primitive.binds().iter().copied().chain(array) {
            if let Term::Variable(slot) = arguments[index]
                && frame.slots[&slot].1 == I64
            {
                let term = self.get(frame, slot);
                let contents = self.contents_of(term);
                let is_bound = self.tag_difference(contents, tag::UNBOUND);
                let value = self.builder.ins().select(is_bound, contents, term);
                self.set(frame, slot, value);
            }
        }
    }

    /// What the cell holds if the term is a variable, and otherwise the term. It takes no branch.
    pub(super) fn contents_of(&mut self, term: Value) -> Value {
        let anything = self.builder.ins().get_pinned_reg(I64);
        let is_other = self.tag_difference(term, tag::VARIABLE);
        let cell = self.builder.ins().iadd_imm_s(term, -(tag::VARIABLE as i64));
        let address = self.builder.ins().select(is_other, anything, cell);
        let contents = self.load(address, 0);
        self.builder.ins().select(is_other, term, contents)
    }
}
