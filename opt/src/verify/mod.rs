//! Checks what every pass may take for granted:
//!
//! - A block that can be reached ends with its only terminator, and no edge leads to the entry.
//! - An instruction has the operands, results and edges that its operation calls for, of the right types.
//! - An edge passes an argument of the right type for each parameter.
//! - A value is defined once, and every path to a use of it passes its definition.
//! - An edge goes backwards only to a head of the function's loop.

#[cfg(test)]
mod tests;

use cranelift_entity::SecondaryMap;
use lfcc_ir::procedure::Shape;
use lfcc_ir::{Module, RelationId};

use crate::op::followed;
use crate::{Arithmetic, Block, Destination, Function, Instruction, Op, Type, Value};

type Checked = Result<(), String>;

/// A block, and how many of its instructions have given their results.
type Point = (Block, usize);

fn require(holds: bool, fault: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(fault()) }
}

struct Verifier<'a, 'm> {
    module: &'a Module<'a>,
    function: &'a Function<'m>,
    /// The place of each block in the order.
    ranks: SecondaryMap<Block, usize>,
    /// The last point that all paths to a block pass.
    dominators: SecondaryMap<Block, Option<Point>>,
    definitions: SecondaryMap<Value, Option<Point>>,
}

pub fn verify(module: &Module<'_>, function: &Function<'_>) -> Checked {
    let (ranks, dominators, definitions) = Default::default();
    let mut verifier = Verifier { module, function, ranks, dominators, definitions };
    let order = function.order();
    order.iter().enumerate().for_each(|(rank, &block)| verifier.ranks[block] = rank);
    order.into_iter().try_for_each(|block| verifier.block(block))
}

impl Verifier<'_, '_> {
    fn common_dominator(&self, mut first: Point, mut second: Point) -> Point {
        while first.0 != second.0 {
            let later =
                if self.ranks[first.0] > self.ranks[second.0] { &mut first } else { &mut second };
            *later = self.dominators[later.0].expect("only the entry has none");
        }
        (first.0, first.1.min(second.1))
    }

    fn define(&mut self, values: &[Value], point: Point) -> Checked {
        values.iter().try_for_each(|&value| {
            let is_new = self.function.constant(value).is_none()
                && self.definitions[value].replace(point).is_none();
            require(is_new, || "a value is defined twice".to_owned())
        })
    }

    fn check_uses(&self, values: &[Value], wanted: &[Type], point: Point) -> Checked {
        require(values.len() == wanted.len(), || {
            format!("{} values stand where {} are wanted", values.len(), wanted.len())
        })?;
        for (&value, &wanted) in values.iter().zip(wanted) {
            let is_defined = self.definitions[value]
                .is_some_and(|definition| self.common_dominator(definition, point) == definition);
            require(is_defined || self.function.constant(value).is_some(), || {
                "a value is used where it may not be defined".to_owned()
            })?;
            let kind = self.function.type_of(value);
            require(kind.fits(wanted), || {
                format!("a value of the type {kind:?} stands where {wanted:?} is wanted")
            })?;
        }
        Ok(())
    }

    fn block(&mut self, block: Block) -> Checked {
        let data = &self.function.blocks[block];
        self.define(&data.parameters, (block, 0))?;
        let end = data.code.iter().position(|instruction| instruction.op.is_terminator());
        require(end.is_some_and(|end| end + 1 == data.code.len()), || {
            "a block does not end with its only terminator".to_owned()
        })?;
        for (index, instruction) in data.code.iter().enumerate() {
            self.instruction(instruction, (block, index))?;
        }
        Ok(())
    }

    fn instruction(&mut self, instruction: &Instruction<'_>, point: Point) -> Checked {
        let Signature { operands, results, edges } = self.signature(instruction);
        self.check_uses(&instruction.operands, &operands, point)?;
        let given = self.function.types_of(&instruction.results);
        require(given[..] == results[..], || {
            format!("an instruction gives {given:?}, not {results:?}")
        })?;
        require(edges.contains(&instruction.edges.len()), || {
            "an instruction has the wrong number of edges".to_owned()
        })?;
        self.define(&instruction.results, (point.0, point.1 + 1))?;
        let exit = (point.0, point.1 + usize::from(instruction.op.is_terminator()));
        for edge in &instruction.edges {
            self.check_uses(
                &edge.arguments,
                &self.function.types_of(&self.function.blocks[edge.block].parameters),
                exit,
            )?;
            if self.ranks[edge.block] > self.ranks[point.0] {
                self.dominators[edge.block] = Some(
                    self.dominators[edge.block]
                        .map_or(exit, |known| self.common_dominator(known, exit)),
                );
            } else {
                let head = (edge.block, 0);
                let is_loop = self.function.is_loop_head(edge.block)
                    && self.common_dominator(head, exit) == head;
                require(is_loop, || "an edge goes backwards, and not round the loop".to_owned())?;
            }
        }
        Ok(())
    }

    fn signature(&self, Instruction { op, operands, results, .. }: &Instruction<'_>) -> Signature {
        use Type::*;
        let type_at = |values: &[Value], index: usize| {
            values.get(index).map_or(Term, |&value| self.function.type_of(value))
        };
        let procedure = |id: RelationId| &self.module.procedures[id.index()];
        let terms = |count: usize| vec![Term; count];
        let outputs = |id: RelationId| terms(procedure(id).output_count());
        let parked = |first: Type, id: RelationId| {
            [vec![first], terms(procedure(id).inputs().count())].concat()
        };
        let (operands, results, edges): (Vec<Type>, Vec<Type>, usize) = match op {
            Op::Integer(operation) => return integer_signature(*operation, type_at(results, 0)),
            Op::Fresh => (vec![], vec![Term], 0),
            Op::Build(shape) => {
                let field = |index| if type_at(operands, index) == Hole { Hole } else { Term };
                (
                    (0..if let Shape::Structure(_, arity) = *shape { arity } else { 2 })
                        .map(field)
                        .collect(),
                    vec![Term],
                    0,
                )
            }
            Op::Field(..) => (vec![Term], vec![Term], 0),
            Op::Address(..) => (vec![Term], vec![Address], 0),
            Op::Cell(_) => (vec![], vec![Address], 0),
            Op::Load => (vec![Address], vec![Term], 0),
            Op::Store => (vec![Address, Term], vec![], 0),
            Op::Select => {
                (vec![Flag, type_at(results, 0), type_at(results, 0)], vec![type_at(results, 0)], 0)
            }
            Op::Small { .. } => (terms(operands.len()), vec![Small; operands.len()], 1),
            Op::Cast => (vec![Term], vec![Small], 0),
            Op::Unbox { .. } => (vec![Term], vec![Float], 1),
            Op::Box => (vec![Float], vec![Term], 0),
            Op::ExitIf => (vec![Flag], vec![], 1),
            Op::Below(_) => (vec![Float], vec![], 1),
            Op::Predict => (terms(2), vec![Term], 1),
            Op::Real(function) => (vec![Float; function.arity()], vec![Float], 0),
            Op::Convert => (vec![Wide], vec![Float], 0),
            Op::Compare(comparison) => {
                let (kind, is_equality) =
                    (type_at(operands, 0), comparison.mirrored() == *comparison);
                (
                    vec![
                        if is_equality && kind.fits(Word) {
                            Word
                        } else if kind == Term {
                            Small
                        } else {
                            kind
                        };
                        2
                    ],
                    vec![Flag],
                    0,
                )
            }
            Op::AreImmediate => (terms(2), vec![Flag], 0),
            Op::Evaluate(expressions) => {
                (terms(expressions.variables.len()), terms(1 + expressions.variables.len()), 0)
            }
            Op::TryEvaluate { expressions, .. } => {
                (terms(expressions.variables.len()), terms(1 + expressions.variables.len()), 3)
            }
            Op::Order { expressions, .. } => {
                (terms(expressions.variables.len()), terms(expressions.variables.len()), 5)
            }
            Op::Primitive { primitive, .. } => {
                (terms(primitive.arity()), terms(followed(*primitive).count()), 0)
            }
            Op::Test { primitive, .. } => {
                (terms(primitive.arity()), terms(followed(*primitive).count()), 3)
            }
            Op::Array { operation, .. } => {
                ([Term, Small, Term][..=*operation as usize].to_vec(), vec![operation.result()], 2)
            }
            Op::Functor => (vec![Term], vec![Term, Small], 1),
            Op::Arg => (vec![Small, Term], vec![Term], 2),
            Op::Shortcut(shortcut) => (terms(shortcut.inputs()), vec![Term], 1),
            Op::Unify { .. } => (terms(2), vec![], 0),
            Op::Note { .. } => (vec![Term], vec![], 0),
            Op::Park { procedure, .. } => (parked(Word, *procedure), outputs(*procedure), 0),
            Op::Suspend(procedure) => (parked(Term, *procedure), outputs(*procedure), 1),
            Op::SuspendAgain { kept } => {
                let own = self.function.procedure;
                let renewed = outputs(own).len().saturating_sub(kept.count_ones() as usize);
                ([vec![Word], parked(Term, own)].concat(), terms(renewed), 1)
            }
            Op::Fail => (vec![], terms(results.len()), 1),
            Op::Failure(_) | Op::Read(_) => (vec![], vec![Word], 0),
            Op::EnterBox(flags) => (vec![], vec![Word; 1 + usize::from(*flags != 0)], 0),
            Op::LeaveBox => (vec![Word; operands.len().clamp(1, 2)], vec![Term], 0),
            Op::Call(call) => {
                (terms(procedure(call.procedure).parameters().count()), outputs(call.procedure), 0)
            }
            Op::Argument(_) => (vec![Word], vec![Term], 0),
            Op::Publish { .. } => (vec![Word, Term, Term], vec![], 0),
            Op::Write(_) | Op::Interpret => (vec![Word], vec![], 0),
            Op::Trace(id, _) => (terms(procedure(*id).inputs().count()), vec![], 0),
            Op::Pay { .. } | Op::Line { .. } | Op::Release | Op::Commit => (vec![], vec![], 0),
            Op::Poll { .. } | Op::Checkpoint(_) | Op::Jump => (vec![], vec![], 1),
            Op::Branch { .. } => (vec![Flag], vec![], 2),
            Op::Switch { cases, follows, .. } => {
                (vec![Term], terms(usize::from(*follows)), cases.len() + 1 + usize::from(*follows))
            }
            Op::Return if self.function.role.runs_record() => (vec![], vec![], 0),
            Op::Return => (outputs(self.function.procedure), vec![], 0),
            Op::TailCall { call, destinations, .. } => {
                let count = |wanted: fn(&Destination) -> bool| {
                    destinations.iter().filter(|destination| wanted(destination)).count()
                };
                let known = outputs(self.function.procedure)
                    .len()
                    .saturating_sub(count(|output| matches!(output, Destination::Result(_))));
                let addresses =
                    vec![Address; count(|destination| *destination == Destination::Address)];
                (
                    [
                        terms(procedure(call.procedure).parameters().count()),
                        addresses,
                        terms(known),
                    ]
                    .concat(),
                    vec![],
                    0,
                )
            }
        };
        Signature { operands, results, edges: edges..=edges }
    }
}

struct Signature {
    operands: Vec<Type>,
    results: Vec<Type>,
    edges: std::ops::RangeInclusive<usize>,
}

/// `given` is the type that its result has.
fn integer_signature(operation: Arithmetic, given: Type) -> Signature {
    use Type::{Flag, Small, Wide, Word};
    let either = if given == Wide { Wide } else { Small };
    let (operands, result, may_overflow) = match operation {
        Arithmetic::Widen => (vec![Small], Wide, false),
        Arithmetic::Narrow => (vec![Wide], Small, true),
        Arithmetic::Add(_) | Arithmetic::Subtract(_) => (vec![either; 2], either, true),
        Arithmetic::Multiply => (vec![either, Wide], either, true),
        Arithmetic::Min | Arithmetic::Max | Arithmetic::And | Arithmetic::Or | Arithmetic::Xor => {
            (vec![either; 2], either, false)
        }
        Arithmetic::ShiftRight | Arithmetic::Divide { .. } => (vec![Wide; 2], Wide, false),
        Arithmetic::PowerOfTwo => (vec![Wide], Wide, false),
        Arithmetic::Reciprocal => (vec![Wide], Word, false),
        Arithmetic::RemainderBy(..) => (vec![Wide, Wide, Word], Wide, false),
        Arithmetic::IsMultiple => (vec![Wide, Wide, Word], Flag, false),
        Arithmetic::Modular(_) => (vec![Small; 2], Small, false),
        Arithmetic::Truncate => (vec![Wide], Small, false),
        Arithmetic::Wrap => (vec![Small], Small, false),
    };
    Signature { operands, results: vec![result], edges: 0..=usize::from(may_overflow) }
}
