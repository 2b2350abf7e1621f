//! Lets a unification bind a variable with no call. A process also wakes a goal, notes a second variable to wait
//! for and publishes its outputs that way, which takes more code.

use cranelift_entity::SecondaryMap;

use crate::patterns::is_process;
use crate::{Binding, Function, Op, Optimiser, Type, Value};

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    let wakes = optimiser.options.optimise && is_process(optimiser.module, function.procedure);
    let has_own_code = function.instructions().any(|it| matches!(it.op, Op::SuspendAgain { .. }));
    let mut is_bound = SecondaryMap::<Value, bool>::new();
    for value in function.values() {
        is_bound[value] =
            function.constant(value).is_some() || function.type_of(value) == Type::Small;
    }
    for instruction in function
        .instructions()
        .filter(|instruction| matches!(instruction.op, Op::Build(_) | Op::Box | Op::Predict))
    {
        is_bound[instruction.results[0]] = true;
    }
    for instruction in function.instructions_mut() {
        match &mut instruction.op {
            Op::Unify { binding, .. } => {
                let may_be_variable = |side: usize| !is_bound[instruction.operands[side]];
                let side = (0..2).find(|&side| may_be_variable(side));
                *binding = side.map(|side| Binding {
                    side,
                    other_may_be_variable: may_be_variable(1 - side),
                    wakes,
                });
            }
            Op::Note { is_inline, .. } => *is_inline |= wakes,
            // A process that runs its own record has chosen where that pays.
            Op::Publish { is_inline } => *is_inline |= wakes && !has_own_code,
            _ => {}
        }
    }
}
