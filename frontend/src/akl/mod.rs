//! AKL to the lingua franca.
//!
//! | stage | gives |
//! | --- | --- |
//! | `read` | the clauses of each file as terms, and its spelling |
//! | `definitions` | definitions of plain guarded clauses; `statements` lifts out all that is nested |
//! | `classes` | for each, whether it may split, and whether compiled code can run it |
//! | `native` | an LF relation for each of the user's: its own clauses, or a call of the engine |
//! | `code` | all the definitions as one constant, which the engine loads |

mod classes;
mod code;
mod definitions;
mod form;
mod library;
mod native;
pub(crate) mod read;
mod statements;
mod variables;

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::surface::{Query, Unit};

pub(crate) use library::names;

/// What runs the definitions of AKL.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Runner {
    /// Compiled code where it can, and the engine elsewhere.
    #[default]
    Native,
    /// The engine alone, which can trace them.
    Engine,
    /// The engine with no short cuts, as an oracle.
    Reference,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct AklOptions {
    pub runner: Runner,
    /// How many solutions of the query to pass over. Unless the engine runs it, it has only one.
    pub skipped_solutions: usize,
}

/// Gives the units of AKL their clauses. If the query is in AKL, it becomes a call.
pub(crate) fn translate(
    units: &mut [Unit],
    mut query: Option<&mut Query>,
    options: AklOptions,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let Some(first) = units.iter().position(|unit| unit.akl.is_some()) else { return };
    let library = library::read(sources, diagnostics);
    let statement = query.as_mut().and_then(|query| Some((query.statement.take()?, &**query)));
    let (mut program, start) = definitions::gather(units, &library, statement, diagnostics);
    let classes = classes::classify(&program, options.runner, diagnostics);
    let translation = native::translate(&mut program, &classes, start, diagnostics);
    let mut clauses = translation.clauses;
    clauses.extend(
        translation.needs_engine.map(|span| code::clause(&program, options, sources, span)),
    );
    query.into_iter().for_each(|query| query.goals.extend(translation.query.clone()));

    let files =
        units.iter().chain(&library).filter(|unit| unit.akl.is_some()).map(|unit| unit.file);
    let files = files.chain(translation.query.iter().map(|goal| goal.span.file));
    units[first].prelude.push(native::declaration(files.collect(), units[first].file));
    units[first].modules.push(native::MODULE.to_owned());
    for clause in clauses {
        let is_own =
            |unit: &Unit| unit.file == clause.head.span.file && clause.module != native::MODULE;
        units[units.iter().position(is_own).unwrap_or(first)].clauses.push(clause);
    }
}
