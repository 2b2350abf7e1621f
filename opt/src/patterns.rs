//! What kind of thing a procedure is. These are guesses that choose between ways to compile it.

use lfcc_abi::layout::boxes::CATCHES_FAILURE;
use lfcc_ir::procedure::{Body, Node, Procedure, Step};
use lfcc_ir::{Module, RelationId, Term};

/// The search for a process's way back looks at this many relations, and at this many clauses of each.
const MOST_STATES: usize = 8;
const WIDEST_STATE: usize = 16;
/// A larger procedure is never inlined, so nothing is gained by knowing that it is pure.
const LARGEST_PURE: usize = 32;

/// How many nodes and steps it has. Nothing if that is more than `limit`.
pub(crate) fn size_within(procedure: &Procedure, limit: usize) -> Option<usize> {
    let tree = Some(procedure.tree.len()).filter(|&size| size <= limit)?;
    let add =
        |size: usize, body: &Body| Some(size + 1 + body.steps.len()).filter(|&size| size <= limit);
    procedure.bodies.iter().try_fold(tree, add)
}

/// Whether it is small, only compares and computes numbers, and never waits for anything else.
pub(crate) fn is_pure(procedure: &Procedure) -> bool {
    let is_numeric = |node: &Node| match node {
        Node::Classify { kinds, .. } => kinds.are_numbers(),
        node => !matches!(node, Node::Switch { .. } | Node::Primitive { .. } | Node::Define { .. }),
    };
    let is_simple = |body: &Body| {
        let is_value = |term: &Term| matches!(term, Term::Variable(_) | Term::Constant(_));
        body.tail.is_none()
            && body.results.iter().flatten().all(is_value)
            && body.steps.iter().all(|(step, _)| match step {
                Step::Define(_, term) => is_value(term),
                step => matches!(step, Step::Evaluate(..)),
            })
    };
    size_within(procedure, LARGEST_PURE).is_some()
        && procedure.tree.iter().all(is_numeric)
        && procedure.bodies.iter().all(is_simple)
}

pub(crate) fn callees(procedure: &Procedure) -> impl Iterator<Item = RelationId> {
    procedure.bodies.iter().flat_map(Body::callees)
}

/// Whether it is part of a huge procedure, or leads to one.
pub(crate) fn has_pieces(module: &Module<'_>, id: RelationId) -> bool {
    let is_piece = |callee: RelationId| module.procedures[callee.index()].piece.is_some();
    callees(&module.procedures[id.index()]).chain([id]).any(is_piece)
}

/// How many of a body's calls are to `id`, or to a procedure no larger than `limit` that calls it.
pub(crate) fn calls_back(module: &Module<'_>, body: &Body, id: RelationId, limit: usize) -> usize {
    let leads_back = |callee: &RelationId| {
        let procedure = &module.procedures[callee.index()];
        *callee == id
            || size_within(procedure, limit).is_some()
                && callees(procedure).any(|callee| callee == id)
    };
    body.callees().filter(leads_back).count()
}

/// Whether it may be a process: it waits, and its last calls lead back to it within a few steps.
pub(crate) fn is_process(module: &Module<'_>, id: RelationId) -> bool {
    let next = |state: RelationId| {
        let width = if state == id { usize::MAX } else { WIDEST_STATE };
        let bodies = module.procedures[state.index()].bodies.iter().take(width);
        bodies.filter_map(|body| Some(body.tail.as_ref()?.callee))
    };
    if !module.procedures[id.index()].tree.iter().any(|node| matches!(node, Node::Suspend(_))) {
        return false;
    }
    let mut states = vec![id];
    for visited in 0..MOST_STATES {
        for state in states.get(visited).copied().into_iter().flat_map(next) {
            if state == id {
                return true;
            }
            states
                .extend((states.len() < MOST_STATES && !states.contains(&state)).then_some(state));
        }
    }
    false
}

/// For each procedure, whether it may run in a box that catches failure, where failing is no rare event.
pub(crate) fn caught(module: &Module<'_>) -> Vec<bool> {
    let mut unvisited = Vec::new();
    for body in module.procedures.iter().flat_map(|procedure| &procedure.bodies) {
        let mut boxes = Vec::new();
        for (step, _) in &body.steps {
            match step {
                Step::EnterBox { flags } => boxes.push(flags & CATCHES_FAILURE != 0),
                Step::LeaveBox(_) => _ = boxes.pop(),
                Step::Call { callee, .. } if boxes.contains(&true) => unvisited.push(*callee),
                _ => {}
            }
        }
    }
    let mut caught = vec![false; module.procedures.len()];
    while let Some(id) = unvisited.pop() {
        if !std::mem::replace(&mut caught[id.index()], true) {
            unvisited.extend(callees(&module.procedures[id.index()]));
        }
    }
    caught
}
