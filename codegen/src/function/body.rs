//! Translates a body: its steps, its results and its tail call.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use lfcc_abi::layout::{self, boxes, version, worker};
use lfcc_abi::services::park;
use lfcc_abi::{Atom, Primitive, Service};
use lfcc_ir::procedure::{Body, Destination, Node, Step, Tail};
use lfcc_ir::{Module, RelationId, Span, Term, Variable};

use super::{Frame, Place, Role, Translator};
use crate::expansion::{Calls, Expansion, TailCall};
use crate::symbols::Symbol;

/// A body without calls that allocates no more words than this is paid for by its caller.
const FREE_WORDS: usize = 4;
/// An inlined body that allocates no more than this is paid for beforehand, whether it is chosen or not.
const PREPAID_WORDS: usize = 12;
/// A body that allocates more words than this is deferred when the quantum is over, even without calls.
const UNCHECKED_WORDS: usize = 64;
/// A unit of fuel pays for the time of this many steps.
const STEPS_PER_UNIT: usize = 8;
/// It also pays for the stack slots of this many values, which is a quarter of what the stack allows.
const VALUES_PER_UNIT: usize = 32;

/// The heap words of a term, or nothing if it is a constant.
fn words_of(term: &Term) -> Option<usize> {
    let add = |own: usize, parts: [Option<usize>; 2]| {
        parts.iter().any(Option::is_some).then(|| own + parts.into_iter().flatten().sum::<usize>())
    };
    match term {
        Term::Variable(_) => Some(0),
        Term::Constant(_) => None,
        Term::Compound(_, arguments) => add(
            1 + arguments.len(),
            [arguments.iter().fold(None, |sum, own| add(0, [sum, words_of(own)])), None],
        ),
        Term::List(elements, tail) => {
            elements.iter().rev().fold(words_of(tail), |rest, own| add(2, [words_of(own), rest]))
        }
    }
}

pub(super) fn words_allocated(body: &Body) -> usize {
    let sum = |terms: &[Term]| terms.iter().filter_map(words_of).sum::<usize>();
    let steps = body.steps.iter().map(|(step, _)| match step {
        Step::Fresh(_) => 1,
        Step::Define(_, term) => words_of(term).unwrap_or(0),
        Step::Unify(left, right) => [left, right].into_iter().filter_map(words_of).sum(),
        Step::Primitive(Primitive::VectorSet | Primitive::SetElement, terms) => {
            version::WORDS + sum(terms)
        }
        Step::Primitive(_, terms) | Step::Call { inputs: terms, .. } => sum(terms),
        _ => 0,
    });
    let results = body.results.iter().flatten().filter_map(words_of);
    steps.chain(results).chain(body.tail.iter().map(|tail| sum(&tail.inputs))).sum()
}

/// A frame has room for the function's largest body, whichever is chosen.
pub(super) fn frame_cost(module: &Module<'_>, expansion: &Expansion) -> usize {
    let procedure = &module.procedures[expansion.id.index()];
    let mut largest = 0;
    expansion.for_each_body(module, &mut |body, _| {
        let arguments = body.callees().map(|own| module.procedures[own.index()].outputs.len());
        largest = largest.max(body.steps.len() + arguments.max().unwrap_or(0));
    });
    let fields =
        |node: &Node| (0..node.successors().len()).map(|edge| node.defined_on(edge).len()).max();
    let loaded: usize = procedure.tree.iter().filter_map(fields).sum();
    (procedure.parameters().count() + loaded + largest) / VALUES_PER_UNIT
}

/// How many steps at the start of a body leave it free to fall back, and how many of those are calls.
fn harmless_steps(body: &Body, calls: &Calls) -> (usize, usize) {
    let mut inlined = 0;
    let is_harmless = |(step, _): &&(Step, Span)| match step {
        Step::Call { .. } => {
            let is_pure = calls.inlined[inlined].as_ref().is_some_and(|callee| callee.is_pure);
            inlined += usize::from(is_pure);
            is_pure
        }
        _ => matches!(
            step,
            Step::Fresh(_) | Step::Load { .. } | Step::Define(..) | Step::Evaluate(..)
        ),
    };
    (body.steps.iter().take_while(is_harmless).count(), inlined)
}

impl Translator<'_, '_, '_> {
    pub(super) fn body(&mut self, frame: &mut Frame<'_>, body: &Body, calls: &Calls) {
        self.start_selection(frame);
        let fuel = self.check_fuel(frame, body);
        // Paying before the last chance to fall back could defer the goal for ever.
        let (steps, inlined) =
            if frame.fallback.is_some() { harmless_steps(body, calls) } else { (0, 0) };
        self.steps(frame, body, &body.steps[..steps], &calls.inlined[..inlined]);
        let is_untouched = frame.fallback.take().is_some() || steps == 0;
        self.pay_for(frame, body, Some(calls), fuel.filter(|_| is_untouched));
        self.trace_commit(frame, body);
        self.steps(frame, body, &body.steps[steps..], &calls.inlined[inlined..]);
        self.results(frame, body, &calls.tail);
    }

    pub(super) fn steps(
        &mut self,
        frame: &mut Frame<'_>,
        body: &Body,
        steps: &[(Step, Span)],
        inlined: &[Option<Expansion>],
    ) {
        let mut inlined = inlined.iter();
        let mut boxes = Vec::new();
        let are_evaluations = |first: &(Step, Span), second: &(Step, Span)| {
            matches!((&first.0, &second.0), (Step::Evaluate(..), Step::Evaluate(..)))
        };
        for steps in steps.chunk_by(are_evaluations) {
            let (step, span) = &steps[0];
            self.start_step(body, *span);
            match step {
                Step::Fresh(slot) => {
                    let variable = self.new_variable();
                    self.set(frame, *slot, variable);
                }
                Step::Load { slot, parent, shape, index } => {
                    let parent = self.get(frame, *parent);
                    let field = self.load_field(parent, *shape, *index);
                    self.set(frame, *slot, field);
                }
                Step::Define(slot, term) => {
                    let value = self.term(frame, term);
                    self.set(frame, *slot, value);
                }
                Step::Evaluate(..) => self.evaluate(frame, steps, &body.bounds),
                Step::Unify(left, right) => {
                    self.unify(frame, [left, right], self.delivered(body, right, *span), *span)
                }
                Step::Primitive(primitive, arguments) => {
                    self.primitive(frame, *primitive, arguments, *span)
                }
                Step::Call { callee, inputs, outputs } => {
                    let inlined = inlined.next().and_then(Option::as_ref);
                    let results = self.within_call(frame, (*callee, *span), |own| {
                        own.call_step(frame, *callee, inputs, outputs, inlined)
                    });
                    outputs
                        .iter()
                        .zip(results)
                        .for_each(|(&slot, value)| self.set(frame, slot, value));
                }
                Step::EnterBox { flags } => boxes.push(self.enter_box(*flags)),
                Step::LeaveBox(slot) => {
                    let outcome = self.leave_box(boxes.pop().expect("boxes nest"));
                    self.set(frame, *slot, outcome);
                }
            }
        }
    }

    fn results(&mut self, frame: &Frame<'_>, body: &Body, call: &TailCall) {
        let destinations = body.tail.iter().flat_map(|tail| &tail.outputs);
        let mut holes: Vec<(Variable, Place)> = destinations
            .filter_map(|own| {
                if let Destination::Hole(hole) = *own { Some((hole, Place::Nowhere)) } else { None }
            })
            .collect();
        for (result, place) in body.results.iter().zip(frame.places.clone()) {
            if let Some(result) = result {
                let value = match (result, place) {
                    (Term::Variable(slot), Place::Double(..)) => self.contents(frame, *slot),
                    _ => self.term_with_holes(frame, result, &mut holes),
                };
                self.put(place, value);
            }
        }
        match &body.tail {
            Some(tail) => self.tail(frame, tail, &holes, call),
            None => self.leave(frame.exit),
        }
    }

    fn makes_calls(&self, body: &Body) -> bool {
        body.callees().any(|callee| self.module.procedures[callee.index()].piece.is_none())
    }

    /// Defers the goal if the quantum is over. Every cycle of calls passes through a procedure that is
    /// not inlined, so only those need to look. Gives the fuel if it has read it.
    pub(super) fn check_fuel(&mut self, frame: &mut Frame<'_>, body: &Body) -> Option<Value> {
        (self.makes_calls(body) && !frame.is_inlined || words_allocated(body) > UNCHECKED_WORDS)
            .then(|| {
                let fuel = self.field(worker::FUEL);
                let is_over = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
                let (defer, next) = (self.cold_block(), self.next_block());
                self.branch(is_over, defer, next);
                self.start(defer);
                self.park_for(frame, park::DEFER);
                self.start(next);
                fuel
            })
    }

    pub(super) fn pay_for(
        &mut self,
        frame: &Frame<'_>,
        body: &Body,
        calls: Option<&Calls>,
        fuel: Option<Value>,
    ) {
        let words = words_allocated(body);
        if !self.makes_calls(body) && words <= FREE_WORDS
            || frame.is_inlined && words <= PREPAID_WORDS
        {
            return;
        }
        let cost =
            self.cost_of(body, calls).max(1) + if frame.is_inlined { 0 } else { self.frame_cost };
        let fuel = fuel.unwrap_or_else(|| self.field(worker::FUEL));
        let rest = self.builder.ins().iadd_imm_s(fuel, -(cost as i64));
        self.set_field(worker::FUEL, rest);
    }

    /// What a body may allocate and keep on the stack, with the inlined bodies that it pays for.
    fn cost_of(&self, body: &Body, calls: Option<&Calls>) -> usize {
        let dearest = |copy: &Expansion| {
            let prepaid =
                copy.kept(self.module).filter(|own| words_allocated(own.0) <= PREPAID_WORDS);
            prepaid.map(|(body, calls)| self.cost_of(body, Some(calls))).max().unwrap_or(0)
        };
        let inlined: usize = calls.into_iter().flat_map(Calls::copies).map(dearest).sum();
        words_allocated(body) + body.steps.len() / STEPS_PER_UNIT + inlined
    }

    fn call_step(
        &mut self,
        frame: &Frame<'_>,
        callee: RelationId,
        inputs: &[Term],
        outputs: &[Variable],
        inlined: Option<&Expansion>,
    ) -> Vec<Value> {
        if let Some(expansion) = inlined {
            let inputs = self.arguments(frame, inputs);
            let fallback = frame.fallback.filter(|_| expansion.is_pure);
            let (locals, places): (Vec<_>, Vec<Place>) = (outputs.iter())
                .map(|&slot| {
                    let unboxed =
                        fallback.filter(|_| self.guesses.is_float((frame.id, frame.body), slot));
                    let local = self.builder.declare_var(if unboxed.is_some() { F64 } else { I64 });
                    (local, unboxed.map_or(Place::Local(local), |own| Place::Double(local, own)))
                })
                .unzip();
            let exit = self.next_block();
            self.procedure(
                expansion,
                inputs,
                places,
                Some(exit),
                fallback.map_or(Role::Inlined, Role::Pure),
            );
            self.start(exit);
            locals.into_iter().map(|local| self.builder.use_var(local)).collect()
        } else {
            let inputs = self.terms(frame, inputs);
            self.call(Symbol::Procedure(callee), &inputs)
        }
    }

    /// Gives the enclosing box, and its flags if they change.
    fn enter_box(&mut self, flags: u64) -> (Value, Option<Value>) {
        let enclosing = self.field(worker::BOX);
        let unbuilt = self.word(boxes::UNBUILT);
        self.set_field(worker::BOX, unbuilt);
        let enclosing_flags = (flags != 0).then(|| {
            let before = self.field(worker::BOX_FLAGS);
            let after = self.builder.ins().bor_imm_u(before, flags as i64);
            self.set_field(worker::BOX_FLAGS, after);
            before
        });
        (enclosing, enclosing_flags)
    }

    fn leave_box(&mut self, (enclosing, enclosing_flags): (Value, Option<Value>)) -> Value {
        let inner = self.field(worker::BOX);
        self.set_field(worker::BOX, enclosing);
        if let Some(flags) = enclosing_flags {
            self.set_field(worker::BOX_FLAGS, flags);
        }
        let (slow, done) = (self.cold_block(), self.next_block());
        let outcome = self.builder.append_block_param(done, I64);
        self.exit_if_word(inner, IntCC::NotEqual, boxes::UNBUILT, slow);
        let succeeded = self.word(layout::atom_word(Atom::SUCCEEDED));
        self.jump_with(done, &[succeeded.into()]);
        self.start(slow);
        let built = self.cold_block();
        self.exit_if_word(inner, IntCC::NotEqual, boxes::DEAD, built);
        self.add_fuel(boxes::DRAIN);
        let failed = self.word(layout::atom_word(Atom::FAILED));
        self.jump_with(done, &[failed.into()]);
        self.start(built);
        let other = self.service(Service::LeaveBox, &[inner]);
        self.jump_with(done, &[other.into()]);
        self.start(done);
        outcome
    }

    fn tail(
        &mut self,
        frame: &Frame<'_>,
        tail: &Tail,
        holes: &[(Variable, Place)],
        call: &TailCall,
    ) {
        self.start_statement(tail.span);
        self.announce(frame, tail.callee, tail.span);
        let mut inputs = self.arguments(frame, &tail.inputs);
        let places = frame.places_of(tail, holes);
        if tail.callee == self.id
            && frame.id == self.id
            && !matches!(call, TailCall::Call)
            && frame.exit.is_none()
        {
            self.guess_next_cell(frame, &mut inputs, &places);
        }
        match call {
            TailCall::Inline(expansion) => {
                self.procedure(expansion, inputs, places, frame.exit, Role::Inlined)
            }
            TailCall::Loop => self.go_round(&inputs, &places),
            TailCall::Call => {
                self.call_last(Symbol::Procedure(tail.callee), &inputs, &places, frame.exit)
            }
        }
    }
}

impl Frame<'_> {
    /// Where each output of a tail call goes.
    pub(super) fn places_of(&self, tail: &Tail, holes: &[(Variable, Place)]) -> Vec<Place> {
        let place = |output: &Destination| match *output {
            Destination::Result(index) => self.places[index],
            Destination::Hole(hole) => {
                holes.iter().find(|own| own.0 == hole).map_or(Place::Nowhere, |own| own.1)
            }
            Destination::Nowhere => Place::Nowhere,
        };
        tail.outputs.iter().map(place).collect()
    }
}
