//! What a loop does with its inputs. These are guesses that choose between ways to compile it; the code
//! checks each as it runs.

use lfcc_abi::Function;
use lfcc_ir::procedure::{Body, Destination, Kinds, Node, Procedure, Shape, Step};
use lfcc_ir::{Module, RelationId, Term, Variable, variables_of};

use crate::function::is_inline;

/// A loop with more steps than this in a body does not wait for the next cell of a list.
const LONGEST_WALK: usize = 5;
/// Nor does one whose tree has more comparisons than this.
const MOST_COMPARISONS: usize = 2;
/// The search for a process's way back looks at this many relations, and at this many clauses of each.
const MOST_STATES: usize = 8;
const WIDEST_STATE: usize = 16;

/// Every expression that the procedure evaluates or compares.
fn expressions(procedure: &Procedure) -> impl Iterator<Item = &Term> {
    let tests = procedure.tree.iter().flat_map(|node| match node {
        Node::Compare { left, right, .. } => vec![left, right],
        Node::Evaluate { expression, .. } => vec![expression],
        _ => Vec::new(),
    });
    let steps = procedure.bodies.iter().flat_map(|body| &body.steps);
    tests.chain(steps.filter_map(|(step, _)| match step {
        Step::Evaluate(_, expression) => Some(expression),
        _ => None,
    }))
}

/// Whether it only compares and computes numbers, with the functions that have inline code, and never
/// waits for anything else.
pub(crate) fn is_pure(procedure: &Procedure) -> bool {
    fn is_plain(expression: &Term) -> bool {
        let Term::Compound(name, arguments) = expression else { return true };
        let is_real = |function: Function| {
            function.is_always_real()
                || function.keeps_kind() && !matches!(function, Function::Power | Function::Sign)
        };
        is_inline(expression)
            || Function::find(*name, arguments.len()).is_some_and(is_real)
                && arguments.iter().all(is_plain)
    }
    let is_numeric = |node: &Node| match node {
        Node::Classify { kinds, .. } => is_number_test(*kinds),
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
    procedure.tree.iter().all(is_numeric)
        && procedure.bodies.iter().all(is_simple)
        && expressions(procedure).all(is_plain)
}

/// Whether a type test accepts only numbers, as those that KL1 puts before its arithmetic do.
pub(crate) fn is_number_test(kinds: Kinds) -> bool {
    !kinds.meets(Kinds(Kinds::SMALL_INTEGER.0 | Kinds::BIG_INTEGER.0 | Kinds::FLOAT.0).complement())
}

/// For each input, whether it is used as a number, and never tested for being anything else.
pub(crate) fn numeric_inputs(procedure: &Procedure) -> Vec<bool> {
    let operands = variables_of(expressions(procedure));
    let doubts = |input: Variable, node: &Node| match node {
        Node::Classify { slot, kinds, .. } => *slot == input && !is_number_test(*kinds),
        Node::Switch { slot, cases, .. } => {
            *slot == input && cases.iter().any(|case| !matches!(case.shape, Shape::Integer(_)))
        }
        _ => false,
    };
    let is_numeric = |input: Variable| {
        operands.contains(&input) && !procedure.tree.iter().any(|node| doubts(input, node))
    };
    procedure.inputs().map(is_numeric).collect()
}

/// The bodies that end by calling the procedure `id` again, each with what it passes.
fn turns(procedure: &Procedure, id: RelationId) -> impl Iterator<Item = (&Body, &[Term])> {
    procedure.bodies.iter().filter_map(move |body| {
        body.tail.as_ref().filter(|tail| tail.callee == id).map(|tail| (body, &tail.inputs[..]))
    })
}

/// Whether it may be a process: it waits, and its last calls lead back to it within a few steps.
pub(crate) fn is_process(module: &Module<'_>, id: RelationId) -> bool {
    let next = |own: RelationId| {
        let tails = module.procedures[own.index()].bodies.iter().take(WIDEST_STATE);
        tails.filter_map(|body| Some(body.tail.as_ref()?.callee))
    };
    let procedure = &module.procedures[id.index()];
    if !procedure.tree.iter().any(|node| matches!(node, Node::Suspend(_))) {
        return false;
    }
    let (mut states, mut visited) = (vec![id], 0);
    let mut loops = turns(procedure, id).next().is_some();
    while !loops && visited < states.len().min(MOST_STATES) {
        for state in next(states[visited]) {
            loops |= state == id;
            states.extend((!states.contains(&state)).then_some(state));
        }
        visited += 1;
    }
    loops
}

/// The index of an input that stays the same in every turn, and that a remainder is taken by.
pub(crate) fn constant_divisor(procedure: &Procedure, id: RelationId) -> Option<usize> {
    fn divides(term: &Term, divisor: &Term) -> bool {
        let Term::Compound(name, arguments) = term else { return false };
        let function = Function::find(*name, arguments.len());
        matches!(function, Some(Function::Modulo | Function::Remainder)) && arguments[1] == *divisor
            || arguments.iter().any(|argument| divides(argument, divisor))
    }
    turns(procedure, id).next()?;
    procedure.inputs().map(Term::Variable).enumerate().position(|(index, input)| {
        turns(procedure, id).all(|(_, passed)| passed[index] == input)
            && expressions(procedure).any(|expression| divides(expression, &input))
    })
}

/// The index of an input that is a list, if every turn goes on with its tail and does little else.
pub(crate) fn walked_list(procedure: &Procedure, id: RelationId) -> Option<usize> {
    let is_light = |body: &Body| {
        let is_pure = |step: &Step| matches!(step, Step::Load { .. } | Step::Evaluate(..));
        body.steps.len() <= LONGEST_WALK && body.steps.iter().all(|(step, _)| is_pure(step))
    };
    // The cells of two lists that are built together are mixed, and often come back as the input.
    let builds_second = |body: &Body| {
        let outputs = body.tail.iter().flat_map(|tail| &tail.outputs);
        outputs.skip(1).any(|output| matches!(output, Destination::Hole(_)))
    };
    let goes_elsewhere = |body: &Body| body.callees().any(|callee| callee != id);
    turns(procedure, id).next()?;
    let comparisons = procedure.tree.iter().filter(|node| matches!(node, Node::Compare { .. }));
    if comparisons.count() > MOST_COMPARISONS
        || turns(procedure, id).any(|(body, _)| !is_light(body) || builds_second(body))
        || procedure.bodies.iter().any(goes_elsewhere)
    {
        return None;
    }
    procedure.inputs().enumerate().position(|(index, input)| {
        turns(procedure, id).all(|(body, passed)| {
            body.steps.iter().any(|(step, _)| {
                matches!(*step, Step::Load { slot, parent, shape: Shape::List, index: 1 }
                    if parent == input && passed[index] == Term::Variable(slot))
            })
        })
    })
}
