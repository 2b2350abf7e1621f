//! Checks the invariants that the code generator relies on:
//!
//! - a tree is acyclic, and its edges and commitments are in range;
//! - on every path, a slot is defined before it is used, and an output's slot never is;
//! - a call passes and receives as many values as its callee's modes say;
//! - boxes nest, and end before the tail call;
//! - each result comes from the body or from the tail call, but not both;
//! - each hole occurs exactly once, inside a result.

use rustc_hash::FxHashSet;

use crate::procedure::{Body, Destination, Module, Node, Procedure, Step, in_order};
use crate::{RelationId, Term, Variable, variables_of};

type Slots = FxHashSet<Variable>;

pub fn verify(module: &Module<'_>) -> Result<(), String> {
    module.procedures.iter().try_for_each(|procedure| {
        verify_procedure(module, procedure)
            .map_err(|problem| format!("{}: {problem}", procedure.origin.symbol))
    })
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

fn all_defined(slots: &[Variable], defined: &Slots) -> Result<(), String> {
    match slots.iter().find(|slot| !defined.contains(slot)) {
        Some(slot) => Err(format!("v{} is used where it may be undefined", slot.0)),
        None => Ok(()),
    }
}

fn verify_procedure(module: &Module<'_>, procedure: &Procedure) -> Result<(), String> {
    let tree = &procedure.tree;
    require(
        tree.iter().flat_map(Node::successors).all(|next| next < tree.len()),
        "an edge is out of range",
    )?;
    let mut visited = vec![false; tree.len()];
    let mut entering: Vec<Option<Slots>> = vec![None; tree.len()];
    entering[0] = Some(procedure.parameters().collect());
    for id in in_order(tree) {
        visited[id] = true;
        let defined = entering[id].take().unwrap_or_default();
        let node = &tree[id];
        all_defined(&node.examined(), &defined)?;
        if let Node::Commit(index) = *node {
            let body = procedure.bodies.get(index).ok_or("a commitment is out of range")?;
            verify_body(module, procedure, body, defined)
                .map_err(|problem| format!("body {index}: {problem}"))?;
            continue;
        }
        for (edge, next) in node.successors().into_iter().enumerate() {
            require(!visited[next], "the tree has a cycle")?;
            let mut leaving = defined.clone();
            leaving.extend(node.defined_on(edge));
            match &mut entering[next] {
                Some(common) => common.retain(|slot| leaving.contains(slot)),
                unreached => *unreached = Some(leaving),
            }
        }
    }
    Ok(())
}

fn verify_call(
    module: &Module<'_>,
    callee: RelationId,
    inputs: &[Term],
    outputs: usize,
) -> Result<(), String> {
    let callee = module.procedures.get(callee.index()).ok_or("a callee is out of range")?;
    require(
        inputs.len() == callee.parameters().count() && outputs == callee.output_count(),
        "a call does not fit its callee's modes",
    )
}

fn verify_body(
    module: &Module<'_>,
    procedure: &Procedure,
    body: &Body,
    mut defined: Slots,
) -> Result<(), String> {
    let mut open_boxes: usize = 0;
    for (step, _) in &body.steps {
        match step {
            Step::Call { callee, inputs, outputs } => {
                verify_call(module, *callee, inputs, outputs.len())?
            }
            Step::EnterBox { .. } => open_boxes += 1,
            Step::LeaveBox(_) => {
                open_boxes =
                    open_boxes.checked_sub(1).ok_or("a box is left that was not entered")?
            }
            _ => {}
        }
        let (used, new) = step.uses_and_definitions();
        all_defined(&used, &defined)?;
        defined.extend(new);
    }
    require(open_boxes == 0, "a box is not left")?;
    require(body.results.len() == procedure.output_count(), "the results do not fit the modes")?;

    let destinations = body.tail.as_ref().map_or(&[][..], |tail| &tail.outputs);
    if let Some(tail) = &body.tail {
        verify_call(module, tail.callee, &tail.inputs, tail.outputs.len())?;
        all_defined(&variables_of(&tail.inputs), &defined)?;
    }
    for (index, result) in body.results.iter().enumerate() {
        let from_tail = destinations
            .iter()
            .filter(|&&destination| destination == Destination::Result(index))
            .count();
        require(
            from_tail + usize::from(result.is_some()) == 1,
            "a result does not have exactly one source",
        )?;
    }
    let mut in_results = variables_of(body.results.iter().flatten());
    for destination in destinations {
        if let Destination::Hole(hole) = *destination {
            let before = in_results.len();
            in_results.retain(|&slot| slot != hole);
            let is_inside = !body.results.contains(&Some(Term::Variable(hole)));
            require(
                before == in_results.len() + 1 && is_inside && !defined.contains(&hole),
                "a hole is misused",
            )?;
        }
    }
    all_defined(&in_results, &defined)
}
