//! What each stuck goal waits for, in the user's terms. The outcome of a box is not a variable of the
//! program: a goal that waits for one waits for its guard, and for what the bookkeeping in there needs.

use lfcc_abi::Primitive;
use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::{Goal, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::goals::{is_listed, name_of};

/// Goals are given by their indices.
pub(super) struct Waits<'a> {
    machine: &'a Machine,
    goals: &'a [Goal],
    awaited: Vec<Vec<Term>>,
    /// The goals behind the outcome of each box, and behind the winner of each race.
    members: FxHashMap<Term, Vec<usize>>,
}

#[derive(Default)]
pub(super) struct Needs {
    /// Awaited by heads and flat guards.
    pub(super) variables: Vec<Term>,
    /// If a deep guard is running, the caller's variables that it may not bind and so waits for.
    pub(super) guard: Option<Vec<Term>>,
}

impl<'a> Waits<'a> {
    pub(super) fn new(machine: &'a Machine, goals: &'a [Goal], pairs: &[(usize, Term)]) -> Self {
        let mut awaited = vec![Vec::new(); goals.len()];
        pairs.iter().for_each(|&(index, variable)| awaited[index].push(variable));
        let mut members: FxHashMap<Term, Vec<usize>> = FxHashMap::default();
        for (index, goal) in goals.iter().enumerate() {
            if let [_, winner] = goal.arguments()
                && name_of(machine, goal.descriptor()) == Some(Primitive::RaceGuards.name())
            {
                members.entry(winner.resolve()).or_default().push(index);
            } else if let Some(outcome) = goal.outcome() {
                members.entry(outcome.resolve()).or_default().push(index);
            }
        }
        Waits { machine, goals, awaited, members }
    }

    /// The goals of the boxes that a goal waits for.
    fn inside(&self, index: usize) -> impl Iterator<Item = usize> {
        self.awaited[index]
            .iter()
            .filter_map(|outcome| self.members.get(outcome))
            .flatten()
            .copied()
    }

    fn variables(&self, index: usize) -> impl Iterator<Item = Term> {
        self.awaited[index].iter().copied().filter(|variable| !self.members.contains_key(variable))
    }

    /// For each goal, how deeply the boxes that it waits for are nested.
    pub(super) fn heights(&self) -> Vec<u32> {
        let mut heights = vec![0; self.goals.len()];
        let mut seen = vec![false; self.goals.len()];
        let mut stack: Vec<(usize, bool)> =
            (0..self.goals.len()).map(|goal| (goal, false)).collect();
        while let Some((index, is_ready)) = stack.pop() {
            if is_ready {
                heights[index] =
                    self.inside(index).map(|inner| heights[inner] + 1).max().unwrap_or(0);
            } else if !std::mem::replace(&mut seen[index], true) {
                stack.push((index, true));
                stack.extend(self.inside(index).map(|inner| (inner, false)));
            }
        }
        heights
    }

    pub(super) fn needs(&self, index: usize) -> Needs {
        let mut needs = Needs { variables: self.variables(index).collect(), guard: None };
        // The boxes of bookkeeping hold a job, whose goals are listed for themselves.
        if is_job(self.goals[index]) {
            return needs;
        }
        let mut unvisited: Vec<usize> = self.inside(index).collect();
        let mut seen = FxHashSet::default();
        while let Some(inner) = unvisited.pop() {
            let goal = self.goals[inner];
            let name = name_of(self.machine, goal.descriptor());
            if name == Some(Primitive::HiddenWard.name()) {
                // Until the guard has finished, the ward waits for its own last argument.
                let done = goal.arguments()[2].resolve();
                let wanted = self.variables(inner).filter(|&variable| variable != done);
                needs.guard.get_or_insert_default().extend(wanted);
            } else if is_listed(self.machine, goal) || name.is_none() || is_job(goal) {
                needs.guard.get_or_insert_default();
            } else if seen.insert(inner) {
                needs.variables.extend(self.variables(inner));
                unvisited.extend(self.inside(inner));
            }
        }
        for list in needs.guard.iter_mut().chain([&mut needs.variables]) {
            let mut seen = FxHashSet::default();
            list.retain(|&variable| seen.insert(variable));
        }
        needs
    }
}

fn is_job(goal: Goal) -> bool {
    goal.descriptor().flags & Descriptor::JOB != 0
}
