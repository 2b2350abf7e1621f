//! A worker's own goals: the stack that it is running, and the tasks that it has set aside.

use std::collections::BTreeMap;

use lfcc_abi::layout::boxes;

use crate::Goal;
use crate::box_record::Record;
use crate::heap::Range;
use crate::priorities::demotion_in;
use crate::stack::Stack;

/// A shuffled schedule picks among this many goals at the top. A free choice would go breadth first.
const SHUFFLED: usize = 32;

#[derive(Default)]
#[repr(C)]
pub(crate) struct Queue {
    /// The next goal is the last.
    pub(crate) ready: Stack<Goal>,
    /// What the running goal has deferred, in the order of the calls.
    pub(crate) deferred: Vec<Goal>,
    /// By when they are due, and then by age.
    tasks: BTreeMap<(u64, u64), Task>,
    tasks_made: u64,
    /// Goals below the highest priority, by how far below. They run when no others can.
    demoted: BTreeMap<u64, Task>,
    /// Those that have come off the stack since one was last chosen, in that order.
    shelved: Vec<Goal>,
    /// While it is not zero, no goal that can run has a smaller demotion, so goals with this one run like any others.
    pub(crate) level: u64,
    /// The fuel used so far.
    pub(super) clock: u64,
    pub(super) slice: Slice,
    /// As in [`Task`], for `ready`.
    settled: usize,
    /// Under `LF_SEED`.
    shuffle: Option<fastrand::Rng>,
}

/// A stack of goals.
pub(crate) struct Task {
    goals: Vec<Goal>,
    /// `goals[..settled]` are old, so a minor collection may skip them.
    settled: usize,
}

#[derive(Default)]
pub(super) struct Slice {
    pub(super) start: u64,
    /// The fuel used since a slice last ended, over any changes of task.
    pub(super) fuel: u64,
    /// `ready[..untouched]` has had no turn in this slice.
    untouched: usize,
    pub(super) allocated: usize,
    pub(super) survived: usize,
}

/// Visits the goals of a stack that a collection may move.
fn trace(
    goals: &mut [Goal],
    settled: &mut usize,
    young: Range,
    major: bool,
    visit: impl FnMut(&mut Goal),
) {
    let start = if major { 0 } else { *settled };
    goals[start..].iter_mut().rev().for_each(visit);
    *settled = start + goals[start..].iter().take_while(|goal| !young.contains(goal.0)).count();
}

impl Task {
    pub(super) fn new(goals: Vec<Goal>) -> Task {
        Task { goals, settled: 0 }
    }

    pub(crate) fn goals(&self) -> &[Goal] {
        &self.goals
    }

    pub(crate) fn trace(&mut self, young: Range, major: bool, visit: impl FnMut(&mut Goal)) {
        trace(&mut self.goals, &mut self.settled, young, major, visit);
    }
}

impl Queue {
    pub(crate) fn new(seed: Option<u64>) -> Queue {
        Queue { shuffle: seed.map(fastrand::Rng::with_seed), ..Queue::default() }
    }

    /// Every goal that can run.
    pub(crate) fn goals(&self) -> impl Iterator<Item = Goal> {
        let tasks = self.tasks.values().chain(self.demoted.values());
        tasks.flat_map(|task| &task.goals).chain(&*self.ready).chain(&self.shelved).copied()
    }

    /// Whether a demoted goal from the stack may run now. If not, it waits among the others.
    #[inline]
    pub(crate) fn admit(&mut self, goal: Goal, demotion: u64) -> bool {
        self.shelved.extend((demotion != self.level).then_some(goal));
        demotion == self.level
    }

    pub(super) fn has_demoted(&self) -> bool {
        !self.demoted.is_empty() || !self.shelved.is_empty()
    }

    /// Puts the demoted goal of the highest priority on the empty stack. False if there is none.
    pub(super) fn run_demoted(&mut self) -> bool {
        if let [goal] = self.shelved[..] {
            let demotion = demotion_in(Record(goal.owner()).flags());
            if self.demoted.first_key_value().is_none_or(|(&first, _)| demotion <= first) {
                self.shelved.clear();
                self.ready.push(goal);
                self.level = demotion;
                return true;
            }
        }
        for goal in self.shelved.drain(..).rev() {
            let demotion = demotion_in(Record(goal.owner()).flags());
            self.demoted.entry(demotion).or_insert_with(|| Task::new(Vec::new())).goals.push(goal);
        }
        let Some(mut highest) = self.demoted.first_entry() else { return false };
        self.level = *highest.key();
        let task = highest.get_mut();
        task.goals.pop().into_iter().for_each(|goal| self.ready.push(goal));
        task.settled = task.settled.min(task.goals.len());
        if task.goals.is_empty() {
            highest.remove();
        }
        true
    }

    /// Gives the oldest goal of the highest priority among the demoted ones the next turn.
    pub(super) fn rotate_demoted(&mut self) {
        self.level = 0;
        if let Some(task) = self.demoted.values_mut().next() {
            self.shelved.insert(0, task.goals.remove(0));
            task.settled = task.settled.saturating_sub(1);
            self.demoted.retain(|_, task| !task.goals.is_empty());
        }
    }

    /// Whether some goals are waiting for a turn.
    pub(super) fn has_rivals(&self) -> bool {
        self.slice.untouched > 0 || !self.tasks.is_empty()
    }

    /// Under `LF_SEED`, brings a random goal to the top and gives a short random quantum.
    pub(super) fn shuffle(&mut self) -> Option<usize> {
        let random = self.shuffle.as_mut()?;
        let top = self.ready.len() - 1;
        let chosen = random.usize(top.saturating_sub(SHUFFLED)..=top);
        self.ready.swap(chosen, top);
        self.settled = self.settled.min(chosen);
        Some(if random.u8(..4) == 0 { random.usize(..40) } else { 0 })
    }

    /// Records that the stack has been as low as this.
    pub(super) fn reached(&mut self, lowest: usize) {
        self.slice.untouched = self.slice.untouched.min(lowest);
        self.settled = self.settled.min(lowest);
    }

    /// Puts the deferred goals on the stack at `position`, below those woken since. The first time that a
    /// racing guard is cut short, it goes behind its rivals instead, in case it never ends.
    #[cold]
    pub(super) fn requeue_deferred(&mut self, position: usize) {
        let owner = self.deferred[0].owner();
        if owner.0 != boxes::ROOT
            && Record(owner).flags() & boxes::RACING != 0
            && self.shuffle.is_none()
        {
            Record(owner).set_flags(Record(owner).flags() & !boxes::RACING);
            let count = self.deferred.iter().take_while(|goal| goal.owner() == owner).count();
            let goals = self.deferred.drain(..count).rev().collect();
            self.set_aside(Task::new(goals), 0);
        }
        self.ready
            .edit(|ready| _ = ready.splice(position..position, self.deferred.drain(..).rev()));
    }

    pub(super) fn set_aside(&mut self, task: Task, delay: u64) {
        if !task.goals.is_empty() {
            (self.tasks_made, self.level) = (self.tasks_made + 1, 0);
            self.tasks.insert((self.clock.saturating_add(delay), self.tasks_made), task);
        }
    }

    pub(super) fn tasks_set_aside(&self) -> usize {
        self.tasks.len()
    }

    /// Whether this is the first quantum of a slice, and other tasks wait.
    pub(super) fn has_just_changed_task(&self) -> bool {
        self.clock == self.slice.start && !self.tasks.is_empty()
    }

    /// Puts the whole stack behind every other task.
    pub(super) fn set_stack_aside(&mut self) {
        let task = Task::new(self.ready.take());
        (self.settled, self.slice.untouched) = (0, 0);
        self.set_aside(task, self.longest_delay());
    }

    pub(super) fn longest_delay(&self) -> u64 {
        self.tasks.last_key_value().map_or(0, |((due, _), _)| due.saturating_sub(self.clock))
    }

    /// Sets aside the goals that had no turn in this slice, and then with a delay those that did.
    pub(super) fn set_all_aside(&mut self, delay: u64) {
        let active = self.ready.edit(|ready| ready.split_off(self.slice.untouched));
        let settled = std::mem::take(&mut self.settled).min(self.ready.len());
        let starved = Task { goals: self.ready.take(), settled };
        self.set_aside(starved, 0);
        self.set_aside(Task::new(active), delay);
        self.slice.untouched = 0;
    }

    pub(super) fn has_due_task(&self) -> bool {
        self.tasks.first_key_value().is_some_and(|((due, _), _)| *due <= self.clock)
    }

    /// Removes the task that is due first, unless it is not due yet and `may_be_early` is false.
    pub(super) fn next_task(&mut self, may_be_early: bool) -> Option<Task> {
        let first =
            self.tasks.first_entry().filter(|first| may_be_early || first.key().0 <= self.clock)?;
        self.clock = self.clock.max(first.key().0);
        Some(first.remove())
    }

    /// Removes all the tasks, each with what is left of its delay.
    pub(super) fn take_tasks(&mut self) -> impl Iterator<Item = (Task, u64)> {
        let clock = self.clock;
        std::mem::take(&mut self.tasks)
            .into_iter()
            .map(move |((due, _), task)| (task, due.saturating_sub(clock)))
    }

    /// Removes the `count` oldest goals of the stack.
    pub(super) fn split_bottom(&mut self, count: usize) -> Task {
        self.slice.untouched = self.slice.untouched.saturating_sub(count);
        self.settled = self.settled.saturating_sub(count);
        Task::new(self.ready.edit(|ready| ready.drain(..count).collect()))
    }

    /// The stack must be empty.
    pub(super) fn run(&mut self, task: Task) {
        (self.ready, self.settled) = (task.goals.into(), task.settled);
        self.level = 0;
        self.start_slice();
    }

    /// Survivors stay on the account, or a producer that changed workers often would never pay for them.
    pub(super) fn start_slice(&mut self) {
        (self.slice.start, self.slice.untouched) = (self.clock, self.ready.len());
    }

    /// Counts a collection towards the slice.
    pub(crate) fn note_collection(&mut self, allocated: usize, survived: usize) {
        self.slice.allocated += allocated;
        self.slice.survived += survived;
    }

    /// Lets go of the goals of stopped boxes, so that a major collection can free what they hold.
    pub(crate) fn drop_stopped(&mut self) {
        self.tasks.retain(|_, task| {
            task.goals.retain(|goal| !goal.is_stopped());
            !task.goals.is_empty()
        });
    }

    pub(crate) fn trace(&mut self, young: Range, major: bool, mut visit: impl FnMut(&mut Goal)) {
        trace(&mut self.ready, &mut self.settled, young, major, &mut visit);
        self.shelved.iter_mut().for_each(&mut visit);
        let tasks = self.tasks.values_mut().chain(self.demoted.values_mut());
        tasks.for_each(|task| task.trace(young, major, &mut visit));
    }
}
