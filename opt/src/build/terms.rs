//! Terms, and the instructions that hand them to the runtime.

use std::rc::Rc;

use lfcc_abi::Primitive;
use lfcc_ir::procedure::Shape;
use lfcc_ir::{Span, Term, Variable, is_ground, variables_of};

use super::Builder;
use crate::evaluations::operands_of;
use crate::op::followed;
use crate::{Constant, Edge, Expressions, Op, Type, Value, Values};

/// A variable that a last call is to give, and once its term is built, the address to store it at.
pub(super) type Hole = (Variable, Option<Value>);

impl<'m> Builder<'_, 'm> {
    pub(super) fn term(&mut self, term: &'m Term) -> Value {
        self.term_with_holes(term, &mut [])
    }

    pub(super) fn fresh(&mut self) -> Value {
        let variable = self.cursor.value(Op::Fresh, &[], Type::Term);
        self.unseen.insert(variable);
        variable
    }

    /// A bit for each argument that a primitive may bind, and that is the first use of a new variable.
    pub(super) fn fresh_among(&self, primitive: Primitive, arguments: &[Term]) -> u8 {
        let variables = variables_of(arguments);
        let is_fresh = |&index: &usize| {
            matches!(arguments[index], Term::Variable(slot) if self.unseen.contains(&self.slots[&slot])
                && variables.iter().filter(|&&other| other == slot).count() == 1)
        };
        followed(primitive).filter(is_fresh).map(|index| 1 << index).sum()
    }

    pub(super) fn terms(&mut self, terms: &'m [Term]) -> Values {
        terms.iter().map(|term| self.term(term)).collect()
    }

    pub(super) fn term_with_holes(&mut self, term: &'m Term, holes: &mut [Hole]) -> Value {
        match term {
            Term::Variable(slot) if holes.iter().any(|hole| hole.0 == *slot) => {
                self.constant(Constant::Hole)
            }
            Term::Variable(slot) => {
                self.unseen.remove(&self.slots[slot]);
                self.slots[slot]
            }
            Term::Constant(lfcc_ir::Constant::Integer(value)) => {
                self.constant(Constant::Small(*value))
            }
            Term::Compound(name, arguments) if !is_ground(term) => {
                let fields: Values = arguments
                    .iter()
                    .map(|argument| self.term_with_holes(argument, holes))
                    .collect();
                self.object(Shape::Structure(*name, arguments.len()), &fields, arguments, holes)
            }
            Term::List(elements, tail) if !is_ground(term) => {
                let constant = elements
                    .iter()
                    .rev()
                    .take_while(|element| is_ground(tail) && is_ground(element));
                let (built, constant) = elements.split_at(elements.len() - constant.count());
                let mut rest = match constant {
                    [] => self.term_with_holes(tail, holes),
                    _ => self.constant(Constant::List(constant, tail)),
                };
                for element in built.iter().rev() {
                    let head = self.term_with_holes(element, holes);
                    rest = self.object(Shape::List, &[head, rest], [element, &**tail], holes);
                }
                rest
            }
            _ => self.constant(Constant::Term(term)),
        }
    }

    /// `parts` has the term of each field that is a hole.
    fn object(
        &mut self,
        shape: Shape,
        fields: &[Value],
        parts: impl IntoIterator<Item = &'m Term>,
        holes: &mut [Hole],
    ) -> Value {
        let object = self.cursor.value(Op::Build(shape), fields, Type::Term);
        for (index, part) in parts.into_iter().enumerate() {
            if self.cursor.function.type_of(fields[index]) == Type::Hole
                && let Some(hole) = holes.iter_mut().find(|hole| *part == Term::Variable(hole.0))
            {
                hole.1 =
                    Some(self.cursor.value(Op::Address(shape, index), &[object], Type::Address));
            }
        }
        object
    }

    pub(super) fn expressions(&self, sides: Vec<&'m Term>, span: Span) -> Rc<Expressions<'m>> {
        let variables = operands_of(&sides);
        Rc::new(Expressions { sides, variables, span, scope: (self.id, self.body) })
    }

    /// The slots get the operands dereferenced, which spares their next use a call.
    pub(super) fn arithmetic(
        &mut self,
        op: Op<'m>,
        expressions: &Expressions<'m>,
        edges: impl IntoIterator<Item = Edge>,
    ) -> Values {
        let operands: Values = expressions.variables.iter().map(|slot| self.slots[slot]).collect();
        let values = usize::from(expressions.sides.len() == 1);
        let results =
            self.cursor.add(op, &operands, &vec![Type::Term; values + operands.len()], edges);
        self.slots
            .extend(expressions.variables.iter().copied().zip(results[values..].iter().copied()));
        results
    }

    pub(super) fn primitive(
        &mut self,
        op: Op<'m>,
        primitive: Primitive,
        arguments: &'m [Term],
        edges: impl IntoIterator<Item = Edge>,
    ) -> Values {
        let operands = self.terms(arguments);
        let results =
            self.cursor.add(op, &operands, &vec![Type::Term; followed(primitive).count()], edges);
        for (index, &result) in followed(primitive).zip(&results) {
            if let Term::Variable(slot) = arguments[index] {
                self.slots.insert(slot, result);
            }
        }
        results
    }
}
