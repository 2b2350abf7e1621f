//! Translates a decision tree. Each test tries the likely tags first, and only then dereferences.

use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::types::F64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use lfcc_abi::layout::tag;
use lfcc_abi::services::park;
use lfcc_ir::Variable;
use lfcc_ir::procedure::{Case, Kinds, Node, NodeId, in_order};

use super::facts::Fact;
use super::fusion::fusible;
use super::{Frame, Translator};
use crate::expansion::Expansion;
use crate::patterns::is_number_test;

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
            let fusion = fusible(frame, expansion, &tree[id])
                .filter(|_| !self.guesses.computes_floats(frame.id));
            match (&tree[id], fusion.zip(frame.fallback)) {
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
            Node::Note { slot, keep, next } => self.note(frame, slot, keep, blocks[next]),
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
}
