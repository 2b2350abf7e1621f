//! Branching on the shape or the kind of a term: chains of comparisons, and jump tables.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use cranelift_frontend::Switch;
use lfcc_abi::layout::{self, blob, functor, tag};
use lfcc_ir::procedure::{Case, Kinds, Shape};
use rustc_hash::FxHashSet;

use super::facts::Fact;
use super::{Frame, Translator};

/// Up to this many constants are compared one by one, which predicts better than a jump table.
const LONGEST_CHAIN: usize = 4;
/// The table for functors needs a hash and a second check, so a longer chain still wins.
const LONGEST_FUNCTOR_CHAIN: usize = 10;
/// A jump table spans gaps up to this wide.
const WIDEST_GAP: u64 = 8;

impl Translator<'_, '_, '_> {
    pub(super) fn switch(
        &mut self,
        frame: &mut Frame<'_>,
        value: Value,
        cases: &[&Case],
        blocks: &[Block],
        other: Block,
    ) {
        let (mut integers, mut atoms, mut structures) = (Vec::new(), Vec::new(), Vec::new());
        let mut loaders = Vec::new();
        let fact = self.fact(value);
        for case in cases {
            let target = self.block_before(blocks[case.next]);
            loaders.push((target, case));
            match case.shape {
                Shape::List if fact == Some(Fact::List) => {
                    self.jump(target);
                    return self.load_fields(frame, value, case, target, blocks);
                }
                Shape::List => {
                    let operands = [self.tag_difference(value, tag::LIST), self.word(0)];
                    let next = self.next_block();
                    self.choose(IntCC::Equal, operands, target, next);
                    self.start(next);
                }
                Shape::Integer(integer) => integers.push((layout::integer_word(integer), target)),
                Shape::Atom(atom) => atoms.push((layout::atom_word(atom), target)),
                Shape::Structure(name, arity) => {
                    structures.push((functor::word(name, arity), target))
                }
            }
        }
        for (kind, entries) in
            [(tag::STRUCTURE, structures), (tag::INTEGER, integers), (tag::ATOM, atoms)]
        {
            if kind != tag::STRUCTURE && entries.len() <= LONGEST_CHAIN || entries.is_empty() {
                self.compare_each(value, &entries);
                continue;
            }
            let next = self.next_block();
            self.exit_unless_tag(value, kind, next);
            self.flow_to(other);
            if kind == tag::STRUCTURE {
                self.switch_on_functor(value, &entries, other);
            } else {
                let index = self.builder.ins().ushr_imm_u(value, i64::from(tag::BITS));
                self.jump_table(
                    index,
                    entries.iter().map(|&(word, target)| (word >> tag::BITS, target)).collect(),
                    other,
                );
            }
            self.start(next);
        }
        self.jump(other);
        for (block, case) in loaders {
            self.load_fields(frame, value, case, block, blocks);
        }
    }

    fn load_fields(
        &mut self,
        frame: &mut Frame<'_>,
        value: Value,
        case: &Case,
        block: Block,
        blocks: &[Block],
    ) {
        self.start(block);
        let fact = match case.shape {
            Shape::List => Fact::List,
            Shape::Integer(integer) => Fact::Small(integer, integer),
            _ => Fact::Bound,
        };
        self.learn(value, fact);
        for &(index, slot) in &case.fields {
            let field = self.load_field(value, case.shape, index);
            self.set(frame, slot, field);
        }
        self.jump(blocks[case.next]);
    }

    fn compare_each(&mut self, value: Value, entries: &[(u64, Block)]) {
        entries
            .iter()
            .for_each(|&(word, target)| self.exit_if_word(value, IntCC::Equal, word, target));
    }

    /// The names of a switch are seldom consecutive, so the table is indexed by their low bits.
    fn switch_on_functor(&mut self, structure: Value, entries: &[(u64, Block)], other: Block) {
        let header = self.load(structure, -(tag::STRUCTURE as i32));
        if entries.len() <= LONGEST_FUNCTOR_CHAIN {
            self.compare_each(header, entries);
            return self.jump(other);
        }
        let bucket = |word: u64, size: u64| (word >> functor::NAME_SHIFT) % size;
        let spread = |size: u64| {
            entries.iter().map(|own| bucket(own.0, size)).collect::<FxHashSet<_>>().len()
        };
        let sizes = (0..4).map(|doublings| (entries.len() as u64).next_power_of_two() << doublings);
        let size = sizes.min_by_key(|&size| entries.len() - spread(size)).unwrap_or(1);
        let mut buckets: BTreeMap<u64, (Block, Vec<(u64, Block)>)> = BTreeMap::new();
        for entry in entries {
            buckets
                .entry(bucket(entry.0, size))
                .or_insert_with(|| (self.next_block(), Vec::new()))
                .1
                .push(*entry);
        }
        let name = self.builder.ins().ushr_imm_u(header, i64::from(functor::NAME_SHIFT));
        let name = self.builder.ins().ireduce(I32, name);
        let index = self.builder.ins().band_imm_u(name, size as i64 - 1);
        let mut edge = |index: u64| {
            self.builder.func.dfg.block_call(buckets.get(&index).map_or(other, |own| own.0), &[])
        };
        let table = JumpTableData::new(edge(size), &(0..size).map(edge).collect::<Vec<_>>());
        let table = self.builder.create_jump_table(table);
        buckets.values().for_each(|own| self.flow_to(own.0));
        self.builder.ins().br_table(index, table);
        for (block, candidates) in buckets.into_values() {
            self.start(block);
            self.compare_each(header, &candidates);
            self.jump(other);
        }
    }

    /// Cranelift makes a table of each run of consecutive keys, and searches between the runs.
    fn jump_table(&mut self, key: Value, entries: BTreeMap<u64, Block>, other: Block) {
        let mut switch = Switch::new();
        let mut previous: Option<u64> = None;
        for (own, target) in entries {
            if let Some(previous) =
                previous.replace(own).filter(|previous| own - previous <= WIDEST_GAP)
            {
                (previous + 1..own).for_each(|gap| switch.set_entry(gap.into(), other));
            }
            self.flow_to(target);
            switch.set_entry(own.into(), target);
        }
        switch.emit(self.builder, key, other);
    }

    pub(super) fn classify(&mut self, value: Value, kinds: Kinds, [yes, big, other]: [Block; 3]) {
        if self.is_small(value) {
            return self.jump(if kinds.meets(Kinds::SMALL_INTEGER) { yes } else { other });
        }
        let tags = [
            (Kinds::SMALL_INTEGER, tag::INTEGER),
            (Kinds::ATOM, tag::ATOM),
            (Kinds::LIST, tag::LIST),
            (Kinds::STRUCTURE, tag::STRUCTURE),
        ];
        for (_, wanted) in tags.into_iter().filter(|own| kinds.meets(own.0)) {
            let (found, next) = (self.block_before(yes), self.block_before(other));
            let operands = [self.tag_difference(value, wanted), self.word(0)];
            self.choose(IntCC::Equal, operands, found, next);
            self.start(found);
            self.learn(value, if wanted == tag::INTEGER { Fact::SMALL } else { Fact::Bound });
            self.jump(yes);
            self.start(next);
        }
        let blobs = [
            (Kinds::FLOAT, blob::FLOAT),
            (Kinds::BIG_INTEGER, blob::POSITIVE),
            (Kinds::BIG_INTEGER, blob::NEGATIVE),
            (Kinds::STRING, blob::STRING),
            (Kinds::STRING, blob::BYTES),
            (Kinds::STRING, blob::VERSION),
        ];
        let wanted: Vec<(u64, Block)> = blobs
            .iter()
            .filter(|own| kinds.meets(own.0))
            .map(|own| {
                (blob::header(own.1, 0), if own.0 == Kinds::BIG_INTEGER { big } else { yes })
            })
            .collect();
        if !wanted.is_empty() {
            self.exit_unless_tag(value, tag::BLOB, other);
            let header = self.load(value, -(tag::BLOB as i32));
            let kind = self.builder.ins().band_imm_u(header, blob::header(0, 1) as i64 - 1);
            self.compare_each(kind, &wanted);
        }
        self.jump(other);
    }
}
