//! Translates a procedure, with whatever is inlined into it, to one Cranelift function.

mod arithmetic;
mod body;
mod debug;
mod floats;
mod machine;
mod numbers;
mod park;
mod terms;
mod tree;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    Block, FuncRef, InstBuilder, StackSlot, StackSlotData, StackSlotKind, Value,
};
use cranelift_frontend::{FunctionBuilder, Variable as Local};
use lfcc_abi::layout::{WORD, worker};
use lfcc_ir::procedure::Procedure;
use lfcc_ir::{Module, RelationId, Variable};
use rustc_hash::FxHashMap;

pub(crate) use floats::uses_floats;

use crate::expansion::{self, Expansion, TailCall};
use crate::statics::Statics;
use crate::symbols::Symbol;
use crate::{Options, stubs};

struct Translator<'a, 'b, 'm> {
    builder: &'a mut FunctionBuilder<'b>,
    module: &'m Module<'m>,
    statics: &'a mut Statics<'m>,
    imports: FxHashMap<Symbol, FuncRef>,
    /// Fields of the worker, by offset, that a loop keeps in registers.
    cached: Vec<(i32, Local)>,
    /// Whether to spend code on making suspension fast.
    inlines_suspension: bool,
    /// Whether arithmetic has inline paths for floats.
    has_floats: bool,
    /// The start of the function's own procedure, where its loop comes back to.
    header: Block,
    inputs: Vec<Local>,
    outputs: Vec<Output>,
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
    Memory(Value, i32),
    Nowhere,
}

/// The copy of a procedure that is being translated.
struct Frame<'m> {
    procedure: &'m Procedure,
    slots: FxHashMap<Variable, Local>,
    places: Vec<Place>,
    /// Where to go when the outputs are in place. Nothing means that the function returns.
    exit: Option<Block>,
    /// Leaves a goal record instead of reducing. Its parameter is the reason, as for `Service::Park`.
    park: Option<Block>,
    is_inlined: bool,
    id: RelationId,
}

pub(crate) fn translate<'m>(
    builder: &mut FunctionBuilder<'_>,
    module: &'m Module<'m>,
    id: RelationId,
    statics: &mut Statics<'m>,
    options: &Options,
    has_floats: bool,
) {
    let expansion = expansion::expand(module, id, options.optimise && !options.debug);
    let parameters = stubs::enter(builder);
    let header = builder.create_block();
    let (imports, cached, inputs, outputs) = Default::default();
    let mut translator = Translator {
        builder,
        module,
        statics,
        imports,
        cached,
        inlines_suspension: options.optimise && !options.debug && !module.has_generators,
        has_floats,
        header,
        inputs,
        outputs,
    };
    translator.cache_worker_fields(&expansion);
    translator.inputs = parameters.into_iter().map(|value| translator.local(value)).collect();
    translator.outputs = expansion
        .addressed_outputs(module)
        .into_iter()
        .map(|own| translator.new_output(own))
        .collect();

    translator.builder.ins().jump(header, &[]);
    translator.builder.switch_to_block(header);
    let inputs = translator
        .inputs
        .clone()
        .into_iter()
        .map(|local| translator.builder.use_var(local))
        .collect();
    let places = (translator.outputs.clone().into_iter())
        .map(|output| match output {
            Output::Value(local) => Place::Local(local),
            Output::Addressed(address, _) => Place::Memory(translator.builder.use_var(address), 0),
        })
        .collect();
    translator.procedure(&expansion, inputs, places, None, false);
}

impl<'m> Translator<'_, '_, 'm> {
    /// A loop that makes no calls keeps the fuel in a register, and the heap pointer too if it allocates.
    fn cache_worker_fields(&mut self, expansion: &Expansion) {
        let (mut loops, mut makes_calls, mut allocates) = (false, false, false);
        expansion.for_each_body(self.module, &mut |body, calls| {
            let goes_on = !matches!(calls.tail, TailCall::Call);
            loops |= matches!(calls.tail, TailCall::Loop);
            makes_calls |= goes_on && !body.is_cold && calls.inlined.iter().any(Option::is_none);
            allocates |= goes_on && body::words_allocated(body) > 0;
        });
        if loops && !makes_calls {
            let fields = [worker::FUEL].into_iter().chain(allocates.then_some(worker::HEAP));
            self.cached = fields.map(|field| (field, self.builder.declare_var(I64))).collect();
            self.reload();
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
        is_inlined: bool,
    ) {
        let procedure = &self.module.procedures[expansion.id.index()];
        let mut frame = Frame {
            procedure,
            slots: FxHashMap::default(),
            places,
            exit,
            park: None,
            is_inlined,
            id: expansion.id,
        };
        self.start_selection(&frame);
        for (slot, value) in procedure.parameters().zip(inputs) {
            self.set(&mut frame, slot, value);
        }
        let entries = self.tree(&mut frame);
        for ((entry, body), calls) in
            entries.into_iter().zip(&procedure.bodies).zip(&expansion.bodies)
        {
            if let Some(entry) = entry {
                self.start(entry);
                self.body(&mut frame, body, calls);
            }
        }
        if let Some(park) = frame.park {
            self.start(park);
            self.start_selection(&frame);
            self.park(&frame, self.builder.block_params(park)[0]);
        }
    }

    fn put(&mut self, place: Place, value: Value) {
        match place {
            Place::Local(local) => self.builder.def_var(local, value),
            Place::Memory(address, offset) => self.store(address, offset, value),
            Place::Nowhere => {}
        }
    }

    /// Ends a copy of a procedure, whose outputs are in place.
    fn leave(&mut self, frame: &Frame<'_>) {
        if let Some(exit) = frame.exit {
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
        let local = self.builder.declare_var(I64);
        self.builder.def_var(local, value);
        local
    }

    fn get(&mut self, frame: &Frame<'_>, slot: Variable) -> Value {
        self.builder.use_var(frame.slots[&slot])
    }

    fn set(&mut self, frame: &mut Frame<'_>, slot: Variable, value: Value) {
        let local = *frame.slots.entry(slot).or_insert_with(|| self.builder.declare_var(I64));
        self.builder.def_var(local, value);
    }
}
