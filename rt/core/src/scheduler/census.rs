//! A look at the goals, while every worker is stopped.

use super::unmark;
use crate::Goal;
use crate::machine::Machine;

/// Every goal of a box that is alive.
#[derive(Default)]
pub struct Census {
    pub(crate) runnable: Vec<Goal>,
    pub(crate) waiting: Vec<Goal>,
    /// The next goal of each worker that has one. That is nearly always the one that it was running.
    pub running: Vec<Goal>,
}

impl Census {
    pub fn goals(&self) -> impl Iterator<Item = Goal> {
        self.runnable.iter().chain(&self.waiting).copied()
    }
}

impl Machine {
    /// Every worker must have saved its local state.
    pub(crate) fn census(&self) -> Census {
        self.census_of(|_| true)
    }

    /// Only the goals that are `wanted`, which is asked once of each.
    pub(super) fn census_of(&self, mut wanted: impl FnMut(Goal) -> bool) -> Census {
        let mut census = Census::default();
        let mut add_waiting = |goals: &[Goal]| {
            let is_wanted =
                |goal: &&Goal| goal.is_waiting() && wanted(**goal) && !goal.is_stopped();
            census.waiting.extend(goals.iter().filter(is_wanted));
        };
        add_waiting(&self.heap().suspended);
        self.for_each_saved_state(|_, state| {
            census.running.extend(state.queue.ready.last());
            add_waiting(state.log());
        });
        census.runnable = self.runnable_goals();
        census.runnable.retain(|&goal| wanted(goal) && !goal.is_stopped());
        census
    }

    /// Those of boxes that have ended too.
    pub(super) fn runnable_goals(&self) -> Vec<Goal> {
        let mut goals = Vec::new();
        self.for_each_saved_state(|_, state| goals.extend(state.queue.goals()));
        self.pool.for_each_task(|task| goals.extend(task.goals()));
        goals
    }

    /// The census for a report, which must not see the marks of back-pressure.
    pub(super) fn unmarked_census(&self) -> Census {
        let census = self.census();
        census.goals().for_each(unmark);
        census
    }
}
