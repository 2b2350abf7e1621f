//! Clauses in the form that runs: constants are built, calls are linked and guards are split.
//! Nothing here changes once the program has started.

use std::sync::OnceLock;

use lfcc_abi::layout::Descriptor;
use lfcc_abi::sites::Call;
use lfcc_abi::{Atom, Class};
use lfcc_rt::primitives::Function;
use lfcc_rt::{Goal, Term, Trusted};

use crate::sites::Site;

/// Relations refer to each other, so each has its address before it has its clauses.
#[derive(Default)]
pub struct Link(pub OnceLock<Relation>);

impl Link {
    #[inline]
    pub fn relation(&self) -> &Relation {
        self.0.get().expect("every relation is prepared before the program starts")
    }
}

pub struct Relation {
    /// Its number in the program.
    pub number: u32,
    /// The table of all the program's calls, for the report of a failure.
    pub calls: &'static [Trusted<Call>],
    pub arity: usize,
    pub groups: Vec<Vec<Clause>>,
    /// The first group that has a deep guard, or else the number of groups.
    pub first_deep_group: usize,
    /// A call that has started no deep guard.
    pub call: Trusted<Descriptor>,
    /// A call that waits for deep guards, and perhaps for clauses that have not got that far.
    pub race: Trusted<Descriptor>,
}

impl Relation {
    /// The relation of a goal record.
    ///
    /// # Safety
    /// The record has one of the descriptors of a [`Relation`].
    pub unsafe fn of(goal: Goal) -> &'static Relation {
        // SAFETY: the `data` of those descriptors is the address of a link that is never freed.
        unsafe { &*(goal.descriptor().data as *const Link) }.relation()
    }
}

pub struct Clause {
    /// The size of its frame, which has a slot for each variable.
    pub slots: usize,
    pub head: Vec<Pattern>,
    /// The flat goals of the guard: the tests, the goals that give a value to a variable of the
    /// clause's own, and from `binders` on those that are likely to bind the caller's.
    pub flat: Vec<Primitive>,
    pub binders: usize,
    pub deep: Vec<Step>,
    pub body: Vec<Step>,
    /// The call at the position of this clause, if `LF_TRACE` is set.
    pub traced: Option<Box<Trusted<Descriptor>>>,
}

/// A goal of a body or of a deep guard.
pub enum Step {
    Call(Site),
    Primitive(Primitive),
    Sequence(Box<Sequence>),
    /// The outcome is a slot.
    Box {
        flags: u64,
        steps: Vec<Step>,
        outcome: usize,
    },
}

/// Two stages. The second may be a sequence again.
pub struct Sequence {
    pub first: Vec<Step>,
    pub rest: &'static Continuation,
    /// The rest as a goal, whose arguments are the outcome of the first stage and the saved slots.
    pub waiting: Trusted<Descriptor>,
}

pub struct Continuation {
    /// The number of the relation that it is part of.
    pub relation: u32,
    pub steps: Vec<Step>,
    /// The slots that the steps use. Saving no others lets the collector have what they hold.
    pub saved: Vec<usize>,
    /// The size of the frame that they need.
    pub slots: usize,
}

pub struct Primitive {
    pub function: Function,
    pub class: Class,
    pub site: Trusted<Descriptor>,
    pub arguments: Vec<Pattern>,
}

/// A term to match or to build.
pub enum Pattern {
    Slot(usize),
    /// Outside the heap. In a head it is atomic; elsewhere it is any ground term.
    Constant(Term),
    Compound(Atom, Vec<Pattern>),
    List(Vec<Pattern>, Box<Pattern>),
}

/// The contents of a slot whose variable has not been met yet. No program has this many atoms.
pub const UNSET: Term = Term::atom(Atom(u32::MAX));
