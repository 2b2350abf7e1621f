//! The small vocabulary that the rest of the emitter uses: blocks, memory, the worker and services.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, BlockArg, FuncRef, Inst, InstBuilder, MemFlagsData, Value};
use lfcc_abi::Service;
use lfcc_abi::layout::{WORD, tag, worker};

use super::Emitter;
use crate::stubs::argument_offset;
use crate::symbols::Symbol;

impl Emitter<'_, '_, '_> {
    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// A block that is cold if the current one is.
    pub(super) fn next_block(&mut self) -> Block {
        let is_cold = self
            .builder
            .current_block()
            .is_some_and(|current| self.builder.func.layout.is_cold(current));
        if is_cold { self.cold_block() } else { self.builder.create_block() }
    }

    /// A block that is cold if the current one or `target` is.
    pub(super) fn block_before(&mut self, target: Block) -> Block {
        if self.builder.func.layout.is_cold(target) { self.cold_block() } else { self.next_block() }
    }

    /// Goes on in a block to which all branches have been made.
    pub(super) fn start(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    pub(super) fn jump(&mut self, block: Block) {
        self.jump_with(block, &[]);
    }

    pub(super) fn jump_with(&mut self, block: Block, arguments: &[BlockArg]) {
        self.builder.ins().jump(block, arguments);
    }

    /// Cranelift lays out `otherwise` next, if it can.
    pub(super) fn branch(&mut self, condition: Value, then: Block, otherwise: Block) {
        self.builder.ins().brif(condition, then, &[], otherwise, &[]);
    }

    /// Goes to `target` if `condition` is not zero, and otherwise carries on.
    pub(super) fn exit_if(&mut self, condition: Value, target: Block) {
        let next = self.next_block();
        let known = self.worker.filter(|known| Some(known.0) == self.builder.current_block());
        self.worker = known.map(|known| (next, known.1));
        self.branch(condition, target, next);
        self.start(next);
    }

    pub(super) fn exit_if_word(
        &mut self,
        value: Value,
        condition: IntCC,
        word: u64,
        target: Block,
    ) {
        let holds = self.builder.ins().icmp_imm_s(condition, value, word as i64);
        self.exit_if(holds, target);
    }

    /// Zero exactly if `value` has the tag.
    pub(super) fn tag_difference(&mut self, value: Value, wanted: u64) -> Value {
        let untagged = self.builder.ins().iadd_imm_s(value, -(wanted as i64));
        self.builder.ins().band_imm_s(untagged, tag::MASK as i64)
    }

    pub(super) fn exit_unless_tag(&mut self, value: Value, wanted: u64, target: Block) {
        let difference = self.tag_difference(value, wanted);
        self.exit_if(difference, target);
    }

    pub(super) fn word(&mut self, bits: u64) -> Value {
        self.builder.ins().iconst(I64, bits as i64)
    }

    pub(super) fn load(&mut self, address: Value, offset: i32) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), address, offset)
    }

    pub(super) fn store(&mut self, address: Value, offset: i32, value: Value) {
        self.builder.ins().store(MemFlagsData::trusted(), value, address, offset);
    }

    /// Cranelift copies the pinned register each time that it is asked for, so a straight run of code asks once.
    pub(super) fn worker(&mut self) -> Value {
        let block = self.builder.current_block();
        let known = self.worker.filter(|known| Some(known.0) == block).map(|known| known.1);
        let worker = known.unwrap_or_else(|| self.builder.ins().get_pinned_reg(I64));
        self.worker = block.map(|block| (block, worker));
        worker
    }

    /// Reads the worker's field at an offset in `layout::worker`.
    pub(super) fn field(&mut self, field: i32) -> Value {
        if let Some(&(_, local)) = self.cached.iter().find(|pair| pair.0 == field) {
            return self.builder.use_var(local);
        }
        let worker = self.worker();
        self.load(worker, field)
    }

    pub(super) fn set_field(&mut self, field: i32, value: Value) {
        if let Some(&(_, local)) = self.cached.iter().find(|pair| pair.0 == field) {
            return self.builder.def_var(local, value);
        }
        let worker = self.worker();
        self.store(worker, field, value);
    }

    pub(super) fn add_fuel(&mut self, change: i64) {
        let fuel = self.polled.take().unwrap_or_else(|| self.field(worker::FUEL));
        let fuel = self.builder.ins().iadd_imm_s(fuel, change);
        self.set_field(worker::FUEL, fuel);
    }

    /// Pushes a word onto one of the worker's stacks, or goes to `full`.
    pub(super) fn push(&mut self, stack: i32, word: Value, full: Block) {
        let [length, capacity] =
            [worker::LENGTH, worker::CAPACITY].map(|at| self.field(stack + at));
        let is_full = self.builder.ins().icmp(IntCC::Equal, length, capacity);
        self.exit_if(is_full, full);
        let start = self.field(stack);
        let offset = self.builder.ins().imul_imm_u(length, WORD as i64);
        let top = self.builder.ins().iadd(start, offset);
        self.store(top, 0, word);
        let length = self.builder.ins().iadd_imm_u(length, 1);
        self.set_field(stack + worker::LENGTH, length);
    }

    /// Goes to `target` unless a plain store may change this variable.
    pub(super) fn exit_unless_private(&mut self, variable: Value, target: Block) {
        let (start, length) =
            (self.field(worker::PRIVATE_START), self.field(worker::PRIVATE_LENGTH));
        let offset = self.builder.ins().isub(variable, start);
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, offset, length);
        self.exit_if(is_outside, target);
    }

    /// Writes the cached fields back, before other code runs.
    pub(super) fn spill(&mut self) {
        for (field, local) in self.cached.clone() {
            let (worker, value) = (self.worker(), self.builder.use_var(local));
            self.store(worker, field, value);
        }
    }

    pub(super) fn reload(&mut self) {
        (self.polled, self.worker) = (None, None);
        for (field, local) in self.cached.clone() {
            let worker = self.worker();
            let value = self.load(worker, field);
            self.builder.def_var(local, value);
        }
    }

    pub(super) fn import(&mut self, symbol: Symbol) -> FuncRef {
        *self.imports.entry(symbol).or_insert_with(|| symbol.import(self.builder, self.module))
    }

    pub(super) fn call(&mut self, symbol: Symbol, arguments: &[Value]) -> Inst {
        self.spill();
        let function = self.import(symbol);
        let call = self.builder.ins().call(function, arguments);
        self.reload();
        call
    }

    /// Calls a service and gives its answer.
    pub(super) fn service(&mut self, service: Service, arguments: &[Value]) -> Value {
        self.call(Symbol::Service { service, saves_floats: self.has_floats }, arguments);
        self.field(worker::RESULT)
    }

    /// Stores the operands of a service, and gives the address of the record that they are in.
    pub(super) fn store_operands(&mut self, operands: &[Value]) -> Value {
        let record = self.field(worker::HEAP);
        for (index, &operand) in operands.iter().enumerate() {
            self.store(record, argument_offset(index), operand);
        }
        record
    }
}
