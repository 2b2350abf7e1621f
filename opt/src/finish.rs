//! Removes what only the passes understand. This always runs, after the last of them.

use crate::passes::tidy;
use crate::tail::Tail;
use crate::{Function, Op};

/// A unit of fuel pays for the stack slots of this many values, which is a quarter of what the stack allows.
const VALUES_PER_UNIT: usize = 32;

pub(crate) fn run(function: &mut Function<'_>) {
    let frame_cost = function.frame / VALUES_PER_UNIT;
    function.rewrite(|cursor, mut instruction| match &mut instruction.op {
        Op::Checkpoint(_) | Op::Release | Op::Commit => {}
        Op::Pay { cost, body } => {
            *cost = (*cost).max(1) + body.take().map_or(0, |_| frame_cost);
            cursor.push(instruction);
        }
        Op::TailCall { .. } => match Tail::of(&instruction).filter(|tail| !tail.is_jump()) {
            Some(tail) => {
                let results = tail.perform(cursor);
                cursor.effect(Op::Return, &results);
            }
            None => cursor.push(instruction),
        },
        _ => cursor.push(instruction),
    });
    tidy(function);
}
