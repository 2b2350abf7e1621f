//! The ways out of a function: a return, or a last call and then a return.

use crate::cursor::Cursor;
use crate::{Call, Destination, Instruction, Op, Type, Value, Values};

/// Where an output of a last call goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Place {
    Result(usize),
    Address(Value),
    Nowhere,
}

/// The operands of [`Op::TailCall`] are the inputs, the addresses, and the results that are known already.
#[derive(Clone)]
pub(crate) struct Tail {
    pub(crate) call: Option<Call>,
    pub(crate) inputs: Values,
    pub(crate) places: Vec<Place>,
    /// Nothing for those that the call gives.
    pub(crate) results: Vec<Option<Value>>,
}

impl Tail {
    /// A call whose outputs are the results.
    pub(crate) fn plain(call: Call, inputs: &[Value], outputs: usize) -> Tail {
        let places = (0..outputs).map(Place::Result).collect();
        Tail { call: Some(call), inputs: inputs.into(), places, results: vec![None; outputs] }
    }

    pub(crate) fn of(instruction: &Instruction<'_>) -> Option<Tail> {
        let mut operands = instruction.operands.iter().copied();
        let (call, inputs, destinations) = match &instruction.op {
            Op::Return => (None, 0, &[][..]),
            Op::TailCall { call, inputs, destinations } => {
                (Some(*call), *inputs, &destinations[..])
            }
            _ => return None,
        };
        let inputs = operands.by_ref().take(inputs).collect();
        let place = |destination: &Destination| match *destination {
            Destination::Result(index) => Some(Place::Result(index)),
            Destination::Address => operands.next().map(Place::Address),
            Destination::Nowhere => Some(Place::Nowhere),
        };
        let places: Vec<Place> = destinations.iter().map(place).collect::<Option<_>>()?;
        let passed = places.iter().filter(|place| matches!(place, Place::Result(_))).count();
        let mut is_passed = vec![false; passed + operands.len()];
        for place in &places {
            if let Place::Result(index) = *place {
                *is_passed.get_mut(index)? = true;
            }
        }
        let results =
            is_passed.into_iter().map(|is_passed| if is_passed { None } else { operands.next() });
        Some(Tail { call, inputs, results: results.collect(), places })
    }

    /// Whether the callee can return straight to the caller's caller.
    pub(crate) fn is_jump(&self) -> bool {
        self.call.is_some()
            && self.places.iter().copied().eq((0..self.results.len()).map(Place::Result))
    }

    pub(crate) fn push(self, cursor: &mut Cursor<'_, '_>) {
        let (inputs, mut operands) = (self.inputs.len(), self.inputs);
        let destination = |place: &Place| match *place {
            Place::Result(index) => Destination::Result(index),
            Place::Address(address) => {
                operands.push(address);
                Destination::Address
            }
            Place::Nowhere => Destination::Nowhere,
        };
        let destinations = self.places.iter().map(destination).collect();
        operands.extend(self.results.into_iter().flatten());
        let op = self.call.map_or(Op::Return, |call| Op::TailCall { call, inputs, destinations });
        cursor.effect(op, &operands);
    }

    /// Makes the call an ordinary one, and gives the results.
    pub(crate) fn perform(self, cursor: &mut Cursor<'_, '_>) -> Values {
        let types = vec![Type::Term; self.places.len()];
        let outputs = self.call.map(|call| cursor.add(Op::Call(call), &self.inputs, &types, None));
        let results = outputs.into_iter().flatten().map(Some).collect();
        let done = self
            .after(cursor, Tail { call: None, inputs: Values::new(), places: Vec::new(), results });
        done.results.into_iter().flatten().collect()
    }

    /// What is left to do if the callee of this one leaves by `inner`.
    pub(crate) fn after(&self, cursor: &mut Cursor<'_, '_>, inner: Tail) -> Tail {
        let mut results = self.results.clone();
        for (&place, output) in self.places.iter().zip(inner.results) {
            match (place, output) {
                (Place::Result(index), _) => results[index] = output,
                (Place::Address(address), Some(output)) => {
                    cursor.effect(Op::Store, &[address, output])
                }
                _ => {}
            }
        }
        let onward = |place: Place| {
            if let Place::Result(index) = place { self.places[index] } else { place }
        };
        let places = inner.places.into_iter().map(onward).collect();
        Tail { call: inner.call, inputs: inner.inputs, places, results }
    }
}
