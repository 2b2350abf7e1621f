//! What a body pays from the fuel, and whether it first looks if any is left.

use lfcc_abi::Primitive;
use lfcc_abi::layout::version;
use lfcc_ir::procedure::{Body, Node, Procedure, Step};
use lfcc_ir::{Module, Span, Term};

use crate::patterns::is_pure;

/// A body without calls that allocates no more words than this is paid for by its caller.
const FREE_WORDS: usize = 4;
/// A body that allocates more words than this is deferred when the quantum is over, even without calls.
const UNCHECKED_WORDS: usize = 64;
/// A unit of fuel pays for the time of this many steps.
const STEPS_PER_UNIT: usize = 8;

pub(super) struct Charges {
    /// Every cycle of calls must pass a poll.
    pub(super) polls: bool,
    pub(super) polls_for_allocation: bool,
    pub(super) cost: Option<usize>,
    /// How many steps come before the payment. They have no effect unless they take a slow path, so optimistic
    /// code can still fall back in them.
    pub(super) unpaid_steps: usize,
}

/// The heap words of a term, or nothing if it is a constant.
fn words_of(term: &Term) -> Option<usize> {
    let add = |top: usize, parts: [Option<usize>; 2]| {
        parts.iter().any(Option::is_some).then(|| top + parts.into_iter().flatten().sum::<usize>())
    };
    match term {
        Term::Variable(_) => Some(0),
        Term::Constant(_) => None,
        Term::Compound(_, arguments) => add(
            1 + arguments.len(),
            [arguments.iter().fold(None, |sum, argument| add(0, [sum, words_of(argument)])), None],
        ),
        Term::List(elements, tail) => elements
            .iter()
            .rev()
            .fold(words_of(tail), |rest, element| add(2, [words_of(element), rest])),
    }
}

fn words_allocated(body: &Body) -> usize {
    let sum = |terms: &[Term]| terms.iter().filter_map(words_of).sum::<usize>();
    let steps = body.steps.iter().map(|(step, _)| match step {
        Step::Fresh(_) => 1,
        Step::Define(_, term) => words_of(term).unwrap_or(0),
        Step::Unify(left, right) => [left, right].into_iter().filter_map(words_of).sum(),
        Step::Primitive(Primitive::VectorSet | Primitive::SetElement, terms) => {
            version::WORDS + sum(terms)
        }
        Step::Primitive(_, terms) | Step::Call { inputs: terms, .. } => sum(terms),
        _ => 0,
    });
    let results = body.results.iter().flatten().filter_map(words_of);
    steps.chain(results).chain(body.tail.iter().map(|tail| sum(&tail.inputs))).sum()
}

pub(super) fn charges(module: &Module<'_>, body: &Body) -> Charges {
    let words = words_allocated(body);
    let makes_calls =
        body.callees().any(|callee| module.procedures[callee.index()].piece.is_none());
    let is_harmless = |(step, _): &&(Step, Span)| match step {
        Step::Call { callee, .. } => is_pure(&module.procedures[callee.index()]),
        _ => matches!(
            step,
            Step::Fresh(_) | Step::Load { .. } | Step::Define(..) | Step::Evaluate(..)
        ),
    };
    Charges {
        polls: makes_calls || words > UNCHECKED_WORDS,
        polls_for_allocation: words > UNCHECKED_WORDS,
        cost: (makes_calls || words > FREE_WORDS)
            .then_some(words + body.steps.len() / STEPS_PER_UNIT),
        unpaid_steps: body.steps.iter().take_while(is_harmless).count(),
    }
}

/// A frame has room for the values of the largest body, whichever is chosen.
pub(super) fn frame(module: &Module<'_>, procedure: &Procedure) -> usize {
    let size = |body: &Body| {
        let arguments =
            body.callees().map(|callee| module.procedures[callee.index()].outputs.len());
        body.steps.len() + arguments.max().unwrap_or(0)
    };
    let fields = |node: &Node| match node {
        Node::Switch { cases, .. } => cases.iter().map(|case| case.fields.len()).max(),
        Node::Evaluate { .. } | Node::Define { .. } => Some(1),
        _ => None,
    };
    let loaded: usize = procedure.tree.iter().filter_map(fields).sum();
    procedure.parameters().count() + loaded + procedure.bodies.iter().map(size).max().unwrap_or(0)
}
