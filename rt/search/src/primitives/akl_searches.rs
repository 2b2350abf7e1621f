//! Running an engine as one goal of the scheduler's, and keeping it while that goal waits.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, OnceLock};

use lfcc_abi::layout::{Descriptor, WORD};
use lfcc_rt_core::extension::{Account, Extension, Key};
use lfcc_rt_core::machine::{Ending, Machine};
use lfcc_rt_core::resume::{Internal, internal};
use lfcc_rt_core::shortage::{Size, heap_limit};
use lfcc_rt_core::sync::lock;
use lfcc_rt_core::{Goal, Step, Stop, Term, Worker, path};

use crate::code::{Code, load};
use crate::engine::{Engine, Pause};

/// Their argument is the number of an engine. The second has only constraints left, so the program may end.
static SEARCH: Internal = internal(resume, 1, Descriptor::HIDDEN);
static CONSTRAINTS: Internal = internal(resume, 1, Descriptor::HIDDEN | Descriptor::DAEMON);

static SEARCHES: Key<Searches> = Key::new();

#[derive(Default)]
struct Searches {
    code: OnceLock<&'static Code>,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    parked: BTreeMap<i64, Parked>,
    numbers: i64,
    /// Those that wait until nothing else can run. Splits go before effects.
    awaiting_stability: BTreeSet<(bool, i64)>,
}

struct Parked {
    engine: Box<Engine>,
    /// That of its box, which is bound if the box is stopped.
    outcome: Option<Term>,
    /// What is bound to tell it that nothing else can run.
    signal: Option<Term>,
}

fn table(machine: &Machine) -> MutexGuard<'_, Table> {
    lock(&machine.extensions.get(&SEARCHES).table)
}

impl Searches {
    fn drop_stopped(&self) {
        let is_alive = |parked: &Parked| parked.outcome.is_none_or(|it| it.resolve().is_variable());
        lock(&self.table).parked.retain(|_, parked| is_alive(parked));
    }
}

impl Extension for Searches {
    fn prepare_collection(&self) {
        self.drop_stopped();
    }

    fn for_each_root(&self, visit: &mut dyn FnMut(&mut Term)) {
        for Parked { engine, outcome, signal } in lock(&self.table).parked.values_mut() {
            engine.for_each_term(visit);
            outcome.iter_mut().chain(signal).for_each(&mut *visit);
        }
    }

    fn end_slice(&self, _: &mut Worker) {
        self.drop_stopped();
    }

    fn when_stable(&self, worker: &mut Worker) -> bool {
        let mut table = lock(&self.table);
        while let Some((_, number)) = table.awaiting_stability.pop_first() {
            if let Some(signal) = table.parked.get(&number).and_then(|parked| parked.signal) {
                return worker.bind(signal, Term::NIL);
            }
        }
        false
    }

    fn account_for(&self, worker: &mut Worker, goal: Goal) -> Option<Account> {
        let number = goal.is(&SEARCH).then(|| goal.arguments()[0].as_small())??;
        let mut parked = lock(&self.table).parked.remove(&number)?;
        Some(parked.engine.account(worker))
    }
}

/// `'$akl_run'(Code, Definition, Arguments, Gate, Requests)`: calls a definition. Its effects wait for `Gate`, or
/// until nothing else can run. `Requests` is the stream of the goals of other dialects that it calls.
pub fn run(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (code, definition) = (worker.bound(arguments[0])?, worker.bound(arguments[1])?);
    let searches = worker.machine.extensions.get(&SEARCHES);
    let code =
        *searches.code.get_or_init(|| Box::leak(Box::new(load(code, &worker.machine.atoms))));
    let (Some(definition), Some(operands)) = (definition.as_small(), path::elements(arguments[2]))
    else {
        return Err(Stop::Fail);
    };
    let engine = Engine::new(code, definition as usize, &operands, [arguments[3], arguments[4]]);
    advance(worker, Box::new(engine));
    Ok(())
}

extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    let number = goal.arguments()[0].as_small().unwrap_or_default();
    let parked = {
        let mut table = table(&worker.machine);
        [false, true]
            .iter()
            .for_each(|&is_gated| _ = table.awaiting_stability.remove(&(is_gated, number)));
        table.parked.remove(&number)
    };
    let Some(Parked { mut engine, signal, .. }) = parked else { return };
    if signal.is_some_and(|signal| !signal.resolve().is_variable()) {
        engine.note_stability();
    }
    advance(worker, engine);
}

fn advance(worker: &mut Worker, mut engine: Box<Engine>) {
    worker.forget_noted(0);
    let pause = engine.run(worker);
    engine.charge(worker);
    let mut signal = None;
    match pause {
        Pause::Succeeded => return,
        Pause::Failed | Pause::OutOfMemory => return give_up(worker, &engine, pause),
        Pause::Yield | Pause::Blocked => {}
        Pause::Waiting { .. } | Pause::Constraining => {
            // With nothing to wait for, it waits for a signal that never comes.
            let awaited = engine.awaited();
            let wants_stability = pause == Pause::Waiting { wants_stability: true };
            signal = (wants_stability || awaited.is_empty()).then(|| worker.new_variable());
            awaited.into_iter().chain(signal).for_each(|variable| _ = worker.wait_for(variable));
        }
    }
    let outcome = worker.box_outcome();
    let number = {
        let mut table = table(&worker.machine);
        table.numbers += 1;
        let number = table.numbers;
        if pause == (Pause::Waiting { wants_stability: true }) {
            table.awaiting_stability.insert((engine.is_gated(), number));
        }
        table.parked.insert(number, Parked { engine, outcome, signal });
        number
    };
    let kind = if pause == Pause::Constraining { &CONSTRAINTS } else { &SEARCH };
    let goal = worker.new_goal(kind.descriptor(), &[Term::small(number)]);
    if pause == Pause::Yield { worker.defer(goal) } else { worker.suspend(goal) }
}

fn give_up(worker: &mut Worker, engine: &Engine, pause: Pause) {
    if pause == Pause::OutOfMemory {
        let (limit, size) =
            (heap_limit(&worker.machine.settings.budget), Size(engine.weight() * WORD));
        let report = format!("{limit}\n  {size} is held by a search, {}", engine.report_growth());
        worker.machine.end(Ending::Error(report));
    } else if !worker.is_stopped() && !worker.machine.has_ended() {
        match (worker.is_failure_fatal() || engine.has_dropped_choices())
            .then(|| engine.report_failure(worker))
        {
            Some(report) if engine.has_dropped_choices() => {
                worker.machine.end(Ending::Raised(report))
            }
            Some(report) => worker.machine.end(Ending::Failure(report)),
            None => {}
        }
    }
    let goal = worker.new_goal(SEARCH.descriptor(), &[Term::small(0)]);
    worker.fail(goal);
}
