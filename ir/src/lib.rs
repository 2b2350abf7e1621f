//! The flat-guard IR. [`lower`] takes a program through these passes:
//!
//! 1. `closures`: copies of relations for the goals that they are given to run.
//! 2. `lower`: clauses to [`flat`] relations, whose guards hold only primitives.
//! 3. `modes` and `differences`: which arguments are outputs, to be returned in registers.
//! 4. `select`: the heads and guards of a relation to one decision tree.
//! 5. `plan`: each body to a sequence of steps in dataflow order.
//! 6. `partition`: a huge tree to pieces that compile separately.
//!
//! The result is a [`Module`] of procedures, which prints, and which [`verify`] checks. [`guesses`] says
//! which of their slots hold floats.

#![forbid(unsafe_code)]

mod binders;
mod closures;
mod differences;
pub mod flat;
pub mod guesses;
mod impatience;
mod lower;
mod modes;
mod partition;
mod plan;
pub mod print;
pub mod procedure;
mod select;
mod terms;
mod verify;

pub use binders::{Binder, Output};
use closures::Specialised;
pub use lfcc_frontend::atoms::Atoms;
use lfcc_frontend::program::Program;
pub use lfcc_frontend::program::{Constant, RelationId, Term, Variable};
use lfcc_frontend::sites::Sites;
pub use lfcc_frontend::sites::{Appearance, Call, Message};
pub use lfcc_frontend::source::Span;
pub use procedure::Module;
use procedure::Procedure;
pub use terms::{is_ground, rewrite, variables_of};
pub use verify::verify;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Otherwise each relation is compiled once, as it was written.
    pub specialise: bool,
}

fn flatten(program: &Program, options: Options) -> (Sites<'_>, Vec<flat::Relation>, RelationId) {
    let mut sites = Sites::of(program);
    let specialised = if options.specialise {
        closures::specialise(program, &mut sites)
    } else {
        Specialised::unchanged(program)
    };
    let (relations, entry) = lower::flatten(program, &specialised, &sites);
    (sites, relations, entry)
}

/// The flat relations, as text.
pub fn flat_text(program: &Program, options: Options) -> String {
    print::relations(&flatten(program, options).1, print::Speller(&program.atoms))
}

pub fn lower(program: &Program, options: Options) -> Module<'_> {
    let (sites, relations, entry) = flatten(program, options);
    let mut modes = modes::infer(&relations, entry);
    differences::turn(&relations, entry, &mut modes);
    let is_impatient = impatience::infer(&relations);
    let mut procedures: Vec<Procedure> = relations
        .iter()
        .zip(&modes)
        .map(|(relation, outputs)| {
            let selection = select::decision_tree(relation);
            let bodies = (relation.clauses.iter().zip(selection.bindings))
                .map(|(clause, bindings)| {
                    plan::body(
                        clause,
                        bindings,
                        selection.slots,
                        outputs,
                        &modes,
                        &relations,
                        &is_impatient,
                    )
                })
                .collect();
            Procedure {
                outputs: outputs.clone(),
                tree: selection.tree,
                bodies,
                origin: relation.origin.clone(),
                piece: None,
            }
        })
        .collect();
    partition::cut_large(&mut procedures);
    let binders = binders::find(&relations, &modes, &sites);
    Module { program, sites, binders, procedures, entry }
}
