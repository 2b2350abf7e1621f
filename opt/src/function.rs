//! Functions: blocks of instructions on typed values, in static single-assignment form.
//!
//! A block takes parameters, and an edge passes arguments to them. Only the last instruction of a block, its
//! *terminator*, always leaves it, but a *guard* anywhere may leave by its one edge. The results of a
//! terminator are defined on all its edges; those of a guard only if it is passed.

use cranelift_entity::{PrimaryMap, entity_impl};
use lfcc_ir::{RelationId, Term};
use smallvec::SmallVec;

use crate::Op;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Block(u32);
entity_impl!(Block, "b");

impl Block {
    /// Its parameters are those of the function, and no edge leads to it.
    pub const ENTRY: Block = Block(0);
}

pub type Values = SmallVec<[Value; 4]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    /// Any term, which may be a bound variable.
    Term,
    /// A term that is an integer of 61 bits.
    Small,
    /// An integer of 64 bits, with no tag.
    Wide,
    /// A double.
    Float,
    Flag,
    /// Where a term is to be stored.
    Address,
    /// Anything that fits in a word and that only the runtime looks at.
    Word,
    /// A field that is left to be stored later.
    Hole,
}

impl Type {
    /// Whether a value of this type may stand where one of the other is wanted.
    pub fn fits(self, wanted: Type) -> bool {
        self == wanted
            || matches!(
                (self, wanted),
                (Type::Small, Type::Term) | (Type::Small | Type::Term, Type::Word)
            )
    }
}

/// A value that no instruction defines, and that may be used anywhere.
#[derive(Clone, Copy, PartialEq)]
pub enum Constant<'m> {
    Small(i64),
    Wide(i64),
    /// The bits of a double.
    Float(u64),
    Flag(bool),
    Word(u64),
    Hole,
    /// A ground term that is not a small integer.
    Term(&'m Term),
    /// A ground list: at least one element, and the tail.
    List(&'m [Term], &'m Term),
    /// The address of the row that reports have for the call with this index.
    Site(u32),
}

impl Constant<'_> {
    fn kind(self) -> Type {
        match self {
            Constant::Small(_) => Type::Small,
            Constant::Wide(_) => Type::Wide,
            Constant::Float(_) => Type::Float,
            Constant::Flag(_) => Type::Flag,
            Constant::Word(_) | Constant::Site(_) => Type::Word,
            Constant::Hole => Type::Hole,
            Constant::Term(_) | Constant::List(..) => Type::Term,
        }
    }
}

#[derive(Clone)]
pub struct Edge {
    pub block: Block,
    pub arguments: Values,
}

impl Edge {
    pub(crate) fn new(block: Block, arguments: &[Value]) -> Edge {
        Edge { block, arguments: arguments.into() }
    }
}

impl From<Block> for Edge {
    fn from(block: Block) -> Edge {
        Edge::new(block, &[])
    }
}

#[derive(Clone)]
pub struct Instruction<'m> {
    pub op: Op<'m>,
    pub operands: Values,
    pub results: Values,
    pub edges: SmallVec<[Edge; 1]>,
}

impl<'m> Instruction<'m> {
    pub(crate) fn new(op: Op<'m>, operands: &[Value]) -> Self {
        Instruction {
            op,
            operands: operands.into(),
            results: Values::new(),
            edges: SmallVec::new(),
        }
    }

    pub(crate) fn defining(result: Value, op: Op<'m>, operands: &[Value]) -> Self {
        Instruction { results: Values::from_slice(&[result]), ..Instruction::new(op, operands) }
    }

    pub(crate) fn jump(edge: Edge) -> Self {
        Instruction { edges: [edge].into(), ..Instruction::new(Op::Jump, &[]) }
    }

    /// Its operands, and the arguments of its edges.
    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.operands.iter().chain(self.edges.iter().flat_map(|edge| &edge.arguments)).copied()
    }

    pub(crate) fn replace_uses(&mut self, mut replace: impl FnMut(Value) -> Value) {
        let arguments = self.edges.iter_mut().flat_map(|edge| &mut edge.arguments);
        self.operands.iter_mut().chain(arguments).for_each(|value| *value = replace(*value));
    }
}

/// How often a block is expected to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heat {
    /// Out of line, and optimistic code falls back rather than enter it.
    Slow,
    /// Out of line.
    Cold,
    Warm,
    /// It leads on to more calls, so it runs more often than its rivals.
    Hot,
}

/// What a block starts again, if optimistic code falls back on it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Restart {
    Function,
    InlinedCall,
}

#[derive(Clone)]
pub struct BlockData<'m> {
    pub parameters: Values,
    pub code: Vec<Instruction<'m>>,
    pub heat: Heat,
    pub(crate) restart: Option<Restart>,
}

impl<'m> BlockData<'m> {
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.code.iter().flat_map(|instruction| &instruction.edges)
    }

    pub(crate) fn terminator(&self) -> &Instruction<'m> {
        self.code.last().expect("a block has a terminator")
    }
}

/// What a function is to its procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// It takes the inputs and returns the outputs.
    Main,
    /// The same with code for every case, for an optimistic main function to fall back on.
    General,
    /// It runs a goal record.
    Resume,
    /// It runs the record of a `:=`. The number tells those of one procedure apart.
    Evaluation(u32),
}

impl Role {
    /// Whether it takes the worker and a goal record, and returns nothing.
    pub fn runs_record(self) -> bool {
        matches!(self, Role::Resume | Role::Evaluation(_))
    }
}

/// The loop that a function's last calls of itself have become.
#[derive(Clone)]
pub(crate) struct Loop {
    /// Checks what the header takes for granted. Both take the inputs, and then an address for each cell.
    pub(crate) entry: Block,
    pub(crate) header: Block,
    /// For each output, the number of the cell that it is read from in the end, if it is stored.
    pub(crate) cells: Vec<Option<usize>>,
}

/// The fields of the worker that a function keeps in registers between its calls.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Registers {
    pub fuel: bool,
    pub heap: bool,
}

#[derive(Clone)]
pub struct Function<'m> {
    pub procedure: RelationId,
    pub role: Role,
    /// A block that no edge leads to may be empty.
    pub blocks: PrimaryMap<Block, BlockData<'m>>,
    values: PrimaryMap<Value, (Type, Option<Constant<'m>>)>,
    pub registers: Registers,
    /// About how many values its stack frame holds.
    pub(crate) frame: usize,
    /// It may fall back on a general function.
    pub(crate) is_optimistic: bool,
    pub(crate) cycle: Option<Loop>,
}

impl<'m> Function<'m> {
    pub(crate) fn new(procedure: RelationId, role: Role, parameters: &[Type]) -> Self {
        let (blocks, values, registers) = Default::default();
        let mut function = Function {
            procedure,
            role,
            blocks,
            values,
            registers,
            frame: 0,
            is_optimistic: false,
            cycle: None,
        };
        function.new_block(Heat::Warm, parameters);
        function
    }

    pub(crate) fn new_block(&mut self, heat: Heat, parameters: &[Type]) -> Block {
        let parameters = parameters.iter().map(|&kind| self.new_value(kind)).collect();
        self.blocks.push(BlockData { parameters, code: Vec::new(), heat, restart: None })
    }

    pub(crate) fn new_value(&mut self, kind: Type) -> Value {
        self.values.push((kind, None))
    }

    pub(crate) fn new_constant(&mut self, constant: Constant<'m>) -> Value {
        self.values.push((constant.kind(), Some(constant)))
    }

    /// A constant of the type `Small` or `Wide`.
    pub(crate) fn new_integer(&mut self, kind: Type, value: i64) -> Value {
        self.new_constant(if kind == Type::Small {
            Constant::Small(value)
        } else {
            Constant::Wide(value)
        })
    }

    /// A value like one of another function.
    pub(crate) fn import(&mut self, other: &Function<'m>, value: Value) -> Value {
        self.values.push(other.values[value])
    }

    pub fn values(&self) -> impl ExactSizeIterator<Item = Value> + use<> {
        self.values.keys()
    }

    pub fn type_of(&self, value: Value) -> Type {
        self.values[value].0
    }

    pub(crate) fn types_of(&self, values: &[Value]) -> SmallVec<[Type; 8]> {
        values.iter().map(|&value| self.type_of(value)).collect()
    }

    pub(crate) fn set_type(&mut self, value: Value, kind: Type) {
        self.values[value].0 = kind;
    }

    pub fn constant(&self, value: Value) -> Option<Constant<'m>> {
        self.values[value].1
    }

    pub fn integer(&self, value: Value) -> Option<i64> {
        match self.constant(value)? {
            Constant::Small(integer) | Constant::Wide(integer) => Some(integer),
            _ => None,
        }
    }

    /// Whether they are one value, or equal constants.
    pub(crate) fn are_same(&self, left: Value, right: Value) -> bool {
        left == right
            || self.constant(left).is_some() && self.constant(left) == self.constant(right)
    }

    pub(crate) fn are_same_edges(&self, left: &Edge, right: &Edge) -> bool {
        let mut pairs = left.arguments.iter().zip(&right.arguments);
        left.block == right.block && pairs.all(|(&left, &right)| self.are_same(left, right))
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction<'m>> {
        self.blocks.values().flat_map(|block| &block.code)
    }

    pub(crate) fn instructions_mut(&mut self) -> impl Iterator<Item = &mut Instruction<'m>> {
        self.blocks.values_mut().flat_map(|block| &mut block.code)
    }

    /// The blocks that can be reached, each before those that it leads to, but for the edges of loops. The
    /// target of a guard comes after all that can be reached only by passing it.
    pub fn order(&self) -> Vec<Block> {
        enum Visit {
            Enter(Block),
            Leave(Block),
        }
        let (mut order, mut seen) = (Vec::new(), vec![false; self.blocks.len()]);
        let mut stack = vec![Visit::Enter(Block::ENTRY)];
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Enter(block) if !std::mem::replace(&mut seen[block.0 as usize], true) => {
                    stack.push(Visit::Leave(block));
                    let edges = self.blocks[block]
                        .code
                        .iter()
                        .rev()
                        .flat_map(|instruction| &instruction.edges);
                    stack.extend(edges.map(|edge| Visit::Enter(edge.block)));
                }
                Visit::Enter(_) => {}
                Visit::Leave(block) => order.push(block),
            }
        }
        order.reverse();
        order
    }

    /// Whether an edge to this block may close a loop.
    pub(crate) fn is_loop_head(&self, block: Block) -> bool {
        self.cycle.as_ref().is_some_and(|cycle| block == cycle.entry || block == cycle.header)
    }
}
