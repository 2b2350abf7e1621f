//! `functor/3` and `arg/3` with no call.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::Atom;
use lfcc_abi::layout::{atom_word, functor, integer_word, tag};

use super::{Emitter, Values};

impl Emitter<'_, '_, '_> {
    /// The index of the name, and the arity as a term. Goes to `slow` for a huge structure, a version, and one
    /// that KL1 takes for an object.
    fn plain_functor(&mut self, structure: Value, slow: Block) -> [Value; 2] {
        let header = self.load(structure, -(tag::STRUCTURE as i32));
        let name = self.builder.ins().ushr_imm_u(header, i64::from(functor::NAME_SHIFT));
        self.exit_if_word(name, IntCC::UnsignedGreaterThan, i32::MAX as u64, slow);
        let among_objects = self.builder.ins().iadd_imm_s(name, -i64::from(Atom::VECTOR.0));
        let last = Atom::PREDICATE.0 - Atom::VECTOR.0;
        self.exit_if_word(among_objects, IntCC::UnsignedLessThanOrEqual, last.into(), slow);
        [name, self.builder.ins().band_imm_u(header, (1 << functor::NAME_SHIFT) - 1)]
    }

    pub(super) fn functor(&mut self, term: Value, slow: Block) -> Values {
        let [other, list, done] = [(); 3].map(|()| self.next_block());
        let results = (0..2).map(|_| self.builder.append_block_param(done, I64)).collect();
        self.exit_unless_tag(term, tag::STRUCTURE, other);
        let [name, arity] = self.plain_functor(term, slow);
        let name = self.builder.ins().ishl_imm_u(name, i64::from(tag::BITS));
        let name = self.builder.ins().iadd_imm_u(name, tag::ATOM as i64);
        self.jump_with(done, &[name.into(), arity.into()]);
        self.start(other);
        let difference = self.tag_difference(term, tag::LIST);
        self.exit_if_word(difference, IntCC::Equal, 0, list);
        let none = self.word(integer_word(0));
        self.jump_with(done, &[term.into(), none.into()]);
        self.start(list);
        let cell = [atom_word(Atom::DOT), integer_word(2)].map(|word| self.word(word).into());
        self.jump_with(done, &cell);
        self.start(done);
        results
    }

    pub(super) fn arg(&mut self, [position, term]: [Value; 2], [slow, none]: [Block; 2]) -> Value {
        let (other, done) = (self.next_block(), self.next_block());
        let argument = self.builder.append_block_param(done, I64);
        // A tagged integer counts bytes.
        let index = self.builder.ins().iadd_imm_s(position, integer_word(-1) as i64);
        let place = self.builder.ins().iadd(term, position);
        self.exit_unless_tag(term, tag::STRUCTURE, other);
        let [_, arity] = self.plain_functor(term, slow);
        self.exit_unless_index(index, arity, none);
        let found = self.load(place, -(tag::STRUCTURE as i32));
        self.jump_with(done, &[found.into()]);
        self.start(other);
        self.exit_unless_tag(term, tag::LIST, none);
        self.exit_if_word(index, IntCC::UnsignedGreaterThan, integer_word(1), none);
        let found = self.load(place, integer_word(-1) as i32 - tag::LIST as i32);
        self.jump_with(done, &[found.into()]);
        self.start(done);
        argument
    }
}
