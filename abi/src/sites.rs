//! The tables from which a report tells where a goal was called. Only a run that fails reads them.
//!
//! A position is packed as in [`crate::layout::position`]. An *outline* is a constant term that keeps the
//! top of a term of the source, with the atom `'$operand'` for each part that could be anything.

/// A call of a relation in the text of the program or of the library.
#[repr(C)]
pub struct Call {
    /// The text of a call that [enters the library](Call::ENTERS_LIBRARY), or else an outline.
    pub goal: u64,
    /// An outline of the name of every relation that it may [call back](Call::CALLS_BACK).
    pub closure: u64,
    pub position: i64,
    /// Where the descriptors of the callee are placed.
    pub definition: i64,
    /// Relations, by their numbers in the program.
    pub caller: u32,
    pub callee: u32,
    pub flags: u64,
}

impl Call {
    /// It may replace its caller, and so leave no trace on the stack.
    pub const LAST: u64 = 1;
    /// The program makes it, and the library runs it.
    pub const ENTERS_LIBRARY: u64 = 2;
    /// The library makes it.
    pub const IN_LIBRARY: u64 = 4;
    /// It enters the library, which may call the program back.
    pub const CALLS_BACK: u64 = 8;
    /// It enters the library, which may serve messages.
    pub const SERVES: u64 = 16;
    /// The callee has guards that make calls of their own.
    pub const GUARDED: u64 = 32;
    /// It is the call of `main`, which nobody wrote.
    pub const START: u64 = 64;
}

/// What last put a frame on the stack. Only last calls lead from there to the running goal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Innermost {
    /// The [`Call`] with this index.
    Call(u32),
    /// The scheduler, for a goal record of this relation.
    Resumed(u32),
}

impl Innermost {
    pub fn encode(self) -> u32 {
        match self {
            Innermost::Call(index) => index << 1,
            Innermost::Resumed(relation) => relation << 1 | 1,
        }
    }

    pub fn decode(code: u32) -> Innermost {
        if code & 1 == 0 { Innermost::Call(code >> 1) } else { Innermost::Resumed(code >> 1) }
    }
}

/// A return address of compiled code, and the [`Innermost`] that it stands for.
#[repr(C)]
pub struct Return {
    pub function: usize,
    pub offset: u32,
    pub innermost: u32,
}

/// A goal that may give an output of a compiled procedure its value.
#[repr(C)]
pub struct Binder {
    /// See [`output`].
    pub output: u64,
    /// For a call, the output of the callee that gives the value.
    pub source: u64,
    /// For a list, the output of a call that gives its tail.
    pub tail: u64,
    /// An outline.
    pub value: u64,
    pub position: i64,
    /// Not zero if the output stands on the right of `=`.
    pub is_on_right: u64,
}

impl Binder {
    /// In place of an output.
    pub const NONE: u64 = u64::MAX;
}

/// Names an output by its procedure and its place among the arguments of a goal record.
pub const fn output(procedure: u32, place: usize) -> u64 {
    (procedure as u64) << 32 | place as u64
}

#[repr(C)]
pub struct Table<T> {
    pub start: *const T,
    pub length: usize,
}
