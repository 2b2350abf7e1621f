//! Waiting for the outcome of a [`Trial`], for the tests of identity and for one-way unification.
//!
//! Each binding that the trial would make is an *equation* with a watcher of its own, which tries it again
//! when either side is bound. The flag is raised when one fails, or when none is left that makes the test
//! wait. A variable has at most one equation of a test: a second is turned into one between their values, so
//! equations that contradict only each other are found too.

use std::sync::atomic::{AtomicU64, Ordering};

use super::{SHORT_WALK, flag_of, shared_flag, watcher};
use crate::mutable::unique;
use crate::resume::Internal;
use crate::suspension::goals_waiting_for;
use crate::unify::Trial;
use crate::{Allocate, Goal, Stop, Term, Worker};

/// Its arguments are the flag, the [`Tally`], the variable, its value, and whether the tally counts it.
pub(super) static WATCHER: Internal = watcher(watch, 5);

/// Equations between variables may form a cycle. After this many turns the test is run again instead.
const MOST_TURNS: usize = 64;

const ONE: u64 = Term::small(1).0;

/// Which equations make a test wait.
#[derive(Clone, Copy, PartialEq)]
pub enum Awaited {
    All,
    /// Those of [`Trial::blocking`].
    Blocking,
}

/// A unique structure of the number of equations that make the test wait, the [`Awaited`], and a cell of
/// the two whole terms.
#[derive(Clone, Copy)]
struct Tally(Term);

impl Tally {
    fn count<'a>(self) -> &'a AtomicU64 {
        // SAFETY: the first argument is an integer, which nothing else reads.
        unsafe { AtomicU64::from_ptr(self.0.address().add(1)) }
    }

    fn awaited(self) -> Awaited {
        let is_all = self.0.arguments()[1] == Term::small(Awaited::All as i64);
        if is_all { Awaited::All } else { Awaited::Blocking }
    }

    fn whole<'a>(self) -> &'a [Term] {
        self.0.arguments()[2].arguments()
    }
}

#[derive(Clone, Copy)]
struct Equation {
    variable: Term,
    value: Term,
    is_counted: bool,
}

/// In order of age, so that a run is the same wherever the heap lies. `is_counted` is for the whole trial.
fn equations_of(trial: &Trial, awaited: Awaited, is_counted: bool) -> Vec<Equation> {
    let equation = |(&variable, &value): (&Term, &Term)| Equation {
        variable,
        value,
        is_counted: awaited == Awaited::All || is_counted && trial.blocking.contains(&variable),
    };
    let mut equations: Vec<Equation> = trial.bindings.iter().map(equation).collect();
    equations.sort_unstable_by_key(|equation| equation.variable.0);
    equations
}

/// The watchers of one test.
#[derive(Clone, Copy)]
struct Watch {
    flag: Term,
    tally: Tally,
}

impl Watch {
    fn post(self, worker: &mut Worker, Equation { variable, value, is_counted }: Equation) -> Goal {
        self.tally.count().fetch_add(u64::from(is_counted) * ONE, Ordering::AcqRel);
        let arguments = [self.flag, self.tally.0, variable, value, Term::small(is_counted.into())];
        super::post_watcher(worker, &WATCHER, &arguments, [variable, value])
    }

    fn count_down(self, worker: &mut Worker) {
        if self.tally.count().fetch_sub(ONE, Ordering::AcqRel) == ONE {
            super::raise_flag(worker, self.flag);
        }
    }

    fn watchers_of(self, variable: Term) -> impl Iterator<Item = Goal> {
        goals_waiting_for(variable).filter(move |&goal| {
            goal.is(&WATCHER) && flag_of(goal) == Some(self.flag) && goal.arguments()[2] == variable
        })
    }

    /// Replaces an equation with those that are left of it. False if the test must be run again.
    fn pursue(self, worker: &mut Worker, first: Equation) -> bool {
        let mut unsolved = vec![(first, 0)];
        while let Some((Equation { variable, value, is_counted }, turns)) = unsolved.pop() {
            let mut trial = Trial::default();
            if turns > MOST_TURNS || !trial.unify(&mut worker.pending, variable, value) {
                return false;
            }
            worker.charge(trial.steps);
            for equation in equations_of(&trial, self.tally.awaited(), is_counted) {
                if let Some(other) = self.watchers_of(equation.variable).next() {
                    let variable = other.arguments()[3];
                    unsolved
                        .push((Equation { variable, is_counted: false, ..equation }, turns + 1));
                    continue;
                }
                let posted = self.post(worker, equation);
                // Of two workers that post at once, at least one sees the other's.
                if worker.is_shared()
                    && self.watchers_of(equation.variable).any(|watcher| watcher != posted)
                {
                    return false;
                }
            }
        }
        true
    }
}

extern "C" fn watch(worker: &mut Worker, watcher: Goal) {
    let &[_, tally, variable, value, is_counted] = watcher.arguments() else { return };
    let Some(flag) = super::wanted_flag(worker, watcher) else { return };
    let (watch, is_counted) = (Watch { flag, tally: Tally(tally) }, is_counted.0 == ONE);
    if !watch.pursue(worker, Equation { variable, value, is_counted }) {
        super::raise_flag(worker, flag);
    } else if is_counted {
        watch.count_down(worker);
    }
}

/// Waits for whatever could change the outcome of a trial of two terms.
pub fn wait_for_trial(
    worker: &mut Worker,
    trial: &Trial,
    whole: [Term; 2],
    awaited: Awaited,
) -> Stop {
    if trial.steps > 2 * SHORT_WALK && (awaited == Awaited::All || !trial.blocking.is_empty()) {
        let flag = watch_trial(worker, trial, whole.map(Term::resolve), awaited);
        return worker.wait_for(flag);
    }
    for (&variable, &value) in &trial.bindings {
        worker.wait_for_any(&[variable, value]);
    }
    Stop::Wait
}

#[cold]
fn watch_trial(worker: &mut Worker, trial: &Trial, whole: [Term; 2], awaited: Awaited) -> Term {
    let equations = equations_of(trial, awaited, true);
    let is_same = |arguments: &[Term]| {
        Tally(arguments[1]).awaited() == awaited && Tally(arguments[1]).whole() == whole
    };
    shared_flag(equations[0].variable, &WATCHER, is_same).unwrap_or_else(|| {
        // The count starts at one, so that it cannot run out while watchers are being posted.
        let fields = [Term(ONE), Term::small(awaited as i64), worker.cons(whole[0], whole[1])];
        let tally = Tally(unique(worker, fields));
        let watch = Watch { flag: worker.new_variable(), tally };
        equations.into_iter().for_each(|equation| _ = watch.post(worker, equation));
        watch.count_down(worker);
        watch.flag
    })
}
