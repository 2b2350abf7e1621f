//! How compiled code goes wrong in AKL: a wrong type is a failure, and a wait is a matter of quietness.

use std::sync::OnceLock;

use lfcc_rt_core::extension::{Extension, Key};
use lfcc_rt_core::{Goal, Step, Term, Worker, path};

#[derive(Default)]
struct Files(OnceLock<Vec<i64>>);

static FILES: Key<Files> = Key::new();

impl Files {
    fn hold(&self, goal: Goal) -> bool {
        self.0.get().is_some_and(|files| files.contains(&goal.descriptor().file.into()))
    }
}

impl Extension for Files {
    fn remark_on(&self, goal: Goal) -> Option<&'static str> {
        let remark =
            "in AKL, a guard is not quiet while it would bind the variable that its goal waits for";
        self.hold(goal).then_some(remark)
    }

    fn takes_error_for_failure(&self, goal: Goal) -> bool {
        self.hold(goal)
    }
}

/// `'$akl_files'(Indices)` says which of the program's files are in AKL.
pub fn declare(worker: &mut Worker, arguments: &[Term]) -> Step {
    let indices = path::elements(arguments[0]).into_iter().flatten();
    let files = worker.machine.extensions.get(&FILES);
    files.0.get_or_init(|| indices.filter_map(|index| index.resolve().as_small()).collect());
    Ok(())
}
