//! What `lib/prolog.lf` needs to run queries beside boxes and controls.

use std::sync::Mutex;
use std::sync::atomic::{AtomicI64, Ordering};

use lfcc_rt_core::extension::{Extension, Key};
use lfcc_rt_core::sync::lock;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, controls, holds, path};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
struct Databases {
    /// The state of each, by the number of its control. An atom is as good as none.
    states: Mutex<FxHashMap<i64, Term>>,
    /// How many queries have been given a number.
    queries: AtomicI64,
}

static DATABASES: Key<Databases> = Key::new();

impl Extension for Databases {
    fn prepare_collection(&self) {
        lock(&self.states).retain(|_, state| !matches!(state.view(), View::Atom(_)));
    }

    fn for_each_root(&self, visit: &mut dyn FnMut(&mut Term)) {
        lock(&self.states).values_mut().for_each(visit);
    }
}

fn atom(worker: &Worker, name: &str) -> Term {
    Term::atom(worker.machine.atoms.intern(name))
}

/// `'$prolog_context'(context(database(Key, End), Id, Outcome))`: the database of the innermost control
/// and that control's outcome, a new number for a query, and the outcome of the current box. Outcomes
/// come inside a structure so that nothing unifies with them.
pub fn context(worker: &mut Worker, arguments: &[Term]) -> Step {
    let never = worker.new_variable();
    let outcome = if worker.is_in_box() { worker.box_outcome().ok_or(Stop::Fail)? } else { never };
    let key = Term::small(controls::innermost(worker) as i64);
    let end = controls::enclosing(worker).unwrap_or(never);
    let database = worker.compound(worker.machine.atoms.intern("database"), &[key, end]);
    let queries = &worker.machine.extensions.get(&DATABASES).queries;
    let id = Term::small(1 + queries.fetch_add(1, Ordering::Relaxed));
    let context = worker.compound(worker.machine.atoms.intern("context"), &[database, id, outcome]);
    holds(worker.unify(arguments[0], context))
}

/// `'$prolog_swap'(Database, Old, New)`: replaces the state of a database, which at first is `none`.
pub fn swap(worker: &mut Worker, arguments: &[Term]) -> Step {
    let &[key, _] = worker.bound(arguments[0])?.arguments() else { return Err(Stop::Fail) };
    let key = worker.bound(key)?.as_small().ok_or(Stop::Fail)?;
    let old = lock(&worker.machine.extensions.get(&DATABASES).states).insert(key, arguments[2]);
    let old = old.unwrap_or_else(|| atom(worker, "none"));
    holds(worker.unify(arguments[1], old))
}

/// `'$prolog_detach'`, as the first goal of a box.
pub fn detach(worker: &mut Worker, _: &[Term]) -> Step {
    worker.make_box_independent();
    Ok(())
}

/// `'$prolog_raise'(Message, Goal)`. The goal is there for the report.
pub fn raise(worker: &mut Worker, arguments: &[Term]) -> Step {
    let message = worker.bound(arguments[0])?.as_bytes().ok_or(Stop::Fail)?;
    Err(Stop::error(String::from_utf8_lossy(message)))
}

/// `'$prolog_watch'(Goal, Links, Stuck, Result)`: gives `news` once the goal of a link has ended, or one
/// of its open variables is bound or joined to another, and `stuck` once `Stuck` is bound. An outcome
/// or a `Stuck` of `running` never comes.
pub fn watch(worker: &mut Worker, arguments: &[Term]) -> Step {
    let running = atom(worker, "running");
    let mut awaited = FxHashSet::default();
    let mut has_changed = |term: Term| !term.is_variable() || !awaited.insert(term);
    let mut has_news = false;
    for link in elements(worker, arguments[1])? {
        let &[_, open, outcome] = worker.bound(link)?.arguments() else { return Err(Stop::Fail) };
        has_news |= outcome.resolve() != running && has_changed(outcome.resolve());
        has_news |= elements(worker, open)?.iter().any(|variable| has_changed(variable.resolve()));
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
