//! What `lib/prolog.lf` needs to run queries beside boxes and controls.

use rustc_hash::FxHashSet;

use super::{Step, Stop, holds};
use crate::{Allocate, Term, View, Worker, controls, path};
use lfcc_abi::layout::boxes::ROOT;

fn atom(worker: &Worker, name: &str) -> Term {
    Term::atom(worker.machine.atoms.intern(name))
}

/// `'$prolog_context'(context(database(Key, End), Id, Outcome))`: the database of the innermost control
/// and that control's outcome, a new number for a query, and the outcome of the current box. Outcomes
/// come inside a structure so that nothing unifies with them.
pub(super) fn context(worker: &mut Worker, arguments: &[Term]) -> Step {
    let never = worker.new_variable();
    let outcome = match worker.current_box.0 {
        ROOT => never,
        _ => worker.built_box().ok_or(Stop::Fail)?.outcome(),
    };
    let key = Term::small(controls::number_in(worker.box_flags) as i64);
    let end = worker.enclosing_control().unwrap_or(never);
    let database = worker.compound(worker.machine.atoms.intern("database"), &[key, end]);
    let id = Term::small(worker.machine.controls().number_query());
    let context = worker.compound(worker.machine.atoms.intern("context"), &[database, id, outcome]);
    holds(worker.unify(arguments[0], context))
}

/// `'$prolog_swap'(Database, Old, New)`: replaces the state of a database, which at first is `none`.
pub(super) fn swap(worker: &mut Worker, arguments: &[Term]) -> Step {
    let &[key, _] = worker.bound(arguments[0])?.arguments() else { return Err(Stop::Fail) };
    let key = worker.bound(key)?.as_small().ok_or(Stop::Fail)?;
    let old = worker.machine.controls().databases.insert(key, arguments[2]);
    let old = old.unwrap_or_else(|| atom(worker, "none"));
    holds(worker.unify(arguments[1], old))
}

/// `'$prolog_detach'`, as the first goal of a box.
pub(super) fn detach(worker: &mut Worker, _: &[Term]) -> Step {
    worker.make_box_independent();
    Ok(())
}

/// `'$prolog_raise'(Message, Goal)`. The goal is there for the report.
pub(super) fn raise(worker: &mut Worker, arguments: &[Term]) -> Step {
    let message = worker.bound(arguments[0])?.as_bytes().ok_or(Stop::Fail)?;
    Err(Stop::error(String::from_utf8_lossy(message)))
}

/// `'$prolog_watch'(Goal, Links, Stuck, Result)`: gives `news` once the goal of a link has ended, or one
/// of its open variables is bound or joined to another, and `stuck` once `Stuck` is bound. An outcome
/// or a `Stuck` of `running` never comes.
pub(super) fn watch(worker: &mut Worker, arguments: &[Term]) -> Step {
    let running = atom(worker, "running");
    let mut awaited = FxHashSet::default();
    let mut has_changed = |term: Term| !term.is_variable() || !awaited.insert(term);
    let mut has_news = false;
    for link in elements(worker, arguments[1])? {
        let &[_, open, outcome] = worker.bound(link)?.arguments() else { return Err(Stop::Fail) };
        has_news |= outcome.resolve() != running && has_changed(outcome.resolve());
        has_news |= elements(worker, open)?.iter().any(|own| has_changed(own.resolve()));
    }
    let stuck = arguments[2].resolve();
    let result = match () {
        () if has_news => "news",
        () if stuck != running && has_changed(stuck) => "stuck",
        () => return Err(worker.wait_for_any(&Vec::from_iter(awaited))),
    };
    holds(worker.unify(arguments[3], atom(worker, result)))
}

fn elements(worker: &mut Worker, list: Term) -> Result<Vec<Term>, Stop> {
    let mut rest = list;
    while let View::List(_, tail) = worker.bound(rest)?.view() {
        rest = tail;
    }
    path::elements(list).ok_or(Stop::Fail)
}
