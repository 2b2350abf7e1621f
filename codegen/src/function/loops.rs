//! The function's own loop: what it sets up once, and how a tail call goes round it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::Variable as Local;
use lfcc_abi::layout::{WORD, tag, worker};

use super::facts::Fact;
use super::{Frame, Output, Place, Translator, body};
use crate::expansion::{Expansion, TailCall};
use crate::patterns;
use crate::symbols::Symbol;

pub(super) struct Loop {
    /// Checks the inputs, and goes on to the header.
    entry: Block,
    /// The start of the function's own procedure.
    header: Block,
    inputs: Vec<Local>,
    /// For each input, whether the header takes it to be a small integer.
    numeric: Vec<bool>,
    /// The inputs that the header takes as unboxed floats instead, by index.
    doubles: Vec<(usize, Local)>,
    pub(super) divisor: Option<Divisor>,
    /// In a general function, the inputs that the optimistic one takes to be floats, and a word that is
    /// not zero if they were not when the loop began.
    awaited: Option<(Vec<usize>, Value)>,
    /// The index of an input that walks along a list, and how far ahead its next cell is expected.
    walk: Option<(usize, Local)>,
}

/// An input that stays the same, from 1 to 2^32 - 1, so that a multiplication can take remainders by it.
#[derive(Clone, Copy)]
pub(super) struct Divisor {
    index: usize,
    pub(super) term: Value,
    /// 2^64 over the divisor, rounded up.
    pub(super) reciprocal: Value,
}

impl Loop {
    pub(super) fn new(entry: Block, header: Block) -> Loop {
        let (inputs, numeric, doubles) = Default::default();
        Loop { entry, header, inputs, numeric, doubles, divisor: None, awaited: None, walk: None }
    }
}

impl Translator<'_, '_, '_> {
    /// What starts as an integer may be a float after one turn, and then the optimistic loop can take over.
    pub(super) fn watch_for_floats(&mut self, parameters: &[Value]) {
        let procedure = &self.module.procedures[self.id.index()];
        let inputs = procedure.inputs().zip(patterns::numeric_inputs(procedure)).enumerate();
        let floats = inputs.filter(|&(_, (slot, is_numeric))| {
            is_numeric && self.guesses.is_float((self.id, None), slot)
        });
        let indices: Vec<usize> = floats.map(|own| own.0).collect();
        self.cycle.awaited = self.any_but_blobs(&indices, parameters).map(|word| (indices, word));
    }

    fn any_but_blobs(&mut self, indices: &[usize], terms: &[Value]) -> Option<Value> {
        let differences: Vec<Value> =
            indices.iter().map(|&own| self.tag_difference(terms[own], tag::BLOB)).collect();
        differences.into_iter().reduce(|all, own| self.builder.ins().bor(all, own))
    }

    /// Translates the function up to the header of its loop, and gives the inputs there.
    pub(super) fn start_loop(
        &mut self,
        expansion: &Expansion,
        parameters: Vec<Value>,
        optimises: bool,
    ) -> Vec<Value> {
        let procedure = &self.module.procedures[expansion.id.index()];
        let loops = self.cache_worker_fields(expansion);
        self.cycle.inputs = parameters.into_iter().map(|value| self.local(value)).collect();
        let addressed = expansion.addressed_outputs(self.module);
        self.outputs = addressed.into_iter().map(|own| self.new_output(own)).collect();
        if optimises && let Some(index) = patterns::walked_list(procedure, expansion.id) {
            let stride = self.word(2 * WORD as u64);
            self.cycle.walk = Some((index, self.local(stride)));
        }
        let mut divisor = None;
        if loops && expansion.is_optimistic {
            self.cycle.numeric = patterns::numeric_inputs(procedure);
            for (index, input) in procedure.inputs().enumerate() {
                if self.cycle.numeric[index] && self.guesses.is_float((self.id, None), input) {
                    self.cycle.numeric[index] = false;
                    self.cycle.doubles.push((index, self.builder.declare_var(F64)));
                }
            }
            divisor = patterns::constant_divisor(procedure, expansion.id);
        }
        self.jump(self.cycle.entry);
        self.builder.switch_to_block(self.cycle.entry);
        let reciprocal = self.check_inputs(divisor.filter(|&index| self.cycle.numeric[index]));
        self.jump(self.cycle.header);
        self.builder.switch_to_block(self.cycle.header);
        let inputs: Vec<Value> =
            self.header_locals().map(|local| self.builder.use_var(local)).collect();
        self.numeric_among(&inputs).into_iter().for_each(|input| self.learn(input, Fact::SMALL));
        if let Some((index, reciprocal)) = divisor.zip(reciprocal) {
            self.learn(inputs[index], Fact::Small(1, u32::MAX.into()));
            let reciprocal = self.builder.use_var(reciprocal);
            self.cycle.divisor = Some(Divisor { index, term: inputs[index], reciprocal });
        }
        inputs
    }

    /// A loop that makes no calls keeps the fuel in a register, and the heap pointer too if it allocates.
    /// Tells whether there is a loop.
    fn cache_worker_fields(&mut self, expansion: &Expansion) -> bool {
        let (mut loops, mut makes_calls, mut allocates) = (false, false, false);
        expansion.for_each_body(self.module, &mut |body, calls| {
            let goes_on = !matches!(calls.tail, TailCall::Call);
            let is_call = |own: &Option<Expansion>| own.as_ref().is_none_or(|own| own.is_partial);
            loops |= matches!(calls.tail, TailCall::Loop);
            makes_calls |= goes_on && !body.is_cold && calls.inlined.iter().any(is_call);
            allocates |= goes_on && body::words_allocated(body) > 0;
        });
        if loops && !makes_calls {
            let fields = [worker::FUEL].into_iter().chain(allocates.then_some(worker::HEAP));
            self.cached = fields.map(|field| (field, self.builder.declare_var(I64))).collect();
            self.reload();
        }
        loops
    }

    fn header_locals(&self) -> std::vec::IntoIter<Local> {
        let mut locals = self.cycle.inputs.clone();
        self.cycle.doubles.iter().for_each(|&(index, double)| locals[index] = double);
        locals.into_iter()
    }

    fn current_inputs(&mut self) -> Vec<Value> {
        self.cycle.inputs.iter().map(|&local| self.builder.use_var(local)).collect()
    }

    fn numeric_among<T: Copy>(&self, inputs: &[T]) -> Vec<T> {
        inputs.iter().zip(&self.cycle.numeric).filter(|own| *own.1).map(|own| *own.0).collect()
    }

    /// Leaves to the general function what the header does not expect. Gives the divisor's reciprocal.
    fn check_inputs(&mut self, divisor: Option<usize>) -> Option<Local> {
        let numeric = self.numeric_among(&self.cycle.inputs);
        if numeric.is_empty() && self.cycle.doubles.is_empty() {
            return None;
        }
        let (general, checked) = (self.cold_block(), self.next_block());
        self.follow_to_small(&numeric, general);
        for (index, local) in self.cycle.doubles.clone() {
            let term = self.builder.use_var(self.cycle.inputs[index]);
            let double = self.unboxed(term, general);
            self.builder.def_var(local, double);
        }
        let reciprocal = divisor.map(|index| {
            let term = self.builder.use_var(self.cycle.inputs[index]);
            let divisor = self.builder.ins().sshr_imm_u(term, i64::from(tag::BITS));
            let less = self.builder.ins().iadd_imm_s(divisor, -1);
            self.exit_if_word(less, IntCC::UnsignedGreaterThanOrEqual, u32::MAX.into(), general);
            let most = self.word(u64::MAX);
            let quotient = self.builder.ins().udiv(most, divisor);
            let reciprocal = self.builder.ins().iadd_imm_u(quotient, 1);
            self.local(reciprocal)
        });
        self.jump(checked);
        self.start(general);
        let (inputs, places) = (self.current_inputs(), self.own_places());
        self.call_last(Symbol::General(self.id), &inputs, &places, None);
        self.start(checked);
        reciprocal
    }

    /// The next cell of a list usually lies right after this one. Going on with that address, once a
    /// branch has confirmed it, lets the processor run ahead instead of waiting for each load. After one
    /// wrong guess the call makes no more, so a scattered list costs one misprediction.
    pub(super) fn guess_next_cell(
        &mut self,
        frame: &Frame<'_>,
        inputs: &mut [Value],
        places: &[Place],
    ) {
        let Some((index, stride)) = self.cycle.walk else { return };
        let slot = frame.procedure.inputs().nth(index).expect("it is an input");
        let (cell, distance) = (self.get(frame, slot), self.builder.use_var(stride));
        let guess = self.builder.ins().iadd(cell, distance);
        let is_wrong = self.builder.ins().icmp(IntCC::NotEqual, guess, inputs[index]);
        let (wrong, right) = (self.next_block(), self.next_block());
        self.branch(is_wrong, wrong, right);
        self.start(wrong);
        let none = self.word(0);
        self.builder.def_var(stride, none);
        self.go_round(inputs, places);
        self.start(right);
        self.learn(guess, Fact::List);
        inputs[index] = guess;
    }

    pub(super) fn go_round(&mut self, inputs: &[Value], places: &[Place]) {
        if let Some((indices, before)) = self.cycle.awaited.clone()
            && let Some(now) = self.any_but_blobs(&indices, inputs)
        {
            let stay = self.next_block();
            self.exit_if(now, stay);
            self.exit_if_word(before, IntCC::Equal, 0, stay);
            self.call_last(Symbol::Procedure(self.id), inputs, places, None);
            self.start(stay);
        }
        for (output, &place) in self.outputs.clone().into_iter().zip(places) {
            if let Output::Addressed(local, _) = output {
                let address = self.address_of(place);
                self.builder.def_var(local, address);
            }
        }
        let mut values = inputs.to_vec();
        let again = self.cold_block();
        if self.cycle.divisor.is_none_or(|own| self.is_same(own.term, inputs[own.index])) {
            for (index, value) in values.iter_mut().enumerate() {
                let is_double = self.cycle.doubles.iter().any(|own| own.0 == index);
                *value = if is_double { self.unboxed(*value, again) } else { self.boxed(*value) };
            }
            let mut unsure = self.numeric_among(&values);
            unsure.retain(|&input| !self.is_small(input));
            self.exit_unless_small(&unsure, again);
            self.header_locals()
                .zip(values)
                .for_each(|(local, value)| self.builder.def_var(local, value));
            self.jump(self.cycle.header);
        } else {
            self.jump(again);
        }
        if self.is_reached(again) {
            self.start(again);
            for (local, &input) in self.cycle.inputs.clone().into_iter().zip(inputs) {
                let term = self.boxed(input);
                self.builder.def_var(local, term);
            }
            self.jump(self.cycle.entry);
        }
    }

    /// Where to store an output that is kept in memory, or not at all.
    pub(super) fn address_of(&mut self, place: Place) -> Value {
        if let Place::Memory(base, offset) = place {
            return self.builder.ins().iadd_imm_s(base, i64::from(offset));
        }
        let unread = self.new_stack_slot();
        self.builder.ins().stack_addr(I64, unread, 0)
    }
}
