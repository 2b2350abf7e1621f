//! Leaving a procedure without reducing: to suspend, to be deferred or to fail.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use lfcc_abi::Service;
use lfcc_abi::layout::{Descriptor, WORD, boxes, goal, integer_word, tag, worker};
use lfcc_abi::services::park;
use lfcc_abi::sites::Innermost;
use lfcc_ir::RelationId;

use super::terms::CELL;
use super::{Emitter, Values};
use crate::stubs::argument_offset;

impl Emitter<'_, '_, '_> {
    /// Has the runtime make a goal record, whose fresh variables stand for the outputs.
    pub(super) fn park(
        &mut self,
        procedure: RelationId,
        service: Service,
        operands: &[Value],
    ) -> Values {
        let (reason, inputs) = (operands[0], &operands[1..]);
        let outputs = self.module.procedures[procedure.index()].output_count();
        let (record, descriptor) = (self.store_operands(inputs), self.statics.procedure(procedure));
        let arguments = [self.word(descriptor), reason, self.word(outputs as u64)];
        self.service(service, &arguments);
        (0..outputs).map(|index| self.load(record, argument_offset(inputs.len() + index))).collect()
    }

    pub(super) fn failure(&mut self, innermost: Option<Innermost>) -> Value {
        match innermost {
            Some(innermost) => self.word(park::failure_in(innermost)),
            None => self.builder.ins().get_frame_pointer(I64),
        }
    }

    pub(super) fn note(&mut self, variable: Value, keep: bool, is_inline: bool) {
        if !keep {
            let (start, one) = (self.field(worker::NOTED), self.word(1));
            self.store(start, 0, variable);
            return self.set_field(worker::NOTED + worker::LENGTH, one);
        }
        let done = self.next_block();
        if is_inline {
            let full = self.cold_block();
            self.push(worker::NOTED, variable, full);
            self.jump(done);
            self.start(full);
        }
        self.service(Service::Note, &[variable]);
        self.jump(done);
        self.start(done);
    }

    /// Only on a private variable, and outside a box or in one that has a record.
    pub(super) fn suspend(
        &mut self,
        procedure: RelationId,
        operands: &[Value],
        exit: Block,
    ) -> Values {
        let (variable, inputs) = (operands[0], &operands[1..]);
        self.exit_unless_private(variable, exit);
        let waiters = self.load(variable, CELL);
        self.exit_if_on_demand(waiters, exit);
        let current_box = self.join_box(exit);

        let record = self.store_operands(inputs);
        let (statics, offset) = (self.field(worker::STATICS), self.statics.procedure(procedure));
        let descriptor = self.builder.ins().iadd_imm_u(statics, offset as i64);
        for (index, value) in
            [(goal::DESCRIPTOR, descriptor), (goal::LINK, waiters), (goal::BOX, current_box)]
        {
            self.store(record, (index * WORD) as i32, value);
        }
        let waiter = self.builder.ins().iadd_imm_u(record, tag::UNBOUND as i64);
        self.store(variable, CELL, waiter);
        let end = self.field(worker::LOG_END);
        self.store(end, 0, record);
        let end = self.builder.ins().iadd_imm_u(end, WORD as i64);
        self.set_field(worker::LOG_END, end);

        let arity = self.module.procedures[procedure.index()].outputs.len();
        let (count, unbound) = (arity - inputs.len(), self.word(tag::UNBOUND));
        let output = |index: usize| {
            let cell = argument_offset(index + count);
            self.store(record, cell, unbound);
            let output = self.builder.ins().iadd_imm_s(record, i64::from(cell - CELL));
            self.store(record, argument_offset(index), output);
            output
        };
        let outputs = (inputs.len()..arity).map(output).collect();
        let bytes = i64::from(argument_offset(arity + count));
        let end = self.builder.ins().iadd_imm_s(record, bytes);
        self.set_field(worker::HEAP, end);
        self.add_fuel(-bytes / WORD as i64);
        outputs
    }

    /// Counts a goal in the current box, and gives that. Leaves if the box has no record. No other worker is running.
    fn join_box(&mut self, exit: Block) -> Value {
        const _: () = assert!(boxes::ROOT == 0);
        let (inside, done) = (self.cold_block(), self.next_block());
        let current_box = self.field(worker::BOX);
        self.branch(current_box, inside, done);
        self.start(inside);
        self.exit_unless_tag(current_box, tag::STRUCTURE, exit);
        let offset = (boxes::COUNT * WORD) as i32 - tag::STRUCTURE as i32;
        let count = self.load(current_box, offset);
        let count = self.builder.ins().iadd_imm_u(count, integer_word(1) as i64);
        self.store(current_box, offset, count);
        self.jump(done);
        self.start(done);
        current_box
    }

    /// Leaves if the first of these waiters must be told that another has come.
    fn exit_if_on_demand(&mut self, waiters: Value, exit: Block) {
        let (some, done) = (self.next_block(), self.next_block());
        let is_any = self.builder.ins().icmp_imm_s(IntCC::NotEqual, waiters, tag::UNBOUND as i64);
        self.branch(is_any, some, done);
        self.start(some);
        let descriptor = self.load(waiters, -(tag::UNBOUND as i32));
        let offset = std::mem::offset_of!(Descriptor, flags) as i32;
        let flags = self.builder.ins().uload32(MemFlagsData::trusted(), descriptor, offset);
        let is_on_demand = self.builder.ins().band_imm_u(flags, i64::from(Descriptor::ON_DEMAND));
        self.branch(is_on_demand, exit, done);
        self.start(done);
    }

    /// A failure that a box without a record catches needs no record either.
    pub(super) fn fail(&mut self, outputs: usize, exit: Block) -> Values {
        let current_box = self.field(worker::BOX);
        self.exit_if_word(current_box, IntCC::NotEqual, boxes::UNBUILT, exit);
        let flags = self.field(worker::BOX_FLAGS);
        let is_caught = self.builder.ins().band_imm_u(flags, boxes::CATCHES_FAILURE as i64);
        self.exit_if_word(is_caught, IntCC::Equal, 0, exit);
        let dead = self.word(boxes::DEAD);
        self.set_field(worker::BOX, dead);
        self.add_fuel(-boxes::DRAIN - outputs as i64);
        (0..outputs).map(|_| self.fresh()).collect()
    }
}
