//! A worker's own part of the heap.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::{WORD, boxes};

use super::Range;
use crate::scheduler::Queue;
use crate::sync::cell::{AWAKE, SEVERAL};
use crate::sync::lock;
use crate::versions::snapshots;
use crate::{Goal, Term, Worker};

#[derive(Default)]
pub(crate) struct Nursery {
    pub(crate) start: usize,
    /// The runtime allocates no further.
    pub(crate) end: usize,
    /// How much to allocate between collections.
    pub(crate) size: usize,
    /// Every nursery and both survivor spaces.
    pub(crate) young: Range,
    /// The addresses of words of old objects that may point to young ones.
    pub(crate) remembered: Vec<u64>,
    /// The start of the *roll*, which lists every young goal that this worker made wait, and some that
    /// have woken since. A deadlock report must name even the goals that nothing refers to.
    roll: usize,
}

/// All that a worker has in the heap. It leaves this at its seat while it is idle or stopped.
pub(crate) struct Belongings {
    pub(super) nursery: Nursery,
    pub(super) heap: usize,
    roll_end: usize,
    pub(super) queue: Queue,
    /// Whether the collection in progress has been through it.
    pub(super) is_traced: bool,
}

impl Belongings {
    /// The roll takes the last quarter of the range, since a record has at least three words. Only compiled
    /// code may use the `overshoot` bytes before it, while its stack drains.
    pub(super) fn new(
        range: Range,
        overshoot: usize,
        young: Range,
        size: usize,
        queue: Queue,
    ) -> Belongings {
        let roll = range.start + range.length / 4 * 3;
        let nursery = Nursery {
            start: range.start,
            end: roll - overshoot,
            size,
            young,
            remembered: Vec::new(),
            roll,
        };
        Belongings { nursery, heap: range.start, roll_end: roll, queue, is_traced: false }
    }

    pub(super) fn used(&self) -> usize {
        self.heap - self.nursery.start
    }

    pub(super) fn roll(&mut self) -> &mut [Goal] {
        // SAFETY: the worker has written that many goals there, and does not touch them now.
        unsafe {
            std::slice::from_raw_parts_mut(
                self.nursery.roll as *mut Goal,
                (self.roll_end - self.nursery.roll) / WORD,
            )
        }
    }

    pub(super) fn retain_in_roll(&mut self, mut keep: impl FnMut(&mut Goal) -> bool) {
        let roll = self.roll();
        let mut kept = 0;
        for index in 0..roll.len() {
            let mut goal = roll[index];
            if keep(&mut goal) {
                roll[kept] = goal;
                kept += 1;
            }
        }
        self.roll_end = self.nursery.roll + kept * WORD;
    }
}

/// Whether a goal that has waited still does. If its box has ended, marks it to be unlinked. This reads
/// boxes, so it comes before anything moves.
pub(super) fn still_waits(goal: Goal) -> bool {
    if !goal.is_waiting() {
        return false;
    }
    if !goal.is_stopped() {
        return true;
    }
    if goal.link().load(Ordering::Relaxed) == SEVERAL {
        goal.link().store(AWAKE, Ordering::Relaxed);
    }
    goal.set_owner(Term(boxes::DEAD));
    false
}

impl Worker {
    pub(crate) fn nursery_bytes(&self) -> usize {
        self.heap as usize - self.nursery.start
    }

    /// The length of the roll.
    pub(crate) fn enrolled(&self) -> usize {
        (self.roll_end as usize - self.nursery.roll) / WORD
    }

    #[inline]
    pub(crate) fn add_to_roll(&mut self, goal: Goal) {
        // SAFETY: the roll has room for as many goals as the nursery and the survivors together.
        unsafe {
            self.roll_end.write(goal);
            self.roll_end = self.roll_end.add(1);
        }
    }

    pub(crate) fn leave_belongings(&mut self) {
        let (nursery, queue) = (std::mem::take(&mut self.nursery), std::mem::take(&mut self.queue));
        let (heap, roll_end) = (self.heap as usize, self.roll_end as usize);
        let mut belongings = Belongings { nursery, heap, roll_end, queue, is_traced: false };
        belongings.retain_in_roll(|goal| goal.is_waiting());
        *lock(&self.machine.seats[self.index]) = Some(belongings);
    }

    pub(crate) fn take_belongings(&mut self) {
        snapshots::Mark::START.free();
        let left = lock(&self.machine.seats[self.index]).take();
        let queue = || Queue::new(self.machine.settings.seed);
        let own = left.unwrap_or_else(|| self.machine.heap().belongings_for(self.index, queue()));
        (self.nursery, self.queue) = (own.nursery, own.queue);
        (self.heap, self.roll_end) = (own.heap as *mut u64, own.roll_end as *mut Goal);
    }

    /// Every goal that waits in a box that is alive. Only when the other workers have finished.
    pub(crate) fn waiting_goals(&mut self) -> Vec<Goal> {
        self.leave_belongings();
        let waiting = self.machine.census().waiting;
        waiting.iter().copied().for_each(crate::scheduler::unmark);
        self.take_belongings();
        waiting
    }
}
