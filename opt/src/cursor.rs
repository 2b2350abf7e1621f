//! Adding instructions to the end of a block, which is how functions are both built and rewritten.

use lfcc_abi::Comparison;

use crate::{Block, Edge, Function, Heat, Instruction, Op, Type, Value, Values};

pub(crate) struct Cursor<'f, 'm> {
    pub(crate) function: &'f mut Function<'m>,
    pub(crate) block: Block,
}

impl<'m> Function<'m> {
    pub(crate) fn at(&mut self, block: Block) -> Cursor<'_, 'm> {
        Cursor { function: self, block }
    }

    /// Gives each instruction to `visit`, which pushes whatever is to take its place. The rest of the block goes
    /// on wherever that leaves the cursor. Blocks that it adds are not visited.
    pub(crate) fn rewrite(&mut self, mut visit: impl FnMut(&mut Cursor<'_, 'm>, Instruction<'m>)) {
        for block in self.blocks.keys() {
            let code = self.take_code(block);
            let mut cursor = self.at(block);
            code.into_iter().for_each(|instruction| visit(&mut cursor, instruction));
        }
    }

    /// Empties a block that is about to be filled again.
    pub(crate) fn take_code(&mut self, block: Block) -> Vec<Instruction<'m>> {
        let code = &mut self.blocks[block].code;
        let room = Vec::with_capacity(code.len());
        std::mem::replace(code, room)
    }
}

impl<'m> Cursor<'_, 'm> {
    pub(crate) fn heat(&self) -> Heat {
        self.function.blocks[self.block].heat
    }

    pub(crate) fn push(&mut self, instruction: Instruction<'m>) {
        self.function.blocks[self.block].code.push(instruction);
    }

    /// Gives the results.
    pub(crate) fn add(
        &mut self,
        op: Op<'m>,
        operands: &[Value],
        results: &[Type],
        edges: impl IntoIterator<Item = Edge>,
    ) -> Values {
        let results: Values = results.iter().map(|&kind| self.function.new_value(kind)).collect();
        let edges = edges.into_iter().collect();
        self.push(Instruction { op, operands: operands.into(), results: results.clone(), edges });
        results
    }

    pub(crate) fn effect(&mut self, op: Op<'m>, operands: &[Value]) {
        self.push(Instruction::new(op, operands));
    }

    pub(crate) fn value(&mut self, op: Op<'m>, operands: &[Value], kind: Type) -> Value {
        self.add(op, operands, &[kind], None)[0]
    }

    pub(crate) fn guard(
        &mut self,
        op: Op<'m>,
        operands: &[Value],
        kind: Type,
        exit: Edge,
    ) -> Value {
        self.add(op, operands, &[kind], Some(exit))[0]
    }

    pub(crate) fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Value {
        self.value(Op::Compare(comparison), &[left, right], Type::Flag)
    }

    pub(crate) fn exit_if(&mut self, flag: Value, exit: Edge) {
        self.add(Op::ExitIf, &[flag], &[], Some(exit));
    }

    /// Leaves if an integer compares so with a constant.
    pub(crate) fn exit_if_integer(
        &mut self,
        value: Value,
        comparison: Comparison,
        bound: i64,
        exit: Edge,
    ) {
        let bound = self.function.new_integer(self.function.type_of(value), bound);
        let flag = self.compare(comparison, value, bound);
        self.exit_if(flag, exit);
    }

    /// Follows a term, and goes on in a new block with what it has reached unless that is unbound.
    pub(crate) fn bound(&mut self, term: Value, unbound: Edge) -> Value {
        let next = self.function.new_block(self.heat(), &[]);
        let reached = self.follow(term, [next.into(), unbound]);
        self.block = next;
        reached
    }

    /// Ends the block by following a term, with an edge for a bound one and one for an unbound one.
    pub(crate) fn follow(&mut self, term: Value, edges: [Edge; 2]) -> Value {
        let op = Op::Switch { cases: [].into(), follows: true, favours: None };
        self.add(op, &[term], &[Type::Term], edges)[0]
    }

    pub(crate) fn jump(&mut self, edge: Edge) {
        self.push(Instruction::jump(edge));
    }

    pub(crate) fn branch(&mut self, flag: Value, then: Edge, otherwise: Edge) {
        self.add(Op::Branch { falls_through: false }, &[flag], &[], [then, otherwise]);
    }

    /// A block as hot as this one, to go on in after an instruction that is being replaced. Its parameters are
    /// the results of that.
    pub(crate) fn continuation(&mut self, results: &[Value]) -> Block {
        let block = self.function.new_block(self.heat(), &[]);
        self.function.blocks[block].parameters = results.into();
        block
    }

    /// Has the block take a float in place of a term, which becomes its box. Gives the float.
    pub(crate) fn unbox_parameter(&mut self, index: usize) -> Value {
        let float = self.function.new_value(Type::Float);
        let term =
            std::mem::replace(&mut self.function.blocks[self.block].parameters[index], float);
        self.push(Instruction::defining(term, Op::Box, &[float]));
        float
    }

    /// Pushes an instruction with new results, and passes those to its continuation.
    pub(crate) fn push_and_continue(&mut self, instruction: Instruction<'m>, continuation: Block) {
        let types = self.function.types_of(&instruction.results);
        let results = self.add(instruction.op, &instruction.operands, &types, instruction.edges);
        self.jump(Edge::new(continuation, &results));
    }
}

impl Instruction<'_> {
    /// An edge of a terminator that passes on its results, with other values for them.
    pub(crate) fn edge_with(&self, index: usize, results: &[Value]) -> Edge {
        let Edge { block, arguments } = &self.edges[index];
        let replace = |value: &Value| {
            self.results.iter().position(|result| result == value).map_or(*value, |at| results[at])
        };
        Edge { block: *block, arguments: arguments.iter().map(replace).collect() }
    }
}
