//! Decision trees. Each node and each body is a block, which takes the slots that differ between its ways in.

use lfcc_abi::services::park;
use lfcc_ir::Variable;
use lfcc_ir::procedure::{self, Body, Kinds, Node, NodeId, Procedure, in_order};

use super::{Builder, Slots};
use crate::{Block, Case, Constant, Edge, Heat, Op, Type, Value, Values};

/// An edge to a node, whose arguments are filled in when the node is reached.
#[derive(Clone)]
struct Way {
    from: Block,
    edge: usize,
    slots: Slots,
    /// These must be passed as arguments, so that a pass can put other values in their place.
    results: Values,
}

/// The nodes of the tree, and after them the bodies.
struct Targets {
    blocks: Vec<Block>,
    ways: Vec<Vec<Way>>,
}

fn heat_of_body(body: &Body, is_usual: bool) -> Heat {
    match body.callees().next() {
        _ if body.is_cold || !is_usual => Heat::Slow,
        Some(_) => Heat::Hot,
        None => Heat::Warm,
    }
}

/// A node is cold if it is reached only by waiting or by an error.
fn heats(procedure: &Procedure, order: &[NodeId], bodies: &[Heat]) -> Vec<Heat> {
    let tree = &procedure.tree;
    let mut heats = vec![Heat::Cold; tree.len()];
    heats[0] = Heat::Warm;
    for &id in order {
        let unlikely_edges = match tree[id] {
            Node::Switch { .. } | Node::Classify { .. } | Node::Primitive { .. } => 1,
            Node::Compare { .. } | Node::Evaluate { .. } => 2,
            _ => 0,
        };
        heats[id] = match tree[id] {
            Node::Fail | Node::Suspend(_) | Node::Note { .. } => Heat::Slow,
            Node::Commit(body) if heats[id] == Heat::Warm || bodies[body] == Heat::Slow => {
                bodies[body]
            }
            _ => heats[id],
        };
        for &next in tree[id].successors().iter().rev().skip(unlikely_edges) {
            heats[next] = heats[next].max(heats[id]);
        }
    }
    for &id in order.iter().rev() {
        if heats[id] == Heat::Warm
            && tree[id].successors().iter().any(|&next| heats[next] == Heat::Hot)
        {
            heats[id] = Heat::Hot;
        }
    }
    heats
}

impl<'m> Builder<'_, 'm> {
    pub(super) fn tree_and_bodies(&mut self, is_usual: &dyn Fn(&Body) -> bool) {
        let Procedure { tree, bodies, .. } = self.procedure;
        let order = in_order(tree);
        let of_bodies: Vec<Heat> =
            bodies.iter().map(|body| heat_of_body(body, is_usual(body))).collect();
        let heats = heats(self.procedure, &order, &of_bodies).into_iter().chain(of_bodies);
        let blocks: Vec<Block> =
            heats.map(|heat| self.cursor.function.new_block(heat, &[])).collect();
        let mut targets = Targets { ways: vec![Vec::new(); blocks.len()], blocks };
        self.go_to(&mut targets, 0);
        for id in order {
            if self.enter(&mut targets, id) {
                self.node(&mut targets, &tree[id]);
            }
        }
        for (index, body) in bodies.iter().enumerate() {
            if self.enter(&mut targets, tree.len() + index) {
                self.body(index, body);
            }
        }
    }

    /// Goes on in the block of a target. False if nothing leads there.
    fn enter(&mut self, targets: &mut Targets, target: usize) -> bool {
        let ways = std::mem::take(&mut targets.ways[target]);
        let Some(first) = ways.first() else { return false };
        let mut passed = Vec::new();
        self.slots = first.slots.clone();
        self.slots.retain(|slot, value| {
            let is_defined = ways.iter().all(|way| way.slots.contains_key(slot));
            let differs = |way: &Way| way.slots[slot] != *value || way.results.contains(value);
            passed.extend((is_defined && ways.iter().any(differs)).then_some(*slot));
            is_defined
        });
        passed.sort_unstable();
        let (function, block) = (&mut *self.cursor.function, targets.blocks[target]);
        for &slot in &passed {
            let parameter = function.new_value(Type::Term);
            function.blocks[block].parameters.push(parameter);
            self.slots.insert(slot, parameter);
        }
        for way in ways {
            let terminator =
                function.blocks[way.from].code.last_mut().expect("the edge has been made");
            terminator.edges[way.edge].arguments =
                passed.iter().map(|slot| way.slots[slot]).collect();
        }
        self.cursor.block = block;
        true
    }

    /// Notes that an edge of the current block's terminator leads to a target.
    fn lead(&self, targets: &mut Targets, edge: usize, target: usize, results: &[Value]) {
        let way = Way {
            from: self.cursor.block,
            edge,
            slots: self.slots.clone(),
            results: results.into(),
        };
        targets.ways[target].push(way);
    }

    fn go_to(&mut self, targets: &mut Targets, target: usize) {
        self.cursor.jump(targets.blocks[target].into());
        self.lead(targets, 0, target, &[]);
    }

    fn node(&mut self, targets: &mut Targets, node: &'m Node) {
        let edges = node.successors().into_iter().map(|next| Edge::from(targets.blocks[next]));
        let results = match *node {
            Node::Commit(body) => return self.go_to(targets, self.procedure.tree.len() + body),
            Node::Fail => {
                let reason = self.cursor.value(Op::Failure(None), &[], Type::Word);
                return self.cursor.jump(self.edge_to_park(reason));
            }
            Node::Suspend(slot) => {
                let reason = match slot {
                    Some(slot) => self.slots[&slot],
                    None => self.constant(Constant::Word(park::NOTED)),
                };
                return self.cursor.jump(self.edge_to_park(reason));
            }
            Node::Note { slot, keep, next } => {
                self.cursor.effect(Op::Note { keep, is_inline: !keep }, &[self.slots[&slot]]);
                return self.go_to(targets, next);
            }
            Node::Define { slot, ref term, next } => {
                let value = match term {
                    Some(term) => self.term(term),
                    None => self.fresh(),
                };
                self.slots.insert(slot, value);
                return self.go_to(targets, next);
            }
            Node::Switch { slot, ref cases, default, unbound } => {
                return self.switch(targets, slot, cases, [default, unbound]);
            }
            Node::Classify { slot, kinds, yes, no, unbound } => {
                return self.classify(targets, slot, kinds, [yes, no, unbound]);
            }
            Node::Compare { ref left, ref right, keep, span, .. } => {
                let expressions = self.expressions(vec![left, right], span);
                self.arithmetic(
                    Op::Order { expressions: expressions.clone(), keep },
                    &expressions,
                    edges,
                )
            }
            Node::Evaluate { slot, ref expression, keep, span, valid, invalid, wait } => {
                let expressions = self.expressions(vec![expression], span);
                let op = Op::TryEvaluate { expressions: expressions.clone(), keep };
                let results = self.arithmetic(op, &expressions, edges);
                self.lead(targets, 1, invalid, &results);
                self.lead(targets, 2, wait, &results);
                self.slots.insert(slot, results[0]);
                return self.lead(targets, 0, valid, &results);
            }
            Node::Primitive { primitive, ref arguments, keep, span, yes, no, wait } => {
                let op = Op::Test {
                    primitive,
                    span,
                    keep,
                    fresh: self.fresh_among(primitive, arguments),
                };
                self.lead(targets, 1, no, &[]);
                let edges = [yes, no, wait].map(|next| targets.blocks[next].into());
                let results = self.primitive(op, primitive, arguments, edges);
                self.lead(targets, 2, wait, &results);
                return self.lead(targets, 0, yes, &results);
            }
        };
        for (edge, next) in node.successors().into_iter().enumerate() {
            self.lead(targets, edge, next, &results);
        }
    }

    /// Ends the block with a switch on a slot, which then holds what that has reached.
    fn examine(
        &mut self,
        targets: &mut Targets,
        slot: Variable,
        cases: &[(Case, Block)],
        rest: [NodeId; 2],
    ) {
        let blocks = cases.iter().map(|case| case.1).chain(rest.map(|next| targets.blocks[next]));
        let op = Op::Switch {
            cases: cases.iter().map(|case| case.0).collect(),
            follows: true,
            favours: None,
        };
        let reached =
            self.cursor.add(op, &[self.slots[&slot]], &[Type::Term], blocks.map(Edge::from))[0];
        self.slots.insert(slot, reached);
        (cases.len()..).zip(rest).for_each(|(edge, next)| self.lead(targets, edge, next, &[]));
    }

    fn block_before(&mut self, targets: &Targets, next: NodeId) -> Block {
        let heat = self.cursor.function.blocks[targets.blocks[next]].heat;
        self.cursor.function.new_block(heat, &[])
    }

    fn switch(
        &mut self,
        targets: &mut Targets,
        slot: Variable,
        cases: &[procedure::Case],
        rest: [NodeId; 2],
    ) {
        let cases: Vec<_> = cases.iter().filter(|case| case.next != rest[0]).collect();
        let loaders: Vec<(Case, Block)> = cases
            .iter()
            .map(|case| (Case::Shape(case.shape), self.block_before(targets, case.next)))
            .collect();
        self.examine(targets, slot, &loaders, rest);
        let before = self.slots.clone();
        for (case, (_, block)) in cases.into_iter().zip(loaders) {
            self.cursor.block = block;
            self.slots.clone_from(&before);
            for &(index, field) in &case.fields {
                let value =
                    self.cursor.value(Op::Field(case.shape, index), &[before[&slot]], Type::Term);
                self.slots.insert(field, value);
            }
            self.go_to(targets, case.next);
        }
    }

    fn classify(
        &mut self,
        targets: &mut Targets,
        slot: Variable,
        kinds: Kinds,
        [yes, no, unbound]: [NodeId; 3],
    ) {
        if kinds == Kinds::ALL {
            return self.examine(targets, slot, &[], [yes, unbound]);
        }
        // With big integers on a slow path, the arithmetic that follows a test of numbers need not test again.
        let big = if kinds.are_numbers() { kinds.0 & Kinds::BIG_INTEGER.0 } else { 0 };
        let mut cases = vec![(Case::Kinds(Kinds(kinds.0 ^ big)), self.block_before(targets, yes))];
        if big != 0 {
            cases.push((Case::Kinds(Kinds(big)), self.cursor.function.new_block(Heat::Slow, &[])));
        }
        self.examine(targets, slot, &cases, [no, unbound]);
        for (_, block) in cases {
            self.cursor.block = block;
            self.go_to(targets, yes);
        }
    }
}
