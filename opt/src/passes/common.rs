//! Removes common subexpressions: arithmetic that every way here has done already. Cranelift would merge the values
//! but repeat their checks, and `ranges` can carry what it learns of one value to its other uses.

use cranelift_entity::SecondaryMap;

use crate::facts::{Fact, Facts, Replacements};
use crate::{Arithmetic, Function, Op, Optimiser, Value, Values};

/// A value has been computed.
#[derive(Clone, Copy)]
struct Available;

impl Fact for Available {
    fn or(self, _: Available) -> Option<Available> {
        Some(self)
    }
}

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let (mut facts, mut replaced) = (Facts::new(), Replacements::default());
    let mut made = SecondaryMap::<Value, Option<(Arithmetic, Values)>>::new();
    for block in function.order() {
        facts.start(block);
        let mut code = std::mem::take(&mut function.blocks[block].code);
        code.retain_mut(|instruction| {
            instruction.replace_uses(|value| replaced.get(value));
            let computed = match instruction.op {
                Op::Integer(operation) => Some(operation),
                _ => None,
            };
            let is_same = |&earlier: &Value| {
                made[earlier].as_ref().is_some_and(|(operation, operands)| {
                    let mut pairs = operands.iter().zip(&instruction.operands);
                    Some(*operation) == computed
                        && pairs.all(|(&left, &right)| function.are_same(left, right))
                })
            };
            if let Some(earlier) = computed.and_then(|_| facts.values().find(is_same)) {
                replaced.insert(instruction.results[0], earlier);
                return false;
            }
            instruction.edges.iter().for_each(|edge| facts.flow_to(edge.block, &[]));
            if let Some(operation) = computed {
                made[instruction.results[0]] = Some((operation, instruction.operands.clone()));
                facts.learn(instruction.results[0], Available);
            }
            true
        });
        function.blocks[block].code = code;
    }
}
