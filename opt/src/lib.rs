//! The optimiser. Each procedure is built into [`Function`]s that do everything through the runtime, and
//! [`passes()`] make them fast. What comes out leaves the code generator nothing to decide.
//!
//! A function prints, and is [verified](verify) after each pass if the options ask for it.

#![forbid(unsafe_code)]

mod build;
mod cursor;
mod evaluations;
mod facts;
mod finish;
mod frequencies;
mod function;
mod op;
mod origins;
mod passes;
mod patterns;
mod print;
mod tail;
mod verify;

use std::cell::Cell;

use lfcc_ir::guesses::Guesses;
use lfcc_ir::procedure::Body;
use lfcc_ir::{Module, RelationId, Term};

use evaluations::Evaluations;
use frequencies::Frequencies;
pub use function::{
    Block, BlockData, Constant, Edge, Function, Heat, Instruction, Registers, Role, Type, Value,
    Values,
};
pub use op::{
    Arithmetic, ArrayOperation, Binding, Call, Case, Checkpoint, Destination, Direction,
    Expressions, Op, Rounding, followed,
};
use passes::Pass;
pub use print::{Printed, name_of};
pub use verify::verify;

/// The name under which a function can be watched before any pass has run.
pub const BUILD: &str = "build";

/// The names of the passes, in the order in which they run.
pub fn passes() -> impl Iterator<Item = &'static str> {
    passes::ALL.iter().copied().flatten().map(|pass| pass.name)
}

#[derive(Clone, Default)]
pub struct Options {
    /// Otherwise only the basic passes run.
    pub optimise: bool,
    /// Adds source lines and calls of the tracer.
    pub debug: bool,
    pub verify: bool,
    /// The names of passes to leave out.
    pub skipped: Vec<String>,
}

pub struct Optimiser<'m> {
    module: &'m Module<'m>,
    options: Options,
    guesses: Guesses,
    /// See [`patterns::caught`].
    caught: Vec<bool>,
    evaluations: Evaluations<'m>,
    frequencies: Frequencies,
    /// The last main function of a process, as it was before the last passes.
    process: Cell<Option<Function<'m>>>,
}

/// Sees a function after each pass, with the name of the pass.
pub type Watcher<'a, 'm> = &'a mut dyn FnMut(&str, &Function<'m>);

impl<'m> Optimiser<'m> {
    pub fn new(module: &'m Module<'m>, options: Options) -> Self {
        Optimiser {
            module,
            evaluations: if options.optimise {
                Evaluations::of(module)
            } else {
                Evaluations::default()
            },
            frequencies: Frequencies::of(module),
            process: Cell::default(),
            options,
            guesses: Guesses::new(module),
            caught: patterns::caught(module),
        }
    }

    pub fn module(&self) -> &'m Module<'m> {
        self.module
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The finished functions of a procedure, in the order in which they are laid out. An error is a fault of lfcc.
    pub fn functions(
        &self,
        id: RelationId,
        watch: Watcher<'_, 'm>,
    ) -> Result<Vec<Function<'m>>, String> {
        let built = |role| build::procedure(self.module, (id, role), self.options.debug, &|_| true);
        let main = self.optimise(built(Role::Main), watch)?;
        let mut functions = Vec::new();
        if self.module.procedures[id.index()].piece.is_none() {
            functions.push(self.optimise(build::resume(self.module, id), watch)?);
        }
        let calls_general = |op: &Op<'_>| matches!(op, Op::Call(call) | Op::TailCall { call, .. } if call.role == Role::General);
        let falls_back = main.instructions().any(|instruction| calls_general(&instruction.op));
        functions.push(main);
        if falls_back {
            functions.push(self.optimise(built(Role::General), watch)?);
        }
        for evaluation in self.evaluations.build(id) {
            functions.push(self.optimise(evaluation, watch)?);
        }
        Ok(functions)
    }

    /// The function that resumes a `:=` of this expression, unless the runtime is to.
    pub fn evaluation(&self, expression: &Term) -> Option<(RelationId, Role)> {
        self.evaluations.function_for(expression)
    }

    fn enabled(&self, stages: &'static [&'static [Pass]]) -> impl Iterator<Item = &'static Pass> {
        let is_skipped = |pass: &Pass| self.options.skipped.iter().any(|name| name == pass.name);
        let all = stages.iter().copied().flatten();
        all.filter(move |pass| (self.options.optimise || pass.is_basic) && !is_skipped(pass))
    }

    fn optimise(
        &self,
        mut function: Function<'m>,
        watch: Watcher<'_, 'm>,
    ) -> Result<Function<'m>, String> {
        self.check(BUILD, &function)?;
        watch(BUILD, &function);
        let mut run = |stages, function: &mut Function<'m>| {
            self.enabled(stages).try_for_each(|pass| {
                (pass.run)(self, function);
                self.check(pass.name, function).map(|()| watch(pass.name, function))
            })
        };
        let (first, last): (&[_], &[_]) = match function.role {
            Role::Main | Role::General => passes::ALL.split_at(passes::ALL.len() - 1),
            Role::Resume => (&[], &[passes::LAST]),
            Role::Evaluation(_) => (&[passes::FAST_PATHS], &[]),
        };
        run(first, &mut function)?;
        if function.role == Role::Main {
            let is_wanted =
                self.options.optimise && passes::is_small_process(self.module, function.procedure);
            self.process.set(is_wanted.then(|| function.clone()));
        }
        run(last, &mut function)?;
        finish::run(&mut function);
        self.check("the last pass", &function).map(|()| function)
    }

    fn check(&self, pass: &str, function: &Function<'m>) -> Result<(), String> {
        let verified = if self.options.verify { verify(self.module, function) } else { Ok(()) };
        verified
            .map_err(|fault| format!("after {pass}, {fault} in\n{}", function.printed(self.module)))
    }

    /// A copy of a procedure to inline. Unless it `may_wait`, suspending and failing are slow paths.
    fn copy(
        &self,
        id: RelationId,
        is_usual: &dyn Fn(&Body) -> bool,
        may_wait: bool,
    ) -> Function<'m> {
        let mut copy =
            build::procedure(self.module, (id, Role::Main), self.options.debug, is_usual);
        let stages: &[_] =
            if may_wait { &[passes::FAST_PATHS, passes::WAITING] } else { &[passes::FAST_PATHS] };
        self.enabled(stages).for_each(|pass| (pass.run)(self, &mut copy));
        copy
    }

    fn may_be_optimistic(&self, id: RelationId) -> bool {
        !patterns::has_pieces(self.module, id) && !self.guesses.is_mixed(id)
    }
}
