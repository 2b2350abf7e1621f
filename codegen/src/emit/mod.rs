//! A finished function of the optimiser to one of Cranelift's, an instruction at a time.

mod arrays;
mod binding;
mod boxes;
mod dispatch;
mod division;
mod floats;
mod integers;
mod machine;
mod park;
mod services;
mod structures;
mod terms;

use cranelift_codegen::entity::SecondaryMap;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{Block, BlockArg, DebugTag, FuncRef, InstBuilder, StackSlot, Value};
use cranelift_frontend::{FunctionBuilder, Variable as Local};
use lfcc_abi::layout::{WORD, integer_word, tag, worker};
use lfcc_ir::Module;
use lfcc_opt::{self as opt, Constant, Edge, Function, Heat, Instruction, Op, Optimiser, Type};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::dwarf::Line;
use crate::statics::{Statics, Word};
use crate::stubs::argument_offset;
use crate::symbols::{Symbol, static_address};

type Values = SmallVec<[Value; 4]>;

struct Emitter<'a, 'b, 'm> {
    builder: &'a mut FunctionBuilder<'b>,
    optimiser: &'a Optimiser<'m>,
    module: &'m Module<'m>,
    statics: &'a mut Statics<'m>,
    function: &'a Function<'m>,
    blocks: SecondaryMap<opt::Block, Option<Block>>,
    values: SecondaryMap<opt::Value, Option<Value>>,
    imports: FxHashMap<Symbol, FuncRef>,
    /// Fields of the worker, by offset, that are kept in registers.
    cached: Vec<(i32, Local)>,
    cells: FxHashMap<usize, StackSlot>,
    /// How far ahead [`Op::Predict`] expects the next cell.
    stride: Local,
    /// Whether services must keep the registers that floats are in.
    has_floats: bool,
    /// The heap pointer and the bytes taken from it, while a run of objects is being built.
    allocation: Option<(Value, i32)>,
    /// The fuel that this block has polled, while nothing can have changed it.
    polled: Option<Value>,
    /// A copy of the pinned register, and the block in which it may be used.
    worker: Option<(Block, Value)>,
    /// Blocks that only pass the arguments of an edge, and have yet to be filled.
    detours: Vec<(Block, &'a Edge)>,
}

fn machine_type(kind: Type) -> cranelift_codegen::ir::Type {
    match kind {
        Type::Float => F64,
        Type::Flag => I8,
        _ => I64,
    }
}

pub(crate) fn function<'m>(
    builder: &mut FunctionBuilder<'_>,
    optimiser: &Optimiser<'m>,
    statics: &mut Statics<'m>,
    function: &Function<'m>,
) {
    let (blocks, values, imports, cells, detours) = Default::default();
    let kept = [(worker::FUEL, function.registers.fuel), (worker::HEAP, function.registers.heap)];
    let cached = kept
        .into_iter()
        .filter(|field| field.1)
        .map(|field| (field.0, builder.declare_var(I64)))
        .collect();
    let mut results = function.instructions().flat_map(|instruction| &instruction.results);
    let has_floats = results.any(|&value| function.type_of(value) == Type::Float);
    let stride = builder.declare_var(I64);
    Emitter {
        builder,
        optimiser,
        module: optimiser.module(),
        statics,
        function,
        blocks,
        values,
        imports,
        cached,
        cells,
        stride,
        has_floats,
        allocation: None,
        polled: None,
        worker: None,
        detours,
    }
    .run();
}

impl<'a, 'm> Emitter<'a, '_, 'm> {
    fn run(mut self) {
        let (function, order) = (self.function, self.function.order());
        for &block in &order {
            let data = &function.blocks[block];
            let emitted = if data.heat <= Heat::Cold {
                self.cold_block()
            } else {
                self.builder.create_block()
            };
            self.blocks[block] = Some(emitted);
            for &parameter in &data.parameters {
                self.values[parameter] = Some(
                    self.builder
                        .append_block_param(emitted, machine_type(function.type_of(parameter))),
                );
            }
        }
        for block in order {
            self.builder.switch_to_block(self.block(block));
            self.polled = None;
            if block == opt::Block::ENTRY {
                self.start_function();
            }
            for instruction in &function.blocks[block].code {
                let results = self.instruction(instruction);
                self.define(instruction, &results);
            }
            while let Some((block, edge)) = self.detours.pop() {
                self.start(block);
                self.follow(edge);
            }
        }
    }

    fn start_function(&mut self) {
        self.reload();
        if self.function.instructions().any(|instruction| matches!(instruction.op, Op::Predict)) {
            let stride = self.word(2 * WORD as u64);
            self.builder.def_var(self.stride, stride);
        }
    }

    fn block(&self, block: opt::Block) -> Block {
        self.blocks[block].expect("it can be reached")
    }

    fn define(&mut self, instruction: &Instruction<'_>, results: &[Value]) {
        instruction
            .results
            .iter()
            .zip(results)
            .for_each(|(&result, &value)| self.values[result] = Some(value));
    }

    fn value(&mut self, value: opt::Value) -> Value {
        let word = match self.function.constant(value) {
            None => return self.values[value].expect("a definition comes before its uses"),
            Some(Constant::Float(bits)) => {
                return self.builder.ins().f64const(f64::from_bits(bits));
            }
            Some(Constant::Flag(flag)) => return self.builder.ins().iconst(I8, i64::from(flag)),
            Some(Constant::Small(integer)) => Word::Plain(integer_word(integer)),
            Some(Constant::Wide(integer)) => Word::Plain(integer as u64),
            Some(Constant::Word(word)) => Word::Plain(word),
            Some(Constant::Hole) => Word::Plain(0),
            Some(Constant::Term(term)) => self.statics.ground(&[], term),
            Some(Constant::List(elements, tail)) => self.statics.ground(elements, tail),
            Some(Constant::Site(index)) => {
                Word::Address(self.statics.call(&self.module.sites.calls[index as usize]))
            }
        };
        match word {
            Word::Plain(bits) => self.word(bits),
            Word::Address(offset) => static_address(self.builder, offset),
            Word::Function(_) => unreachable!("it is not a term"),
        }
    }

    fn values(&mut self, values: &[opt::Value]) -> Values {
        values.iter().map(|&value| self.value(value)).collect()
    }

    fn follow(&mut self, edge: &Edge) {
        let arguments: SmallVec<[BlockArg; 8]> =
            edge.arguments.iter().map(|&argument| self.value(argument).into()).collect();
        self.jump_with(self.block(edge.block), &arguments);
    }

    /// A block with no parameters that takes an edge.
    fn target(&mut self, edge: &'a Edge) -> Block {
        let block = self.block(edge.block);
        if edge.arguments.is_empty() {
            return block;
        }
        let detour = self.block_before(block);
        self.detours.push((detour, edge));
        detour
    }

    /// Gives the results.
    fn instruction(&mut self, instruction: &'a Instruction<'m>) -> Values {
        let op = &instruction.op;
        if !matches!(
            op,
            Op::Build(_)
                | Op::Fresh
                | Op::Box
                | Op::Address(..)
                | Op::Field(..)
                | Op::Select
                | Op::Store
        ) {
            self.finish_allocation();
        }
        if let Op::Jump = op {
            self.follow(&instruction.edges[0]);
            return Values::new();
        }
        let operands = &self.values(&instruction.operands)[..];
        let exits: SmallVec<[Block; 4]> =
            instruction.edges.iter().map(|edge| self.target(edge)).collect();
        smallvec![match *op {
            Op::Fresh => self.fresh(),
            Op::Build(shape) => self.build(shape, operands, &instruction.operands),
            Op::Field(shape, index) => self.load(operands[0], terms::field_offset(shape, index)),
            Op::Address(shape, index) => self
                .builder
                .ins()
                .iadd_imm_s(operands[0], i64::from(terms::field_offset(shape, index))),
            Op::Cell(number) => self.cell(number),
            Op::Load => self.load(operands[0], 0),
            Op::Select => self.builder.ins().select(operands[0], operands[1], operands[2]),
            Op::Cast => operands[0],
            Op::Unbox { converts } => self.unbox(operands[0], converts, exits[0]),
            Op::Box => self.boxed(operands[0]),
            Op::Predict => self.predict(operands, exits[0]),
            Op::Integer(operation) => {
                let is_constant = instruction
                    .operands
                    .get(1)
                    .is_some_and(|&operand| self.function.constant(operand).is_some());
                self.integer(operation, operands, is_constant, exits.first().copied())
            }
            Op::Real(function) => self.real(function, operands),
            Op::Convert => self.builder.ins().fcvt_from_sint(F64, operands[0]),
            Op::Compare(comparison) => self.compare(comparison, operands),
            Op::AreImmediate => {
                // Integers and atoms differ from each other only in the highest bit of the tag.
                let either = self.builder.ins().bor(operands[0], operands[1]);
                let is_pointer =
                    self.builder.ins().band_imm_u(either, (tag::MASK & !tag::ATOM) as i64);
                self.builder.ins().icmp_imm_s(IntCC::Equal, is_pointer, 0)
            }
            Op::Array { operation, tags } =>
                self.array_operation((operation, tags), operands, [exits[0], exits[1]]),
            Op::Arg => self.arg([operands[0], operands[1]], [exits[0], exits[1]]),
            Op::Functor => return self.functor(operands[0], exits[0]),
            Op::Shortcut(shortcut) => self.shortcut(shortcut, operands, exits[0]),
            Op::Failure(innermost) => self.failure(innermost),
            Op::LeaveBox => self.leave_box(operands),
            Op::Argument(index) => self.load(operands[0], argument_offset(index)),
            Op::Read(field) => self.field(field),
            Op::Small { follows } => return self.small(operands, follows, exits[0]),
            Op::Park { procedure, service } => return self.park(procedure, service, operands),
            Op::Suspend(procedure) => return self.suspend(procedure, operands, exits[0]),
            Op::SuspendAgain { kept } => return self.suspend_again(kept, operands, exits[0]),
            Op::Fail => return self.fail(instruction.results.len(), exits[0]),
            Op::EnterBox(flags) => return self.enter_box(flags),
            Op::Call(call) => return self.call_procedure(call, operands),
            Op::Switch { ref cases, follows, favours } =>
                return self.switch((cases, favours), operands[0], follows, &exits),
            Op::Evaluate(_) | Op::TryEvaluate { .. } | Op::Order { .. } =>
                return self.arithmetic(op, operands, &exits),
            Op::Primitive { .. } | Op::Test { .. } => return self.primitive(op, operands, &exits),
            _ => {
                self.statement(op, operands, &exits);
                return Values::new();
            }
        }]
    }

    /// An instruction with no results.
    fn statement(&mut self, op: &Op<'m>, operands: &[Value], exits: &[Block]) {
        match *op {
            Op::Store => self.store(operands[0], 0, operands[1]),
            Op::ExitIf => self.exit_if(operands[0], exits[0]),
            Op::Below(bound) => self.exit_unless_below(operands[0], bound, exits[0]),
            Op::Unify { span, output, binding } => self.unify(operands, binding, output, span),
            Op::Note { keep, is_inline } => self.note(operands[0], keep, is_inline),
            Op::Poll { .. } => {
                let fuel = self.field(worker::FUEL);
                self.polled = Some(fuel);
                self.exit_if_word(fuel, IntCC::SignedLessThan, 0, exits[0]);
            }
            Op::Pay { cost, .. } => self.add_fuel(-(cost as i64)),
            Op::Publish { is_inline } => self.publish(operands, is_inline),
            Op::Interpret => {
                let worker = self.worker();
                self.call(Symbol::ResumeEvaluation, &[worker, operands[0]]);
            }
            Op::Write(field) => self.set_field(field, operands[0]),
            Op::Trace(procedure, span) => self.trace(procedure, span, operands),
            Op::Line { span, is_statement } => {
                let number = self.module.program.sources.position(span).line;
                self.builder.set_srcloc(Line { file: span.file.0, number, is_statement }.encode());
            }
            Op::Branch { falls_through: false } => self.branch(operands[0], exits[0], exits[1]),
            Op::Branch { falls_through: true } => {
                let opposite = self.opposite(operands[0]);
                self.branch(opposite, exits[1], exits[0]);
            }
            Op::Return => {
                self.spill();
                self.builder.ins().return_(operands);
            }
            Op::TailCall { call, .. } => {
                self.spill();
                let callee = self.import(Symbol::Procedure(call.procedure, call.role));
                self.builder.ins().return_call(callee, operands);
            }
            _ => unreachable!("a finished function has no checkpoints"),
        }
    }

    /// The tag costs no instruction. It becomes a row in the table of return addresses.
    fn call_procedure(&mut self, call: opt::Call, inputs: &[Value]) -> Values {
        let instruction = self.call(Symbol::Procedure(call.procedure, call.role), inputs);
        if let Some(innermost) = call.innermost {
            self.builder.func.debug_tags.set(instruction, [DebugTag::User(innermost.encode())]);
        }
        self.builder.inst_results(instruction).into()
    }
}
