//! From a procedure to a function that does everything through the runtime's services.

mod body;
mod fuel;
mod sites;
mod terms;
mod tree;

use lfcc_abi::Service;
use lfcc_abi::layout::Descriptor;
use lfcc_abi::sites::Innermost;
use lfcc_ir::procedure::{Body, Procedure};
use lfcc_ir::{Module, RelationId, Span, Variable};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cursor::Cursor;
use crate::{Block, Call, Constant, Edge, Function, Heat, Op, Role, Type, Value, Values};

/// What each slot holds.
type Slots = FxHashMap<Variable, Value>;

struct Builder<'f, 'm> {
    cursor: Cursor<'f, 'm>,
    module: &'m Module<'m>,
    id: RelationId,
    procedure: &'m Procedure,
    is_debug: bool,
    slots: Slots,
    /// The new variables that no instruction has used yet.
    unseen: FxHashSet<Value>,
    /// The index of the body that is being built.
    body: Option<usize>,
    /// Leaves a goal record instead of reducing. It takes the reason and the inputs.
    park: Block,
}

/// The main or the general function. A body that is not `usual` becomes a slow path.
pub(crate) fn procedure<'m>(
    module: &'m Module<'m>,
    (id, role): (RelationId, Role),
    is_debug: bool,
    is_usual: &dyn Fn(&Body) -> bool,
) -> Function<'m> {
    let procedure = &module.procedures[id.index()];
    let mut function = Function::new(id, role, &vec![Type::Term; procedure.parameters().count()]);
    function.frame = fuel::frame(module, procedure);
    let slots =
        procedure.parameters().zip(function.blocks[Block::ENTRY].parameters.clone()).collect();
    let parked: Vec<Type> =
        [Type::Word].into_iter().chain(procedure.inputs().map(|_| Type::Term)).collect();
    let park = function.new_block(Heat::Slow, &parked);
    let cursor = function.at(Block::ENTRY);
    let unseen = FxHashSet::default();
    let mut builder =
        Builder { cursor, module, id, procedure, is_debug, slots, unseen, body: None, park };
    builder.start_selection();
    builder.tree_and_bodies(is_usual);
    builder.fill_park();
    function
}

/// The function that runs a goal record: it loads the inputs, calls the main one, and publishes the outputs.
pub(crate) fn resume<'m>(module: &'m Module<'m>, id: RelationId) -> Function<'m> {
    let procedure = &module.procedures[id.index()];
    let mut function = Function::new(id, Role::Resume, &[Type::Word; 2]);
    let record = function.blocks[Block::ENTRY].parameters[1];
    let mut cursor = function.at(Block::ENTRY);
    let count = procedure.inputs().count();
    let inputs: Values =
        (0..count).map(|index| cursor.value(Op::Argument(index), &[record], Type::Term)).collect();
    let innermost = Some(resumed(module, id));
    let call = Op::Call(Call { innermost, ..Call::new(id, Role::Main) });
    for (index, output) in
        (count..).zip(cursor.add(call, &inputs, &vec![Type::Term; procedure.output_count()], None))
    {
        let wanted = cursor.value(Op::Argument(index), &[record], Type::Term);
        cursor.effect(Op::Publish { is_inline: false }, &[record, wanted, output]);
    }
    cursor.effect(Op::Return, &[]);
    function
}

/// What a report takes a goal to have been called from, once it has been resumed.
pub(crate) fn resumed(module: &Module<'_>, id: RelationId) -> Innermost {
    let source = module.procedures[id.index()].origin.source;
    module.last_site(id).map_or(Innermost::Resumed(source.0), Innermost::Call)
}

impl<'m> Builder<'_, 'm> {
    fn constant(&mut self, constant: Constant<'m>) -> Value {
        self.cursor.function.new_constant(constant)
    }

    fn is_library(&self) -> bool {
        self.procedure.origin.flags & Descriptor::LIBRARY != 0
    }

    fn inputs(&self) -> impl Iterator<Item = Value> {
        self.procedure.inputs().map(|slot| self.slots[&slot])
    }

    fn edge_to_park(&self, reason: Value) -> Edge {
        Edge { block: self.park, arguments: [reason].into_iter().chain(self.inputs()).collect() }
    }

    fn fill_park(&mut self) {
        self.cursor.block = self.park;
        self.start_selection();
        let service = match () {
            () if self.is_debug => Service::TracedPark,
            () if self.is_library() => Service::LibraryPark,
            () => Service::Park,
        };
        let operands = self.cursor.function.blocks[self.park].parameters.clone();
        let types = vec![Type::Term; self.procedure.output_count()];
        let outputs =
            self.cursor.add(Op::Park { procedure: self.id, service }, &operands, &types, None);
        self.cursor.effect(Op::Return, &outputs);
    }

    /// The code that follows belongs to a clause or a goal, and a debugger may stop at it.
    fn start_statement(&mut self, span: Span) {
        self.locate(span, true);
    }

    /// The code that follows chooses a clause or leaves a goal record. A breakpoint on the line of the
    /// first clause is not meant for it.
    fn start_selection(&mut self) {
        self.locate(self.procedure.origin.span, false);
    }

    fn locate(&mut self, span: Span, is_statement: bool) {
        if self.is_debug {
            self.cursor.effect(Op::Line { span, is_statement }, &[]);
        }
    }
}
