//! Gives fast paths to the primitives that have one: inline code, or a call of a shortcut. Their other cases are
//! not rare enough to fall back on, so the primitive stays, out of line.

mod order;
mod parts;

use lfcc_abi::{Comparison, Shortcut};
use lfcc_ir::procedure::Kinds;

use crate::cursor::Cursor;
use crate::op::followed;
use crate::{Block, Case, Edge, Function, Heat, Instruction, Op, Optimiser, Type, Value, Values};

/// Code that takes the place of a call of a primitive, and may leave for that call until it has had an effect.
struct FastPath<'a, 'f, 'm> {
    cursor: &'a mut Cursor<'f, 'm>,
    call: Instruction<'m>,
    /// Those of the call, as far as they have been dereferenced.
    operands: Values,
    /// Makes the call.
    general: Block,
}

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    function.rewrite(|cursor, call| {
        let (Op::Test { primitive, .. } | Op::Primitive { primitive, .. }) = call.op else {
            return cursor.push(call);
        };
        if let Some(test) = order::Test::of(primitive).filter(|_| call.op.is_terminator()) {
            FastPath::new(cursor, call).test(test);
        } else if let Some(function) = parts::Function::of(primitive, call.op.is_terminator()) {
            FastPath::new(cursor, call).function(function);
        } else {
            cursor.push(call);
        }
    });
}

impl<'a, 'f, 'm> FastPath<'a, 'f, 'm> {
    fn new(cursor: &'a mut Cursor<'f, 'm>, call: Instruction<'m>) -> Self {
        let general = cursor.function.new_block(Heat::Cold.min(cursor.heat()), &[]);
        FastPath { cursor, operands: call.operands.clone(), call, general }
    }

    fn is_guard(&self) -> bool {
        self.call.op.is_terminator()
    }

    /// Whether an argument is a new variable that nothing else has seen.
    fn is_fresh(&self, index: usize) -> bool {
        matches!(self.call.op, Op::Test { fresh, .. } | Op::Primitive { fresh, .. } if fresh >> index & 1 != 0)
    }

    /// For an argument of the wrong type, which fails a guard and is an error elsewhere.
    fn mismatch(&self) -> Edge {
        self.call.edges.get(1).cloned().unwrap_or(self.general.into())
    }

    fn next_block(&mut self, parameters: &[Type]) -> Block {
        let heat = self.cursor.heat();
        self.cursor.function.new_block(heat, parameters)
    }

    /// Ends the block with a switch on an argument. The last two edges are for other terms and for a variable.
    fn switch(&mut self, index: usize, cases: &[Case], edges: impl IntoIterator<Item = Edge>) {
        let op = Op::Switch { cases: cases.into(), follows: true, favours: None };
        self.operands[index] =
            self.cursor.add(op, &[self.operands[index]], &[Type::Term], edges)[0];
    }

    /// An argument, once it is known to be no variable.
    fn bound(&mut self, index: usize) -> Value {
        if self.cursor.function.constant(self.operands[index]).is_none() {
            self.operands[index] = self.cursor.bound(self.operands[index], self.general.into());
        }
        self.operands[index]
    }

    /// Goes on only with an argument of these kinds.
    fn of_kinds(&mut self, index: usize, kinds: Kinds, otherwise: Edge) -> Value {
        let next = self.next_block(&[]);
        self.switch(index, &[Case::Kinds(kinds)], [next.into(), otherwise, self.general.into()]);
        self.cursor.block = next;
        self.operands[index]
    }

    fn small(&mut self, index: usize) -> Value {
        let (op, exit) = (Op::Small { follows: true }, self.general.into());
        self.cursor.guard(op, &[self.operands[index]], Type::Small, exit)
    }

    fn shortcut(&mut self, shortcut: Shortcut, inputs: &[Value]) -> Value {
        self.cursor.guard(Op::Shortcut(shortcut), inputs, Type::Term, self.general.into())
    }

    /// Computes the outputs at these positions, unifies them with the arguments, and ends the path. Once a
    /// computation `has_effect` the call cannot be made, so then no output is compared.
    fn give(
        mut self,
        positions: &[usize],
        has_effect: bool,
        compute: impl FnOnce(&mut Self) -> Values,
    ) {
        let (Op::Test { primitive, span, .. } | Op::Primitive { primitive, span, .. }) =
            self.call.op
        else {
            unreachable!("it calls a primitive")
        };
        let is_expected = |path: &Self, index: usize| {
            let is_constant = path.cursor.function.constant(path.operands[index]).is_some();
            path.is_guard() || is_constant && !has_effect
        };
        let (mut expected, mut unbound) = (Vec::new(), Vec::new());
        for &index in positions.iter().filter(|&&index| !self.is_fresh(index)) {
            if is_expected(&self, index) { &mut expected } else { &mut unbound }.push(index);
        }
        // If the unification can fail, the report must show the primitive.
        for &index in &unbound {
            let next = self.next_block(&[]);
            self.switch(index, &[], [self.general.into(), next.into()]);
            self.cursor.block = next;
        }
        let values = compute(&mut self);
        let outputs = || positions.iter().copied().zip(values.iter().copied());
        for (index, value) in outputs().filter(|output| expected.contains(&output.0)) {
            self.expect(self.operands[index], value);
        }
        for (index, value) in outputs() {
            let variable = std::mem::replace(&mut self.operands[index], value);
            if unbound.contains(&index) {
                let unify = Op::Unify { span, output: None, binding: None };
                self.cursor.effect(unify, &[variable, value]);
            }
        }
        let results: Values = followed(primitive).map(|index| self.operands[index]).collect();
        if self.is_guard() {
            self.cursor.jump(self.call.edge_with(0, &results));
            return self.finish(None);
        }
        let continuation = self.cursor.continuation(&self.call.results);
        self.cursor.jump(Edge::new(continuation, &results));
        self.finish(Some(continuation));
    }

    /// Goes on only if the two are the same word.
    fn expect(&mut self, wanted: Value, value: Value) {
        let (same, other) = (self.next_block(&[]), self.next_block(&[]));
        let is_same = self.cursor.compare(Comparison::EQUAL, wanted, value);
        self.cursor.branch(is_same, same.into(), other.into());
        self.cursor.block = other;
        let differ = self.cursor.value(Op::AreImmediate, &[wanted, value], Type::Flag);
        self.cursor.branch(differ, self.mismatch(), self.general.into());
        self.cursor.block = same;
    }

    /// Fills the general block. Only it needs cells for the fresh arguments.
    fn finish(mut self, continuation: Option<Block>) {
        self.cursor.block = self.general;
        for index in 0..self.operands.len() {
            if self.is_fresh(index) {
                self.call.operands[index] = self.cursor.value(Op::Fresh, &[], Type::Term);
            }
        }
        let Some(continuation) = continuation else { return self.cursor.push(self.call) };
        self.cursor.push_and_continue(self.call, continuation);
        self.cursor.block = continuation;
    }
}
