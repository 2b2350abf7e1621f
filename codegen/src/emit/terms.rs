//! Building and reading terms.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, StackSlotData, StackSlotKind, Value};
use lfcc_abi::layout::{WORD, functor, tag, worker};
use lfcc_ir::procedure::Shape;
use lfcc_opt::Type;

use super::Emitter;

/// The offset of a variable's cell from its term.
pub(super) const CELL: i32 = -(tag::VARIABLE as i32);

/// Of a field, counted from 0, from the term of a list cell or a structure.
pub(super) fn field_offset(shape: Shape, index: usize) -> i32 {
    let (skipped, kind) = if shape == Shape::List { (0, tag::LIST) } else { (1, tag::STRUCTURE) };
    ((skipped + index) * WORD) as i32 - kind as i32
}

impl Emitter<'_, '_, '_> {
    /// A word that is nothing is left unwritten. Objects in a row move the heap pointer once, when
    /// [`Emitter::finish_allocation`] is called.
    pub(super) fn allocate(
        &mut self,
        kind: u64,
        words: impl IntoIterator<Item = Option<Value>>,
    ) -> Value {
        let (start, mut bytes) =
            self.allocation.take().unwrap_or_else(|| (self.field(worker::HEAP), 0));
        let object = self.builder.ins().iadd_imm_s(start, i64::from(bytes) + kind as i64);
        for word in words {
            word.into_iter().for_each(|word| self.store(start, bytes, word));
            bytes += WORD as i32;
        }
        self.allocation = Some((start, bytes));
        object
    }

    pub(super) fn finish_allocation(&mut self) {
        if let Some((start, bytes)) = self.allocation.take() {
            let end = self.builder.ins().iadd_imm_s(start, i64::from(bytes));
            self.set_field(worker::HEAP, end);
        }
    }

    pub(super) fn fresh(&mut self) -> Value {
        let unbound = self.word(tag::UNBOUND);
        self.allocate(tag::VARIABLE, [Some(unbound)])
    }

    pub(super) fn build(
        &mut self,
        shape: Shape,
        fields: &[Value],
        sources: &[lfcc_opt::Value],
    ) -> Value {
        let function = self.function;
        let words = fields
            .iter()
            .zip(sources)
            .map(|(&field, &source)| (function.type_of(source) != Type::Hole).then_some(field));
        let Shape::Structure(name, arity) = shape else { return self.allocate(tag::LIST, words) };
        let header = self.word(functor::word(name, arity));
        self.allocate(tag::STRUCTURE, [Some(header)].into_iter().chain(words))
    }

    pub(super) fn cell(&mut self, number: usize) -> Value {
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, WORD as u32, 3);
        let slot =
            *self.cells.entry(number).or_insert_with(|| self.builder.create_sized_stack_slot(data));
        self.builder.ins().stack_addr(I64, slot, 0)
    }

    /// What the cell holds if the term is a variable, and otherwise the term. It takes no branch.
    pub(super) fn contents_of(&mut self, term: Value) -> Value {
        let anything = self.builder.ins().get_pinned_reg(I64);
        let is_other = self.tag_difference(term, tag::VARIABLE);
        let cell = self.builder.ins().iadd_imm_s(term, i64::from(CELL));
        let address = self.builder.ins().select(is_other, anything, cell);
        let contents = self.load(address, 0);
        self.builder.ins().select(is_other, term, contents)
    }

    /// After a wrong guess the stride is zero, so a scattered list costs one misprediction.
    pub(super) fn predict(&mut self, operands: &[Value], exit: Block) -> Value {
        let stride = self.builder.use_var(self.stride);
        let guess = self.builder.ins().iadd(operands[0], stride);
        let is_wrong = self.builder.ins().icmp(IntCC::NotEqual, guess, operands[1]);
        let (wrong, right) = (self.next_block(), self.next_block());
        self.branch(is_wrong, wrong, right);
        self.start(wrong);
        let none = self.word(0);
        self.builder.def_var(self.stride, none);
        self.jump(exit);
        self.start(right);
        guess
    }
}
