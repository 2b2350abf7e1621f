//! Runs two clauses as one, with no branch, when the order of two pieces of data chooses between them.
//!
//! Partitioning, merging and finding a maximum all branch on a comparison that a processor cannot
//! predict. If both clauses only read, build the same shape and go round the loop, the code works out
//! the values of both and selects.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use lfcc_ir::procedure::{Body, Destination, Node, Step};
use lfcc_ir::{Term, Variable};

use super::facts::Fact;
use super::numbers::is_inline;
use super::{Frame, Output, Place, Translator};
use crate::expansion::{Calls, Expansion, TailCall};

/// The wasted work of a longer body would cost more than the mispredictions.
const MOST_STEPS: usize = 3;

/// The output that a body builds, if any: its index, its term, and the fields of that.
fn built(body: &Body) -> Option<(usize, &Term, Vec<&Term>)> {
    let (index, term) =
        body.results.iter().enumerate().find_map(|(index, own)| Some((index, own.as_ref()?)))?;
    let fields = match term {
        Term::List(elements, tail) => elements.iter().chain([&**tail]).collect(),
        Term::Compound(_, arguments) => arguments.iter().collect(),
        _ => Vec::new(),
    };
    Some((index, term, fields))
}

fn is_hole(body: &Body, field: &Term) -> bool {
    let mut outputs = body.tail.iter().flat_map(|tail| &tail.outputs);
    matches!(*field, Term::Variable(own) if outputs.any(|output| *output == Destination::Hole(own)))
}

fn is_simple(body: &Body, calls: Option<&Calls>) -> bool {
    let is_slot = |term: &Term| matches!(term, Term::Variable(_));
    let is_pure = |step: &Step| match step {
        Step::Evaluate(_, expression) => is_inline(expression),
        step => matches!(step, Step::Load { .. }),
    };
    calls.is_some_and(|calls| matches!(calls.tail, TailCall::Loop))
        && body.steps.len() <= MOST_STEPS
        && body.steps.iter().all(|(step, _)| is_pure(step))
        && body.results.iter().flatten().count() <= 1
        && body.tail.iter().flat_map(|tail| &tail.inputs).all(is_slot)
        && built(body)
            .is_none_or(|(.., fields)| !fields.is_empty() && fields.into_iter().all(is_slot))
}

fn are_alike([first, second]: [&Body; 2]) -> bool {
    let shape = |body: &Body| {
        built(body).map(|(_, term, fields)| {
            let name = if let Term::Compound(name, _) = term { Some(*name) } else { None };
            (name, fields.into_iter().map(|field| is_hole(body, field)).collect::<Vec<_>>())
        })
    };
    shape(first) == shape(second)
}

/// The condition of a comparison that can be fused, and the bodies for when it holds and when not.
pub(super) fn fusible<'m>(
    frame: &Frame<'m>,
    expansion: &Expansion,
    node: &Node,
) -> Option<(IntCC, [&'m Body; 2])> {
    let Node::Compare { left: Term::Variable(left), right: Term::Variable(right), ordered, .. } =
        node
    else {
        return None;
    };
    // A comparison of two inputs is more likely to count turns.
    let is_field = |slot: &Variable| slot.index() >= frame.procedure.outputs.len();
    if frame.fallback.is_none() || frame.is_inlined || !is_field(left) && !is_field(right) {
        return None;
    }
    let body = |node: usize| match frame.procedure.tree[node] {
        Node::Commit(index) => Some(&frame.procedure.bodies[index])
            .filter(|body| is_simple(body, expansion.bodies[index].as_ref())),
        _ => None,
    };
    let (condition, bodies) = match *ordered {
        [less, equal, greater] if less == equal => (IntCC::SignedGreaterThan, [greater, less]),
        [less, equal, greater] if equal == greater => (IntCC::SignedLessThan, [less, greater]),
        _ => return None,
    };
    Some((condition, [body(bodies[0])?, body(bodies[1])?])).filter(|own| are_alike(own.1))
}

impl Translator<'_, '_, '_> {
    /// Runs the first body if `holds`, and otherwise the second.
    pub(super) fn fuse(&mut self, frame: &mut Frame<'_>, holds: Value, bodies: [&Body; 2]) {
        let fuel = self.check_fuel(frame, bodies[0]);
        let [first, second] = bodies.map(|body| {
            self.steps(frame, body, &body.steps, &[]);
            let fields = built(body).into_iter().flat_map(|own| own.2);
            let inputs = body.tail.iter().flat_map(|tail| &tail.inputs);
            let terms = inputs.chain(fields.filter(|field| !is_hole(body, field)));
            terms.map(|term| self.term(frame, term)).collect::<Vec<Value>>()
        });
        self.pay_for(frame, bodies[0], None, fuel);
        let mut values: Vec<Value> =
            first.into_iter().zip(second).map(|pair| self.select(holds, pair.into())).collect();
        let mut fields = values.split_off(frame.procedure.inputs().count()).into_iter();

        let mut holes = Vec::new();
        if let Some(((index, term, parts), other)) = built(bodies[0]).zip(built(bodies[1])) {
            // Slots of their own keep two fields that are one variable in this body apart.
            let mut slots = Vec::new();
            for (part, slot) in parts.into_iter().zip((0..).map(|own| Variable(u32::MAX - own))) {
                if is_hole(bodies[0], part) {
                    holes.push((slot, Place::Nowhere));
                } else {
                    self.set(frame, slot, fields.next().expect("each field has a value"));
                }
                slots.push(Term::Variable(slot));
            }
            let term = match term {
                Term::Compound(name, _) => Term::Compound(*name, slots),
                _ => {
                    let tail = slots.pop().expect("a list has a tail");
                    Term::list(slots, tail)
                }
            };
            let value = self.term_with_holes(frame, &term, &mut holes);
            let place = self.select_place(holds, [index, other.0].map(|own| frame.places[own]));
            self.put(place, value);
        }
        let [first, second] = bodies.map(|body| {
            let fields = built(body).into_iter().flat_map(|own| own.2);
            let own_holes = fields.filter(|field| is_hole(body, field)).zip(&holes);
            let own_holes = own_holes.filter_map(|(field, hole)| match field {
                Term::Variable(slot) => Some((*slot, hole.1)),
                _ => None,
            });
            let tail = body.tail.as_ref().expect("it goes round the loop");
            frame.places_of(tail, &own_holes.collect::<Vec<_>>())
        });
        let places: Vec<Place> = (first.into_iter().zip(second).zip(self.outputs.clone()))
            .map(|(pair, output)| match output {
                Output::Value(_) => pair.0,
                Output::Addressed(..) => self.select_place(holds, pair.into()),
            })
            .collect();
        self.go_round(&values, &places);
    }

    fn select(&mut self, holds: Value, [first, second]: [Value; 2]) -> Value {
        if self.is_same(first, second) {
            return first;
        }
        let value = self.builder.ins().select(holds, first, second);
        if self.is_small(first) && self.is_small(second) {
            self.learn(value, Fact::SMALL);
        }
        value
    }

    fn select_place(&mut self, holds: Value, places: [Place; 2]) -> Place {
        if places[0] == places[1] {
            return places[0];
        }
        let addresses = places.map(|place| self.address_of(place));
        Place::Memory(self.select(holds, addresses), 0)
    }
}
