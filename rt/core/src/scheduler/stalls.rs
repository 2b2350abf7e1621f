//! Holds back a goal that runs ahead of its data.
//!
//! A goal whose inputs are not ready may still commit, and so may its subgoals, until a whole computation lies in
//! the heap as waiting goals. That takes several times as long as running it once the data is there. So a goal that
//! does little but suspend others *stalls*: its stack drains, and the goals that may make its data go first.

use lfcc_abi::layout::Descriptor;

use super::queue::Task;
use crate::{Goal, Site, Worker, controls};

/// A goal is judged each time that it has made this many wait. So one that builds a large network of processes
/// still gets on beside a task that never ends. While nothing else gets on, that doubles.
const USUAL_WAITERS: usize = 128;
/// This many, once a stall has let a server catch up with its client.
const FEWEST_WAITERS: usize = 8;
const MOST_WAITERS: usize = 4096;
/// It stalls unless it has used this much fuel for each of them.
const FUEL_PER_WAITER: i64 = 48;

pub(crate) struct Stalls {
    allowance: usize,
    /// Where the suspension log was to end at the next judgement, and the fuel at the last.
    judged: (usize, i64),
    /// The fuel that a stall has taken away, to drain the stack.
    withheld: Option<i64>,
    /// How many quanta in a row have stalled, since the allowance last changed.
    run: usize,
}

impl Default for Stalls {
    fn default() -> Stalls {
        Stalls { allowance: USUAL_WAITERS, judged: (0, 0), withheld: None, run: 0 }
    }
}

impl Worker {
    /// Whether a call that would wait is to be deferred instead, because calls before it have been. Woken as soon
    /// as one of its inputs came, it would run ahead of the goals that make the others. A hidden goal does wait:
    /// it follows the outcome of a box, and a change of priority must find it there.
    #[inline]
    pub fn keeps_order(&self, site: &Site) -> bool {
        self.must_yield() && !self.queue.deferred.is_empty() && site.flags & Descriptor::HIDDEN == 0
    }

    /// Gives the running goal a new allowance of suspensions.
    #[inline]
    pub(crate) fn allow_suspensions(&mut self) {
        self.log_limit = self.log_end.wrapping_add(self.stalls.allowance);
    }

    /// The running goal has used up an allowance. The first only starts the measurement.
    #[cold]
    pub(crate) fn judge_suspensions(&mut self, waiter: Goal) {
        let (limit, fuel) = self.stalls.judged;
        let is_idle = limit == self.log_limit as usize
            && fuel - self.fuel < FUEL_PER_WAITER * self.stalls.allowance as i64;
        self.allow_suspensions();
        self.stalls.judged = (self.log_limit as usize, self.fuel);
        // Waiting sums are the price of sharing a loop with an accumulator, and the governor judges that.
        let is_price = self.is_shared() && waiter.descriptor().data == Descriptor::NO_OUTPUTS;
        // A meter would count the withheld fuel as used.
        if is_idle
            && !is_price
            && !self.must_yield()
            && !controls::may_be_metered(self, self.box_flags)
        {
            self.stalls.withheld = Some(std::mem::replace(&mut self.fuel, -1) + 1);
            self.ask_to_be_alone();
        }
    }

    /// Puts back the goals that were deferred by one that was at `position` of the stack.
    #[cold]
    pub(super) fn requeue_deferred(&mut self, position: usize) {
        let has_woken_goals = self.queue.ready.len() > position;
        if self.stalls.withheld.is_none() || has_woken_goals {
            (self.stalls.allowance, self.stalls.run) = (FEWEST_WAITERS, 0);
            return self.queue.requeue_deferred(position);
        }
        self.stalls.run += 1;
        if self.stalls.run > self.queue.tasks_set_aside() + usize::from(position > 0) {
            self.stalls.run = 0;
            self.stalls.allowance = (2 * self.stalls.allowance).min(MOST_WAITERS);
        }
        if position == 0 || self.queue.has_just_changed_task() {
            // The goals below come later in the same computation.
            self.queue.requeue_deferred(position);
            if self.queue.tasks_set_aside() > 0 {
                self.queue.set_stack_aside();
            }
        } else {
            let goals: Vec<Goal> = self.queue.deferred.drain(..).rev().collect();
            self.queue.set_aside(Task::new(goals), self.queue.longest_delay());
        }
    }

    /// At the end of a quantum.
    pub(super) fn settle_stall(&mut self) {
        match self.stalls.withheld.take() {
            Some(fuel) => self.fuel += fuel,
            None if self.must_yield() => self.stalls = Stalls::default(),
            None => self.stalls.run = 0,
        }
    }
}
