//! What instructions do. Each comment gives the operands, then after `→` the results, and then the edges.

use std::rc::Rc;

use lfcc_abi::sites::Innermost;
use lfcc_abi::{Comparison, Primitive, Service, Shortcut};
use lfcc_ir::guesses::Scope;
use lfcc_ir::procedure::{Kinds, Shape};
use lfcc_ir::{Output, RelationId, Span, Term, Variable};

use crate::{Role, Type};

#[derive(Clone)]
pub enum Op<'m> {
    /// → a new unbound variable.
    Fresh,
    /// The fields → a list cell or a structure.
    Build(Shape),
    /// A term of that shape → the field with this index.
    Field(Shape, usize),
    /// The same → where that field, a hole, is to be stored.
    Address(Shape, usize),
    /// → the word of the stack frame with this number.
    Cell(usize),
    /// An address → a term.
    Load,
    /// An address and a term.
    Store,
    /// A flag and two values → the first if it holds, or else the second.
    Select,

    /// Terms → the same as small integers; else. If it `follows`, a variable that is bound to one will do.
    Small {
        follows: bool,
    },
    /// A term that is known to be a small integer → the same.
    Cast,
    /// A term → its float; else. If it `converts`, a small integer will do.
    Unbox {
        converts: bool,
    },
    /// A float → a term.
    Box,
    /// A flag; if it holds.
    ExitIf,
    /// A float; unless its magnitude is below this bound.
    Below(f64),
    /// A list cell and its tail → the tail, if it is the very next cell in memory; else. Once a call has
    /// guessed wrong it always leaves.
    Predict,

    Integer(Arithmetic),
    /// Floats → a float, which may not be finite.
    Real(lfcc_abi::Function),
    /// A wide integer → a float.
    Convert,
    /// Two numbers of one type, or two terms as words → a flag.
    Compare(Comparison),
    /// Two terms → whether both are small integers or atoms.
    AreImmediate,

    /// Operands → the value, or a variable that will get it, and the operands dereferenced.
    Evaluate(Rc<Expressions<'m>>),
    /// The arguments → those that [`followed`] gives, dereferenced.
    Primitive {
        primitive: Primitive,
        span: Span,
        service: Service,
        /// A bit for each argument that is a new variable, which nothing else has seen.
        fresh: u8,
    },
    /// A bound term, and as needed a small index and an element → the answer; for a case that the runtime must
    /// handle, and for an index out of range or a term that is no vector or string with one of these tags. Both leave having done nothing.
    Array {
        operation: ArrayOperation,
        tags: &'static [u64],
    },
    /// A bound term → its name and its arity; for a structure that the runtime must look at.
    Functor,
    /// A small position and a bound term → the argument; for such a structure, and if there is no such argument.
    Arg,
    /// The inputs → the answer; else.
    Shortcut(Shortcut),
    /// Two terms, of which the second may be what an `output` returned.
    Unify {
        span: Span,
        output: Option<Output>,
        binding: Option<Binding>,
    },
    /// A variable to wait for, beside those noted before if it should `keep` them.
    Note {
        keep: bool,
        is_inline: bool,
    },
    /// The reason of [`Service::Park`] and the inputs → a variable for each output.
    Park {
        procedure: RelationId,
        service: Service,
    },
    /// An unbound variable and the inputs → a variable for each output; else. It suspends with no call.
    Suspend(RelationId),
    /// The record that is being resumed, an unbound variable and the inputs → a new variable for each output that
    /// has no bit in `kept`; else. The function's own procedure waits again, in that record if it can.
    SuspendAgain {
        kept: u32,
    },
    /// → a variable for each output; else. It fails a box that has no record.
    Fail,
    /// → the reason for parking a goal that no clause matches.
    Failure(Option<Innermost>),
    /// With these flags → the enclosing box, and its flags unless these are none.
    EnterBox(u64),
    /// What entering gave → the outcome.
    LeaveBox,
    /// The inputs → the outputs.
    Call(Call),
    /// If the quantum is over. A large allocation needs this even where its caller has just looked.
    Poll {
        for_allocation: bool,
    },
    /// Takes from the fuel, for the body with this index unless it has been inlined.
    Pay {
        cost: usize,
        body: Option<usize>,
    },

    /// A goal record → the argument with this index.
    Argument(usize),
    /// A goal record, one of its arguments and the output to unify that with.
    Publish {
        is_inline: bool,
    },
    /// The record of a `:=`, which the runtime is to run.
    Interpret,
    /// → the field of the worker at this offset.
    Read(i32),
    /// A word for that field. Only reports read such fields.
    Write(i32),
    /// Under `-g`, the inputs of a call that has committed to the clause at this place.
    Trace(RelationId, Span),
    /// Under `-g`, the place of the code that follows, and whether a debugger may stop there.
    Line {
        span: Span,
        is_statement: bool,
    },

    /// Its edge is never taken, but until the next effect or [`Op::Release`] any code may take it instead of
    /// going on.
    Checkpoint(Checkpoint),
    /// Ends the latest checkpoint.
    Release,
    /// Counts as an effect, and so ends every checkpoint.
    Commit,

    Jump,
    /// A flag; if it holds, and if not. The first takes no jump if it `falls_through`, and otherwise the second.
    Branch {
        falls_through: bool,
    },
    /// A term; an edge for each case, and one for the rest. If it `follows` bound variables it gives what it has
    /// reached, and has a last edge for an unbound one. The case that it `favours` takes no jump.
    Switch {
        cases: Rc<[Case]>,
        follows: bool,
        favours: Option<usize>,
    },
    /// As [`Op::Evaluate`] in a guard; for a value, for an error and for waiting.
    TryEvaluate {
        expressions: Rc<Expressions<'m>>,
        keep: bool,
    },
    /// Operands → the same dereferenced; for less, equal, greater, an error and waiting.
    Order {
        expressions: Rc<Expressions<'m>>,
        keep: bool,
    },
    /// As [`Op::Primitive`] in a guard; for yes, no and waiting.
    Test {
        primitive: Primitive,
        span: Span,
        keep: bool,
        fresh: u8,
    },
    /// The outputs.
    Return,
    /// A call, and then a return. [`crate::tail::Tail`] explains the operands. In a finished function the
    /// outputs of the callee are always those of the caller.
    TailCall {
        call: Call,
        inputs: usize,
        destinations: Rc<[Destination]>,
    },
}

/// Operands and result have one type, `Small` or `Wide`, unless a comment says otherwise. One that may overflow
/// has an edge for that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    /// Small → wide.
    Widen,
    /// Wide → small.
    Narrow,
    Add(Direction),
    Subtract(Direction),
    /// The second operand is wide.
    Multiply,
    Min,
    Max,
    And,
    Or,
    Xor,
    /// Wide, by 0 to 62 places.
    ShiftRight,
    /// Two to a wide power from 0 to 62.
    PowerOfTwo,
    /// Wide, by a positive divisor. A dividend that `is_natural` is not negative.
    Divide {
        rounding: Rounding,
        is_remainder: bool,
        is_natural: bool,
    },
    /// A wide divisor from 1 to 2^32 - 1 → a word: 2^64 over it, rounded up.
    Reciprocal,
    /// A wide dividend, such a divisor and its reciprocal → the remainder. That serves for a dividend of so many
    /// bits, which with those of the divisor come to 64.
    RemainderBy(Rounding, u32),
    /// The same → whether the remainder is zero.
    IsMultiple,
    /// Small → the low 61 bits of the sum, the difference or the product.
    Modular(lfcc_abi::Function),
    /// Wide → its low 61 bits, small.
    Truncate,
    /// Small → its low [`lfcc_abi::WRAPPED_BITS`], with their sign.
    Wrap,
}

/// Which way a sum or a difference may overflow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Either,
    Up,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    ToZero,
    Down,
}

/// One expression to evaluate, or two to compare.
pub struct Expressions<'m> {
    pub sides: Vec<&'m Term>,
    /// The variable that each operand stands for.
    pub variables: Vec<Variable>,
    pub span: Span,
    pub(crate) scope: Scope,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ArrayOperation {
    Length,
    Get,
    Set,
}

/// How a unification first tries to bind one side with no call.
#[derive(Clone, Copy)]
pub struct Binding {
    pub side: usize,
    pub other_may_be_variable: bool,
    /// It also wakes one goal that waits.
    pub wakes: bool,
}

#[derive(Clone, Copy)]
pub struct Call {
    pub procedure: RelationId,
    pub role: Role,
    /// What a report takes its return address to stand for.
    pub innermost: Option<Innermost>,
    /// The index of the body that makes it, until inlining has considered it.
    pub(crate) body: Option<usize>,
}

impl Call {
    pub(crate) fn new(procedure: RelationId, role: Role) -> Call {
        Call { procedure, role, innermost: None, body: None }
    }
}

/// Where an output of a last call goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    Result(usize),
    Address,
    Nowhere,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Checkpoint {
    /// The code after it handles the usual cases.
    Whole,
    /// The code after it is only a short cut, so falling back is common and must be quick.
    Partial,
    /// The code after it has no effect, so an earlier checkpoint serves better if there is one.
    Pure,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Shape(Shape),
    Kinds(Kinds),
}

impl Case {
    pub(crate) fn kinds(self) -> Kinds {
        match self {
            Case::Shape(shape) => shape.kind(),
            Case::Kinds(kinds) => kinds,
        }
    }
}

impl ArrayOperation {
    pub(crate) fn result(self) -> Type {
        if self == ArrayOperation::Length { Type::Small } else { Type::Term }
    }
}

/// The indices of the arguments that are dereferenced after a primitive: those that it may bind, where
/// arithmetic will expect them.
pub fn followed(primitive: Primitive) -> impl Iterator<Item = usize> {
    primitive.binds().iter().copied()
}

impl Op<'_> {
    pub fn is_terminator(&self) -> bool {
        use Op::*;
        matches!(
            self,
            Jump | Branch { .. }
                | Switch { .. }
                | TryEvaluate { .. }
                | Order { .. }
                | Test { .. }
                | Return
                | TailCall { .. }
        )
    }

    /// Whether it may be left out if its results are not used.
    pub(crate) fn is_removable(&self) -> bool {
        use Op::*;
        matches!(
            self,
            Fresh
                | Build(_)
                | Field(..)
                | Address(..)
                | Cell(_)
                | Load
                | Select
                | Cast
                | Box
                | Integer(_)
                | Real(_)
                | Convert
                | Compare(_)
                | AreImmediate
                | Failure(_)
                | Argument(_)
                | Read(_)
        )
    }

    /// Whether a reduction that has run it can no longer be started again.
    pub(crate) fn has_effect(&self) -> bool {
        use Op::*;
        match self {
            Array { operation, .. } => *operation == ArrayOperation::Set,
            // Starting again after paying could defer a goal for ever.
            Pay { .. } => true,
            _ => matches!(
                self,
                Store
                    | Evaluate(_)
                    | Primitive { .. }
                    | Unify { .. }
                    | Park { .. }
                    | Suspend(_)
                    | SuspendAgain { .. }
                    | Interpret
                    | Fail
                    | EnterBox(_)
                    | LeaveBox
                    | Call(_)
                    | Publish { .. }
                    | Trace(..)
                    | Commit
                    | TailCall { .. }
            ),
        }
    }
}
