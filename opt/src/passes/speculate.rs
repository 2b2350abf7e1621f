//! Makes code *optimistic*: until its first effect, it *falls back* on a checkpoint instead of taking a slow
//! path. The call there starts the reduction again. So no slow path rejoins, and what a test has shown stays
//! known.
//!
//! An inlined copy has a checkpoint already. A recursive procedure that does arithmetic gets one here, which
//! calls its general function.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;

use super::inline::{BUDGET, LARGEST_PEELED};
use crate::facts::Replacements;
use crate::function::Restart;
use crate::patterns::{calls_back, size_within};
use crate::tail::Tail;
use crate::{
    Block, Call, Checkpoint, Edge, Function, Heat, Instruction, Op, Optimiser, Role, Type,
};

/// The checkpoints that are in force, the latest last.
type Stack = Vec<Rc<(Checkpoint, Edge)>>;

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    if is_worth_two_functions(optimiser, function) {
        add_checkpoint(optimiser, function);
    }
    let order = function.order();
    let is_slow = slow_blocks(function, &order);
    let mut arriving = SecondaryMap::<Block, Option<Stack>>::new();
    let mut renamed = Replacements::default();
    arriving[Block::ENTRY] = Some(Stack::new());
    for block in order {
        let Some(mut stack) = arriving[block].take() else { continue };
        for mut instruction in function.take_code(block) {
            instruction.replace_uses(|value| renamed.get(value));
            match instruction.op {
                Op::Checkpoint(kind) => stack.push(Rc::new((kind, instruction.edges.remove(0)))),
                Op::Release => _ = stack.pop(),
                Op::Commit => stack.clear(),
                _ => {
                    let mut latest = stack.iter().rev();
                    if let Some(chosen) =
                        latest.find(|pair| pair.0 != Checkpoint::Pure).or(stack.first())
                    {
                        cut(&mut renamed, &mut instruction, chosen, &is_slow);
                    }
                    for edge in &instruction.edges {
                        let known = arriving[edge.block].get_or_insert_with(|| stack.clone());
                        known.truncate(
                            known
                                .iter()
                                .zip(&stack)
                                .take_while(|(checkpoint, new)| Rc::ptr_eq(checkpoint, new))
                                .count(),
                        );
                    }
                    if instruction.op.has_effect() {
                        stack.clear();
                    }
                    function.at(block).push(instruction);
                }
            }
        }
    }
}

fn is_worth_two_functions(optimiser: &Optimiser<'_>, function: &Function<'_>) -> bool {
    let (module, id) = (optimiser.module, function.procedure);
    let procedure = &module.procedures[id.index()];
    function.role == Role::Main
        && !procedure.origin.is_continuation
        && size_within(procedure, BUDGET).is_some()
        && procedure.expressions().next().is_some()
        && optimiser.may_be_optimistic(id)
        && procedure.bodies.iter().any(|body| calls_back(module, body, id, LARGEST_PEELED) > 0)
}

fn add_checkpoint(optimiser: &Optimiser<'_>, function: &mut Function<'_>) {
    let inputs = function.blocks[Block::ENTRY].parameters.clone();
    let fallback = function.new_block(Heat::Slow, &vec![Type::Term; inputs.len()]);
    function.blocks[fallback].restart = Some(Restart::Function);
    let outputs = optimiser.module.procedures[function.procedure.index()].output_count();
    let call = Call::new(function.procedure, Role::General);
    Tail::plain(call, &function.blocks[fallback].parameters, outputs)
        .push(&mut function.at(fallback));
    let checkpoint = Instruction::new(Op::Checkpoint(Checkpoint::Whole), &[]);
    let edges = [Edge::new(fallback, &inputs)].into();
    function.blocks[Block::ENTRY].code.insert(0, Instruction { edges, ..checkpoint });
    function.is_optimistic = true;
}

/// Those that are marked so, and those that can only lead to them.
fn slow_blocks(function: &Function<'_>, order: &[Block]) -> SecondaryMap<Block, bool> {
    let mut is_slow = SecondaryMap::new();
    for &block in order.iter().rev() {
        let data = &function.blocks[block];
        let is_marker = |op: &Op<'_>| matches!(op, Op::Checkpoint(_) | Op::Release);
        let only_tests = data
            .code
            .iter()
            .all(|instruction| !instruction.op.has_effect() && !is_marker(&instruction.op));
        let leads_on = only_tests && !data.terminator().edges.is_empty();
        is_slow[block] =
            data.heat == Heat::Slow || leads_on && data.edges().all(|edge| is_slow[edge.block]);
    }
    is_slow
}

/// Turns the edges to slow paths towards the checkpoint.
fn cut(
    renamed: &mut Replacements,
    instruction: &mut Instruction<'_>,
    (kind, fallback): &(Checkpoint, Edge),
    is_slow: &SecondaryMap<Block, bool>,
) {
    let is_cut = |edge: &Edge| edge.block == fallback.block;
    instruction
        .edges
        .iter_mut()
        .filter(|edge| is_slow[edge.block])
        .for_each(|edge| *edge = fallback.clone());
    let Instruction { op, operands, results, edges } = instruction;
    match op {
        // Falling back for every bound variable would be too often, except from a short cut.
        Op::Small { follows } if is_cut(&edges[0]) => *follows = *kind != Checkpoint::Partial,
        Op::Switch { cases, follows, .. } if is_cut(&edges[cases.len()]) => {
            let rest = edges.drain(cases.len()..).collect::<Vec<Edge>>();
            *cases = cases
                .iter()
                .zip(&*edges)
                .filter(|pair| !is_cut(pair.1))
                .map(|pair| *pair.0)
                .collect();
            edges.retain(|edge| !is_cut(edge));
            *follows = *follows && !(*kind == Checkpoint::Partial && rest.iter().all(is_cut));
            edges.extend(rest.into_iter().take(1 + usize::from(*follows)));
            if !*follows && let Some(reached) = results.pop() {
                renamed.insert(reached, operands[0]);
            }
        }
        _ => {}
    }
}
