//! Guard safety: which guards may bind their caller. The question is undecidable, so "may" errs on the
//! side of yes.
//!
//! | module | purpose |
//! | --- | --- |
//! | `flow` | who writes each variable of a clause, and whose parts it may then hold |
//! | `effects` | what each goal adds to that |
//! | `summaries` | the same for the arguments of each relation, as a fixpoint over the program |
//! | `wards` | removes the wards that protect nothing |
//! | `warnings` | tells of guards that may bind their caller |

mod effects;
mod flow;
mod summaries;
mod wards;
mod warnings;

use crate::diagnostic::Diagnostic;
use crate::program::Program;
use crate::source::FileId;
use summaries::Summaries;

/// Warns of the unsafe guards in the files that `is_checked` accepts, and removes needless wards.
pub fn analyse(
    program: &mut Program,
    is_checked: impl Fn(FileId) -> bool,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let summaries = Summaries::of(&program.relations);
    let groups = program.relations.iter_mut().flat_map(|relation| &mut relation.groups);
    for clause in groups.flatten().filter(|clause| !clause.guard.is_empty()) {
        if is_checked(clause.span.file) {
            diagnostics.extend(warnings::of(clause, &summaries, &program.sources));
        }
        wards::prune(clause, &summaries);
    }
}
