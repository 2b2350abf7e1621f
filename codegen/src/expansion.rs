//! Decides what goes into a procedure's function: which calls are inlined, and which become jumps.
//!
//! An inlined copy is *optimistic*: it has code only for the common cases, and otherwise *falls back*
//! on a real call, which starts the reduction again. So no slow path rejoins it, and what a test has
//! shown stays known. A copy may leave out whole clauses in the same way, which is how the base cases
//! of a recursion get into its callers. A recursive procedure that does arithmetic is optimistic in its
//! own function too, and has a second, *general* one to fall back on.

use lfcc_ir::procedure::{Body, Destination, Node, Procedure, Step};
use lfcc_ir::{Module, RelationId};

use crate::guesses::Guesses;
use crate::patterns;

/// Sizes count nodes and steps. A procedure no larger than this is inlined into any caller.
const SMALL: usize = 14;
/// A branching recursion no larger than this is inlined into itself once.
const SMALL_RECURSION: usize = 20;
/// The base cases of a larger procedure take too many tests to find.
const LARGEST_PEELED: usize = 28;
/// How much may be inlined into one function, and the largest procedure that is compiled twice.
const BUDGET: usize = 240;
/// How many copies of a walk along a list make one turn of its loop.
const UNROLLED: usize = 2;

/// One copy of a procedure within a function.
pub(crate) struct Expansion {
    pub(crate) id: RelationId,
    pub(crate) is_optimistic: bool,
    /// It is only a short cut, so falling back is common.
    pub(crate) is_partial: bool,
    /// It only computes its outputs, so its caller may fall back in its place, before or after it.
    pub(crate) is_pure: bool,
    /// Nothing for a body that is left out.
    pub(crate) bodies: Vec<Option<Calls>>,
}

/// What becomes of the calls of a body.
pub(crate) struct Calls {
    /// For each call step.
    pub(crate) inlined: Vec<Option<Expansion>>,
    pub(crate) tail: TailCall,
}

pub(crate) enum TailCall {
    /// A real call, or no tail at all.
    Call,
    /// A jump to the start of the function.
    Loop,
    Inline(Expansion),
}

struct Expander<'a> {
    module: &'a Module<'a>,
    budget: usize,
    guesses: &'a Guesses,
    /// The function's own procedure, and those being inlined.
    path: Vec<RelationId>,
}

/// The procedure with nothing inlined and nothing left out.
pub(crate) fn general(module: &Module<'_>, id: RelationId) -> Expansion {
    let guesses = &Guesses::default();
    Expander { module, budget: 0, guesses, path: Vec::new() }.whole(id, true, false)
}

pub(crate) fn optimised(module: &Module<'_>, id: RelationId, guesses: &Guesses) -> Expansion {
    let procedure = &module.procedures[id.index()];
    // A continuation's own function serves only the goals that had to wait.
    if procedure.origin.is_continuation || procedure.piece.is_some() {
        return general(module, id);
    }
    let mut expander = Expander { module, budget: BUDGET, guesses, path: Vec::new() };
    let is_optimistic = size_within(procedure, BUDGET).is_some()
        && does_arithmetic(procedure)
        && expander.may_be_optimistic(id)
        && procedure.bodies.iter().any(|body| expander.calls_back(body, id) > 0);
    expander.whole(id, true, is_optimistic)
}

/// Nothing if it is more than `limit`.
fn size_within(procedure: &Procedure, limit: usize) -> Option<usize> {
    let tree = Some(procedure.tree.len()).filter(|&size| size <= limit)?;
    procedure.bodies.iter().try_fold(tree, |size, body| {
        Some(size + 1 + body.steps.len()).filter(|&size| size <= limit)
    })
}

fn does_arithmetic(procedure: &Procedure) -> bool {
    let mut steps = procedure.bodies.iter().flat_map(|body| &body.steps);
    procedure.tree.iter().any(|node| matches!(node, Node::Compare { .. } | Node::Evaluate { .. }))
        || steps.any(|(step, _)| matches!(step, Step::Evaluate(..)))
}

impl<'a> Expander<'a> {
    fn procedure(&self, id: RelationId) -> &'a Procedure {
        &self.module.procedures[id.index()]
    }

    fn callees(&self, id: RelationId) -> impl Iterator<Item = RelationId> {
        self.procedure(id).bodies.iter().flat_map(Body::callees)
    }

    fn has_pieces(&self, id: RelationId) -> bool {
        self.callees(id).chain([id]).any(|own| self.procedure(own).piece.is_some())
    }

    fn may_be_optimistic(&self, id: RelationId) -> bool {
        !self.has_pieces(id) && !self.guesses.is_mixed(id)
    }

    /// How many of a body's calls are to `id`, or to a small procedure that calls it.
    fn calls_back(&self, body: &Body, id: RelationId) -> usize {
        let leads_back = |callee: &RelationId| {
            *callee == id
                || size_within(self.procedure(*callee), LARGEST_PEELED).is_some()
                    && self.callees(*callee).any(|own| own == id)
        };
        body.callees().filter(leads_back).count()
    }

    /// Whether its calls form a tree, so that half of them are base cases.
    fn branches(&self, id: RelationId) -> bool {
        self.procedure(id).bodies.iter().any(|body| self.calls_back(body, id) > 1)
    }

    /// `is_last` says that nothing of the function remains to do after this copy.
    fn whole(&mut self, id: RelationId, is_last: bool, is_optimistic: bool) -> Expansion {
        let bodies = self.bodies(id, is_last, |body| !(is_optimistic && body.is_cold));
        let is_pure = is_optimistic && patterns::is_pure(self.procedure(id));
        Expansion { id, is_optimistic, is_partial: false, is_pure, bodies }
    }

    fn partial(
        &mut self,
        id: RelationId,
        is_last: bool,
        keeps: impl Fn(&Body) -> bool,
    ) -> Expansion {
        let bodies = self.bodies(id, is_last, |body| !body.is_cold && keeps(body));
        Expansion { id, is_optimistic: true, is_partial: true, is_pure: false, bodies }
    }

    fn bodies(
        &mut self,
        id: RelationId,
        is_last: bool,
        keeps: impl Fn(&Body) -> bool,
    ) -> Vec<Option<Calls>> {
        self.path.push(id);
        let bodies = self.procedure(id).bodies.iter();
        let bodies = bodies.map(|body| keeps(body).then(|| self.calls(body, is_last))).collect();
        self.path.pop();
        bodies
    }

    fn calls(&mut self, body: &Body, is_last: bool) -> Calls {
        let tail = match &body.tail {
            Some(tail) if is_last && tail.callee == self.path[0] => {
                self.unroll().map_or(TailCall::Loop, TailCall::Inline)
            }
            Some(tail) => {
                self.inline(body, tail.callee, is_last).map_or(TailCall::Call, TailCall::Inline)
            }
            None => TailCall::Call,
        };
        let inlined = body.steps.iter().filter_map(|(step, _)| match step {
            Step::Call { callee, .. } => Some(self.inline(body, *callee, false)),
            _ => None,
        });
        Calls { inlined: inlined.collect(), tail }
    }

    /// The next turn of the function's loop.
    fn unroll(&mut self) -> Option<Expansion> {
        let id = self.path[0];
        let size = size_within(self.procedure(id), self.budget.min(SMALL_RECURSION))?;
        patterns::walked_list(self.procedure(id), id)?;
        (self.path.len() < UNROLLED && self.may_be_optimistic(id)).then(|| {
            self.budget -= size;
            self.partial(id, true, |body| body.tail.is_some())
        })
    }

    fn inline(&mut self, caller: &Body, id: RelationId, is_last: bool) -> Option<Expansion> {
        let callee = self.procedure(id);
        let largest = if callee.origin.is_continuation { BUDGET } else { LARGEST_PEELED };
        let size = size_within(callee, self.budget.min(largest))?;
        if caller.is_cold || self.has_pieces(id) {
            return None;
        }
        if self.path.contains(&id) || self.callees(id).any(|own| own == id) {
            return self.inline_recursion(id, size, is_last);
        }
        let is_continuation = |own: &RelationId| self.procedure(*own).origin.is_continuation;
        // Going deeper would multiply the time to compile a program of small relations.
        let is_nested = !self.path[1..].iter().all(is_continuation);
        (is_continuation(&id) || size <= SMALL && !is_nested).then(|| {
            self.budget -= size;
            self.whole(id, is_last, self.may_be_optimistic(id))
        })
    }

    fn inline_recursion(
        &mut self,
        id: RelationId,
        size: usize,
        is_last: bool,
    ) -> Option<Expansion> {
        if id != self.path[0] || !self.branches(id) || !self.may_be_optimistic(id) {
            return None;
        }
        let is_base = |body: &Body| body.callees().next().is_none();
        let calls_only_itself = self.callees(id).all(|own| own == id);
        if self.path.len() == 1 && size <= SMALL_RECURSION && calls_only_itself {
            self.budget -= size;
            return Some(self.partial(id, is_last, |_| true));
        }
        self.procedure(id).bodies.iter().any(is_base).then(|| {
            self.budget -= size / 2;
            self.partial(id, is_last, is_base)
        })
    }
}

impl Calls {
    /// The copies that the body holds.
    pub(crate) fn copies(&self) -> impl Iterator<Item = &Expansion> {
        let tail = if let TailCall::Inline(tail) = &self.tail { Some(tail) } else { None };
        self.inlined.iter().flatten().chain(tail)
    }
}

impl Expansion {
    /// The bodies that this copy has code for.
    pub(crate) fn kept<'a>(
        &'a self,
        module: &'a Module<'a>,
    ) -> impl Iterator<Item = (&'a Body, &'a Calls)> {
        let bodies = module.procedures[self.id.index()].bodies.iter().zip(&self.bodies);
        bodies.filter_map(|(body, calls)| Some((body, calls.as_ref()?)))
    }

    /// Visits each body of this copy and of the copies inside it.
    pub(crate) fn for_each_body<'a>(
        &'a self,
        module: &'a Module<'a>,
        visit: &mut impl FnMut(&'a Body, &'a Calls),
    ) {
        for (body, calls) in self.kept(module) {
            visit(body, calls);
            calls.copies().for_each(|inner| inner.for_each_body(module, visit));
        }
    }

    /// For each output of the function, whether its loop must carry an address to store it at. The
    /// others go round unchanged, and are simply returned at the end.
    pub(crate) fn addressed_outputs(&self, module: &Module<'_>) -> Vec<bool> {
        let count = module.procedures[self.id.index()].output_count();
        let mut addressed = vec![false; count];
        let outputs: Vec<_> = (0..count).map(Some).collect();
        self.mark_addressed(module, self.id, &outputs, &mut addressed);
        addressed
    }

    /// `outputs` says which of the function's outputs, if any, each output of this copy is.
    fn mark_addressed(
        &self,
        module: &Module<'_>,
        own: RelationId,
        outputs: &[Option<usize>],
        addressed: &mut [bool],
    ) {
        for (body, calls) in self.kept(module) {
            let Some(tail) = &body.tail else { continue };
            let passed: Vec<Option<usize>> =
                (tail.outputs.iter())
                    .map(|output| {
                        if let Destination::Result(index) = *output { outputs[index] } else { None }
                    })
                    .collect();
            if let TailCall::Inline(inner) = &calls.tail {
                inner.mark_addressed(module, own, &passed, addressed);
            }
            // A copy of the function's own procedure falls back by going round the loop.
            if tail.callee == own && !matches!(calls.tail, TailCall::Call) {
                for (index, &source) in
                    passed.iter().enumerate().filter(|&(index, &source)| source != Some(index))
                {
                    source.into_iter().chain([index]).for_each(|output| addressed[output] = true);
                }
            }
        }
    }
}
