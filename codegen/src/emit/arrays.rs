//! Measuring vectors, and reading and updating vectors and strings, with no call.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Value};
use lfcc_abi::Atom;
use lfcc_abi::layout::{WORD, atom_word, blob, functor, integer_word, tag, version, worker};
use lfcc_opt::ArrayOperation as Operation;

use super::Emitter;

fn version_header(kind: u64) -> u64 {
    if kind == tag::BLOB { version::STRING_HEADER } else { version::VECTOR_HEADER }
}

fn offset(field: usize, kind: u64) -> i32 {
    (field * WORD) as i32 - kind as i32
}

impl Emitter<'_, '_, '_> {
    pub(super) fn array_operation(
        &mut self,
        (operation, kinds): (Operation, &[u64]),
        arguments: &[Value],
        exits: [Block; 2],
    ) -> Value {
        let (whole, [slow, mismatch]) = (arguments[0], exits);
        let done = self.next_block();
        let value = self.builder.append_block_param(done, I64);
        for &kind in kinds {
            let other = self.next_block();
            self.exit_unless_tag(whole, kind, other);
            let result = match operation {
                Operation::Length => self.length(whole, kind, mismatch),
                Operation::Get => self.element(whole, arguments[1], kind, exits),
                Operation::Set => self.update([whole, arguments[1], arguments[2]], kind, slow),
            };
            self.jump_with(done, &[result.into()]);
            self.start(other);
        }
        self.exit_if_word(whole, IntCC::Equal, atom_word(Atom::VECTOR), slow);
        self.jump(mismatch);
        self.start(done);
        value
    }

    fn length(&mut self, whole: Value, kind: u64, mismatch: Block) -> Value {
        let (ordinary, done) = (self.next_block(), self.next_block());
        let size = self.builder.append_block_param(done, I64);
        let header = self.load(whole, offset(0, kind));
        self.exit_if_word(header, IntCC::NotEqual, version_header(kind), ordinary);
        let of_store = self.load(whole, offset(version::SIZE, kind));
        self.jump_with(done, &[of_store.into()]);
        self.start(ordinary);
        self.jump_with(done, &[header.into()]);
        self.start(done);
        if kind == tag::BLOB {
            self.string_length(size, mismatch)
        } else {
            self.vector_length(size, mismatch)
        }
    }

    /// The object that holds the elements of an ordinary term, or of a root while no other worker can change it.
    fn current_elements(&mut self, whole: Value, kind: u64, slow: Block) -> Value {
        let (ordinary, done) = (self.next_block(), self.next_block());
        let elements = self.builder.append_block_param(done, I64);
        let header = self.load(whole, offset(0, kind));
        self.exit_if_word(header, IntCC::NotEqual, version_header(kind), ordinary);
        let private = self.field(worker::PRIVATE_LENGTH);
        self.exit_if_word(private, IntCC::Equal, 0, slow);
        let state = self.load(whole, offset(version::STATE, kind));
        self.exit_if_word(state, IntCC::SignedGreaterThanOrEqual, 0, slow);
        let store = self.load(whole, offset(version::LINK, kind));
        self.jump_with(done, &[store.into()]);
        self.start(ordinary);
        self.jump_with(done, &[whole.into()]);
        self.start(done);
        elements
    }

    /// As a term.
    fn vector_length(&mut self, header: Value, mismatch: Block) -> Value {
        let name = self.builder.ins().ushr_imm_u(header, i64::from(functor::NAME_SHIFT));
        let name = self.builder.ins().ireduce(I32, name);
        self.exit_if_word(name, IntCC::NotEqual, Atom::VECTOR.0.into(), mismatch);
        let low = self.builder.ins().band_imm_u(header, (1 << functor::NAME_SHIFT) - 1);
        let high = self.builder.ins().ushr_imm_u(header, i64::from(functor::HIGH_ARITY_SHIFT));
        let high = self.builder.ins().ishl_imm_u(high, i64::from(functor::NAME_SHIFT));
        self.builder.ins().bor(high, low)
    }

    /// Both are small integers.
    pub(super) fn exit_unless_index(&mut self, index: Value, length: Value, slow: Block) {
        let is_outside = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
        self.exit_if(is_outside, slow);
    }

    /// The address of an element of a vector, less `offset(1, tag::STRUCTURE)`.
    fn place_in_vector(&mut self, structure: Value, index: Value, mismatch: Block) -> Value {
        let header = self.load(structure, offset(0, tag::STRUCTURE));
        let length = self.vector_length(header, mismatch);
        self.exit_unless_index(index, length, mismatch);
        // A tagged index counts bytes.
        self.builder.ins().iadd(structure, index)
    }

    fn element(
        &mut self,
        whole: Value,
        index: Value,
        kind: u64,
        [slow, mismatch]: [Block; 2],
    ) -> Value {
        let elements = self.current_elements(whole, kind, slow);
        if kind == tag::BLOB {
            let place = self.place_in_string(elements, index, mismatch);
            return self.load_byte(place);
        }
        let place = self.place_in_vector(elements, index, mismatch);
        self.load(place, offset(1, tag::STRUCTURE))
    }

    /// As a term.
    fn string_length(&mut self, header: Value, mismatch: Block) -> Value {
        let kind = self.builder.ins().band_imm_u(header, blob::header(0, 1) as i64 - 1);
        self.exit_if_word(kind, IntCC::UnsignedLessThan, blob::header(blob::STRING, 0), mismatch);
        let length = self.builder.ins().ushr_imm_u(header, i64::from(blob::header(0, 1).ilog2()));
        self.builder.ins().ishl_imm_u(length, i64::from(tag::BITS))
    }

    /// The address of a byte of a string, less `offset(1, tag::BLOB)`.
    fn place_in_string(&mut self, string: Value, index: Value, mismatch: Block) -> Value {
        let header = self.load(string, offset(0, tag::BLOB));
        let length = self.string_length(header, mismatch);
        self.exit_unless_index(index, length, mismatch);
        let index = self.builder.ins().ushr_imm_u(index, i64::from(tag::BITS));
        self.builder.ins().iadd(string, index)
    }

    fn load_byte(&mut self, place: Value) -> Value {
        let byte =
            self.builder.ins().uload8(I64, MemFlagsData::trusted(), place, offset(1, tag::BLOB));
        self.builder.ins().ishl_imm_u(byte, i64::from(tag::BITS))
    }

    /// Updates the root version of a vector, or with the tag `BLOB` a string, if that needs no write barrier.
    fn update(&mut self, [whole, index, element]: [Value; 3], kind: u64, slow: Block) -> Value {
        let field = |index: usize| offset(index, kind);
        let header = self.load(whole, field(0));
        self.exit_if_word(header, IntCC::NotEqual, version_header(kind), slow);
        let [state, left, store] = [version::STATE, version::NOTE, version::LINK]
            .map(|word| self.load(whole, field(word)));
        self.exit_if_word(state, IntCC::NotEqual, version::ROOT, slow);
        self.exit_if_word(left, IntCC::SignedLessThanOrEqual, 0, slow);
        self.exit_unless_private(whole, slow);
        let old = if kind == tag::BLOB {
            self.exchange_byte(store, index, element, slow)
        } else {
            self.exchange_element(store, index, element, slow)
        };
        let mut fields = [self.load(whole, field(version::SIZE)); version::WORDS];
        (fields[0], fields[version::LINK], fields[version::STATE]) = (header, store, state);
        fields[version::NOTE] = self.builder.ins().iadd_imm_s(left, integer_word(-1) as i64);
        let next = self.allocate(kind, fields.map(Some));
        self.finish_allocation();
        for (word, value) in [(version::STATE, index), (version::NOTE, old), (version::LINK, next)]
        {
            self.store(whole, field(word), value);
        }
        next
    }

    fn exchange_byte(&mut self, store: Value, index: Value, element: Value, slow: Block) -> Value {
        let place = self.place_in_string(store, index, slow);
        let excess = self.builder.ins().band_imm_s(element, !integer_word(u8::MAX.into()) as i64);
        self.exit_if(excess, slow);
        let (old, byte) =
            (self.load_byte(place), self.builder.ins().ushr_imm_u(element, i64::from(tag::BITS)));
        // Only ASCII in place of ASCII leaves it known whether the string is UTF-8.
        let (either, known) = (self.builder.ins().bor(old, element), self.next_block());
        self.exit_if_word(either, IntCC::UnsignedLessThan, integer_word(0x80), known);
        let unchecked = self.word(blob::header(blob::UNCHECKED, 0));
        self.builder.ins().istore8(MemFlagsData::trusted(), unchecked, store, offset(0, tag::BLOB));
        self.jump(known);
        self.start(known);
        self.builder.ins().istore8(MemFlagsData::trusted(), byte, place, offset(1, tag::BLOB));
        old
    }

    fn exchange_element(
        &mut self,
        store: Value,
        index: Value,
        element: Value,
        slow: Block,
    ) -> Value {
        let (place, safe) = (self.place_in_vector(store, index, slow), self.next_block());
        let is_pointer = self.builder.ins().band_imm_u(element, (tag::MASK & !tag::ATOM) as i64);
        self.exit_if_word(is_pointer, IntCC::Equal, 0, safe);
        self.exit_unless_private(store, slow);
        self.jump(safe);
        self.start(safe);
        let old = self.load(place, offset(1, tag::STRUCTURE));
        self.store(place, offset(1, tag::STRUCTURE), element);
        old
    }
}
