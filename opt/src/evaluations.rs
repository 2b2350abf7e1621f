//! The code that a `:=` runs when it has had to wait. Expressions of one form share a function.

use std::rc::Rc;

use lfcc_ir::procedure::Step;
use lfcc_ir::{Module, RelationId, Term, Variable, rewrite, variables_of};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Block, Edge, Expressions, Function, Heat, Op, Role, Type, Values};

/// A generated program may have thousands, and each takes as long to compile as a clause. The runtime interprets the rest.
const MOST_FORMS: usize = 256;

#[derive(Default)]
pub(crate) struct Evaluations<'m> {
    /// The function for each form.
    names: FxHashMap<Term, (RelationId, Role)>,
    /// The expressions whose forms each procedure is the first to have.
    firsts: FxHashMap<RelationId, Vec<Rc<Expressions<'m>>>>,
}

/// The variables of some expressions, each once. They are the operands.
pub(crate) fn operands_of(sides: &[&Term]) -> Vec<Variable> {
    let (mut variables, mut seen) = (variables_of(sides.iter().copied()), FxHashSet::default());
    variables.retain(|&variable| seen.insert(variable));
    variables
}

/// The expression with its variables numbered as operands.
fn form_of(expression: &Term) -> Term {
    let numbers: FxHashMap<Variable, u32> =
        operands_of(&[expression]).into_iter().zip(0..).collect();
    rewrite(expression, &mut |term| match term {
        Term::Variable(variable) => Some(Term::Variable(Variable(numbers[variable]))),
        _ => None,
    })
}

impl<'m> Evaluations<'m> {
    pub(crate) fn of(module: &'m Module<'m>) -> Self {
        let mut all = Evaluations::default();
        for id in module.ids() {
            for (index, body) in module.procedures[id.index()].bodies.iter().enumerate() {
                for (step, span) in &body.steps {
                    if let Step::Evaluate(_, expression) = step {
                        let (sides, variables) = (vec![expression], operands_of(&[expression]));
                        all.add(Expressions {
                            sides,
                            variables,
                            span: *span,
                            scope: (id, Some(index)),
                        });
                    }
                }
            }
        }
        all
    }

    fn add(&mut self, expression: Expressions<'m>) {
        if !expression.variables.is_empty() && self.names.len() < MOST_FORMS {
            self.names.entry(form_of(expression.sides[0])).or_insert_with(|| {
                let (id, _) = expression.scope;
                let firsts = self.firsts.entry(id).or_default();
                firsts.push(Rc::new(expression));
                (id, Role::Evaluation(firsts.len() as u32 - 1))
            });
        }
    }

    pub(crate) fn function_for(&self, expression: &Term) -> Option<(RelationId, Role)> {
        self.names.get(&form_of(expression)).copied()
    }

    /// The functions that are named after a procedure.
    pub(crate) fn build(&self, id: RelationId) -> impl Iterator<Item = Function<'m>> {
        let firsts = self.firsts.get(&id).into_iter().flatten();
        (0..).zip(firsts).map(move |(number, expression)| build(id, number, expression))
    }
}

/// The record holds the operands and then the result. Waiting again and errors are left to the runtime.
fn build<'m>(id: RelationId, number: u32, expressions: &Rc<Expressions<'m>>) -> Function<'m> {
    let mut function = Function::new(id, Role::Evaluation(number), &[Type::Word; 2]);
    let record = function.blocks[Block::ENTRY].parameters[1];
    let (other, done) =
        (function.new_block(Heat::Cold, &[]), function.new_block(Heat::Warm, &[Type::Term]));
    let count = expressions.variables.len();
    let mut cursor = function.at(Block::ENTRY);
    let mut operands = Values::new();
    for index in 0..count {
        let operand = cursor.value(Op::Argument(index), &[record], Type::Term);
        operands.push(cursor.bound(operand, other.into()));
    }
    let op = Op::TryEvaluate { expressions: expressions.clone(), keep: false };
    let value = cursor.add(
        op,
        &operands,
        &vec![Type::Term; 1 + count],
        [other.into(), other.into(), other.into()],
    )[0];
    let attempt =
        cursor.function.blocks[cursor.block].code.last_mut().expect("it has just been added");
    attempt.edges[0] = Edge::new(done, &[value]);

    cursor.block = done;
    let value = cursor.function.blocks[done].parameters[0];
    let wanted = cursor.value(Op::Argument(count), &[record], Type::Term);
    cursor.effect(Op::Publish { is_inline: true }, &[record, wanted, value]);
    cursor.effect(Op::Return, &[]);
    cursor.block = other;
    cursor.effect(Op::Interpret, &[record]);
    cursor.effect(Op::Return, &[]);
    function
}
