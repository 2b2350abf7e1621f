//! Gives each evaluation and comparison inline code for small integers and for floats.
//!
//! The first *attempt* takes each operand to be what `lfcc_ir::guesses` says. If that leaves, others may follow,
//! and last the runtime, which covers overflow, other numbers, variables to wait for, and errors.

mod floats;
mod integers;

use lfcc_abi::Comparison;
use lfcc_ir::{Term, Variable, variables_of};

use crate::cursor::Cursor;
use crate::{Edge, Expressions, Function, Heat, Instruction, Op, Optimiser, Type, Value, Values};
use floats::Kind;

/// A larger expression is left to the runtime.
const MOST_OPERATIONS: usize = 64;

/// What an attempt takes the operands to be.
#[derive(Clone, PartialEq)]
struct Assumption {
    floats: Vec<Variable>,
    /// Where the result is a float anyway, one that was taken to be a float may be an integer.
    is_lenient: bool,
}

struct Attempt<'a, 'f, 'm> {
    cursor: &'a mut Cursor<'f, 'm>,
    assumption: &'a Assumption,
    variables: &'a [Variable],
    /// Each is `Small` once it has been checked.
    operands: Values,
    exit: Edge,
}

pub(super) fn run<'m>(optimiser: &Optimiser<'m>, function: &mut Function<'m>) {
    function.rewrite(|cursor, instruction| {
        let (Op::Evaluate(expressions)
        | Op::TryEvaluate { expressions, .. }
        | Op::Order { expressions, .. }) = &instruction.op
        else {
            return cursor.push(instruction);
        };
        let assumptions = assumptions(optimiser, expressions);
        if assumptions.is_empty() {
            return cursor.push(instruction);
        }
        let continuation =
            (!instruction.op.is_terminator()).then(|| cursor.continuation(&instruction.results));
        for assumption in &assumptions {
            let next = cursor.function.new_block(Heat::Slow, &[]);
            let (variables, operands) = (&expressions.variables[..], instruction.operands.clone());
            let mut attempt =
                Attempt { cursor, assumption, variables, operands, exit: next.into() };
            if let [left, right] = expressions.sides[..] {
                attempt.order([left, right], &instruction);
            } else {
                let value = attempt.term(expressions.sides[0]);
                let results: Values = [value].into_iter().chain(attempt.operands).collect();
                cursor.jump(continuation.map_or_else(
                    || instruction.edge_with(0, &results),
                    |block| Edge::new(block, &results),
                ));
            }
            cursor.block = next;
        }
        match continuation {
            Some(continuation) => {
                cursor.push_and_continue(instruction, continuation);
                cursor.block = continuation;
            }
            None => cursor.push(instruction),
        }
    });
}

fn operations(term: &Term) -> usize {
    let Term::Compound(_, arguments) = term else { return 0 };
    1 + arguments.iter().map(operations).sum::<usize>()
}

/// Those worth an attempt, the likeliest first.
fn assumptions(optimiser: &Optimiser<'_>, expressions: &Expressions<'_>) -> Vec<Assumption> {
    let Expressions { sides, variables, scope, .. } = expressions;
    if sides.iter().any(|side| operations(side) > MOST_OPERATIONS) {
        return Vec::new();
    }
    let guessed =
        variables.iter().copied().filter(|&variable| optimiser.guesses.is_float(*scope, variable));
    let mut all = vec![Assumption { floats: guessed.collect(), is_lenient: false }];
    if optimiser.guesses.computes_floats(scope.0) && !variables.is_empty() {
        let has_float = sides.iter().any(|side| all[0].kind_of(side) != Some(Kind::Integer));
        all.extend(has_float.then(|| Assumption { floats: variables.clone(), is_lenient: true }));
        all.extend(
            (!all[0].floats.is_empty())
                .then_some(Assumption { floats: Vec::new(), is_lenient: false }),
        );
    }
    all.retain(|assumption| sides.iter().all(|side| assumption.kind_of(side).is_some()));
    all
}

impl Attempt<'_, '_, '_> {
    fn operand(&self, variable: Variable) -> Value {
        self.operands[self
            .variables
            .iter()
            .position(|&operand| operand == variable)
            .expect("it is an operand")]
    }

    /// Checks with one test that the operands of these expressions are small integers.
    fn check_operands(&mut self, expressions: &[&Term]) {
        let used = variables_of(expressions.iter().copied());
        let is_unsure = |&index: &usize| {
            used.contains(&self.variables[index])
                && self.cursor.function.type_of(self.operands[index]) != Type::Small
        };
        let unsure: Vec<usize> = (0..self.operands.len()).filter(is_unsure).collect();
        if !unsure.is_empty() {
            let terms: Values = unsure.iter().map(|&index| self.operands[index]).collect();
            let (op, types) = (Op::Small { follows: true }, vec![Type::Small; terms.len()]);
            let checked = self.cursor.add(op, &terms, &types, Some(self.exit.clone()));
            unsure.into_iter().zip(checked).for_each(|(index, value)| self.operands[index] = value);
        }
    }

    fn term(&mut self, expression: &Term) -> Value {
        if self.assumption.kind_of(expression) == Some(Kind::Float) {
            let float = self.finite(expression, false);
            return self.cursor.value(Op::Box, &[float], Type::Term);
        }
        self.check_operands(&[expression]);
        self.integer_as(expression, Type::Small)
    }

    /// Ends the block with a branch along the edges of an [`Op::Order`].
    fn order(&mut self, sides: [&Term; 2], instruction: &Instruction<'_>) {
        let [left, right] =
            if sides.iter().all(|side| self.assumption.kind_of(side) == Some(Kind::Integer)) {
                self.check_operands(&sides);
                sides.map(|side| self.integer_as(side, Type::Small))
            } else {
                self.comparable_floats(sides)
            };
        let [less, equal, greater] =
            [0, 1, 2].map(|index| instruction.edge_with(index, &self.operands));
        let (comparison, then, otherwise) = if less.block == equal.block {
            (Comparison::GREATER, greater, less)
        } else if less.block == greater.block {
            (Comparison::EQUAL, equal, less)
        } else {
            if equal.block != greater.block {
                let is_equal = self.cursor.compare(Comparison::EQUAL, left, right);
                self.cursor.exit_if(is_equal, equal);
            }
            (Comparison::LESS, less, greater)
        };
        let holds = self.cursor.compare(comparison, left, right);
        self.cursor.branch(holds, then, otherwise);
    }
}
