//! Procedures: a decision tree that chooses a clause, and for each clause a sequence of steps.
//!
//! A procedure's variables are its *slots*. The first are its arguments; an output's slot is never
//! used. The tree defines more, and each body defines its own after those. A slot holds any term, so
//! it may hold a bound variable; a node that examines a slot dereferences it in place.

use std::collections::BTreeSet;

use lfcc_abi::{Atom, Primitive};
use lfcc_frontend::program::Program;
use lfcc_frontend::sites::Sites;

use crate::flat::{Extent, Origin};
use crate::{Binder, RelationId, Span, Term, Variable, variables_of};

pub struct Module<'a> {
    /// For its atoms, sources, answers and operators.
    pub program: &'a Program,
    /// These two are for reports alone.
    pub sites: Sites<'a>,
    pub binders: Vec<Binder>,
    /// Indexed by [`RelationId`]s of their own. All are reachable from the entry.
    pub procedures: Vec<Procedure>,
    pub entry: RelationId,
}

impl Module<'_> {
    pub fn ids(&self) -> impl Iterator<Item = RelationId> + use<> {
        (0..self.procedures.len() as u32).map(RelationId)
    }

    /// The index in [`Sites::calls`] of a call between procedures, if the source has that call.
    pub fn site(&self, caller: RelationId, span: Span, callee: RelationId) -> Option<u32> {
        let [caller, callee] = [caller, callee].map(|id| &self.procedures[id.index()]);
        let is_whole = callee.origin.extent == Extent::Whole && callee.piece.is_none();
        self.sites.find(caller.origin.source, span, callee.origin.source).filter(|_| is_whole)
    }

    /// The same, or for a call of some goals of the caller, the last call that those make.
    pub fn site_or_last(&self, caller: RelationId, span: Span, callee: RelationId) -> Option<u32> {
        self.site(caller, span, callee).or_else(|| self.last_site(callee))
    }

    /// The last call of a procedure that is only some goals of a body.
    pub fn last_site(&self, mut id: RelationId) -> Option<u32> {
        loop {
            let procedure = &self.procedures[id.index()];
            let body =
                procedure.bodies.first().filter(|_| procedure.origin.extent == Extent::Goals);
            let tail = body?.tail.as_ref()?;
            match self.site(id, tail.span, tail.callee) {
                None => id = tail.callee,
                site => return site,
            }
        }
    }
}

#[derive(Clone)]
pub struct Procedure {
    pub origin: Origin,
    /// For each argument, whether the procedure returns it as if it had been given a fresh variable.
    pub outputs: Vec<bool>,
    /// An acyclic graph whose root is the first node.
    pub tree: Vec<Node>,
    pub bodies: Vec<Body>,
    pub piece: Option<Piece>,
}

/// A procedure that goes on with the tree of another. It is entered by a jump, which is not a reduction.
#[derive(Clone)]
pub struct Piece {
    pub whole: RelationId,
    /// What it takes after the inputs.
    pub slots: Vec<Variable>,
}

impl Procedure {
    pub fn inputs(&self) -> impl Iterator<Item = Variable> {
        (0..).zip(&self.outputs).filter(|&(_, &output)| !output).map(|(index, _)| Variable(index))
    }

    /// What a call passes.
    pub fn parameters(&self) -> impl Iterator<Item = Variable> {
        self.inputs().chain(self.piece.iter().flat_map(|piece| piece.slots.iter().copied()))
    }

    /// The arguments in the order that a goal record has them: the inputs, and then the outputs.
    pub fn record_order(&self) -> impl Iterator<Item = Variable> {
        let outputs = (0..).zip(&self.outputs).filter(|&(_, &output)| output);
        self.inputs().chain(outputs.map(|(index, _)| Variable(index)))
    }

    /// Every expression that it evaluates or compares.
    pub fn expressions(&self) -> impl Iterator<Item = &Term> {
        let tests = self.tree.iter().flat_map(|node| match node {
            Node::Compare { left, right, .. } => [Some(left), Some(right)],
            Node::Evaluate { expression, .. } => [Some(expression), None],
            _ => [None, None],
        });
        let steps = self.bodies.iter().flat_map(|body| &body.steps);
        let values = steps.map(|(step, _)| {
            if let Step::Evaluate(_, expression) = step { Some(expression) } else { None }
        });
        tests.chain(values).flatten()
    }

    pub fn output_count(&self) -> usize {
        self.outputs.iter().filter(|&&output| output).count()
    }
}

/// An index into [`Procedure::tree`].
pub type NodeId = usize;

/// A node with a `wait` edge notes the variables that it waits for; unless `keep` is set, it first
/// forgets those noted before.
#[derive(Clone)]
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
    /// The slots that it reads.
    pub fn examined(&self) -> Vec<Variable> {
        match self {
            Node::Commit(_) | Node::Fail => Vec::new(),
            Node::Suspend(slot) => slot.iter().copied().collect(),
            Node::Note { slot, .. } | Node::Switch { slot, .. } | Node::Classify { slot, .. } => {
                vec![*slot]
            }
            Node::Compare { left, right, .. } => variables_of([left, right]),
            Node::Evaluate { expression, .. } => variables_of([expression]),
            Node::Primitive { arguments, .. } => variables_of(arguments),
            Node::Define { term, .. } => variables_of(term),
        }
    }

    /// The slots that it defines on the way to the successor with this index.
    pub fn defined_on(&self, edge: usize) -> Vec<Variable> {
        match self {
            Node::Switch { cases, .. } => {
                cases.get(edge).iter().flat_map(|case| &case.fields).map(|field| field.1).collect()
            }
            Node::Evaluate { slot, .. } | Node::Define { slot, .. } if edge == 0 => vec![*slot],
            _ => Vec::new(),
        }
    }

    /// In the order of [`Node::successors`].
    pub(crate) fn successors_mut(&mut self) -> Vec<&mut NodeId> {
        match self {
            Node::Commit(_) | Node::Fail | Node::Suspend(_) => Vec::new(),
            Node::Note { next, .. } | Node::Define { next, .. } => vec![next],
            Node::Switch { cases, default, unbound, .. } => {
                cases.iter_mut().map(|case| &mut case.next).chain([default, unbound]).collect()
            }
            Node::Classify { yes, no, unbound, .. } => vec![yes, no, unbound],
            Node::Compare { ordered, invalid, wait, .. } => {
                ordered.iter_mut().chain([invalid, wait]).collect()
            }
            Node::Evaluate { valid, invalid, wait, .. } => vec![valid, invalid, wait],
            Node::Primitive { yes, no, wait, .. } => vec![yes, no, wait],
        }
    }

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

#[derive(Clone)]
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
            Primitive::Float | Primitive::Kl1GenericFloat => Kinds::FLOAT,
            Primitive::Number => Kinds(integer | Kinds::FLOAT.0),
            Primitive::Atom => Kinds::ATOM,
            Primitive::String => Kinds::STRING,
            Primitive::Nonatom => Kinds::ATOM.complement(),
            Primitive::Noninteger => Kinds(integer).complement(),
            Primitive::Compound | Primitive::Nonatomic => Kinds(compound),
            Primitive::Atomic => Kinds(compound).complement(),
            _ => return None,
        })
    }

    /// Whether a test for them accepts only numbers, as those that KL1 puts before its arithmetic do.
    pub fn are_numbers(self) -> bool {
        self.0 & !(Kinds::SMALL_INTEGER.0 | Kinds::BIG_INTEGER.0 | Kinds::FLOAT.0) == 0
    }

    pub fn complement(self) -> Kinds {
        Kinds(self.0 ^ Kinds::ALL.0)
    }

    pub fn meets(self, other: Kinds) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone)]
pub struct Body {
    pub steps: Vec<(Step, Span)>,
    /// The value of each output, unless the tail call gives it. A value may hold the tail's holes.
    pub results: Vec<Option<Term>>,
    pub tail: Option<Tail>,
    pub is_cold: bool,
    /// As in [`crate::flat::Clause`].
    pub is_commit: bool,
    pub span: Span,
}

#[derive(Clone)]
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
#[derive(Clone)]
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

impl Step {
    /// The slots that it reads, and those that it defines.
    pub(crate) fn uses_and_definitions(&self) -> (Vec<Variable>, Vec<Variable>) {
        match self {
            Step::Fresh(slot) | Step::LeaveBox(slot) => (Vec::new(), vec![*slot]),
            Step::Load { slot, parent, .. } => (vec![*parent], vec![*slot]),
            Step::Define(slot, term) | Step::Evaluate(slot, term) => {
                (variables_of([term]), vec![*slot])
            }
            Step::Unify(left, right) => (variables_of([left, right]), Vec::new()),
            Step::Primitive(_, arguments) => (variables_of(arguments), Vec::new()),
            Step::Call { inputs, outputs, .. } => (variables_of(inputs), outputs.clone()),
            Step::EnterBox { .. } => (Vec::new(), Vec::new()),
        }
    }
}

impl Body {
    /// The slots that it reads without defining them.
    pub(crate) fn free_slots(&self) -> BTreeSet<Variable> {
        let inputs = self.tail.iter().flat_map(|tail| &tail.inputs);
        let mut free: BTreeSet<Variable> =
            variables_of(self.results.iter().flatten().chain(inputs)).into_iter().collect();
        for output in self.tail.iter().flat_map(|tail| &tail.outputs) {
            if let Destination::Hole(hole) = output {
                free.remove(hole);
            }
        }
        for (used, defined) in self.steps.iter().rev().map(|(step, _)| step.uses_and_definitions())
        {
            defined.iter().for_each(|slot| _ = free.remove(slot));
            free.extend(used);
        }
        free
    }

    /// The procedures that it calls, the tail last.
    pub fn callees(&self) -> impl Iterator<Item = RelationId> {
        let calls = self.steps.iter().filter_map(|(step, _)| match step {
            Step::Call { callee, .. } => Some(*callee),
            _ => None,
        });
        calls.chain(self.tail.iter().map(|tail| tail.callee))
    }
}
