//! Leaving a procedure without reducing: to suspend, to be deferred or to fail.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::Service;
use lfcc_abi::layout::{WORD, boxes, goal, tag, worker};
use lfcc_ir::Variable;

use super::{Frame, Translator};
use crate::stubs::argument_offset;

/// A goal with more arguments than this always suspends through the runtime.
const MOST_INLINE_ARGUMENTS: usize = 16;

impl Translator<'_, '_, '_> {
    /// Its parameter is the reason, as for `Service::Park`.
    fn park_block(&mut self, frame: &mut Frame<'_>) -> Block {
        *frame.park.get_or_insert_with(|| {
            let block = self.cold_block();
            self.builder.append_block_param(block, I64);
            block
        })
    }

    fn go_to_park(&mut self, frame: &mut Frame<'_>, reason: Value) {
        if let Some(fallback) = frame.fallback {
            return self.jump(fallback);
        }
        let park = self.park_block(frame);
        self.jump_with(park, &[reason.into()]);
    }

    pub(super) fn park_for(&mut self, frame: &mut Frame<'_>, reason: u64) {
        let reason = self.word(reason);
        self.go_to_park(frame, reason);
    }

    fn store_inputs(&mut self, frame: &Frame<'_>) -> Value {
        let inputs: Vec<Value> =
            frame.procedure.inputs().map(|slot| self.get(frame, slot)).collect();
        self.store_operands(&inputs)
    }

    /// Has the runtime make a goal record, whose fresh variables stand for the outputs.
    pub(super) fn park(&mut self, frame: &Frame<'_>, reason: Value) {
        let record = self.store_inputs(frame);
        let descriptor = self.statics.procedure(frame.id);
        let arguments = [self.word(descriptor), reason, self.word(frame.places.len() as u64)];
        self.service(self.park_service(frame), &arguments);
        for (index, &place) in (frame.procedure.inputs().count()..).zip(&frame.places) {
            let variable = self.load(record, argument_offset(index));
            self.put(place, variable);
        }
        self.leave(frame.exit);
    }

    /// Notes a variable to wait for, after forgetting the others unless `keep` is set.
    pub(super) fn note(&mut self, frame: &Frame<'_>, slot: Variable, keep: bool, next: Block) {
        let variable = self.get(frame, slot);
        if !keep {
            let (start, one) = (self.field(worker::NOTED), self.word(1));
            self.store(start, 0, variable);
            self.set_field(worker::NOTED + worker::LENGTH, one);
            return self.jump(next);
        }
        if self.inlines_waking {
            let full = self.cold_block();
            self.push(worker::NOTED, variable, full);
            self.jump(next);
            self.start(full);
        }
        self.service(Service::Note, &[variable]);
        self.jump(next);
    }

    /// Outside a box, a goal hooks itself to a private variable with no call.
    pub(super) fn suspend_on(&mut self, frame: &mut Frame<'_>, slot: Variable) {
        let variable = self.get(frame, slot);
        let arity = frame.procedure.outputs.len();
        if !self.inlines_suspension || frame.is_library() || arity > MOST_INLINE_ARGUMENTS {
            return self.go_to_park(frame, variable);
        }
        let slow = self.cold_block();
        let current_box = self.field(worker::BOX);
        self.exit_if_word(current_box, IntCC::NotEqual, boxes::ROOT, slow);
        self.exit_unless_private(variable, slow);

        let record = self.store_inputs(frame);
        let (statics, offset) = (self.field(worker::STATICS), self.statics.procedure(frame.id));
        let descriptor = self.builder.ins().iadd_imm_u(statics, offset as i64);
        let waiters = self.load(variable, -(tag::VARIABLE as i32));
        for (index, value) in
            [(goal::DESCRIPTOR, descriptor), (goal::LINK, waiters), (goal::BOX, current_box)]
        {
            self.store(record, (index * WORD) as i32, value);
        }
        let waiter = self.builder.ins().iadd_imm_u(record, tag::UNBOUND as i64);
        self.store(variable, -(tag::VARIABLE as i32), waiter);
        let roll_end = self.field(worker::ROLL_END);
        self.store(roll_end, 0, record);
        let roll_end = self.builder.ins().iadd_imm_u(roll_end, WORD as i64);
        self.set_field(worker::ROLL_END, roll_end);

        let outputs = frame.places.len();
        let unbound = self.word(tag::UNBOUND);
        for (index, &place) in (arity - outputs..).zip(&frame.places) {
            let cell = argument_offset(index + outputs);
            self.store(record, cell, unbound);
            let output =
                self.builder.ins().iadd_imm_s(record, i64::from(cell) + tag::VARIABLE as i64);
            self.store(record, argument_offset(index), output);
            self.put(place, output);
        }
        let bytes = i64::from(argument_offset(arity + outputs));
        let end = self.builder.ins().iadd_imm_s(record, bytes);
        self.set_field(worker::HEAP, end);
        self.add_fuel(-bytes / WORD as i64);
        self.leave(frame.exit);

        self.start(slow);
        self.go_to_park(frame, variable);
    }

    /// A failure that a box without a record catches needs no record either.
    pub(super) fn fail(&mut self, frame: &mut Frame<'_>) {
        if self.module.catches_failure {
            let slow = self.cold_block();
            let current_box = self.field(worker::BOX);
            self.exit_if_word(current_box, IntCC::NotEqual, boxes::UNBUILT, slow);
            let flags = self.field(worker::BOX_FLAGS);
            let is_caught = self.builder.ins().band_imm_u(flags, boxes::CATCHES_FAILURE as i64);
            self.exit_if_word(is_caught, IntCC::Equal, 0, slow);
            let dead = self.word(boxes::DEAD);
            self.set_field(worker::BOX, dead);
            self.add_fuel(-boxes::DRAIN - frame.places.len() as i64);
            for place in frame.places.clone() {
                let variable = self.new_variable();
                self.put(place, variable);
            }
            self.leave(frame.exit);
            self.start(slow);
        }
        let reason = self.failure();
        self.go_to_park(frame, reason);
    }
}
