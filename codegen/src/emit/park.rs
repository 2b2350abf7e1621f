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

    /// Only on a private variable, while there is fuel, and outside a box or in one that has a record.
    pub(super) fn suspend(
        &mut self,
        procedure: RelationId,
        operands: &[Value],
        exit: Block,
    ) -> Values {
        let (variable, inputs) = (operands[0], &operands[1..]);
        let [end, limit] = [worker::LOG_END, worker::LOG_LIMIT].map(|at| self.field(at));
        let is_at_limit = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, end, limit);
        self.exit_if(is_at_limit, exit);
        let links = self.prepare_to_wait(variable, exit);
        let record = self.new_record(procedure);
        self.wait(record, variable, links, inputs);
        let outputs = self.module.procedures[procedure.index()].output_count();
        self.fresh_arguments(record, (inputs.len()..).take(outputs))
    }

    /// The same for the goal that is being resumed. Its record serves again if that is still in the log.
    pub(super) fn suspend_again(&mut self, kept: u32, operands: &[Value], exit: Block) -> Values {
        let (old, variable, inputs) = (operands[0], operands[1], &operands[2..]);
        let procedure = self.function.procedure;
        let outputs = 0..self.module.procedures[procedure.index()].output_count();
        let (kept, renewed): (Vec<usize>, Vec<usize>) =
            outputs.partition(|output| kept >> output & 1 != 0);
        let links = self.prepare_to_wait(variable, exit);

        let (new, done) = (self.next_block(), self.next_block());
        let record = self.builder.append_block_param(done, I64);
        for (field, is_outside) in [
            (worker::REUSABLE, IntCC::UnsignedLessThan),
            (worker::HEAP, IntCC::UnsignedGreaterThan),
        ] {
            let bound = self.field(field);
            let is_outside = self.builder.ins().icmp(is_outside, old, bound);
            self.exit_if(is_outside, new);
        }
        let count = self.field(worker::SUSPENSIONS);
        let count = self.builder.ins().iadd_imm_u(count, 1);
        self.set_field(worker::SUSPENSIONS, count);
        self.jump_with(done, &[old.into()]);
        self.start(new);
        let copy = self.new_record(procedure);
        for offset in kept.into_iter().map(|output| argument_offset(inputs.len() + output)) {
            let argument = self.load(old, offset);
            self.store(copy, offset, argument);
        }
        self.jump_with(done, &[copy.into()]);
        self.start(done);
        self.wait(record, variable, links, inputs);
        self.fresh_arguments(record, renewed.into_iter().map(|output| inputs.len() + output))
    }

    /// Gives the link and the box of a goal that is to wait. Leaves, having done nothing, if the runtime must see it.
    fn prepare_to_wait(&mut self, variable: Value, exit: Block) -> [Value; 2] {
        self.exit_unless_private(variable, exit);
        let fuel = self.field(worker::FUEL);
        self.exit_if_word(fuel, IntCC::SignedLessThan, 0, exit);
        let waiters = self.load(variable, CELL);
        self.exit_if_on_demand(waiters, exit);
        [waiters, self.join_box(exit)]
    }

    /// Allocates and logs a record, which has only its descriptor so far.
    fn new_record(&mut self, procedure: RelationId) -> Value {
        let words = goal::ARGUMENTS + self.module.procedures[procedure.index()].outputs.len();
        let (statics, offset) = (self.field(worker::STATICS), self.statics.procedure(procedure));
        let descriptor = self.builder.ins().iadd_imm_u(statics, offset as i64);
        let record = self
            .allocate(0, (0..words).map(|word| (word == goal::DESCRIPTOR).then_some(descriptor)));
        self.finish_allocation();
        self.add_fuel(-(words as i64));
        let end = self.field(worker::LOG_END);
        self.store(end, 0, record);
        let end = self.builder.ins().iadd_imm_u(end, WORD as i64);
        self.set_field(worker::LOG_END, end);
        record
    }

    /// Fills in a record, and makes it the first waiter of a variable.
    fn wait(
        &mut self,
        record: Value,
        variable: Value,
        [link, owner]: [Value; 2],
        inputs: &[Value],
    ) {
        self.store(record, (goal::LINK * WORD) as i32, link);
        self.store(record, (goal::BOX * WORD) as i32, owner);
        for (index, &input) in inputs.iter().enumerate() {
            self.store(record, argument_offset(index), input);
        }
        let waiter = self.builder.ins().iadd_imm_u(record, tag::UNBOUND as i64);
        self.store(variable, CELL, waiter);
    }

    /// Gives a record new variables for these arguments.
    fn fresh_arguments(&mut self, record: Value, indices: impl Iterator<Item = usize>) -> Values {
        let fresh = |index: usize| {
            let variable = self.fresh();
            self.store(record, argument_offset(index), variable);
            variable
        };
        let variables: Values = indices.map(fresh).collect();
        self.finish_allocation();
        if !variables.is_empty() {
            self.add_fuel(-(variables.len() as i64));
        }
        variables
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
