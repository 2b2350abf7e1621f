//! The error of a meta-call that has nothing to run.

use lfcc_abi::Atom;
use lfcc_rt_core::{Step, Stop, Term, View, Worker};

use crate::writer::Writer;

/// `'$undefined'(Module, Goal)`.
pub fn undefined(worker: &mut Worker, arguments: &[Term]) -> Step {
    let mut writer = Writer::new(&worker.machine);
    let mut show = |term| writer.abbreviate(term, &[]);
    let goal = arguments[1].resolve();
    let name = match goal.view() {
        View::Structure(Atom::COLON, &[module, _]) => {
            return Err(Stop::error(format!("unknown module `{}`", show(module))));
        }
        View::Atom(name) | View::Structure(name, _) if name != Atom::NIL => name,
        _ => return Err(Stop::error(format!("`{}` cannot be a goal", show(goal)))),
    };
    let (name, arity) = (show(Term::atom(name)), goal.arguments().len());
    Err(Stop::error(format!("undefined relation `{name}/{arity}`")))
}
