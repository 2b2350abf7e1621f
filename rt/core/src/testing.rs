//! Lets the tests of the layers above drive workers by hand.

use std::sync::Arc;

use lfcc_abi::layout::boxes::ROOT;

use crate::limits::{Budget, Limit};
use crate::machine::{Image, Machine, Reporter};
use crate::resume::NEVER_RUNS;
use crate::scheduler::{collection, local_state};
use crate::settings::Settings;
use crate::term::snapshots::Mark;
use crate::{Goal, Site, Worker};

/// A descriptor whose goals must never run.
pub fn no_entry() -> &'static Site {
    NEVER_RUNS.descriptor()
}

/// The first worker of a machine that has room for so many.
///
/// # Safety
/// As for [`run`](crate::run), where a call of [`collect`], [`schedule`] or [`run_goals`] ends the running goal.
pub unsafe fn start(
    image: &Image,
    workers: usize,
    reporter: &'static Reporter,
) -> Result<Worker, String> {
    let budget = Budget::new(Limit::of_memory(), workers);
    crate::run::start(image, Settings { budget, ..Settings::from_environment()? }, reporter)
}

/// Lends another worker, which takes others to be running.
pub fn with_worker(machine: &Arc<Machine>, index: usize, work: impl FnOnce(&mut Worker)) {
    let worker = &mut Worker::new(machine.clone(), index);
    local_state::restore(worker);
    worker.set_shared(true);
    work(worker);
    local_state::save(worker);
}

/// Schedules goals until none can run.
pub fn schedule(worker: &mut Worker) {
    worker.schedule();
}

/// The same, and then waits for the other workers.
pub fn run_goals(worker: &mut Worker) {
    worker.schedule();
    worker.join_workers();
}

/// Runs the worker's own goals as one quantum, and never collects.
pub fn drain(worker: &mut Worker) {
    let next = |worker: &mut Worker| {
        pop_ready(worker).or_else(|| worker.queue.deferred.pop()).or_else(|| {
            worker.give_back_surplus();
            pop_ready(worker)
        })
    };
    while let Some(goal) = next(worker) {
        worker.fuel = i64::MAX / 2;
        if goal.owner().0 == ROOT { goal.resume(worker) } else { worker.resume_in_box(goal) }
    }
}

/// Runs the goals on the stack, which are in no box, with whatever fuel there is.
pub fn run_ready(worker: &mut Worker) {
    while let Some(goal) = pop_ready(worker) {
        goal.resume(worker);
    }
}

pub fn fuel(worker: &Worker) -> i64 {
    worker.fuel
}

pub fn pop_ready(worker: &mut Worker) -> Option<Goal> {
    worker.queue.ready.pop()
}

pub fn collect(worker: &mut Worker) {
    collection::collect(worker);
}

pub fn waiting_goals(worker: &mut Worker) -> Vec<Goal> {
    local_state::waiting_goals(worker)
}

pub fn major_collections(worker: &Worker) -> u64 {
    worker.machine.heap().statistics.major_collections
}

pub fn free_snapshots() {
    Mark::START.free();
}
