//! Slices and turns, which keep an endless goal from starving the others.
//!
//! At the end of a slice the running boxes are *preempted*: all their branches are frozen, so that solutions are
//! delivered and the root box can hear from outside. Now and then the next slice is a *turn*, which starts with
//! some other goal than the leftmost. Effects are deferred in a turn, so output keeps the order of the text.

use lfcc_rt_core::Worker;

use super::boxes::{Level, Task};
use super::goals::state;
use super::{Engine, FRESH, Halt, Pause, Step};
use crate::code::Internal;
use crate::word::Word;

/// Times are in steps, each of which takes about as long as this much fuel.
const FUEL_PER_STEP: usize = 16;
const TICK: u64 = 1 << 9;
const SLICE: u64 = 1 << 16;
const SLICES_PER_TURN: u64 = 8;
/// A slice is this many times as long as the number of goals that its end has gone through.
const STEPS_PER_GOAL: u64 = 8;
/// A box that has kept others waiting for many slices is preempted even if that copies this many words for each step.
const MOST_WORDS_PER_STEP: u64 = 8;

pub(super) struct Clock {
    pub(super) now: u64,
    /// When the next tick is due.
    pub(super) alarm: u64,
    /// When the worker was last charged.
    charged: u64,
    slice_end: u64,
    slices: u64,
    pub(super) is_in_turn: bool,
    pub(super) is_preempting: bool,
}

impl Clock {
    pub(super) const START: Clock = Clock {
        now: 0,
        alarm: TICK,
        charged: 0,
        slice_end: SLICE,
        slices: 0,
        is_in_turn: false,
        is_preempting: false,
    };

    /// A slice that could not end inside a box ends once the root box is running again.
    pub(super) fn note_return(&mut self, levels: usize) {
        if levels == 0 && self.now >= self.slice_end {
            self.alarm = 0;
        }
    }
}

impl Engine {
    #[inline]
    pub(super) fn may_act(&self) -> bool {
        !self.clock.is_in_turn && self.root.gate.is_none()
    }

    /// Has the worker pay for the steps since it last did.
    pub(crate) fn charge(&mut self, worker: &mut Worker) {
        let steps = self.clock.now - std::mem::replace(&mut self.clock.charged, self.clock.now);
        worker.charge(steps as usize * FUEL_PER_STEP);
    }

    /// Between two steps.
    #[inline(never)]
    pub(super) fn tick(&mut self, worker: &mut Worker) -> Step {
        self.collect_if_due(worker)?;
        self.clock.alarm = self.clock.now + TICK;
        if self.levels.is_empty()
            && (self.clock.is_preempting || self.clock.now >= self.clock.slice_end)
        {
            return self.end_slice(worker);
        }
        self.clock.is_preempting |=
            self.clock.now >= self.clock.slice_end && self.is_worth_preempting();
        if self.clock.is_preempting {
            self.drain();
            self.clock.alarm = 0;
            return Ok(());
        }
        self.charge(worker);
        if worker.must_yield() { Err(Halt::Pause(Pause::Yield)) } else { Ok(()) }
    }

    fn is_worth_preempting(&mut self) -> bool {
        let elapsed = self.clock.now - self.levels[0].started;
        if elapsed < SLICE {
            return false;
        }
        let first = self.levels[0].outer.first_choicepoint;
        let base = self.choicepoints[first].heap;
        let tops = self.choicepoints[first..].iter().map(|point| point.heap);
        let words: usize = tops.chain([self.store.heap.len()]).map(|top| top - base).sum();
        let is_urgent = elapsed >= 16 * SLICE && self.may_starve_others();
        let allowed = if is_urgent { elapsed * MOST_WORDS_PER_STEP } else { elapsed / 4 };
        let is_worth = words as u64 <= allowed;
        if !is_worth {
            self.clock.slice_end = self.clock.now + elapsed / 4;
        }
        is_worth
    }

    /// Not if it is one search that runs alone, whose every branch would get a copy of its data.
    fn may_starve_others(&self) -> bool {
        let has_rivals = |level: &Level| {
            self.store.nodes(level.outer.goals).any(|node| self.store.state(node) != 0)
                || matches!(&level.task, Task::Choice(choice) if choice.races())
        };
        self.choicepoints.len() == self.and_box.first_choicepoint
            || self.and_box.floor > 0
            || self.levels.iter().any(has_rivals)
            || self.has_news()
    }

    fn end_slice(&mut self, worker: &mut Worker) -> Step {
        self.clock.is_preempting = false;
        self.clock.slices += 1;
        self.clock.slice_end = self.clock.now + SLICE;
        let is_turn = self.clock.slices.is_multiple_of(SLICES_PER_TURN);
        if is_turn || self.clock.is_in_turn {
            self.drain();
            self.clock.is_in_turn = is_turn;
            self.reschedule();
        }
        self.close_ports(self.clock.is_in_turn)?;
        self.exchange(worker)
    }

    /// Defers every goal of the running box that is on the agenda.
    fn drain(&mut self) {
        while self.agenda.len() > self.and_box.floor {
            self.call = self.pop_goal();
            self.is_resumed = self.call == Internal::Resume.call();
            self.defer(FRESH);
            self.finish_goal();
        }
    }

    /// Puts the deferred goals of the running box on the agenda.
    pub(super) fn reschedule(&mut self) {
        self.tally.has_deferred = false;
        let rings = [self.and_box.propagators, self.and_box.goals];
        let mut nodes: Vec<Word> = rings.iter().flat_map(|&ring| self.store.nodes(ring)).collect();
        self.clock.slice_end += nodes.len() as u64 * STEPS_PER_GOAL;
        nodes.retain(|&node| self.store.state(node) == state::DEFERRED);
        nodes.iter().for_each(|&node| self.store.set_state(node, 0));
        self.schedule(nodes);
    }

    /// Has nodes run from the left. Every other turn starts at the right, and the rest anywhere.
    pub(super) fn schedule(&mut self, mut nodes: Vec<Word>) {
        if self.clock.is_in_turn && !nodes.is_empty() {
            let turn = self.clock.slices / SLICES_PER_TURN;
            let mixed = (turn + self.clock.now).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            let count = if turn % 2 == 1 { 1 } else { mixed as usize % nodes.len() };
            nodes.rotate_right(count);
        }
        nodes.into_iter().rev().for_each(|node| self.push_node(node));
    }

    /// Leaves a goal that can run, but has been cut short by the end of a slice or by an effect that must wait.
    pub(super) fn continue_later(&mut self, goal: Internal, arguments: &[Word]) {
        if self.may_act() {
            return self.push_goal(goal.call(), arguments);
        }
        let node = self.store.new_node(self.anchor, (goal.call(), FRESH), arguments);
        self.defer_node(node);
    }
}
