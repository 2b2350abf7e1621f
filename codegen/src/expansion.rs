//! Decides what goes into a procedure's function: which calls are inlined, and which become jumps.

use lfcc_ir::procedure::{Body, Destination, Procedure, Step};
use lfcc_ir::{Module, RelationId};

/// Sizes count nodes and steps. A procedure no larger than this is inlined into any caller.
const SMALL: usize = 14;
/// How much may be inlined into one function.
const BUDGET: usize = 240;

/// One copy of a procedure within a function.
pub(crate) struct Expansion {
    pub(crate) id: RelationId,
    pub(crate) bodies: Vec<Calls>,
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
    /// The function's own procedure, and those being inlined.
    path: Vec<RelationId>,
}

pub(crate) fn expand(module: &Module<'_>, id: RelationId, optimise: bool) -> Expansion {
    // A continuation's own function serves only the goals that had to wait.
    let Procedure { origin, piece, .. } = &module.procedures[id.index()];
    let inlines = optimise && !origin.is_continuation && piece.is_none();
    Expander { module, budget: if inlines { BUDGET } else { 0 }, path: Vec::new() }.expand(id, true)
}

/// Nothing if it is more than `limit`.
fn size_within(procedure: &Procedure, limit: usize) -> Option<usize> {
    let tree = Some(procedure.tree.len()).filter(|&size| size <= limit)?;
    procedure.bodies.iter().try_fold(tree, |size, body| {
        Some(size + 1 + body.steps.len()).filter(|&size| size <= limit)
    })
}

impl Expander<'_> {
    /// `is_last` says that nothing of the function remains to do after this copy.
    fn expand(&mut self, id: RelationId, is_last: bool) -> Expansion {
        self.path.push(id);
        let bodies = self.module.procedures[id.index()]
            .bodies
            .iter()
            .map(|body| self.calls(body, is_last))
            .collect();
        self.path.pop();
        Expansion { id, bodies }
    }

    fn calls(&mut self, body: &Body, is_last: bool) -> Calls {
        let tail = match &body.tail {
            Some(tail) if is_last && tail.callee == self.path[0] => TailCall::Loop,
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

    fn inline(&mut self, caller: &Body, id: RelationId, is_last: bool) -> Option<Expansion> {
        let callee = &self.module.procedures[id.index()];
        let size = size_within(
            callee,
            if callee.origin.is_continuation { self.budget } else { self.budget.min(SMALL) },
        )?;
        let is_recursive = callee.bodies.iter().flat_map(Body::callees).any(|own| own == id);
        let is_continuation =
            |own: &RelationId| self.module.procedures[own.index()].origin.is_continuation;
        // Going deeper would multiply the time to compile a program of small relations.
        let is_nested = !is_continuation(&id) && !self.path[1..].iter().all(is_continuation);
        let is_cut = |own: RelationId| self.module.procedures[own.index()].piece.is_some();
        let has_pieces = is_cut(id) || callee.bodies.iter().flat_map(Body::callees).any(is_cut);
        if caller.is_cold || is_recursive || is_nested || has_pieces || self.path.contains(&id) {
            return None;
        }
        self.budget -= size;
        Some(self.expand(id, is_last))
    }
}

impl Expansion {
    /// Visits each body of this copy and of the copies inside it.
    pub(crate) fn for_each_body<'a>(
        &'a self,
        module: &'a Module<'a>,
        visit: &mut impl FnMut(&'a Body, &'a Calls),
    ) {
        for (body, calls) in module.procedures[self.id.index()].bodies.iter().zip(&self.bodies) {
            visit(body, calls);
            let tail = if let TailCall::Inline(tail) = &calls.tail { Some(tail) } else { None };
            calls
                .inlined
                .iter()
                .flatten()
                .chain(tail)
                .for_each(|inner| inner.for_each_body(module, visit));
        }
    }

    /// For each output of the function, whether its loop must carry an address to store it at. The
    /// others go round unchanged, and are simply returned at the end.
    pub(crate) fn addressed_outputs(&self, module: &Module<'_>) -> Vec<bool> {
        let count = module.procedures[self.id.index()].output_count();
        let mut addressed = vec![false; count];
        self.mark_addressed(module, &(0..count).map(Some).collect::<Vec<_>>(), &mut addressed);
        addressed
    }

    /// `outputs` says which of the function's outputs, if any, each output of this copy is.
    fn mark_addressed(
        &self,
        module: &Module<'_>,
        outputs: &[Option<usize>],
        addressed: &mut [bool],
    ) {
        for (body, calls) in module.procedures[self.id.index()].bodies.iter().zip(&self.bodies) {
            let Some(tail) = &body.tail else { continue };
            let passed: Vec<Option<usize>> =
                (tail.outputs.iter())
                    .map(|output| {
                        if let Destination::Result(index) = *output { outputs[index] } else { None }
                    })
                    .collect();
            match &calls.tail {
                TailCall::Call => {}
                TailCall::Inline(inner) => inner.mark_addressed(module, &passed, addressed),
                TailCall::Loop => {
                    for (index, &source) in
                        passed.iter().enumerate().filter(|&(index, &source)| source != Some(index))
                    {
                        source
                            .into_iter()
                            .chain([index])
                            .for_each(|output| addressed[output] = true);
                    }
                }
            }
        }
    }
}
