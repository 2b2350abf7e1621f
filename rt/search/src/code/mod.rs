//! The definitions of a program, in the form that the engine runs.

mod clause;
mod index;
mod load;
mod probes;

use lfcc_abi::search::{Builtin, Collector, Operator};
use lfcc_abi::{Atom, Comparison, Function};

use crate::engine::Names;
use crate::word::Word;
pub(crate) use index::{Index, Keys};
pub(crate) use load::load;
pub(crate) use probes::{NEAR_REGISTERS, Probe};

pub(crate) struct Code {
    pub(crate) definitions: Vec<Definition>,
    /// The first are those of [`Internal`], and then comes one for each definition.
    pub(crate) calls: Vec<Call>,
    pub(crate) registers: usize,
    /// Every guard runs in a box and every split waits for stability, so that the short cuts can be checked.
    pub(crate) is_reference: bool,
    /// How many solutions of the query to pass over.
    pub(crate) skipped_solutions: usize,
    /// Whether any definition is.
    pub(crate) is_traced: bool,
    pub(crate) names: Names,
}

pub(crate) struct Definition {
    pub(crate) name: Atom,
    pub(crate) operator: Operator,
    pub(crate) clauses: Vec<Clause>,
    pub(crate) index: Index,
    /// Its guards only unify and test, so they need no box.
    pub(crate) is_flat: bool,
    pub(crate) is_traced: bool,
}

pub(crate) struct Clause {
    /// With the head.
    pub(crate) guard: Block,
    /// After a deep guard, this is one goal that holds the body's variables.
    pub(crate) body: Block,
    pub(crate) position: Position,
}

/// The index of a file, a line and a column.
pub(crate) type Position = [u32; 3];
/// An index into [`Code::calls`].
pub(crate) type CallId = usize;
/// A goal's arguments come in the first registers, and stay there while it is reduced.
pub(crate) type Register = usize;

/// A place in the text where a goal stands.
pub(crate) struct Call {
    pub(crate) target: Target,
    pub(crate) arity: usize,
    pub(crate) position: Position,
}

pub(crate) enum Target {
    Definition(usize),
    Builtin(Builtin),
    /// The call gives its solutions.
    Aggregate(Collector, CallId),
    /// Of a clause of this definition, after a deep guard.
    Body(usize, Block),
    Internal(Internal),
}

/// The goals that the engine makes for itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Internal {
    /// Runs the node that is its anchor.
    Resume,
    /// A variable and a value, which a guard had unified.
    Equate,
    /// A variable and a domain, which a guard had narrowed it to.
    Narrow,
    /// A goal whose guards are deep and have been started.
    Choice,
    /// One alternative of an aggregate.
    Alternative,
    /// The propagators of a sum and of a range.
    Linear,
    Range,
}

impl Internal {
    pub(crate) const ALL: [(Internal, usize); 7] = [
        (Internal::Resume, 0),
        (Internal::Equate, 2),
        (Internal::Narrow, 2),
        (Internal::Choice, 5),
        (Internal::Alternative, 4),
        (Internal::Linear, 3),
        (Internal::Range, 2),
    ];

    pub(crate) const fn call(self) -> CallId {
        self as CallId
    }
}

/// Instructions, and then goals to start.
#[derive(Default)]
pub(crate) struct Block {
    pub(crate) instructions: Box<[Instruction]>,
    /// The last comes first.
    pub(crate) goals: Box<[Goal]>,
    pub(crate) probes: Box<[Probe]>,
    /// Its instructions can never wait.
    pub(crate) only_unifies: bool,
    /// If the arguments of its first goal can go straight to their registers, those that are not there already.
    pub(crate) moves: Option<Box<[(Register, Operand)]>>,
}

impl Block {
    /// It uses no register from `free` on.
    fn new(instructions: Box<[Instruction]>, goals: Box<[Goal]>, free: Register) -> Block {
        use Instruction::{Builtin, Compare, Evaluate};
        let only_unifies =
            !instructions.iter().any(|it| matches!(it, Compare(..) | Evaluate(..) | Builtin(..)));
        let in_place = goals.last().filter(|Goal { arguments, .. }| {
            arguments.iter().enumerate().all(|(position, &operand)| match operand {
                Operand::Known(from) => {
                    from >= position || matches!(arguments[from], Operand::Known(it) if it == from)
                }
                Operand::New(to) => to >= position,
                Operand::Constant(_) => true,
            })
        });
        let moves = in_place.map(|goal| {
            let moves = goal.arguments.iter().copied().enumerate();
            moves
                .filter(|&(to, operand)| !matches!(operand, Operand::Known(from) if from == to))
                .collect()
        });
        let probes = probes::translate(&instructions, free);
        Block { instructions, goals, probes, only_unifies, moves }
    }
}

pub(crate) struct Goal {
    pub(crate) call: CallId,
    pub(crate) arguments: Box<[Operand]>,
}

/// A part of a term that is not itself made of parts.
#[derive(Clone, Copy)]
pub(crate) enum Operand {
    /// A variable that is met for the first time.
    New(Register),
    Known(Register),
    Constant(Word),
}

pub(crate) enum Instruction {
    /// These unify a register with a term.
    Unify(Register, Operand),
    UnifyList(Register, [Operand; 2]),
    UnifyStructure(Register, Word, Box<[Operand]>),
    /// These put a term in a register.
    Put(Register, Operand),
    PutList(Register, [Operand; 2]),
    PutStructure(Register, Word, Box<[Operand]>),
    PutBlob(Register, Box<[u64]>),
    /// These two do small integers, and leave all else to their instructions.
    Compare(Comparison, Box<[Expression; 2]>, Box<[Instruction]>),
    Evaluate(Register, Box<Expression>, Box<[Instruction]>),
    Builtin(Builtin, Goal),
}

pub(crate) enum Expression {
    Register(Register),
    Integer(i64),
    Binary(Function, Box<[Expression; 2]>),
}
