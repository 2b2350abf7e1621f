//! Which goals a worker can spare for another.
//!
//! The oldest goals of its stack are spare once they have sat through a whole quantum. A *probe* is a short
//! quantum that finds such goals soon, like the rest of a loop whose every turn is a job of its own.
//!
//! A goal that holds an *open list*, one that ends in an unbound variable, would catch up with whoever is
//! making it. Then it and all that it has started would go on in dribs and drabs, at several times the cost.
//! So that goal is not spare. Nor is any while such a goal is the one that runs, for the time then goes on
//! passing messages, unless the program has run for long enough to afford a failed trial.

use std::time::Duration;

use lfcc_abi::layout::tag;

use super::queue::{Queue, Task};
use crate::Goal;
use crate::machine::Machine;

/// Less work than this is not worth the waiting that sharing it would cause.
const PROBE: usize = 4 << 10;
const FIRST_QUANTUM: usize = 1 << 10;
/// A failed trial of sharing goals that pass messages can cost ten milliseconds.
const MATURITY: Duration = Duration::from_millis(250);
/// A worker that keeps finding nothing looks every few milliseconds.
const MOST_MISSES: u32 = 10;
/// A list is taken to be closed after this many cells.
const LONGEST_WALK: usize = 64 << 10;
/// Or after this many, once so many searches in a row have met no open list.
const SHORT_WALK: usize = 64;
const TRUSTED: u32 = 16;
/// For each cell of a search that was in vain, this much fuel is used before the next. A cell that misses the
/// cache takes as long as a hundred units.
const FUEL_PER_CELL: u64 = 2048;

/// A worker's search for spare goals. Its times are those of the queue's clock.
#[derive(Default)]
pub(super) struct Search {
    next: u64,
    is_probing: bool,
    /// How many searches in a row have found nothing. Each doubles the time to the next.
    misses: u32,
    /// How many in a row have met no open list.
    closed: u32,
    /// Whether the last has. Probes would then only chop up the work of goals that pass messages.
    has_met_open_list: bool,
    /// The cells that the last one has followed.
    walked: usize,
}

impl Search {
    pub(super) fn is_due(&self, now: u64) -> bool {
        self.next <= now
    }

    /// For a task that has come from another worker. Gives its first quantum, which is short so that its
    /// calls soon become goals.
    pub(super) fn restart(&mut self) -> usize {
        *self = Search { closed: self.closed, ..Search::default() };
        FIRST_QUANTUM
    }

    /// The most fuel for the next quantum.
    pub(super) fn next_quantum(&mut self, now: u64, may_have_work: bool) -> Option<usize> {
        let may_probe = may_have_work && !self.has_met_open_list;
        self.is_probing = may_probe && self.is_due(now);
        may_probe.then(|| (self.next.saturating_sub(now) as usize).max(PROBE))
    }

    /// Removes a task, or some of the `untouched` goals, from a queue whose stack is not empty.
    pub(super) fn find_task(
        &mut self,
        queue: &mut Queue,
        untouched: usize,
        machine: &Machine,
    ) -> Option<Task> {
        let is_mature = || machine.started.elapsed() > MATURITY;
        let top = queue.ready.len() - 1;
        let (running, spare) = (queue.ready[top], untouched.min(top));
        let count = 1 + spare / 32;
        self.walked = 0;
        let task = if machine.settings.stress {
            queue.next_task(false).or_else(|| (spare > 0).then(|| queue.split_bottom(count)))
        } else if queue.has_due_task() {
            (is_mature() || !self.holds_open_list(running))
                .then(|| queue.next_task(false))
                .flatten()
        } else if spare > 0 {
            let is_spare = !self.holds_open_list(queue.ready[count - 1])
                && (is_mature() || !self.holds_open_list(running));
            is_spare.then(|| queue.split_bottom(count))
        } else if self.is_probing {
            None
        } else {
            return None;
        };
        if task.is_some() {
            (self.misses, self.closed) = (0, self.closed.saturating_add(1));
        } else if !machine.settings.stress {
            self.misses = (self.misses + 1).min(MOST_MISSES);
            let wait = (PROBE as u64) << self.misses;
            self.next = queue.clock + wait.max(self.walked as u64 * FUEL_PER_CELL);
        }
        task
    }

    fn holds_open_list(&mut self, goal: Goal) -> bool {
        let longest = if self.closed < TRUSTED { LONGEST_WALK } else { SHORT_WALK };
        let limit = self.walked + longest;
        let lists =
            goal.arguments().iter().map(|it| it.resolve()).filter(|it| it.tag() == tag::LIST);
        let is_open = { lists }.any(|mut rest| {
            while rest.tag() == tag::LIST && self.walked < limit {
                (rest, self.walked) = (rest.arguments()[1].resolve(), self.walked + 1);
            }
            rest.is_variable()
        });
        (self.closed, self.has_met_open_list) = (if is_open { 0 } else { self.closed }, is_open);
        is_open
    }
}
