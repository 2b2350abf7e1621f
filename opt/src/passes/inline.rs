//! Puts copies of small procedures in place of calls.
//!
//! A copy starts at a checkpoint whose edge makes the real call, so `speculate` can cut away all but its common
//! cases. A *partial* copy treats whole clauses as slow paths, which is how the base cases of a recursion get
//! into its callers, and how a walk along a list is unrolled.

use cranelift_entity::SecondaryMap;
use lfcc_ir::RelationId;
use lfcc_ir::procedure::{Body, Procedure};
use rustc_hash::FxHashMap;

use crate::cursor::Cursor;
use crate::function::Restart;
use crate::patterns::{callees, calls_back, has_pieces, is_pure, size_within};
use crate::tail::Tail;
use crate::{
    Block, Call, Checkpoint, Edge, Function, Heat, Instruction, Op, Optimiser, Role, Value,
};

/// Sizes count nodes and steps. A procedure no larger than this is inlined into any caller.
const SMALL: usize = 14;
/// A loop no larger than this is unrolled once.
const SMALL_LOOP: usize = 20;
/// A branching recursion no larger than this is inlined into itself once. The base cases of a larger one take too
/// many tests to find.
pub(super) const LARGEST_PEELED: usize = 28;
/// How much may be inlined into one function.
pub(super) const BUDGET: usize = 240;
/// An inlined body that costs no more fuel than this is paid for beforehand, whether it is chosen or not.
const PREPAID: usize = 14;

/// Which clauses a copy has on its fast paths.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// All, and it never falls back.
    General,
    Whole,
    /// All, as a short cut.
    Recursion,
    BaseCases,
    /// Those that go round the loop.
    Turns,
}

struct Inliner<'a, 'm> {
    optimiser: &'a Optimiser<'m>,
    budget: usize,
    /// The function's own procedure, and those being inlined.
    path: Vec<RelationId>,
}

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    let procedure = &optimiser.module.procedures[function.procedure.index()];
    // A continuation's own function serves only the goals that had to wait.
    if function.role == Role::Main && !procedure.origin.is_continuation && procedure.piece.is_none()
    {
        Inliner { optimiser, budget: BUDGET, path: Vec::new() }.expand(function, true);
    }
}

impl<'m> Inliner<'_, 'm> {
    fn procedure(&self, id: RelationId) -> &'m Procedure {
        &self.optimiser.module.procedures[id.index()]
    }

    /// `is_last` says that nothing of the outermost function remains to do after this one.
    fn expand(&mut self, function: &mut Function<'m>, is_last: bool) {
        self.path.push(function.procedure);
        let mut prepaid = FxHashMap::<Option<usize>, usize>::default();
        function.rewrite(|cursor, instruction| {
            let (Op::Call(call) | Op::TailCall { call, .. }) = instruction.op else {
                return cursor.push(instruction);
            };
            let is_last = is_last && instruction.op.is_terminator();
            let previous = cursor.function.blocks[cursor.block].code.last();
            let chosen = match () {
                () if cursor.heat() == Heat::Slow => None,
                () if is_last && call.procedure == self.path[0] => previous
                    .filter(|previous| matches!(previous.op, Op::Predict))
                    .and_then(|_| self.choose_unrolling()),
                () => self.choose(call.procedure),
            };
            let Some(extent) = chosen else { return cursor.push(instruction) };
            let mut copy = self.copy(call.procedure, extent);
            self.expand(&mut copy, is_last);
            *prepaid.entry(call.body).or_default() += take_payments(&mut copy);
            let checkpoint = match extent {
                Extent::General => None,
                Extent::Whole if is_pure(self.procedure(call.procedure)) => Some(Checkpoint::Pure),
                Extent::Whole => Some(Checkpoint::Whole),
                _ => Some(Checkpoint::Partial),
            };
            let heat = if extent == Extent::BaseCases && !is_last {
                cursor.heat().min(Heat::Warm)
            } else {
                Heat::Slow
            };
            splice(cursor, (instruction, call), copy, checkpoint.map(|kind| (kind, heat)));
        });
        for instruction in function.instructions_mut() {
            if let Op::Pay { cost, body: body @ Some(_) } = &mut instruction.op {
                *cost += prepaid.get(body).unwrap_or(&0);
            }
        }
        self.path.pop();
    }

    fn copy(&self, id: RelationId, extent: Extent) -> Function<'m> {
        let is_usual = |body: &Body| match extent {
            Extent::BaseCases => body.callees().next().is_none(),
            Extent::Turns => body.tail.is_some(),
            _ => true,
        };
        let may_wait =
            extent == Extent::General || extent == Extent::Whole && !is_pure(self.procedure(id));
        self.optimiser.copy(id, &is_usual, may_wait)
    }

    fn spend(&mut self, size: usize, extent: Extent) -> Extent {
        self.budget -= size;
        extent
    }

    /// The next turn of a loop that has guessed its next cell.
    fn choose_unrolling(&mut self) -> Option<Extent> {
        let size = size_within(self.procedure(self.path[0]), self.budget.min(SMALL_LOOP))?;
        (self.path.len() == 1 && self.optimiser.may_be_optimistic(self.path[0]))
            .then(|| self.spend(size, Extent::Turns))
    }

    fn choose(&mut self, id: RelationId) -> Option<Extent> {
        let callee = self.procedure(id);
        let largest = if callee.origin.is_continuation { BUDGET } else { LARGEST_PEELED };
        let size = size_within(callee, self.budget.min(largest))
            .filter(|_| !has_pieces(self.optimiser.module, id))?;
        if self.path.contains(&id) || callees(callee).any(|callee| callee == id) {
            return self.choose_recursion(id, size);
        }
        // Going deeper would multiply the time to compile a program of small relations.
        let is_nested = !self.path[1..].iter().all(|&id| self.procedure(id).origin.is_continuation);
        let extent =
            if self.optimiser.may_be_optimistic(id) { Extent::Whole } else { Extent::General };
        (callee.origin.is_continuation || size <= SMALL && !is_nested)
            .then(|| self.spend(size, extent))
    }

    /// Only if its calls form a tree, so that half of them are base cases.
    fn choose_recursion(&mut self, id: RelationId, size: usize) -> Option<Extent> {
        let procedure = self.procedure(id);
        let branches =
            |body: &Body| calls_back(self.optimiser.module, body, id, LARGEST_PEELED) > 1;
        if id != self.path[0]
            || !procedure.bodies.iter().any(branches)
            || !self.optimiser.may_be_optimistic(id)
        {
            return None;
        }
        if self.path.len() == 1 && callees(procedure).all(|callee| callee == id) {
            return Some(self.spend(size, Extent::Recursion));
        }
        let has_base = procedure.bodies.iter().any(|body| body.callees().next().is_none());
        has_base.then(|| self.spend(size / 2, Extent::BaseCases))
    }
}

/// Removes the polls that the caller's makes needless, and the small payments. Gives the largest of those.
fn take_payments(copy: &mut Function<'_>) -> usize {
    let mut dearest = 0;
    for block in copy.blocks.values_mut() {
        let is_slow = block.heat == Heat::Slow;
        block.code.retain_mut(|instruction| match &mut instruction.op {
            Op::Poll { for_allocation } => *for_allocation,
            Op::Pay { cost, body } if *cost <= PREPAID && body.is_some() && !is_slow => {
                dearest = dearest.max(*cost);
                false
            }
            Op::Pay { body, .. } => {
                *body = None;
                true
            }
            _ => true,
        });
    }
    dearest
}

/// Puts `copy` in place of a call. With a checkpoint, the call stays in a block of the given heat.
fn splice<'m>(
    cursor: &mut Cursor<'_, 'm>,
    (instruction, call): (Instruction<'m>, Call),
    mut copy: Function<'m>,
    checkpoint: Option<(Checkpoint, Heat)>,
) {
    let outer = Tail::of(&instruction);
    let continuation = outer.is_none().then(|| cursor.continuation(&instruction.results));
    let inputs = outer.as_ref().map_or(&instruction.operands, |tail| &tail.inputs).clone();
    match checkpoint {
        Some((checkpoint, heat)) => {
            let fallback = cursor.function.new_block(heat, &cursor.function.types_of(&inputs));
            let data = &mut cursor.function.blocks[fallback];
            data.restart = Some(Restart::InlinedCall);
            let mut real = instruction;
            real.operands[..inputs.len()].copy_from_slice(&data.parameters);
            match continuation {
                Some(continuation) => {
                    cursor.function.at(fallback).push_and_continue(real, continuation)
                }
                None => cursor.function.at(fallback).push(real),
            }
            cursor.add(Op::Checkpoint(checkpoint), &[], &[], Some(Edge::new(fallback, &inputs)));
        }
        None => cursor.effect(Op::Commit, &[]),
    }

    let function = &mut *cursor.function;
    function.frame = function.frame.max(copy.frame);
    let mut values = SecondaryMap::<Value, Option<Value>>::new();
    copy.values().for_each(|value| values[value] = Some(function.import(&copy, value)));
    let value = |old: Value| values[old].expect("every value has been imported");
    let mut blocks = SecondaryMap::with_default(Block::ENTRY);
    let order = copy.order();
    order
        .iter()
        .for_each(|&block| blocks[block] = function.new_block(copy.blocks[block].heat, &[]));
    cursor.jump(Edge::new(blocks[Block::ENTRY], &inputs));
    for block in order {
        cursor.block = blocks[block];
        let (old, new) = (&mut copy.blocks[block], &mut cursor.function.blocks[blocks[block]]);
        (new.parameters, new.restart) =
            (old.parameters.iter().map(|&parameter| value(parameter)).collect(), old.restart);
        for mut instruction in old.code.drain(..) {
            instruction.replace_uses(value);
            instruction.results.iter_mut().for_each(|result| *result = value(*result));
            instruction.edges.iter_mut().for_each(|edge| edge.block = blocks[edge.block]);
            if let Op::Call(Call { innermost, .. })
            | Op::TailCall { call: Call { innermost, .. }, .. }
            | Op::Failure(innermost) = &mut instruction.op
            {
                *innermost = innermost.or(call.innermost);
            }
            let Some(inner) = Tail::of(&instruction) else {
                cursor.push(instruction);
                continue;
            };
            checkpoint.iter().for_each(|_| cursor.effect(Op::Release, &[]));
            match (&outer, continuation) {
                (_, Some(continuation)) => {
                    let results = inner.perform(cursor);
                    cursor.jump(Edge::new(continuation, &results));
                }
                (outer, _) => outer
                    .as_ref()
                    .expect("the call is a last one")
                    .after(cursor, inner)
                    .push(cursor),
            }
        }
    }
    cursor.block = continuation.unwrap_or(cursor.block);
}
