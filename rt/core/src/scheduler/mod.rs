//! Which goal runs next.
//!
//! Goals run depth first from a stack, with woken goals on top, so consumers catch up before the
//! producer that woke them goes on. Time is measured in fuel. After each *quantum* the native stack
//! has drained, and the heap may be collected or work shared. After each *slice* the goals that had a
//! turn are set aside as a task, apart from those below them that had none, and the task that is due
//! first takes over; so nothing starves. A task that fills the heap, or leaves many goals waiting, falls
//! due later, so that others catch up. Where that is not enough, [`back_pressure`] holds the writers of streams.

mod back_pressure;
mod box_counts;
mod census;
pub(crate) mod collection;
mod governor;
pub(crate) mod local_state;
mod placement;
mod pool;
mod queue;
mod spare_work;
mod stalls;
pub(crate) mod wind_down;

use lfcc_abi::layout::{WORD, boxes};

use crate::controls::{self, meters};
use crate::{Goal, Term, Worker};

use governor::Work;

pub(crate) use back_pressure::{BackPressure, unmark};
pub use census::Census;
pub(crate) use pool::{Role, WorkerPool};
pub(crate) use queue::Queue;
pub(crate) use stalls::Stalls;
pub use wind_down::{can_wind_down, runs_to_the_end};

/// A shorter delay is not worth a change of task.
const LEAST_DELAY: u64 = 256 << 10;
/// A few milliseconds. Every change of task costs some locality.
const SLICE: u64 = 4 << 20;
/// A slice also ends when this much of what it allocated has survived.
const SLICE_SURVIVORS: usize = 2 << 20;
/// Or when so many more goals wait. It may be a loop that is running ahead of its own accumulator, and for
/// each of them it yields this much fuel to the goals that would catch up.
const SLICE_WAITERS: i64 = 8 << 10;
const WAITER_DELAY: u64 = 256;
/// A slice is catching up if it leaves one goal fewer waiting for every so many bytes that survive.
const SURVIVORS_PER_WAITER: usize = 8 << 10;

/// A large nursery is full when less than this is left, which would make for short quanta.
const LEAST_ROOM: usize = 256 << 10;

/// What happened in a quantum.
#[derive(Clone, Copy)]
struct Quantum {
    fuel: u64,
    work: Work,
    /// How many goals at the bottom of the stack had no turn.
    untouched: usize,
}

impl Worker {
    /// Runs goals until none can run anywhere, now or after an event, or until the program has ended.
    pub(crate) fn schedule(&mut self) {
        while !self.machine.has_ended() && (!self.queue.ready.is_empty() || self.find_work()) {
            let started = self.read_clock();
            let quantum = self.run_quantum();
            if !self.machine.has_ended() {
                if self.machine.back_pressure.is_holding() {
                    back_pressure::watch_readers(self, quantum.fuel);
                }
                self.end_quantum();
                self.cooperate(quantum, started);
            }
        }
    }

    #[inline(never)]
    fn run_quantum(&mut self) -> Quantum {
        let room = self.nursery.size.saturating_sub(self.nursery_bytes()) / WORD;
        let shuffled = self.queue.shuffle();
        let longest = room
            .min(self.machine.settings.budget.quantum())
            .min(self.role.longest_quantum().unwrap_or(room));
        let granted =
            if self.machine.settings.stress { 0 } else { shuffled.unwrap_or(longest) as i64 };
        self.fuel = granted;
        let (logged_before, suspended_before) = (self.logged_goals(), self.suspensions);
        let (mut lowest, mut resumed, mut deferred) = (self.queue.ready.len(), 0, 0);
        while let Some(goal) = self.queue.ready.pop() {
            let below = self.queue.ready.len();
            lowest = lowest.min(below);
            resumed += 1;
            if goal.owner().0 == boxes::ROOT {
                goal.resume(self);
            } else {
                self.resume_in_box(goal);
            }
            if !self.queue.deferred.is_empty() {
                deferred += self.queue.deferred.len();
                self.requeue_deferred(below);
            }
            self.fuel -= 1;
            if self.fuel < 0 {
                break;
            }
        }
        self.give_back_surplus();
        self.settle_stall();
        // These modes make a reduction much slower, so time passes faster.
        let least = match shuffled {
            _ if self.machine.settings.stress => SLICE / 64,
            Some(_) => SLICE / 4096,
            None => 0,
        };
        let new_records = (self.logged_goals() - logged_before) as u64;
        self.suspensions += new_records;
        let (fuel, suspended) = ((granted - self.fuel) as u64, self.suspensions - suspended_before);
        let added_waiters = (suspended + deferred as u64) as i64 - resumed;
        self.role.added_waiters += if self.is_shared() { 0 } else { added_waiters };
        self.queue.clock += fuel.max(least);
        self.queue.slice.fuel += fuel.max(least);
        let lowest = lowest.min(self.queue.ready.len());
        self.queue.reached(lowest);
        let work = Work::new(fuel, suspended, new_records, added_waiters);
        Quantum { fuel, work, untouched: lowest }
    }

    fn end_quantum(&mut self) {
        crate::term::snapshots::Mark::START.free();
        self.role.free_control = controls::NONE;
        // A task that stalls starts a new slice, and so might never let one end.
        let time_is_up = self.queue.clock - self.queue.slice.start >= SLICE
            || self.queue.slice.fuel >= 2 * SLICE;
        self.stop_if_wanted(time_is_up);
        if let Some(delay) = self.delay_after_slice(time_is_up) {
            self.end_slice(delay);
        }
    }

    /// Meets the other workers, if it is time to collect or any of them has asked.
    fn stop_if_wanted(&mut self, time_is_up: bool) {
        let is_full =
            self.nursery_bytes() >= self.nursery.size - (self.nursery.size / 4).min(LEAST_ROOM);
        // Collecting before a change of task charges the survivors to the task that made them.
        let changes_task = time_is_up
            && self.queue.has_rivals()
            && self.nursery_bytes() >= self.nursery.size / 8
            && !self.machine.heap().is_outlasting_data();
        let wants_collection = std::mem::take(&mut self.must_collect)
            || is_full
            || changes_task
            || self.machine.settings.stress
            || self.machine.has_too_many_atoms();
        // The goals that this wakes run only after the stop.
        let quiescence = self.role.quiescence.take().map(|signal| self.unify(signal, Term::NIL));
        let watches_meters = time_is_up && self.is_shared() && self.machine.controls.has_meters();
        if wants_collection
            || quiescence.is_some()
            || watches_meters
            || self.machine.pool.safepoint.is_stopping()
        {
            collection::stop(self, wants_collection);
        }
    }

    /// How long the running goals should yield to others. Nothing if their slice goes on.
    fn delay_after_slice(&self, time_is_up: bool) -> Option<u64> {
        let most_survivors = SLICE_SURVIVORS.min(self.machine.settings.budget.max_heap / 32);
        let (survived, added_waiters) = (self.queue.slice.survived, self.role.added_waiters);
        // What such a slice leaves behind is only kept alive by the old goals that it has finished.
        let is_catching_up = -added_waiters > (survived / SURVIVORS_PER_WAITER) as i64;
        let has_many_waiters = added_waiters >= SLICE_WAITERS;
        if is_catching_up {
            return time_is_up.then_some(0);
        }
        (time_is_up || has_many_waiters || survived >= most_survivors).then(|| {
            let for_waiters =
                if has_many_waiters { added_waiters as u64 * WAITER_DELAY } else { 0 };
            self.delay_for_survivors(most_survivors).max(for_waiters)
        })
    }

    fn end_slice(&mut self, mut delay: u64) {
        // Beside other workers, a filter whose consumer lags looks just like a producer. Only one
        // worker on its own can tell which to delay, so this one stops until the work is gathered.
        if self.is_shared() && std::mem::take(&mut delay) > SLICE {
            self.ask_to_be_alone();
        }
        self.take_back_offers();
        if self.queue.has_rivals() {
            self.queue.set_all_aside(delay);
        } else {
            self.queue.start_slice();
        }
        (self.queue.slice.survived, self.queue.slice.allocated) = (0, 0);
        (self.queue.slice.fuel, self.role.added_waiters) = (0, 0);
        self.queue.rotate_demoted();
        self.machine.clone().extensions.iter().for_each(|extension| extension.end_slice(self));
        meters::report_deadlocks_if_alone(self);
    }

    /// Runs `goal` once the others have had a slice, or as soon as none of them can run.
    pub fn postpone(&mut self, goal: Goal) {
        if self.adopt(goal) {
            self.queue.set_aside(queue::Task::new(vec![goal]), SLICE);
            // The log does not list it.
            self.reusable = self.heap;
        }
    }

    /// A term that is bound once the goals that are now running on other workers have returned. Those that
    /// are resumed after them see all that this worker has done so far.
    pub fn when_quiescent(&mut self) -> Term {
        if !self.is_shared() {
            return Term::NIL;
        }
        let signal = self.role.quiescence.unwrap_or_else(|| self.new_variable());
        *self.role.quiescence.insert(signal)
    }

    /// How long the goals of this slice should yield to others, for the memory that they have kept.
    /// It grows with the heap, and without bound near the limit, so that a producer settles at the pace
    /// of any consumer. Work whose data mostly dies young is hardly delayed.
    fn delay_for_survivors(&self, unit: usize) -> u64 {
        let queue::Slice { survived, allocated, .. } = self.queue.slice;
        let heap = self.machine.heap();
        let share = survived as f64 / allocated.max(1) as f64;
        let free = (1.0 - heap.retained() as f64 / heap.capacity() as f64).max(0.05);
        let price =
            16.0 * (1.0 + heap.retained() as f64 / unit as f64) / (free * free * free * free);
        let delay = ((survived / WORD) as f64 * share * share * price) as u64;
        match delay {
            _ if delay < LEAST_DELAY => 0,
            // Prices vary too much to rank producers by, so they take turns.
            _ if share > 0.3 => delay.max(self.queue.longest_delay()),
            _ => delay,
        }
    }
}
