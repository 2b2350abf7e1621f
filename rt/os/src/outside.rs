//! All that a run has of the outside world, and the hooks by which the core attends to it.

use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use lfcc_rt_core::extension::{Extension, Key};
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::scheduler::{can_wind_down, runs_to_the_end};
use lfcc_rt_core::sync::lock;
use lfcc_rt_core::{Goal, Term, Worker};

use crate::call::{System, finish};
use crate::events::{self, Events};
use crate::io::{Channel, Io, backlog};
use crate::linger::linger;

#[derive(Default)]
struct Outside {
    io: Io,
    events: Mutex<Events>,
    system: OnceLock<System>,
}

static OUTSIDE: Key<Outside> = Key::new();

pub(crate) trait WithOutside {
    fn io(&self) -> &Io;
    fn events(&self) -> MutexGuard<'_, Events>;
    fn system(&self) -> &OnceLock<System>;
}

impl WithOutside for Machine {
    #[inline]
    fn io(&self) -> &Io {
        &self.extensions.get(&OUTSIDE).io
    }

    fn events(&self) -> MutexGuard<'_, Events> {
        lock(&self.extensions.get(&OUTSIDE).events)
    }

    fn system(&self) -> &OnceLock<System> {
        &self.extensions.get(&OUTSIDE).system
    }
}

impl Extension for Outside {
    fn for_each_root(&self, visit: &mut dyn FnMut(&mut Term)) {
        lock(&self.events).for_each_root(visit);
    }

    fn end_slice(&self, worker: &mut Worker) {
        self.io.flush_if_stale(&worker.machine);
        backlog::limit_backlog(&worker.machine);
        events::poll_events(worker);
    }

    fn await_events(&self, worker: &mut Worker, longest: Option<Duration>) -> bool {
        events::await_events(worker, longest)
    }

    fn waiting_goals(&self) -> Vec<Goal> {
        lock(&self.events).waiting_goals()
    }

    fn waiting_writers(&self) -> Vec<Goal> {
        lock(&self.events).waiting_writers().collect()
    }

    fn flush(&self, machine: &Machine) {
        self.io.flush(machine);
    }

    fn await_room(&self, worker: &mut Worker) -> bool {
        linger(|| {
            self.io.flush(&worker.machine);
            events::poll_events(worker);
            let is_held_up = || lock(&self.events).waiting_writers().any(runs_to_the_end);
            usize::from(!can_wind_down(worker) && is_held_up())
        });
        can_wind_down(worker)
    }

    fn finish(&self, machine: &Machine, has_succeeded: bool) -> Vec<String> {
        self.io.finish(machine, has_succeeded);
        finish(machine, has_succeeded);
        self.io.losses()
    }
}

/// Writes to standard output.
pub fn print(machine: &Machine, text: &[u8]) {
    machine.io().write(machine, Channel::OUTPUT, &[text]);
}
