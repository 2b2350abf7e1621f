//! Entering and leaving a box.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use lfcc_abi::layout::{atom_word, boxes, worker};
use lfcc_abi::{Atom, Service};

use super::{Emitter, Values};

impl Emitter<'_, '_, '_> {
    pub(super) fn enter_box(&mut self, flags: u64) -> Values {
        let (mut saved, unbuilt) =
            (Values::from_slice(&[self.field(worker::BOX)]), self.word(boxes::UNBUILT));
        self.set_field(worker::BOX, unbuilt);
        if flags != 0 {
            saved.push(self.field(worker::BOX_FLAGS));
            let after = self.builder.ins().bor_imm_u(saved[1], flags as i64);
            self.set_field(worker::BOX_FLAGS, after);
        }
        saved
    }

    pub(super) fn leave_box(&mut self, saved: &[Value]) -> Value {
        let inner = self.field(worker::BOX);
        [worker::BOX, worker::BOX_FLAGS]
            .into_iter()
            .zip(saved)
            .for_each(|(field, &value)| self.set_field(field, value));
        let (slow, done) = (self.cold_block(), self.next_block());
        let outcome = self.builder.append_block_param(done, I64);
        self.exit_if_word(inner, IntCC::NotEqual, boxes::UNBUILT, slow);
        let succeeded = self.word(atom_word(Atom::SUCCEEDED));
        self.jump_with(done, &[succeeded.into()]);
        self.start(slow);
        let built = self.cold_block();
        self.exit_if_word(inner, IntCC::NotEqual, boxes::DEAD, built);
        self.add_fuel(boxes::DRAIN);
        let failed = self.word(atom_word(Atom::FAILED));
        self.jump_with(done, &[failed.into()]);
        self.start(built);
        let other = self.service(Service::LeaveBox, &[inner]);
        self.jump_with(done, &[other.into()]);
        self.start(done);
        outcome
    }
}
