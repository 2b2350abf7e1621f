//! Works out the range of each integer, and with it removes checks for overflow, decides comparisons, and
//! replaces what can have only one value with a constant.

use cranelift_entity::SecondaryMap;
use lfcc_abi::layout::SMALL_INTEGERS;
use lfcc_abi::{Comparison, WRAPPED_BITS};

use crate::facts::{Fact, Facts, Replacements};
use crate::{
    Arithmetic, Case, Constant, Direction, Function, Instruction, Op, Optimiser, Rounding, Type,
    Value,
};
use lfcc_ir::procedure::Shape;

/// Both bounds are included.
#[derive(Clone, Copy, PartialEq)]
struct Range {
    least: i128,
    most: i128,
}

impl Fact for Range {
    fn or(self, other: Range) -> Option<Range> {
        Some(Range::new(self.least.min(other.least), self.most.max(other.most)))
    }
}

impl Range {
    fn new(least: impl Into<i128>, most: impl Into<i128>) -> Range {
        Range { least: least.into(), most: most.into() }
    }

    fn of(kind: Type) -> Range {
        if kind == Type::Wide {
            Range::new(i64::MIN, i64::MAX)
        } else {
            Range::new(*SMALL_INTEGERS.start(), *SMALL_INTEGERS.end())
        }
    }

    /// Code in which the two have nothing in common never runs, so then any range will do.
    fn within(self, other: Range) -> Range {
        let common = Range::new(self.least.max(other.least), self.most.min(other.most));
        if common.least <= common.most { common } else { other }
    }

    /// The orderings that values of the two may have.
    fn orderings(self, other: Range) -> Comparison {
        let possible = [
            self.least < other.most,
            self.least <= other.most && other.least <= self.most,
            self.most > other.least,
        ];
        Comparison(
            possible
                .into_iter()
                .rev()
                .fold(0, |bits, is_possible| bits << 1 | u8::from(is_possible)),
        )
    }

    /// What is left of it if it compares so with a value of the other.
    fn given(self, comparison: Comparison, other: Range) -> Range {
        if comparison == Comparison::NOT_EQUAL && other.least == other.most {
            let [least, most] =
                [self.least, self.most].map(|bound| i128::from(bound == other.least));
            return Range::new(self.least + least, self.most - most).within(self);
        }
        let has = |ordering: Comparison| comparison.0 & ordering.0 != 0;
        let gap = i128::from(!has(Comparison::EQUAL));
        let least = if has(Comparison::LESS) { self.least } else { other.least + gap };
        let most = if has(Comparison::GREATER) { self.most } else { other.most - gap };
        Range::new(least, most).within(self)
    }
}

/// The exact results, before any overflow.
fn range_after(operation: Arithmetic, left: Range, right: Range) -> Option<Range> {
    let (fewest, most) = (right.least.clamp(0, 62), right.most.clamp(0, 62));
    let (smallest, largest) = (right.least.max(1), right.most.max(1));
    Some(match operation {
        Arithmetic::Widen | Arithmetic::Narrow => left,
        Arithmetic::Add(_) => Range::new(left.least + right.least, left.most + right.most),
        Arithmetic::Subtract(_) => Range::new(left.least - right.most, left.most - right.least),
        Arithmetic::Multiply => {
            let corners = [left.least, left.most]
                .into_iter()
                .flat_map(|bound| [bound * right.least, bound * right.most]);
            Range::new(corners.clone().min()?, corners.max()?)
        }
        Arithmetic::Min => Range::new(left.least.min(right.least), left.most.min(right.most)),
        Arithmetic::Max => Range::new(left.least.max(right.least), left.most.max(right.most)),
        Arithmetic::And if left.least >= 0 || right.least >= 0 => Range::new(
            0,
            [left, right].iter().filter(|side| side.least >= 0).map(|side| side.most).min()?,
        ),
        Arithmetic::And | Arithmetic::Or | Arithmetic::Xor => {
            let widest =
                [left.most, right.most, !left.least, !right.least].into_iter().fold(0, i128::max);
            let ones = (widest as u128 + 1).next_power_of_two() as i128 - 1;
            Range::new(if left.least >= 0 && right.least >= 0 { 0 } else { !ones }, ones)
        }
        Arithmetic::ShiftRight => {
            Range::new((left.least >> fewest).min(0), (left.most >> fewest).max(0))
        }
        Arithmetic::PowerOfTwo => Range::new(1i128 << fewest, 1i128 << most),
        Arithmetic::Divide { is_remainder: false, .. } => {
            Range::new(left.least.div_euclid(smallest).min(0), (left.most / smallest).max(0))
        }
        Arithmetic::Divide { rounding, .. } | Arithmetic::RemainderBy(rounding, _) => Range::new(
            if rounding == Rounding::Down || left.least >= 0 { 0 } else { 1 - largest },
            largest - 1,
        ),
        Arithmetic::Wrap => {
            Range::new(-1i64 << (WRAPPED_BITS - 1), (1i64 << (WRAPPED_BITS - 1)) - 1)
        }
        Arithmetic::Reciprocal
        | Arithmetic::IsMultiple
        | Arithmetic::Modular(_)
        | Arithmetic::Truncate => return None,
    })
}

struct Pass {
    /// What comparisons have shown.
    facts: Facts<Range>,
    /// What follows from a value's definition.
    made: SecondaryMap<Value, Option<Range>>,
    comparisons: SecondaryMap<Value, Option<(Comparison, [Value; 2])>>,
    replaced: Replacements,
}

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let (made, comparisons, replaced) = Default::default();
    let mut pass = Pass { facts: Facts::new(), made, comparisons, replaced };
    for block in function.order() {
        if !pass.facts.start(block) {
            continue;
        }
        for mut instruction in function.take_code(block) {
            instruction.replace_uses(|value| pass.replaced.get(value));
            let Some(instruction) = pass.visit(function, instruction) else { continue };
            pass.flow(function, &instruction);
            let is_last = instruction.op.is_terminator();
            function.at(block).push(instruction);
            if is_last {
                break;
            }
        }
    }
}

impl Pass {
    fn range(&self, function: &Function<'_>, value: Value) -> Range {
        let exact = function.integer(value).map(|integer| Range::new(integer, integer));
        exact
            .or(self.facts.get(value))
            .or(self.made[value])
            .unwrap_or(Range::of(function.type_of(value)))
    }

    /// Gives what is to take the instruction's place, if anything.
    fn visit<'m>(
        &mut self,
        function: &mut Function<'m>,
        mut instruction: Instruction<'m>,
    ) -> Option<Instruction<'m>> {
        let Instruction { op, operands, results, edges } = &mut instruction;
        let ranges = |pass: &Pass| {
            [0, operands.len().min(2) - 1].map(|index| pass.range(function, operands[index]))
        };
        match op {
            Op::Integer(operation) => {
                let ([left, right], limits) =
                    (ranges(self), Range::of(function.type_of(results[0])));
                let Some(range) = range_after(*operation, left, right) else {
                    return Some(instruction);
                };
                let fits = range.within(limits) == range;
                if fits && range.least == range.most {
                    self.replaced.insert(
                        results[0],
                        function.new_integer(function.type_of(results[0]), range.least as i64),
                    );
                    return None;
                }
                edges.retain(|_| !fits);
                self.made[results[0]] = Some(range.within(limits));
                let [rising, falling] = match operation {
                    Arithmetic::Add(_) => [Direction::Up, Direction::Down],
                    _ => [Direction::Down, Direction::Up],
                };
                match operation {
                    Arithmetic::Add(direction) | Arithmetic::Subtract(direction)
                        if right.least >= 0 =>
                    {
                        *direction = rising
                    }
                    Arithmetic::Add(direction) | Arithmetic::Subtract(direction)
                        if right.most <= 0 =>
                    {
                        *direction = falling
                    }
                    Arithmetic::Divide { is_natural, .. } => *is_natural = left.least >= 0,
                    _ => {}
                }
            }
            Op::Cast => self.made[results[0]] = Some(ranges(self)[0]),
            Op::Compare(comparison)
                if operands.iter().all(|&operand| {
                    matches!(function.type_of(operand), Type::Small | Type::Wide)
                }) =>
            {
                let [left, right] = ranges(self);
                let possible = left.orderings(right).0;
                if [0, possible].contains(&(possible & comparison.0)) {
                    self.replaced.insert(
                        results[0],
                        function.new_constant(Constant::Flag(possible & comparison.0 != 0)),
                    );
                    return None;
                }
                self.comparisons[results[0]] = Some((*comparison, [operands[0], operands[1]]));
            }
            Op::ExitIf | Op::Branch { .. } => {
                if let Some(Constant::Flag(holds)) = function.constant(operands[0]) {
                    return edges.get(usize::from(!holds)).cloned().map(Instruction::jump);
                }
            }
            _ => {}
        }
        Some(instruction)
    }

    /// The ranges of the sides of a comparison, if it `holds` or if it does not.
    fn narrowed(&self, function: &Function<'_>, flag: Value, holds: bool) -> Vec<(Value, Range)> {
        let Some((comparison, sides)) = self.comparisons[flag] else { return Vec::new() };
        let comparison = if holds { comparison } else { comparison.negated() };
        let [left, right] = sides.map(|side| self.range(function, side));
        let ranges = [left.given(comparison, right), right.given(comparison.mirrored(), left)];
        sides
            .into_iter()
            .zip(ranges)
            .filter(|&(side, range)| range != self.range(function, side))
            .collect()
    }

    fn flow(&mut self, function: &Function<'_>, instruction: &Instruction<'_>) {
        for (index, edge) in instruction.edges.iter().enumerate() {
            let learnt = match &instruction.op {
                Op::ExitIf | Op::Branch { .. } => {
                    self.narrowed(function, instruction.operands[0], index == 0)
                }
                Op::Switch { cases, follows: false, .. }
                    if let Some(&Case::Shape(Shape::Integer(value))) = cases.get(index) =>
                {
                    vec![(instruction.operands[0], Range::new(value, value))]
                }
                _ => Vec::new(),
            };
            self.facts.flow_to(edge.block, &learnt);
            let parameters = function.blocks[edge.block].parameters.iter().zip(&edge.arguments);
            for (&parameter, &argument) in parameters.filter(|_| !function.is_loop_head(edge.block))
            {
                if function.type_of(parameter) == Type::Small {
                    let range = self.range(function, argument);
                    self.made[parameter] = self.made[parameter].unwrap_or(range).or(range);
                }
            }
        }
        if matches!(instruction.op, Op::ExitIf) {
            let learnt = self.narrowed(function, instruction.operands[0], false);
            learnt.into_iter().for_each(|(value, range)| self.facts.learn(value, range));
        }
    }
}
