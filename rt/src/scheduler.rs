//! Which goal runs next.
//!
//! Goals run depth first from a stack, with woken goals on top, so consumers catch up before the
//! producer that woke them goes on. Time is measured in fuel. After each *quantum* the native stack
//! has drained and the heap may be collected. After each *slice* the goals that had a turn are set
//! aside as a task, apart from those below them that had none, and the task that is due first takes
//! over; so nothing starves. A task that fills the heap falls due later, which keeps an eager producer
//! from outrunning a slow consumer.

use std::collections::BTreeMap;

use lfcc_abi::layout::{WORD, boxes};

use crate::boxes::Record;
use crate::heap::Range;
use crate::{Goal, Worker};

/// Long enough that draining is rare, and short enough that the native stack stays modest.
const QUANTUM: usize = 256 << 10;
/// A few milliseconds. Every change of task costs some locality.
const SLICE: u64 = 4 << 20;
/// A slice also ends when this much of what it allocated has survived.
const SLICE_SURVIVORS: usize = 4 << 20;

/// A shuffled schedule picks among this many goals at the top. A free choice would go breadth first.
const SHUFFLED: usize = 32;

#[derive(Default)]
pub(crate) struct Queue {
    /// The next goal is the last.
    pub(crate) ready: Vec<Goal>,
    /// What the running goal has deferred, in the order of the calls.
    pub(crate) deferred: Vec<Goal>,
    /// Stacks that were set aside, by when they are due and then by age.
    tasks: BTreeMap<(u64, u64), Task>,
    tasks_made: u64,
    /// The fuel used so far.
    clock: u64,
    slice: Slice,
    /// `ready[..settled]` holds only old goals, which a minor collection may skip.
    settled: usize,
    /// Under `LF_SEED`.
    shuffle: Option<fastrand::Rng>,
}

struct Task {
    goals: Vec<Goal>,
    settled: usize,
}

#[derive(Default)]
struct Slice {
    start: u64,
    /// `ready[..untouched]` has had no turn in this slice.
    untouched: usize,
    allocated: usize,
    survived: usize,
}

impl Queue {
    pub(crate) fn new(seed: Option<u64>) -> Queue {
        Queue { shuffle: seed.map(fastrand::Rng::with_seed), ..Queue::default() }
    }

    /// Every goal that can run.
    pub(crate) fn goals(&self) -> impl Iterator<Item = Goal> {
        self.tasks.values().flat_map(|task| &task.goals).chain(&self.ready).copied()
    }

    /// Under `LF_SEED`, brings a random goal to the top and gives a short random quantum.
    fn shuffle(&mut self) -> Option<usize> {
        let random = self.shuffle.as_mut()?;
        let top = self.ready.len() - 1;
        let chosen = random.usize(top.saturating_sub(SHUFFLED)..=top);
        self.ready.swap(chosen, top);
        self.settled = self.settled.min(chosen);
        Some(if random.u8(..4) == 0 { random.usize(..40) } else { 0 })
    }

    /// Puts the deferred goals on the stack at `position`, below those woken since. The first time that a
    /// racing guard is cut short, it goes behind its rivals instead, in case it never ends.
    #[cold]
    fn requeue_deferred(&mut self, position: usize) {
        let owner = self.deferred[0].owner();
        if owner.0 != boxes::ROOT
            && Record(owner).flags() & boxes::RACING != 0
            && self.shuffle.is_none()
        {
            Record(owner).set_flags(Record(owner).flags() & !boxes::RACING);
            let count = self.deferred.iter().take_while(|goal| goal.owner() == owner).count();
            let goals = self.deferred.drain(..count).rev().collect();
            self.set_aside(Task { goals, settled: 0 }, 0);
        }
        self.ready.splice(position..position, self.deferred.drain(..).rev());
    }

    fn set_aside(&mut self, task: Task, delay: u64) {
        if !task.goals.is_empty() {
            self.tasks_made += 1;
            self.tasks.insert((self.clock.saturating_add(delay), self.tasks_made), task);
        }
    }

    /// Starts a slice with the task that is due first. False if there is none.
    fn next_task(&mut self) -> bool {
        let Some(((due, _), task)) = self.tasks.pop_first() else { return false };
        (self.ready, self.settled) = (task.goals, task.settled);
        self.clock = self.clock.max(due);
        self.start_slice();
        true
    }

    fn start_slice(&mut self) {
        self.slice = Slice { start: self.clock, untouched: self.ready.len(), ..Slice::default() };
    }

    fn rotate(&mut self, delay: u64) {
        let active = self.ready.split_off(self.slice.untouched);
        let starved = std::mem::take(&mut self.ready);
        let settled = self.settled;
        self.settled = 0;
        self.set_aside(Task { settled: settled.min(starved.len()), goals: starved }, 0);
        self.set_aside(Task { goals: active, settled: 0 }, delay);
        self.next_task();
    }

    fn stacks(&mut self) -> impl Iterator<Item = (&mut Vec<Goal>, &mut usize)> {
        let tasks = self.tasks.values_mut().map(|task| (&mut task.goals, &mut task.settled));
        tasks.chain([(&mut self.ready, &mut self.settled)])
    }

    /// Lets go of the goals of stopped boxes, so that a major collection can free what they hold.
    pub(crate) fn drop_stopped(&mut self, major: bool) {
        if major {
            self.tasks.retain(|_, task| {
                task.goals.retain(|goal| !goal.is_stopped());
                !task.goals.is_empty()
            });
        }
    }

    /// Visits the goals that a collection may move.
    pub(crate) fn trace(&mut self, young: Range, major: bool, mut visit: impl FnMut(&mut Goal)) {
        for (goals, settled) in self.stacks() {
            let start = if major { 0 } else { *settled };
            goals[start..].iter_mut().rev().for_each(&mut visit);
            *settled =
                start + goals[start..].iter().take_while(|goal| !young.contains(goal.0)).count();
        }
    }
}

impl Worker {
    /// Runs goals until none can run, now or after an event, or until the program has ended.
    pub(crate) fn schedule(&mut self) {
        while !self.machine.has_ended() {
            if self.queue.ready.is_empty() && !self.queue.next_task() {
                self.report_deadlocked_controls();
                if self.queue.ready.is_empty() && !self.await_events() {
                    return;
                }
                continue;
            }
            self.run_quantum();
            if !self.machine.has_ended() {
                self.end_quantum();
            }
        }
    }

    fn run_quantum(&mut self) {
        let room = self.nursery.size.saturating_sub(self.nursery_bytes()) / WORD;
        let shuffled = self.queue.shuffle();
        let quantum = if self.machine.settings.stress {
            0
        } else {
            shuffled.unwrap_or(room.min(QUANTUM)) as i64
        };
        self.fuel = quantum;
        let mut lowest = self.queue.ready.len();
        while let Some(goal) = self.queue.ready.pop() {
            let below = self.queue.ready.len();
            lowest = lowest.min(below);
            if goal.owner().0 == boxes::ROOT {
                goal.resume(self);
            } else {
                self.resume_in_box(goal);
            }
            if !self.queue.deferred.is_empty() {
                self.queue.requeue_deferred(below);
            }
            self.fuel -= 1;
            if self.fuel < 0 {
                break;
            }
        }
        // These modes make a reduction much slower, so time passes faster.
        let least = match shuffled {
            _ if self.machine.settings.stress => SLICE / 64,
            Some(_) => SLICE / 4096,
            None => 0,
        };
        self.queue.clock += ((quantum - self.fuel) as u64).max(least);
        self.queue.slice.untouched = self.queue.slice.untouched.min(lowest);
        self.queue.settled = self.queue.settled.min(lowest);
    }

    fn end_quantum(&mut self) {
        let time_is_up = self.queue.clock - self.queue.slice.start >= SLICE;
        let has_rivals = self.queue.slice.untouched > 0 || !self.queue.tasks.is_empty();
        let used = self.nursery_bytes();
        // Collecting before a change of task charges the survivors to the task that made them.
        if used >= self.nursery.size / 4 * 3
            || self.machine.settings.stress
            || time_is_up && has_rivals
        {
            self.queue.slice.survived += self.collect();
            self.queue.slice.allocated += used;
        }
        let most_survivors = SLICE_SURVIVORS.min(self.machine.settings.max_heap / 32);
        if time_is_up || self.queue.slice.survived >= most_survivors {
            if has_rivals {
                let delay = self.delay_for_survivors(most_survivors);
                self.queue.rotate(delay);
            } else {
                self.queue.start_slice();
            }
            self.machine.io.flush_if_stale(&self.machine);
            self.poll_events();
            self.report_deadlocked_controls();
        }
    }

    /// How long the goals of this slice should yield to others, for the memory that they have kept.
    /// It grows with the heap, and without bound near the limit, so that a producer settles at the pace
    /// of any consumer. Work whose data mostly dies young is hardly delayed.
    fn delay_for_survivors(&self, unit: usize) -> u64 {
        let Slice { survived, allocated, .. } = self.queue.slice;
        let heap = self.machine.heap();
        let share = survived as f64 / allocated.max(1) as f64;
        let free = (1.0 - heap.retained() as f64 / heap.capacity() as f64).max(0.05);
        let price =
            16.0 * (1.0 + heap.retained() as f64 / unit as f64) / (free * free * free * free);
        ((survived / WORD) as f64 * share * share * price) as u64
    }
}
