//! Writing what is already on the output streams of a program that has failed, met an error or exited.
//!
//! Such an ending stops no box: goals only lose their fuel and their effects, so they all become records.
//! Once one worker is left, it runs those that serve streams and drops the rest. They read nothing new.

use lfcc_abi::layout::{Descriptor, WORD};

use super::{Queue, back_pressure, collection, local_state, unmark};
use crate::term::snapshots;
use crate::{Goal, Worker};

/// A list that contains itself must not hold up the report for ever. So the fuel is limited, to more
/// than the messages could need if they filled the heap.
const FUEL_PER_WORD: usize = 128;
const LEAST_FUEL: usize = 16 << 20;
/// The most fuel for one goal, which bounds the native stack.
const TURN: usize = 64 << 10;

/// Whether a goal still runs. Daemons merge streams, and tell a writer that its term is ground.
pub fn runs_to_the_end(goal: Goal) -> bool {
    const FLAGS: u32 = Descriptor::STREAM_SERVER | Descriptor::STREAM_OPENER | Descriptor::DAEMON;
    !goal.is_stopped() && goal.descriptor().flags & FLAGS != 0
}

/// Whether such a goal is ready.
pub fn can_wind_down(worker: &Worker) -> bool {
    worker.queue.ready.iter().copied().any(runs_to_the_end)
}

/// For the first worker, after the others have finished.
#[cold]
pub(crate) fn run(worker: &mut Worker) {
    let machine = worker.machine.clone();
    worker.set_shared(false);
    back_pressure::release_writers(worker);
    let mut goals: Vec<Goal> = worker.queue.goals().collect();
    machine.pool.for_each_task(|task| goals.extend(task.goals()));
    for index in 1..machine.pool.size() {
        let mut other = Worker::new(machine.clone(), index);
        local_state::restore(&mut other);
        goals.extend(std::mem::take(&mut other.queue).goals());
        local_state::save(&mut other);
    }
    restart_queue(worker, goals);
    let words = (machine.heap().retained() + worker.nursery.size * machine.pool.size()) / WORD;
    let mut fuel = LEAST_FUEL + FUEL_PER_WORD * words;
    while serve_output(worker, &mut fuel)
        && machine.extensions.iter().any(|extension| extension.await_room(worker))
    {}
}

/// A new queue assumes nothing about the age of its goals.
fn restart_queue(worker: &mut Worker, goals: Vec<Goal>) {
    worker.queue = Queue::default();
    goals.into_iter().for_each(|goal| worker.queue.ready.push(goal));
}

/// Runs the goals that serve streams. False if it has run out of fuel or of memory.
fn serve_output(worker: &mut Worker, fuel: &mut usize) -> bool {
    let is_full = |worker: &Worker| worker.nursery_bytes() >= worker.nursery.size / 2;
    while let Some(goal) = worker.queue.ready.pop() {
        unmark(goal);
        if !runs_to_the_end(goal) {
            continue;
        }
        let turn = TURN.min(worker.nursery.size / WORD / 4);
        worker.fuel = turn as i64;
        goal.resume(worker);
        *fuel = fuel.saturating_sub(1 + turn.saturating_sub(worker.fuel.max(0) as usize));
        while let Some(deferred) = worker.queue.deferred.pop() {
            worker.queue.ready.push(deferred);
        }
        snapshots::Mark::START.free();
        if is_full(worker) {
            restart_queue(worker, worker.queue.goals().collect());
            collection::collect(worker);
        }
        if is_full(worker) || *fuel == 0 {
            return false;
        }
    }
    true
}
