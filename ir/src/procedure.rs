//! Procedures: a decision tree that chooses a clause, and for each clause a sequence of steps.
//!
//! A procedure's variables are its *slots*. The first are its arguments; an output's slot is never
//! used. The tree defines more, and each body defines its own after those. A slot holds any term, so
//! it may hold a bound variable; a node that examines a slot dereferences it in place.

use lfcc_abi::{Atom, Primitive};
use lfcc_frontend::program::Program;

use crate::flat::Origin;
use crate::{RelationId, Span, Term, Variable};

pub struct Module<'a> {
    /// For its atoms, sources, answers and operators.
    pub program: &'a Program,
    /// Indexed by [`RelationId`]s of their own. All are reachable from the entry.
    pub procedures: Vec<Procedure>,
    pub entry: RelationId,
}

pub struct Procedure {
    pub origin: Origin,
    /// For each argument, whether the procedure returns it as if it had been given a fresh variable.
    pub outputs: Vec<bool>,
    /// An acyclic graph whose root is the first node.
    pub tree: Vec<Node>,
    pub bodies: Vec<Body>,
}

impl Procedure {
    pub fn inputs(&self) -> impl Iterator<Item = Variable> {
        (0..).zip(&self.outputs).filter(|&(_, &output)| !output).map(|(index, _)| Variable(index))
    }

    /// The arguments in the order that a goal record has them: the inputs, and then the outputs.
    pub fn record_order(&self) -> impl Iterator<Item = Variable> {
        let outputs = (0..).zip(&self.outputs).filter(|&(_, &output)| output);
        self.inputs().chain(outputs.map(|(index, _)| Variable(index)))
    }

    pub fn output_count(&self) -> usize {
        self.outputs.iter().filter(|&&output| output).count()
    }
}

/// An index into [`Procedure::tree`].
pub type NodeId = usize;

/// A node with a `wait` edge notes the variables that it waits for; unless `keep` is set, it first
/// forgets those noted before.
pub enum Node {
    /// Runs the body with this index.
    Commit(usize),
    Fail,
    /// Waits for the unbound variable in a slot, or else for the noted variables.
    Suspend(Option<Variable>),
    /// Notes the unbound variable in a slot.
    Note {
        slot: Variable,
        keep: bool,
        next: NodeId,
    },
    Switch {
        slot: Variable,
        cases: Vec<Case>,
        default: NodeId,
        unbound: NodeId,
    },
    Classify {
        slot: Variable,
        kinds: Kinds,
        yes: NodeId,
        no: NodeId,
        unbound: NodeId,
    },
    /// `ordered` is the way on for less, equal and greater.
    Compare {
        left: Term,
        right: Term,
        ordered: [NodeId; 3],
        invalid: NodeId,
        wait: NodeId,
        keep: bool,
        span: Span,
    },
    Evaluate {
        slot: Variable,
        expression: Term,
        valid: NodeId,
        invalid: NodeId,
        wait: NodeId,
        keep: bool,
        span: Span,
    },
    Primitive {
        primitive: Primitive,
        arguments: Vec<Term>,
        yes: NodeId,
        no: NodeId,
        wait: NodeId,
        keep: bool,
        span: Span,
    },
    /// Puts a term, or else a fresh variable, in a slot.
    Define {
        slot: Variable,
        term: Option<Term>,
        next: NodeId,
    },
}

impl Node {
    pub fn successors(&self) -> Vec<NodeId> {
        match *self {
            Node::Commit(_) | Node::Fail | Node::Suspend(_) => Vec::new(),
            Node::Note { next, .. } | Node::Define { next, .. } => vec![next],
            Node::Switch { ref cases, default, unbound, .. } => {
                cases.iter().map(|case| case.next).chain([default, unbound]).collect()
            }
            Node::Classify { yes, no, unbound, .. } => vec![yes, no, unbound],
            Node::Compare { ordered: [less, equal, greater], invalid, wait, .. } => {
                vec![less, equal, greater, invalid, wait]
            }
            Node::Evaluate { valid, invalid, wait, .. } => vec![valid, invalid, wait],
            Node::Primitive { yes, no, wait, .. } => vec![yes, no, wait],
        }
    }
}

/// The nodes that the root reaches, each before its successors.
pub fn in_order(tree: &[Node]) -> Vec<NodeId> {
    let mut order = Vec::new();
    let mut seen = vec![false; tree.len()];
    let mut stack = vec![(0, tree[0].successors())];
    while let Some((node, successors)) = stack.last_mut() {
        match successors.pop() {
            Some(next) if !std::mem::replace(&mut seen[next], true) => {
                stack.push((next, tree[next].successors()))
            }
            Some(_) => {}
            None => {
                order.push(*node);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

pub struct Case {
    pub shape: Shape,
    /// The fields that the tree goes on to examine, by index from 0, with their slots.
    pub fields: Vec<(usize, Variable)>,
    pub next: NodeId,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    List,
    Integer(i64),
    Atom(Atom),
    Structure(Atom, usize),
}

impl Shape {
    pub fn kind(self) -> Kinds {
        match self {
            Shape::Integer(_) => Kinds::SMALL_INTEGER,
            Shape::Atom(_) => Kinds::ATOM,
            Shape::List => Kinds::LIST,
            Shape::Structure(..) => Kinds::STRUCTURE,
        }
    }
}

/// A set of kinds of bound term.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Kinds(pub u8);

impl Kinds {
    pub const SMALL_INTEGER: Kinds = Kinds(1);
    pub const BIG_INTEGER: Kinds = Kinds(2);
    pub const FLOAT: Kinds = Kinds(4);
    pub const ATOM: Kinds = Kinds(8);
    pub const STRING: Kinds = Kinds(16);
    pub const LIST: Kinds = Kinds(32);
    pub const STRUCTURE: Kinds = Kinds(64);
    pub const ALL: Kinds = Kinds(127);
    pub const NAMES: [&str; 7] = ["small", "big", "float", "atom", "string", "list", "structure"];

    /// The kinds that a type test accepts.
    pub fn accepted_by(primitive: Primitive) -> Option<Kinds> {
        let integer = Kinds::SMALL_INTEGER.0 | Kinds::BIG_INTEGER.0;
        let compound = Kinds::LIST.0 | Kinds::STRUCTURE.0;
        Some(match primitive {
            Primitive::Wait | Primitive::Data | Primitive::Nonvar => Kinds::ALL,
            Primitive::Integer => Kinds(integer),
            Primitive::Float => Kinds::FLOAT,
            Primitive::Number => Kinds(integer | Kinds::FLOAT.0),
            Primitive::Atom => Kinds::ATOM,
            Primitive::String => Kinds::STRING,
            Primitive::Compound => Kinds(compound),
            Primitive::Atomic => Kinds(compound).complement(),
            _ => return None,
        })
    }

    pub fn complement(self) -> Kinds {
        Kinds(self.0 ^ Kinds::ALL.0)
    }

    pub fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }
}

pub struct Body {
    pub steps: Vec<(Step, Span)>,
    /// The value of each output, unless the tail call gives it. A value may hold the tail's holes.
    pub results: Vec<Option<Term>>,
    pub tail: Option<Tail>,
    /// Bounds, both included, that the guard puts on a slot if it holds a small integer.
    pub bounds: Vec<(Variable, i64, i64)>,
    pub is_cold: bool,
    /// As in [`crate::flat::Clause`].
    pub is_commit: bool,
    pub span: Span,
}

pub enum Step {
    Fresh(Variable),
    /// Reads a field of a slot that the tree has found to have this shape.
    Load {
        slot: Variable,
        parent: Variable,
        shape: Shape,
        index: usize,
    },
    Define(Variable, Term),
    /// Defines the value of an expression, or a variable that will get it.
    Evaluate(Variable, Term),
    Unify(Term, Term),
    Primitive(Primitive, Vec<Term>),
    Call {
        callee: RelationId,
        inputs: Vec<Term>,
        outputs: Vec<Variable>,
    },
    EnterBox {
        flags: u64,
    },
    /// Defines the outcome of the innermost box.
    LeaveBox(Variable),
}

/// The last call of a body, which is made after the results are built.
pub struct Tail {
    pub callee: RelationId,
    pub inputs: Vec<Term>,
    pub outputs: Vec<Destination>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    /// It becomes the result with this index.
    Result(usize),
    /// It is stored where this variable occurs, once, in a result that no other goal can see yet.
    Hole(Variable),
    Nowhere,
}

impl Body {
    /// The procedures that it calls, the tail last.
    pub fn callees(&self) -> impl Iterator<Item = RelationId> {
        let calls = self.steps.iter().filter_map(|(step, _)| match step {
            Step::Call { callee, .. } => Some(*callee),
            _ => None,
        });
        calls.chain(self.tail.iter().map(|tail| tail.callee))
    }
}
