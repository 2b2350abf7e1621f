//! Checks the inputs that an optimistic loop uses as numbers before the loop, and carries them round it as small
//! integers or as unboxed floats. A turn that has anything else goes back to the checks.

use cranelift_entity::SecondaryMap;
use lfcc_ir::procedure::Kinds;

use super::known;
use crate::cursor::Cursor;
use crate::function::{Loop, Restart};

use crate::{Case, Edge, Function, Heat, Op, Optimiser, Type, Value, Values};

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let Some(cycle) = function.cycle.clone().filter(|_| function.is_optimistic) else { return };
    let types = wanted_types(function, &cycle);
    if types.iter().all(Option::is_none) {
        return;
    }
    let refusal = cycle.refusal(function);
    function.rewrite(|cursor, mut instruction| {
        let is_entry = cursor.block == cycle.entry;
        let is_jump = matches!(instruction.op, Op::Jump);
        for edge in instruction.edges.iter_mut().filter(|edge| edge.block == cycle.header) {
            let exit =
                if is_entry { refusal.clone() } else { again(cursor.function, &cycle, edge) };
            let block =
                if is_jump { cursor.block } else { cursor.function.new_block(cursor.heat(), &[]) };
            let mut checks = cursor.function.at(block);
            edge.arguments = checked(&mut checks, &edge.arguments, &types, exit, is_entry);
            if !is_jump {
                checks.jump(std::mem::replace(edge, block.into()));
            }
        }
        cursor.push(instruction);
    });
    let code = function.take_code(cycle.header);
    let mut header = function.at(cycle.header);
    for (index, kind) in types.into_iter().enumerate() {
        match kind {
            Some(Type::Float) => _ = header.unbox_parameter(index),
            Some(kind) => header
                .function
                .set_type(header.function.blocks[cycle.header].parameters[index], kind),
            None => {}
        }
    }
    function.blocks[cycle.header].code.extend(code);
    known::apply(function);
}

/// For each parameter of the header, the number that it is used as, unless it is also tested for being
/// something else.
fn wanted_types(function: &Function<'_>, cycle: &Loop) -> Vec<Option<Type>> {
    let origins = function.origins();
    let (mut wanted, mut is_doubted) =
        (SecondaryMap::<Value, Option<Type>>::new(), SecondaryMap::<Value, bool>::new());
    let blocks = function.blocks.values().filter(|block| block.heat != Heat::Slow);
    for instruction in blocks.flat_map(|block| &block.code) {
        let is_expected = instruction.edges.first().is_some_and(|edge| {
            let exit = &function.blocks[edge.block];
            exit.heat == Heat::Slow && exit.restart != Some(Restart::InlinedCall)
        });
        for origin in instruction.operands.iter().map(|&operand| origins.get(operand)) {
            let kind = match &instruction.op {
                Op::Small { .. } if is_expected => Type::Small,
                Op::Cast => Type::Small,
                Op::Unbox { converts: false } if is_expected => Type::Float,
                Op::Switch { cases, .. } => {
                    is_doubted[origin] |= cases.iter().any(|case| !case.kinds().are_numbers());
                    let is_small = cases[..] == [Case::Kinds(Kinds::SMALL_INTEGER)];
                    wanted[origin] = wanted[origin].or(is_small.then_some(Type::Small));
                    continue;
                }
                _ => continue,
            };
            is_doubted[origin] |= *wanted[origin].get_or_insert(kind) != kind;
        }
    }
    function.blocks[cycle.header]
        .parameters
        .iter()
        .map(|&parameter| wanted[parameter].filter(|_| !is_doubted[parameter]))
        .collect()
}

/// A cold way back to the checks before the loop.
fn again(function: &mut Function<'_>, cycle: &Loop, turn: &Edge) -> Edge {
    let block = function.new_block(Heat::Slow, &[]);
    function.at(block).jump(Edge::new(cycle.entry, &turn.arguments));
    block.into()
}

fn checked(
    cursor: &mut Cursor<'_, '_>,
    terms: &[Value],
    types: &[Option<Type>],
    exit: Edge,
    follows: bool,
) -> Values {
    let with_type = |kind: Type| {
        terms.iter().zip(types).filter(move |pair| *pair.1 == Some(kind)).map(|pair| *pair.0)
    };
    let unsure: Values = with_type(Type::Small).collect();
    let small = vec![Type::Small; unsure.len()];
    let mut integers =
        cursor.add(Op::Small { follows }, &unsure, &small, Some(exit.clone())).into_iter();
    let check = |(&term, kind): (&Value, &Option<Type>)| match kind {
        Some(Type::Float) => {
            cursor.guard(Op::Unbox { converts: false }, &[term], Type::Float, exit.clone())
        }
        Some(_) => integers.next().expect("each has a result"),
        None => term,
    };
    terms.iter().zip(types).map(check).collect()
}
