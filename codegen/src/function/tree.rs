//! Translates a decision tree. Each test tries the likely tags first, and only then dereferences.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::{F64, I32};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData, Value};
use cranelift_frontend::Switch;
use lfcc_abi::Service;
use lfcc_abi::layout::{self, blob, functor, tag};
use lfcc_abi::services::park;
use lfcc_ir::Variable;
use lfcc_ir::procedure::{Case, Kinds, Node, NodeId, Shape, in_order};
use rustc_hash::FxHashSet;

use super::facts::Fact;
use super::fusion::fusible;
use super::{Frame, Translator};
use crate::expansion::Expansion;
use crate::patterns::is_number_test;

/// Up to this many constants are compared one by one, which predicts better than a jump table.
const LONGEST_CHAIN: usize = 4;
/// The table for functors needs a hash and a second check, so a longer chain still wins.
const LONGEST_FUNCTOR_CHAIN: usize = 10;
/// A jump table spans gaps up to this wide.
const WIDEST_GAP: u64 = 8;

/// For each node, whether it is reached without waiting, an error or failure.
fn likely_nodes(frame: &Frame<'_>, order: &[NodeId]) -> Vec<bool> {
    let tree = &frame.procedure.tree;
    let mut likely = vec![false; tree.len()];
    likely[0] = true;
    for &id in order {
        let unlikely_edges = match tree[id] {
            Node::Switch { .. } | Node::Classify { .. } | Node::Primitive { .. } => 1,
            Node::Compare { .. } | Node::Evaluate { .. } => 2,
            _ => 0,
        };
        likely[id] &= match tree[id] {
            Node::Fail => false,
            Node::Commit(body) => !frame.procedure.bodies[body].is_cold,
            _ => true,
        };
        for &next in tree[id].successors().iter().rev().skip(unlikely_edges) {
            likely[next] |= likely[id];
        }
    }
    likely
}

impl Translator<'_, '_, '_> {
    /// For each node, whether the copy has code for it. An optimistic one falls back as soon as it is
    /// clear that it must.
    fn kept_nodes(&self, frame: &Frame<'_>, expansion: &Expansion, order: &[NodeId]) -> Vec<bool> {
        let tree = &frame.procedure.tree;
        let may_leave = !frame.is_partial && !frame.is_pure;
        let mut kept = vec![true; tree.len()];
        for &id in order.iter().rev().filter(|_| expansion.is_optimistic) {
            kept[id] = match &tree[id] {
                Node::Commit(body) => expansion.bodies[*body].is_some(),
                Node::Fail => self.module.catches_failure && may_leave,
                Node::Suspend(Some(_)) => self.inlines_suspension && may_leave,
                Node::Suspend(None) | Node::Note { .. } => false,
                node => node.successors().into_iter().any(|next| kept[next]),
            };
        }
        kept
    }

    /// Gives the block at which each body starts, if any path commits to it.
    pub(super) fn tree(
        &mut self,
        frame: &mut Frame<'_>,
        expansion: &Expansion,
    ) -> Vec<Option<Block>> {
        let tree = &frame.procedure.tree;
        let order = in_order(tree);
        let mut entries = vec![None; frame.procedure.bodies.len()];
        let kept = self.kept_nodes(frame, expansion, &order);
        let blocks: Vec<Block> = (likely_nodes(frame, &order).into_iter().zip(&kept))
            .map(|(likely, kept)| match frame.fallback {
                Some(fallback) if !kept => fallback,
                _ if likely => self.next_block(),
                _ => self.cold_block(),
            })
            .collect();
        for &id in order.iter().rev().filter(|&&id| kept[id]) {
            let goes_on = match &tree[id] {
                Node::Commit(body) => frame.procedure.bodies[*body].callees().next().is_some(),
                node => node.successors().iter().any(|&next| self.favoured.contains(&blocks[next])),
            };
            if goes_on && !self.builder.func.layout.is_cold(blocks[id]) {
                self.favoured.insert(blocks[id]);
            }
        }
        self.jump(blocks[0]);
        for id in order {
            if !kept[id] || !self.is_reached(blocks[id]) {
                continue;
            }
            self.start(blocks[id]);
            match (
                &tree[id],
                fusible(frame, expansion, &tree[id])
                    .zip(frame.fallback)
                    .filter(|_| !self.guesses.computes_floats(frame.id)),
            ) {
                (Node::Commit(body), _) => {
                    let entry = *entries[*body].get_or_insert_with(|| self.next_block());
                    self.jump(entry);
                }
                (Node::Compare { left, right, .. }, Some(((condition, bodies), fallback))) => {
                    let [left, right] = self.small_sides(frame, [left, right], fallback);
                    let holds = self.builder.ins().icmp(condition, left, right);
                    self.fuse(frame, holds, bodies);
                }
                (node, _) => self.node(frame, node, &blocks),
            }
        }
        entries
    }

    /// A new block that is as hot as `target`.
    pub(super) fn block_before(&mut self, target: Block) -> Block {
        let block = if self.builder.func.layout.is_cold(target) {
            self.cold_block()
        } else {
            self.next_block()
        };
        if self.favoured.contains(&target) {
            self.favoured.insert(block);
        }
        block
    }

    /// Branches on a comparison, so that a clause that makes calls is reached without a jump.
    pub(super) fn choose(
        &mut self,
        condition: IntCC,
        [left, right]: [Value; 2],
        then: Block,
        otherwise: Block,
    ) {
        if self.favoured.contains(&then) && !self.favoured.contains(&otherwise) {
            return self.choose(condition.complement(), [left, right], otherwise, then);
        }
        let holds = self.builder.ins().icmp(condition, left, right);
        self.branch(holds, then, otherwise);
    }

    fn node(&mut self, frame: &mut Frame<'_>, node: &Node, blocks: &[Block]) {
        match *node {
            Node::Commit(_) => unreachable!("the caller keeps the bodies"),
            Node::Fail => self.fail(frame),
            Node::Suspend(Some(slot)) => self.suspend_on(frame, slot),
            Node::Suspend(None) => self.park_for(frame, park::NOTED),
            Node::Note { slot, keep, next } => {
                let arguments = [self.get(frame, slot), self.word(keep.into())];
                self.service(Service::Note, &arguments);
                self.jump(blocks[next]);
            }
            Node::Switch { slot, ref cases, default, unbound } => {
                let cases: Vec<&Case> =
                    cases.iter().filter(|case| blocks[case.next] != blocks[default]).collect();
                self.examine(
                    frame,
                    slot,
                    [blocks[default], blocks[unbound]],
                    |this, frame, value, other| {
                        this.switch(frame, value, &cases, blocks, other);
                    },
                );
            }
            Node::Classify { slot, kinds, yes, no, .. } if frame.slots[&slot].1 == F64 => {
                self.jump(blocks[if kinds.meets(Kinds::FLOAT) { yes } else { no }]);
            }
            Node::Classify { slot, kinds: Kinds::ALL, yes, unbound, .. } => {
                self.examine(frame, slot, [blocks[yes], blocks[unbound]], |this, _, _, other| {
                    this.jump(other)
                });
            }
            Node::Classify { slot, kinds, yes, no, unbound } => {
                self.examine(
                    frame,
                    slot,
                    [blocks[no], blocks[unbound]],
                    |this, frame, value, other| {
                        // Keeping big integers apart lets the arithmetic that follows skip its test.
                        let big = frame.fallback.filter(|_| is_number_test(kinds));
                        this.classify(
                            value,
                            kinds,
                            [blocks[yes], big.unwrap_or(blocks[yes]), other],
                        );
                    },
                );
            }
            Node::Compare { ref left, ref right, ordered, invalid, wait, keep, span } => {
                let ordered = ordered.map(|next| blocks[next]);
                self.compare(
                    frame,
                    [left, right],
                    ordered,
                    [blocks[invalid], blocks[wait]],
                    keep,
                    span,
                );
            }
            Node::Evaluate { slot, ref expression, valid, invalid, wait, keep, span } => {
                self.try_evaluate(
                    frame,
                    (slot, expression, span),
                    [valid, invalid, wait].map(|next| blocks[next]),
                    keep,
                );
            }
            Node::Primitive { primitive, ref arguments, yes, no, wait, keep, span } => {
                self.test(
                    frame,
                    primitive,
                    arguments,
                    [yes, no, wait].map(|next| blocks[next]),
                    keep,
                    span,
                );
            }
            Node::Define { slot, ref term, next } => {
                let value = match term {
                    Some(term) => self.term(frame, term),
                    None => self.new_variable(),
                };
                self.set(frame, slot, value);
                self.jump(blocks[next]);
            }
        }
    }

    /// Lets `dispatch` look at a slot. What it sends to its last argument is dereferenced and tried
    /// again if it is a bound variable, and otherwise goes to `default` or `unbound`.
    fn examine(
        &mut self,
        frame: &mut Frame<'_>,
        slot: Variable,
        [default, unbound]: [Block; 2],
        dispatch: impl FnOnce(&mut Self, &mut Frame<'_>, Value, Block),
    ) {
        let value = self.get(frame, slot);
        if self.fact(value).is_some() || frame.is_partial && frame.fallback == Some(default) {
            return dispatch(self, frame, value, default);
        }
        let again = self.next_block();
        let other = self.block_before(default);
        let variable = self.cold_block();
        self.jump(again);
        self.builder.switch_to_block(again);
        let value = self.get(frame, slot);
        dispatch(self, frame, value, other);

        self.start(other);
        let difference = self.tag_difference(value, tag::VARIABLE);
        let bound = self.next_block();
        self.branch(difference, bound, variable);
        self.start(bound);
        self.learn(value, Fact::Bound);
        self.jump(default);
        self.start(variable);
        let contents = self.load(value, -(tag::VARIABLE as i32));
        let difference = self.tag_difference(contents, tag::UNBOUND);
        self.exit_if_word(difference, IntCC::Equal, 0, unbound);
        self.set(frame, slot, contents);
        self.jump(again);
        self.builder.seal_block(again);
    }

    fn switch(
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

    fn classify(&mut self, value: Value, kinds: Kinds, [yes, big, other]: [Block; 3]) {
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
