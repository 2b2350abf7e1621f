//! Bodies: their steps, their results and their last calls.

use lfcc_abi::services::park;
use lfcc_abi::{Class, Service};
use lfcc_ir::procedure::{Body, Destination, Step};
use lfcc_ir::{RelationId, Span};

use super::terms::Hole;
use super::{Builder, fuel};
use crate::tail::{Place, Tail};
use crate::{Call, Constant, Op, Role, Type, Values};

impl<'m> Builder<'_, 'm> {
    pub(super) fn body(&mut self, index: usize, body: &'m Body) {
        self.body = Some(index);
        self.start_selection();
        let charges = fuel::charges(self.module, body);
        if charges.polls {
            let reason = self.constant(Constant::Word(park::DEFER));
            let (op, exit) = (
                Op::Poll { for_allocation: charges.polls_for_allocation },
                self.edge_to_park(reason),
            );
            self.cursor.add(op, &[], &[], Some(exit));
        }
        if self.is_debug && body.is_commit && !self.procedure.origin.is_hidden {
            self.start_statement(body.span);
            self.cursor.effect(Op::Trace(self.id, body.span), &self.inputs().collect::<Values>());
        }
        let (unpaid, paid) = body.steps.split_at(charges.unpaid_steps);
        self.steps(body, unpaid);
        if let Some(cost) = charges.cost {
            self.cursor.effect(Op::Pay { cost, body: self.body }, &[]);
        }
        self.steps(body, paid);
        self.results(body);
    }

    fn steps(&mut self, body: &Body, steps: &'m [(Step, Span)]) {
        let mut boxes = Vec::new();
        for &(ref step, span) in steps {
            self.start_step(body, span);
            let (slot, value) = match *step {
                Step::Fresh(slot) => (slot, self.fresh()),
                Step::Load { slot, parent, shape, index } => (
                    slot,
                    self.cursor.value(Op::Field(shape, index), &[self.slots[&parent]], Type::Term),
                ),
                Step::Define(slot, ref term) => (slot, self.term(term)),
                Step::Evaluate(slot, ref expression) => {
                    let expressions = self.expressions(vec![expression], span);
                    (
                        slot,
                        self.arithmetic(Op::Evaluate(expressions.clone()), &expressions, None)[0],
                    )
                }
                Step::Unify(ref left, ref right) => {
                    let (sides, output) =
                        ([self.term(left), self.term(right)], self.delivered(body, right, span));
                    self.cursor.effect(Op::Unify { span, output, binding: None }, &sides);
                    continue;
                }
                Step::Primitive(primitive, ref arguments) => {
                    let may_leave_goals = self.is_library() && primitive.class() == Class::Effect;
                    let service =
                        if may_leave_goals { Service::LibraryCall } else { Service::Call };
                    self.primitive(
                        Op::Primitive {
                            primitive,
                            span,
                            service,
                            fresh: self.fresh_among(primitive, arguments),
                        },
                        primitive,
                        arguments,
                        None,
                    );
                    continue;
                }
                Step::Call { callee, ref inputs, ref outputs } => {
                    let (inputs, call) = (self.terms(inputs), self.call(callee));
                    let results = self.call_at(call, span, &inputs, outputs.len());
                    self.slots.extend(outputs.iter().copied().zip(results));
                    continue;
                }
                Step::EnterBox { flags } => {
                    let saved = &[Type::Word; 2][..1 + usize::from(flags != 0)];
                    boxes.push(self.cursor.add(Op::EnterBox(flags), &[], saved, None));
                    continue;
                }
                Step::LeaveBox(slot) => (
                    slot,
                    self.cursor.value(Op::LeaveBox, &boxes.pop().expect("boxes nest"), Type::Term),
                ),
            };
            self.slots.insert(slot, value);
        }
    }

    fn call(&self, callee: RelationId) -> Call {
        Call { body: self.body, ..Call::new(callee, Role::Main) }
    }

    /// The unification of a callee's output is placed at the callee for reports, but it belongs to the
    /// line of the call.
    fn start_step(&mut self, body: &Body, span: Span) {
        let is_of_callee = |id: RelationId| {
            let origin = &self.module.procedures[id.index()].origin;
            !origin.is_hidden && origin.span == span
        };
        if self.is_debug && !body.callees().any(is_of_callee) {
            self.start_statement(span);
        }
    }

    fn results(&mut self, body: &'m Body) {
        let destinations = body.tail.iter().flat_map(|tail| &tail.outputs);
        let hole = |destination: &Destination| {
            if let Destination::Hole(hole) = *destination { Some((hole, None)) } else { None }
        };
        let mut holes: Vec<Hole> = destinations.clone().filter_map(hole).collect();
        let results = body
            .results
            .iter()
            .map(|given| given.as_ref().map(|result| self.term_with_holes(result, &mut holes)));
        let results = results.collect();
        let place = |destination: &Destination| match *destination {
            Destination::Result(index) => Place::Result(index),
            Destination::Hole(hole) => holes
                .iter()
                .find(|placed| placed.0 == hole)
                .and_then(|hole| hole.1)
                .map_or(Place::Nowhere, Place::Address),
            Destination::Nowhere => Place::Nowhere,
        };
        let mut exit = Tail {
            call: None,
            inputs: Values::new(),
            places: destinations.map(place).collect(),
            results,
        };
        if let Some(tail) = &body.tail {
            self.start_statement(tail.span);
            self.announce(tail.callee, tail.span);
            (exit.call, exit.inputs) = (Some(self.call(tail.callee)), self.terms(&tail.inputs));
        }
        exit.push(&mut self.cursor);
    }
}
