//! Translates a procedure, with whatever is inlined into it, to one Cranelift function.

mod arithmetic;
mod arrays;
mod binding;
mod body;
mod debug;
mod dispatch;
mod division;
mod facts;
mod floats;
mod fusion;
mod loops;
mod machine;
mod numbers;
mod park;
mod primitives;
mod sites;
mod terms;
mod tree;
mod unboxed;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    Block, FuncRef, InstBuilder, StackSlot, StackSlotData, StackSlotKind, Type, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable as Local};
use lfcc_abi::layout::WORD;
use lfcc_abi::sites::Innermost;
use lfcc_ir::procedure::Procedure;
use lfcc_ir::{Module, RelationId, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use facts::Facts;
pub(crate) use floats::uses_floats;
use loops::Loop;
pub(crate) use numbers::is_inline;

use crate::expansion::Expansion;
use crate::guesses::Guesses;
use crate::statics::Statics;
use crate::symbols::Symbol;
use crate::{patterns, stubs};

struct Translator<'a, 'b, 'm> {
    builder: &'a mut FunctionBuilder<'b>,
    module: &'m Module<'m>,
    guesses: &'m Guesses,
    statics: &'a mut Statics<'m>,
    imports: FxHashMap<Symbol, FuncRef>,
    /// Fields of the worker, by offset, that a loop keeps in registers.
    cached: Vec<(i32, Local)>,
    /// Whether to spend code on making suspension fast.
    inlines_suspension: bool,
    /// The same for waking a goal, and for noting a second variable to wait for.
    inlines_waking: bool,
    /// Whether arithmetic has inline paths for floats.
    has_floats: bool,
    /// The function's own procedure.
    id: RelationId,
    /// The fuel that pays for its stack frame.
    frame_cost: usize,
    cycle: Loop,
    outputs: Vec<Output>,
    facts: Facts,
    /// The facts with which each block that has been branched to will start.
    arriving: FxHashMap<Block, Facts>,
    /// Blocks of a decision tree that lead on to more calls, and so run most often.
    favoured: FxHashSet<Block>,
    /// What a call that is made here stands for, unless it is a last call.
    innermost: Option<Innermost>,
}

/// How the function keeps one of its outputs.
#[derive(Clone, Copy)]
enum Output {
    Value(Local),
    /// The address of the hole to fill next. The first hole is the stack slot.
    Addressed(Local, StackSlot),
}

/// Where a copy of a procedure puts one of its outputs.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Local(Local),
    /// An unboxed float, from a copy that falls back if it has anything else.
    Double(Local, Block),
    Memory(Value, i32),
    Nowhere,
}

/// What a copy of a procedure is to the function.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Own,
    Inlined,
    /// Inlined, and falling back to this block of its caller.
    Pure(Block),
}

/// The copy of a procedure that is being translated.
struct Frame<'m> {
    procedure: &'m Procedure,
    /// Each holds a term, or else an unboxed float.
    slots: FxHashMap<Variable, (Local, Type)>,
    /// The index of the body that is being translated.
    body: Option<usize>,
    places: Vec<Place>,
    /// Where to go when the outputs are in place. Nothing means that the function returns.
    exit: Option<Block>,
    /// Leaves a goal record instead of reducing. Its parameter is the reason, as for `Service::Park`.
    park: Option<Block>,
    /// Where an optimistic copy gives up. Nothing once the reduction has had an effect.
    fallback: Option<Block>,
    /// That block is the caller's, so the copy must have no effect at all.
    is_pure: bool,
    is_partial: bool,
    is_inlined: bool,
    id: RelationId,
}

/// What all the functions of a module have in common.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'m> {
    pub(crate) module: &'m Module<'m>,
    pub(crate) guesses: &'m Guesses,
    pub(crate) optimises: bool,
    pub(crate) has_floats: bool,
}

/// `is_fallback` says that the procedure has an optimistic function besides this one.
pub(crate) fn translate<'m>(
    builder: &mut FunctionBuilder<'_>,
    setting: Setting<'m>,
    statics: &mut Statics<'m>,
    expansion: &Expansion,
    is_fallback: bool,
) {
    let parameters = stubs::enter(builder);
    let mut translator = Translator::new(builder, setting, statics, expansion.id);
    translator.frame_cost = body::frame_cost(setting.module, expansion);
    if is_fallback {
        translator.watch_for_floats(&parameters);
    }
    let inputs = translator.start_loop(expansion, parameters, setting.optimises);
    let places = translator.own_places();
    translator.procedure(expansion, inputs, places, None, Role::Own);
}

/// The function that runs a goal record of a procedure.
pub(crate) fn resume<'m>(
    builder: &mut FunctionBuilder<'_>,
    setting: Setting<'m>,
    statics: &mut Statics<'m>,
    id: RelationId,
) {
    let record = stubs::enter(builder)[1];
    Translator::new(builder, setting, statics, id).resume(record);
}

impl<'a, 'b, 'm> Translator<'a, 'b, 'm> {
    fn new(
        builder: &'a mut FunctionBuilder<'b>,
        Setting { module, guesses, optimises, has_floats }: Setting<'m>,
        statics: &'a mut Statics<'m>,
        id: RelationId,
    ) -> Self {
        let cycle = Loop::new(builder.create_block(), builder.create_block());
        let (imports, cached, outputs, facts, arriving, favoured) = Default::default();
        Translator {
            builder,
            module,
            guesses,
            statics,
            imports,
            cached,
            inlines_suspension: optimises && !module.has_generators,
            inlines_waking: optimises && patterns::is_process(module, id),
            has_floats,
            id,
            frame_cost: 0,
            cycle,
            outputs,
            facts,
            arriving,
            favoured,
            innermost: None,
        }
    }

    fn new_output(&mut self, is_addressed: bool) -> Output {
        if !is_addressed {
            return Output::Value(self.builder.declare_var(I64));
        }
        let slot = self.new_stack_slot();
        let address = self.builder.ins().stack_addr(I64, slot, 0);
        Output::Addressed(self.local(address), slot)
    }

    fn own_places(&mut self) -> Vec<Place> {
        let place = |output: &Output| match *output {
            Output::Value(local) => Place::Local(local),
            Output::Addressed(address, _) => Place::Memory(self.builder.use_var(address), 0),
        };
        self.outputs.iter().map(place).collect()
    }

    fn new_stack_slot(&mut self) -> StackSlot {
        self.builder.create_sized_stack_slot(StackSlotData::new(
            StackSlotKind::ExplicitSlot,
            WORD as u32,
            3,
        ))
    }

    /// Translates a copy of a procedure, from the current block on.
    fn procedure(
        &mut self,
        expansion: &Expansion,
        inputs: Vec<Value>,
        places: Vec<Place>,
        exit: Option<Block>,
        role: Role,
    ) {
        let procedure = &self.module.procedures[expansion.id.index()];
        let Expansion { id, is_optimistic, is_partial, .. } = *expansion;
        let skips_calls = is_partial && expansion.bodies.iter().any(Option::is_none);
        let (is_inlined, is_pure) = (role != Role::Own, matches!(role, Role::Pure(_)));
        let fallback = is_optimistic.then(|| match role {
            Role::Pure(fallback) => fallback,
            _ if skips_calls && exit.is_some() => self.next_block(),
            _ => self.cold_block(),
        });
        let slots = FxHashMap::default();
        let mut frame = Frame {
            procedure,
            slots,
            body: None,
            places,
            exit,
            park: None,
            fallback,
            is_pure,
            is_partial,
            is_inlined,
            id,
        };
        self.start_selection(&frame);
        for (slot, value) in procedure.parameters().zip(inputs) {
            let value = if is_optimistic { value } else { self.boxed(value) };
            self.set(&mut frame, slot, value);
        }
        let entries = self.tree(&mut frame, expansion);
        for (index, (entry, calls)) in entries.into_iter().zip(&expansion.bodies).enumerate() {
            if let Some((entry, calls)) = entry.zip(calls.as_ref()) {
                self.start(entry);
                frame.body = Some(index);
                self.body(&mut frame, &procedure.bodies[index], calls);
                frame.fallback = fallback;
            }
        }
        if let Some(park) = frame.park {
            self.start(park);
            self.start_selection(&frame);
            self.park(&frame, self.builder.block_params(park)[0]);
        }
        if let Some(fallback) = fallback.filter(|&block| !is_pure && self.is_reached(block)) {
            self.start(fallback);
            self.fall_back(&frame);
        }
    }

    fn fall_back(&mut self, frame: &Frame<'_>) {
        let inputs: Vec<Value> =
            frame.procedure.inputs().map(|slot| self.contents(frame, slot)).collect();
        if !frame.is_inlined {
            self.call_last(Symbol::General(frame.id), &inputs, &frame.places, None);
        } else if frame.id == self.id && frame.exit.is_none() {
            self.go_round(&inputs, &frame.places);
        } else {
            self.call_last(Symbol::Procedure(frame.id), &inputs, &frame.places, frame.exit);
        }
    }

    /// Ends a copy of a procedure with a call that gives its outputs.
    fn call_last(
        &mut self,
        callee: Symbol,
        inputs: &[Value],
        places: &[Place],
        exit: Option<Block>,
    ) {
        let inputs = &inputs.iter().map(|&input| self.boxed(input)).collect::<Vec<Value>>();
        let is_own = |(place, output): (&Place, &Output)| matches!(output, Output::Value(own) if *place == Place::Local(*own));
        if exit.is_none()
            && places.len() == self.outputs.len()
            && places.iter().zip(&self.outputs).all(is_own)
        {
            self.spill();
            let callee = self.import(callee);
            self.builder.ins().return_call(callee, inputs);
        } else {
            let results = self.call(callee, inputs);
            places.iter().zip(results).for_each(|(&place, value)| self.put(place, value));
            self.leave(exit);
        }
    }

    fn put(&mut self, place: Place, value: Value) {
        match place {
            Place::Local(local) => self.builder.def_var(local, value),
            Place::Double(local, fallback) => {
                let double = self.unboxed(value, fallback);
                self.builder.def_var(local, double);
            }
            Place::Memory(address, offset) => self.store(address, offset, value),
            Place::Nowhere => {}
        }
    }

    /// Ends a copy of a procedure, whose outputs are in place.
    fn leave(&mut self, exit: Option<Block>) {
        if let Some(exit) = exit {
            return self.jump(exit);
        }
        self.spill();
        let results: Vec<Value> = (self.outputs.clone().into_iter())
            .map(|output| match output {
                Output::Value(local) => self.builder.use_var(local),
                Output::Addressed(_, slot) => self.builder.ins().stack_load(I64, I64, slot, 0),
            })
            .collect();
        self.builder.ins().return_(&results);
    }

    fn local(&mut self, value: Value) -> Local {
        let local = self.builder.declare_var(self.builder.func.dfg.value_type(value));
        self.builder.def_var(local, value);
        local
    }

    /// What a slot holds, which may be an unboxed float.
    fn contents(&mut self, frame: &Frame<'_>, slot: Variable) -> Value {
        self.builder.use_var(frame.slots[&slot].0)
    }

    /// The term in a slot.
    fn get(&mut self, frame: &Frame<'_>, slot: Variable) -> Value {
        let value = self.contents(frame, slot);
        self.boxed(value)
    }

    /// Only a body's own slots change between terms and unboxed floats.
    fn set(&mut self, frame: &mut Frame<'_>, slot: Variable, value: Value) {
        let kind = self.builder.func.dfg.value_type(value);
        match frame.slots.get(&slot) {
            Some(&(local, own)) if own == kind => self.builder.def_var(local, value),
            _ => _ = frame.slots.insert(slot, (self.local(value), kind)),
        }
    }
}
