//! Tidies up: removes the blocks, parameters and instructions that do nothing, and joins straight runs of blocks.

use cranelift_entity::SecondaryMap;

use crate::facts::Replacements;
use crate::{Block, Function, Heat, Instruction, Op, Optimiser, Value};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    tidy(function);
}

/// A check for overflow stays though its result is not used, since `ranges` may have relied on it.
pub(crate) fn tidy(function: &mut Function<'_>) {
    tidy_with(function, false);
}

pub(super) fn tidy_with(function: &mut Function<'_>, drops_checks: bool) {
    let order = function.order();
    let mut is_reached = SecondaryMap::<Block, bool>::new();
    order.iter().for_each(|&block| is_reached[block] = true);
    function
        .blocks
        .iter_mut()
        .filter(|pair| !is_reached[pair.0])
        .for_each(|pair| pair.1.code = Vec::new());
    join_blocks(function, &order);
    remove_unused(function, &order, drops_checks);
}

/// The parameters of these are laid down by others.
fn is_fixed(function: &Function<'_>, block: Block) -> bool {
    block == Block::ENTRY || function.is_loop_head(block)
}

/// Replaces each parameter that always gets one value, and appends each block to the only one that jumps to it.
fn join_blocks(function: &mut Function<'_>, order: &[Block]) {
    let mut replaced = Replacements::default();
    // How many edges lead to a block, from where, and the arguments that all agree on.
    let mut ways = SecondaryMap::<Block, (usize, Option<Block>, Vec<Option<Value>>)>::new();
    for &block in order {
        let (count, from, agreed) = std::mem::take(&mut ways[block]);
        let mut home = block;
        if !is_fixed(function, block) {
            for (&parameter, value) in function.blocks[block].parameters.iter().zip(agreed) {
                value.into_iter().for_each(|value| replaced.insert(parameter, value));
            }
            let heat = function.blocks[block].heat;
            if let Some(from) = from.filter(|_| count == 1)
                && let before = &mut function.blocks[from]
                && matches!(before.terminator(), Instruction { op: Op::Jump, edges, .. } if edges[0].block == block)
                && ((heat > Heat::Cold) == (before.heat > Heat::Cold)
                    || before.code.len() == 1 && from != Block::ENTRY)
            {
                before.code.pop();
                (home, before.heat) =
                    (from, if before.code.is_empty() { heat } else { heat.max(before.heat) });
            }
        }
        for mut instruction in function.take_code(block) {
            instruction.replace_uses(|value| replaced.get(value));
            if matches!(instruction.op, Op::Branch { .. })
                && function.are_same_edges(&instruction.edges[0], &instruction.edges[1])
            {
                instruction = Instruction::jump(instruction.edges.remove(0));
            }
            for edge in &instruction.edges {
                let (count, from, agreed) = &mut ways[edge.block];
                if *count == 0 {
                    agreed.extend(edge.arguments.iter().copied().map(Some));
                }
                for (agreed, &argument) in agreed.iter_mut().zip(&edge.arguments) {
                    *agreed = agreed.filter(|&value| function.are_same(value, argument));
                }
                (*count, *from) = (*count + 1, Some(home));
            }
            function.at(home).push(instruction);
        }
    }
}

/// Goes backwards, so a value's uses have all been seen before its definition.
fn remove_unused(function: &mut Function<'_>, order: &[Block], drops_checks: bool) {
    let mut is_used = SecondaryMap::<Value, bool>::with_capacity(function.values().len());
    let mut kept = SecondaryMap::<Block, Vec<bool>>::new();
    for &block in order.iter().rev() {
        let mut code = std::mem::take(&mut function.blocks[block].code);
        code.reverse();
        code.retain_mut(|instruction| {
            if instruction.op.is_removable()
                && (drops_checks || instruction.edges.is_empty())
                && !instruction.results.iter().any(|&result| is_used[result])
            {
                return false;
            }
            for edge in &mut instruction.edges {
                let mut kept = kept[edge.block].iter();
                edge.arguments.retain(|_| kept.next() != Some(&false));
                let target = &function.blocks[edge.block];
                if let [Instruction { op: Op::Jump, edges, .. }] = &target.code[..]
                    && target.parameters.is_empty()
                    && !is_fixed(function, edge.block)
                    && target.heat != Heat::Slow
                {
                    *edge = edges[0].clone();
                }
            }
            instruction.uses().for_each(|value| is_used[value] = true);
            true
        });
        code.reverse();
        function.blocks[block].code = code;
        if !is_fixed(function, block) {
            let parameters = &mut function.blocks[block].parameters;
            kept[block] = parameters.iter().map(|&parameter| is_used[parameter]).collect();
            parameters.retain(|parameter| is_used[*parameter]);
        }
    }
}
