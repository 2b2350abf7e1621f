//! Which goals wait for which. Nothing says who will bind a variable, so any goal might that holds it near
//! the top of an argument and does not wait for it.

use lfcc_abi::layout::boxes::ROOT;
use rustc_hash::{FxHashMap, FxHashSet};

use super::backlogs::Backlog;
use crate::box_record::Record;
use crate::heap::fields;
use crate::scheduler::Census;
use crate::suspension::goals_waiting_for;
use crate::watchers::goals_held_up_by;
use crate::{Goal, Term};

/// How many words of each goal's arguments are searched for variables, and how many more in all.
const WORDS_OF_A_GOAL: usize = 48;
const SPARE_WORDS: usize = 8 << 10;

pub(super) struct Dependence {
    /// The last cells of the backlogs. A goal that reaches a tail only through one is a reader.
    last_cells: FxHashSet<Term>,
    /// How many words to search for a goal that waits, and for one that can run.
    words: [usize; 2],
    unseen: Vec<Term>,
    /// The work done, in words.
    pub(super) cost: usize,
}

impl Dependence {
    pub(super) fn new(census: &Census, backlogs: &[Backlog]) -> Dependence {
        let words = |goals: &[Goal]| WORDS_OF_A_GOAL + SPARE_WORDS / goals.len().max(1);
        Dependence {
            last_cells: backlogs.iter().map(|backlog| backlog.last).collect(),
            words: [words(&census.waiting), words(&census.runnable)],
            unseen: Vec::new(),
            cost: 0,
        }
    }

    /// Visits the unbound variables near the top of a goal's arguments, breadth first.
    fn for_each_variable(&mut self, goal: Goal, mut visit: impl FnMut(Term)) {
        let most = self.words[usize::from(!goal.is_waiting())];
        self.unseen.clear();
        self.unseen.extend(goal.arguments());
        let mut seen = 0;
        while let Some(term) = self.unseen.get(seen).map(|term| term.resolve()) {
            seen += 1;
            if term.is_variable() {
                visit(term);
            } else if self.unseen.len() < most && !fields(term).is_empty() {
                let wanted = fields(term).len() - usize::from(self.last_cells.contains(&term));
                self.unseen.extend(fields(term)[..wanted].iter().take(most));
            }
        }
        self.cost += seen;
    }

    /// For each backlog, the goals that might extend it.
    pub(super) fn writers(&mut self, census: &Census, backlogs: &[Backlog]) -> Vec<Vec<Goal>> {
        let by_tail: FxHashMap<Term, usize> =
            backlogs.iter().map(|backlog| backlog.tail).zip(0..).collect();
        let awaits = |backlog: &Backlog| {
            let tail = backlog.tail;
            goals_waiting_for(tail).map(move |goal| (goal, tail))
        };
        let caught_up: FxHashSet<(Goal, Term)> = backlogs.iter().flat_map(awaits).collect();
        let mut writers = vec![Vec::new(); backlogs.len()];
        for goal in census.goals() {
            self.for_each_variable(goal, |variable| {
                if let Some(&index) = by_tail.get(&variable)
                    && !caught_up.contains(&(goal, variable))
                {
                    writers[index].push(goal);
                }
            });
        }
        writers
    }

    /// Adds `goals` to `reached`, with every goal that they might wake, directly or through others.
    pub(super) fn spread(&mut self, goals: impl IntoIterator<Item = Goal>, reached: &mut Reached) {
        let mut new: Vec<Goal> =
            goals.into_iter().filter(|&goal| reached.goals.insert(goal)).collect();
        while let Some(goal) = new.pop() {
            let mut wake = |variable: Term| {
                if reached.variables.insert(variable) {
                    let woken = goals_held_up_by(variable).filter(|goal| !goal.is_stopped());
                    new.extend(woken.filter(|&goal| reached.goals.insert(goal)));
                }
            };
            if goal.owner().0 != ROOT {
                wake(Record(goal.owner()).outcome());
            }
            self.for_each_variable(goal, wake);
        }
    }
}

#[derive(Default)]
pub(super) struct Reached {
    pub(super) goals: FxHashSet<Goal>,
    /// Those whose waiters are among the goals.
    variables: FxHashSet<Term>,
}
