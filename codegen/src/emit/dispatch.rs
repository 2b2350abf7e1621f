//! Branching on the shape or the kind of a term: chains of comparisons, and jump tables.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use cranelift_frontend::Switch;
use lfcc_abi::layout::{self, blob, functor, tag};
use lfcc_ir::procedure::{Kinds, Shape};
use lfcc_opt::Case;
use rustc_hash::FxHashSet;

use super::terms::CELL;
use super::{Emitter, Values};

/// Up to this many constants are compared one by one, which predicts better than a jump table.
const LONGEST_CHAIN: usize = 4;
/// The table for functors needs a hash and a second check, so a longer chain still wins.
const LONGEST_FUNCTOR_CHAIN: usize = 10;
/// A jump table spans gaps up to this wide.
const WIDEST_GAP: u64 = 8;

const TAGS: [(Kinds, u64); 4] = [
    (Kinds::SMALL_INTEGER, tag::INTEGER),
    (Kinds::ATOM, tag::ATOM),
    (Kinds::LIST, tag::LIST),
    (Kinds::STRUCTURE, tag::STRUCTURE),
];
const BLOBS: [(Kinds, u64); 6] = [
    (Kinds::FLOAT, blob::FLOAT),
    (Kinds::BIG_INTEGER, blob::POSITIVE),
    (Kinds::BIG_INTEGER, blob::NEGATIVE),
    (Kinds::STRING, blob::STRING),
    (Kinds::STRING, blob::BYTES),
    (Kinds::STRING, blob::VERSION),
];

impl Emitter<'_, '_, '_> {
    /// It tries the cases first, and only then looks for a variable to follow.
    pub(super) fn switch(
        &mut self,
        cases: (&[Case], Option<usize>),
        term: Value,
        follows: bool,
        exits: &[Block],
    ) -> Values {
        let default = exits[cases.0.len()];
        if !follows {
            self.dispatch(cases, term, exits, default);
            return Values::new();
        }
        let (again, other, variable) =
            (self.next_block(), self.block_before(default), self.cold_block());
        let reached = self.builder.append_block_param(again, I64);
        self.jump_with(again, &[term.into()]);
        self.builder.switch_to_block(again);
        self.dispatch(cases, reached, exits, other);

        self.start(other);
        let difference = self.tag_difference(reached, tag::VARIABLE);
        self.branch(difference, default, variable);
        self.start(variable);
        let contents = self.load(reached, CELL);
        let difference = self.tag_difference(contents, tag::UNBOUND);
        self.exit_if_word(difference, IntCC::Equal, 0, exits[exits.len() - 1]);
        self.jump_with(again, &[contents.into()]);
        self.builder.seal_block(again);
        Values::from_slice(&[reached])
    }

    /// Goes to `target` if the term has the tag, and otherwise carries on.
    fn exit_on_tag(&mut self, term: Value, wanted: u64, target: Block, is_favoured: bool) {
        let difference = self.tag_difference(term, wanted);
        if !is_favoured {
            return self.exit_if_word(difference, IntCC::Equal, 0, target);
        }
        let next = self.next_block();
        self.branch(difference, next, target);
        self.start(next);
    }

    fn dispatch(
        &mut self,
        (cases, favours): (&[Case], Option<usize>),
        value: Value,
        exits: &[Block],
        other: Block,
    ) {
        let (mut integers, mut atoms, mut structures, mut blobs) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, (&case, &target)) in cases.iter().zip(exits).enumerate() {
            let is_favoured = favours == Some(index);
            match case {
                Case::Shape(Shape::List) => self.exit_on_tag(value, tag::LIST, target, is_favoured),
                Case::Shape(Shape::Integer(integer)) => {
                    integers.push((layout::integer_word(integer), target))
                }
                Case::Shape(Shape::Atom(atom)) => atoms.push((layout::atom_word(atom), target)),
                Case::Shape(Shape::Structure(name, arity)) => {
                    structures.push((functor::word(name, arity), target))
                }
                Case::Kinds(kinds) => {
                    for (_, wanted) in TAGS.into_iter().filter(|row| kinds.meets(row.0)) {
                        self.exit_on_tag(value, wanted, target, is_favoured);
                    }
                    blobs.extend(
                        BLOBS
                            .iter()
                            .filter(|row| kinds.meets(row.0))
                            .map(|row| (blob::header(row.1, 0), target)),
                    );
                }
            }
        }
        if !blobs.is_empty() {
            self.exit_unless_tag(value, tag::BLOB, other);
            let header = self.load(value, -(tag::BLOB as i32));
            let kind = self.builder.ins().band_imm_u(header, blob::header(0, 1) as i64 - 1);
            self.compare_each(kind, &blobs);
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
            entries.iter().map(|entry| bucket(entry.0, size)).collect::<FxHashSet<_>>().len()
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
            self.builder
                .func
                .dfg
                .block_call(buckets.get(&index).map_or(other, |bucket| bucket.0), &[])
        };
        let table = JumpTableData::new(edge(size), &(0..size).map(edge).collect::<Vec<_>>());
        let table = self.builder.create_jump_table(table);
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
        for (case, target) in entries {
            if let Some(previous) =
                previous.replace(case).filter(|previous| case - previous <= WIDEST_GAP)
            {
                (previous + 1..case).for_each(|gap| switch.set_entry(gap.into(), other));
            }
            switch.set_entry(case.into(), target);
        }
        switch.emit(self.builder, key, other);
    }
}
