//! Which values are the same term, dereferenced or checked.

use cranelift_entity::SecondaryMap;

use crate::facts::Replacements;
use crate::op::followed;
use crate::{Block, Function, Op, Value, Values};

impl Function<'_> {
    /// Takes each value back to the earliest one that it is a form of, within one turn of the loop.
    pub(crate) fn origins(&self) -> Replacements {
        let mut origins = Replacements::default();
        let mut arriving = SecondaryMap::<Block, Option<Vec<Option<Value>>>>::new();
        for block in self.order() {
            let data = &self.blocks[block];
            let agreed =
                arriving[block].take().filter(|_| !self.is_loop_head(block)).unwrap_or_default();
            for (&parameter, origin) in data.parameters.iter().zip(agreed) {
                origin.into_iter().for_each(|origin| origins.insert(parameter, origin));
            }
            for instruction in &data.code {
                let (operands, results) = (&instruction.operands, &instruction.results);
                let sources: Values = match instruction.op {
                    Op::Primitive { primitive, .. } | Op::Test { primitive, .. } => {
                        followed(primitive).map(|index| operands[index]).collect()
                    }
                    Op::Switch { .. } | Op::Small { .. } | Op::Cast | Op::Order { .. } => {
                        operands.clone()
                    }
                    Op::Evaluate(_) | Op::TryEvaluate { .. } => operands.clone(),
                    _ => Values::new(),
                };
                results
                    .iter()
                    .rev()
                    .zip(sources.iter().rev())
                    .for_each(|(&new, &old)| origins.insert(new, old));
                for edge in &instruction.edges {
                    let here = edge.arguments.iter().map(|&argument| Some(origins.get(argument)));
                    match &mut arriving[edge.block] {
                        Some(agreed) => agreed
                            .iter_mut()
                            .zip(here)
                            .for_each(|(all, origin)| *all = origin.filter(|_| *all == origin)),
                        first => *first = Some(here.collect()),
                    }
                }
            }
        }
        origins
    }
}
