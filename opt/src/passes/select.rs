//! Replaces a branch with selections, when the order of two pieces of data, or the parity of one, chooses between two short ways round
//! the loop.
//!
//! Partitioning, merging and the like branch on a comparison that a processor cannot predict. If both ways only
//! read, build the same shapes and go round, the code works out the values of both and selects.

use cranelift_entity::SecondaryMap;
use lfcc_abi::Comparison;
use rustc_hash::FxHashMap;

use super::simplify::tidy;
use crate::cursor::Cursor;
use crate::function::Restart;
use crate::{
    Arithmetic, Block, Edge, Function, Heat, Instruction, Op, Optimiser, Type, Value, Values,
};

/// The wasted work of a longer way would cost more than the mispredictions.
const MOST_WASTED: usize = 8;

pub(super) fn run<'m>(_: &Optimiser<'m>, function: &mut Function<'m>) {
    let Some(header) = function.cycle.as_ref().map(|cycle| cycle.header) else { return };
    tidy(function);
    let (order, mut has_changed) = (function.order(), false);
    let mut is_data = data_of(function, &order);
    parities(function, header).for_each(|flag| is_data[flag] = true);
    for block in order {
        let data = &function.blocks[block];
        let branch = data.terminator();
        if !matches!(branch.op, Op::Branch { .. })
            || !is_data[branch.operands[0]]
            || data.heat <= Heat::Cold
        {
            continue;
        }
        let (flag, ways) = (
            branch.operands[0],
            [0, 1].map(|index| Way::along(function, &branch.edges[index], header)),
        );
        if let [Some(first), Some(second)] = ways {
            let merged = function.new_block(data.heat, &[]);
            if merge(&mut function.at(merged), flag, [first, second]).is_some() {
                function.blocks[block].code.pop();
                function.at(block).jump(merged.into());
                has_changed = true;
            }
        }
    }
    if has_changed {
        tidy(function);
    }
}

/// Which values come from the fields of terms. A comparison of others is more likely to count turns, and a test
/// of equality mostly has the same answer.
fn data_of(function: &Function<'_>, order: &[Block]) -> SecondaryMap<Value, bool> {
    let mut is_data = SecondaryMap::new();
    for instruction in order.iter().flat_map(|&block| &function.blocks[block].code) {
        let follows = match instruction.op {
            Op::Field(..) => true,
            Op::Compare(Comparison::EQUAL | Comparison::NOT_EQUAL) => false,
            _ => instruction.operands.iter().any(|&operand| is_data[operand]),
        };
        instruction.results.iter().for_each(|&result| is_data[result] = follows);
        for edge in instruction.edges.iter().filter(|edge| !function.is_loop_head(edge.block)) {
            for (&parameter, &argument) in
                function.blocks[edge.block].parameters.iter().zip(&edge.arguments)
            {
                is_data[parameter] |= is_data[argument];
            }
        }
    }
    is_data
}

/// The tests of the lowest bit of a number that the loop carries, and shifts or divides, so that the bit is hard to predict.
fn parities(function: &Function<'_>, header: Block) -> impl Iterator<Item = Value> {
    let made: FxHashMap<Value, (Arithmetic, &Values)> = (function.instructions())
        .filter_map(|it| {
            if let Op::Integer(op) = it.op {
                Some((it.results[0], (op, &it.operands)))
            } else {
                None
            }
        })
        .collect();
    let source = move |made: &FxHashMap<Value, (Arithmetic, &Values)>, value: Value| match made
        .get(&value)
    {
        Some((Arithmetic::Widen | Arithmetic::Narrow, operands)) => operands[0],
        _ => value,
    };
    let is_scrambled = move |made: &FxHashMap<Value, (Arithmetic, &Values)>, value: Value| {
        let index = function.blocks[header].parameters.iter().position(|&it| it == value);
        let turns = function
            .blocks
            .values()
            .flat_map(|data| data.edges())
            .filter(|edge| edge.block == header);
        let is_shifted = |next: Value| {
            matches!(
                made.get(&source(made, next)),
                Some((Arithmetic::Divide { .. } | Arithmetic::ShiftRight, _))
            )
        };
        index.is_some_and(|index| turns.map(|edge| edge.arguments[index]).any(is_shifted))
    };
    function.instructions().filter(|it| matches!(it.op, Op::Compare(_))).filter_map(move |test| {
        let (operation, operands) = made.get(&source(&made, test.operands[0]))?;
        let is_low_bit = match operation {
            Arithmetic::And => function.integer(operands[1]) == Some(1),
            Arithmetic::Divide { is_remainder: true, .. } => {
                function.integer(operands[1]) == Some(2)
            }
            _ => false,
        };
        (is_low_bit && is_scrambled(&made, source(&made, operands[0]))).then_some(test.results[0])
    })
}

/// What is left to copy of one way round the loop, last first. Its block may have other ways in, so it stays.
struct Way<'m> {
    code: Vec<Instruction<'m>>,
    copies: FxHashMap<Value, Value>,
}

/// Whether it may run though its way is not the one chosen.
fn is_speculative(function: &Function<'_>, instruction: &Instruction<'_>) -> bool {
    let is_cheap = match instruction.op {
        Op::Integer(Arithmetic::Divide { .. }) => function
            .integer(instruction.operands[1])
            .is_some_and(|divisor| divisor.count_ones() == 1),
        Op::Integer(operation) => !matches!(operation, Arithmetic::RemainderBy(..)),
        _ => matches!(instruction.op, Op::Field(..) | Op::Small { .. } | Op::Cast | Op::Cell(_)),
    };
    is_cheap
        && instruction
            .edges
            .iter()
            .all(|edge| function.blocks[edge.block].restart == Some(Restart::Function))
}

impl<'m> Way<'m> {
    fn along(function: &Function<'m>, edge: &Edge, header: Block) -> Option<Way<'m>> {
        if edge.block == header {
            return Some(Way {
                code: vec![Instruction::jump(edge.clone())],
                copies: FxHashMap::default(),
            });
        }
        let data = &function.blocks[edge.block];
        let last = data.terminator();
        let wasted =
            data.code.iter().filter(|instruction| is_speculative(function, instruction)).count();
        (matches!(last.op, Op::Jump) && last.edges[0].block == header && wasted <= MOST_WASTED)
            .then(|| Way {
                code: data.code.iter().rev().cloned().collect(),
                copies: data
                    .parameters
                    .iter()
                    .copied()
                    .zip(edge.arguments.iter().copied())
                    .collect(),
            })
    }

    fn next(&mut self) -> Option<Instruction<'m>> {
        let mut instruction = self.code.pop()?;
        instruction.replace_uses(|value| *self.copies.get(&value).unwrap_or(&value));
        Some(instruction)
    }

    /// Copies what may run either way, up to the next instruction that both ways must have.
    fn advance(
        &mut self,
        cursor: &mut Cursor<'_, 'm>,
        may_restart: bool,
    ) -> Option<Instruction<'m>> {
        loop {
            let instruction = self.next()?;
            if !is_speculative(cursor.function, &instruction)
                || !may_restart && !instruction.edges.is_empty()
            {
                return Some(instruction);
            }
            let Instruction { op, operands, results, edges } = instruction;
            let loads_same = |earlier: &&Instruction<'_>| {
                matches!((&earlier.op, &op), (Op::Field(_, first), Op::Field(_, second)) if first == second)
                    && earlier.operands == operands
            };
            if let Some(earlier) = cursor.function.blocks[cursor.block].code.iter().find(loads_same)
            {
                self.copies.insert(results[0], earlier.results[0]);
                continue;
            }
            let copies = cursor.add(op, &operands, &cursor.function.types_of(&results), edges);
            self.copies.extend(results.into_iter().zip(copies));
        }
    }
}

fn merge<'m>(cursor: &mut Cursor<'_, 'm>, flag: Value, mut ways: [Way<'m>; 2]) -> Option<()> {
    let mut may_restart = true;
    loop {
        let (first, second) =
            (ways[0].advance(cursor, may_restart)?, ways[1].advance(cursor, may_restart)?);
        let op = match (&first.op, &second.op) {
            (Op::Jump, Op::Jump) => {
                let arguments =
                    select(cursor, flag, &first.edges[0].arguments, &second.edges[0].arguments)?;
                cursor.jump(Edge::new(first.edges[0].block, &arguments));
                return Some(());
            }
            (&Op::Pay { cost, body }, &Op::Pay { cost: other, .. }) => {
                Op::Pay { cost: cost.max(other), body }
            }
            (Op::Poll { .. }, Op::Poll { .. })
                if cursor.function.are_same_edges(&first.edges[0], &second.edges[0]) =>
            {
                first.op
            }
            (Op::Build(shape), Op::Build(other)) if shape == other => first.op,
            (Op::Address(_, index), Op::Address(_, other))
                if index == other && first.operands == second.operands =>
            {
                first.op
            }
            (Op::Store, Op::Store) => first.op,
            _ => return None,
        };
        may_restart &= !op.has_effect();
        let operands = select(cursor, flag, &first.operands, &second.operands)?;
        let copies =
            cursor.add(op, &operands, &cursor.function.types_of(&first.results), first.edges);
        ways[0].copies.extend(first.results.into_iter().zip(copies.clone()));
        ways[1].copies.extend(second.results.into_iter().zip(copies));
    }
}

fn select(
    cursor: &mut Cursor<'_, '_>,
    flag: Value,
    first: &[Value],
    second: &[Value],
) -> Option<Values> {
    let one = |(&first, &second): (&Value, &Value)| {
        let kind = match [first, second].map(|value| cursor.function.type_of(value)) {
            _ if cursor.function.are_same(first, second) => return Some(first),
            [kind, other] if kind.fits(other) => other,
            [kind, other] if other.fits(kind) => kind,
            _ => return None,
        };
        debug_assert!(kind != Type::Hole);
        Some(cursor.value(Op::Select, &[flag, first, second], kind))
    };
    first.iter().zip(second).map(one).collect()
}
