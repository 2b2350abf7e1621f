//! Brings arithmetic to one form, so that later passes treat `X - P < 0` and `P > X` as they do `X < P`.

use cranelift_entity::SecondaryMap;
use lfcc_abi::layout::SMALL_INTEGERS;

use super::simplify::tidy_with;
use crate::facts::Replacements;
use crate::{Arithmetic, Function, Op, Optimiser, Type, Value};

/// The operation that gave a value, and its first and last operands.
type Definitions = SecondaryMap<Value, Option<(Arithmetic, [Value; 2])>>;

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let (mut made, mut replaced, mut has_changed) =
        (Definitions::new(), Replacements::default(), false);
    for block in function.order() {
        let mut code = std::mem::take(&mut function.blocks[block].code);
        for instruction in &mut code {
            instruction.replace_uses(|value| replaced.get(value));
            let operands = &mut instruction.operands;
            match &mut instruction.op {
                &mut Op::Integer(operation) => {
                    made[instruction.results[0]] =
                        Some((operation, [operands[0], operands[operands.len() - 1]]));
                    if let (Arithmetic::Widen, Some((Arithmetic::Narrow, [source, _])))
                    | (Arithmetic::Narrow, Some((Arithmetic::Widen, [source, _]))) =
                        (operation, made[operands[0]])
                    {
                        replaced.insert(instruction.results[0], source);
                        has_changed = true;
                    }
                }
                Op::Compare(comparison)
                    if operands.iter().all(|&operand| {
                        matches!(function.type_of(operand), Type::Small | Type::Wide)
                    }) =>
                {
                    if function.integer(operands[0]).is_some() {
                        operands.swap(0, 1);
                        *comparison = comparison.mirrored();
                    }
                    while let Some(simpler) = simpler(function, &made, [operands[0], operands[1]]) {
                        operands.copy_from_slice(&simpler);
                        has_changed = true;
                    }
                }
                _ => {}
            }
        }
        function.blocks[block].code = code;
    }
    if has_changed {
        // Nothing has relied on a check yet, and its slow path would only compute the same in another way.
        tidy_with(function, true);
    }
}

/// Integers that compare as these do, and take less to compute.
fn simpler(
    function: &mut Function<'_>,
    made: &Definitions,
    [left, right]: [Value; 2],
) -> Option<[Value; 2]> {
    match (made[left]?, made[right], function.integer(right)) {
        ((Arithmetic::Subtract(_), pair), _, Some(0)) => Some(pair),
        (
            (conversion @ (Arithmetic::Narrow | Arithmetic::Widen), [left, _]),
            Some((other, [right, _])),
            _,
        ) if conversion == other => Some([left, right]),
        ((Arithmetic::Narrow | Arithmetic::Widen, [left, _]), _, Some(bound))
            if SMALL_INTEGERS.contains(&bound) =>
        {
            Some([left, function.new_integer(function.type_of(left), bound)])
        }
        _ => None,
    }
}
