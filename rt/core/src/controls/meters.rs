//! Metering the goals of a control, for `meta/3`.
//!
//! One goal runs under a meter at a time, so that none runs once its quota is reported to be used. A goal
//! that comes up on another worker meanwhile waits, and so moves to the worker that wakes it.

use lfcc_abi::layout::boxes::ROOT;
use rustc_hash::FxHashSet;

use super::{Table, number_in};
use crate::box_record::Record;
use crate::{Allocate, Goal, Term, Worker};

pub(super) struct Meter {
    pub(super) fuel: i64,
    /// The unbound tail of the stream on which it reports.
    pub(super) reports: Term,
    is_deadlocked: bool,
    /// Whether a goal is running under it.
    is_occupied: bool,
    /// What others wait for meanwhile. No collection comes before it is bound.
    vacancy: Option<Term>,
}

impl Meter {
    pub(super) fn new(reports: Term) -> Meter {
        Meter { fuel: 0, reports, is_deadlocked: false, is_occupied: false, vacancy: None }
    }

    fn report(&mut self, worker: &mut Worker, event: &str) {
        let rest = worker.new_variable();
        let cell = worker.cons(Term::atom(worker.machine.atoms.intern(event)), rest);
        worker.unify(std::mem::replace(&mut self.reports, rest), cell);
    }

    /// One of its goals has come up.
    pub(super) fn note_goal(&mut self, worker: &mut Worker) {
        if std::mem::take(&mut self.is_deadlocked) {
            self.report(worker, "woken");
        }
    }

    /// What a goal must wait for, if another is running.
    pub(super) fn vacancy(&mut self, worker: &mut Worker) -> Option<Term> {
        self.is_occupied.then(|| *self.vacancy.get_or_insert_with(|| worker.new_variable()))
    }
}

impl Table {
    /// Takes the meters of a control and of those around it, and gives the least fuel of any.
    pub(super) fn occupy_meters(&mut self, number: u64) -> i64 {
        let mut least = i64::MAX;
        self.outwards(number, |_, control| {
            if let Some(meter) = &mut control.meter {
                (meter.is_occupied, least) = (true, least.min(meter.fuel));
            }
        });
        least
    }

    /// Charges them for a goal, and pauses those that have run out.
    pub(super) fn vacate_meters(&mut self, worker: &mut Worker, number: u64, used: i64) {
        self.outwards(number, |_, control| {
            let Some(meter) = &mut control.meter else { return };
            (meter.is_occupied, meter.fuel) = (false, meter.fuel - used);
            meter.vacancy.take().into_iter().for_each(|signal| _ = worker.bind(signal, Term::NIL));
            if meter.fuel < 0 && control.resumption.is_none() {
                control.resumption = Some(worker.new_variable());
                meter.report(worker, "used_quota");
            }
        });
    }
}

/// Runs a goal with no more than `allowed` fuel, and gives what it has used.
pub(super) fn run(worker: &mut Worker, goal: Goal, allowed: i64) -> i64 {
    let allowed = allowed.min(worker.fuel);
    let withheld = std::mem::replace(&mut worker.fuel, allowed) - allowed;
    goal.resume(worker);
    let used = 1 + allowed - worker.fuel_left();
    worker.fuel += withheld;
    used
}

/// [`report_deadlocks`] for a worker that has every goal that can run.
pub(crate) fn report_deadlocks_if_alone(worker: &mut Worker) {
    if !worker.is_shared() && worker.machine.controls.has_meters() {
        report_deadlocks(worker, worker.queue.goals().collect());
    }
}

/// Reports each metered control that has fuel but no goal that can run or that awaits an event. Only while
/// no goal is running.
pub(crate) fn report_deadlocks(worker: &mut Worker, runnable: Vec<Goal>) {
    let machine = worker.machine.clone();
    machine.controls.prune();
    let mut table = machine.controls.table();
    let mut active = FxHashSet::default();
    let held = machine.back_pressure.held_goals();
    for goal in runnable.into_iter().chain(machine.extensions.waiting_goals()).chain(held) {
        if goal.owner().0 != ROOT && !goal.is_stopped() {
            let number = number_in(Record(goal.owner()).flags());
            table.outwards(number, |number, _| _ = active.insert(number));
        }
    }
    let mut paused = FxHashSet::default();
    let mut numbers: Vec<u64> = table.by_number.keys().copied().collect();
    numbers.sort_unstable();
    // A control is made after the one around it.
    for number in numbers {
        let Some(control) = table.by_number.get_mut(&number) else { continue };
        if control.resumption.is_some() || paused.contains(&control.parent) {
            paused.insert(number);
        } else if let Some(meter) = &mut control.meter
            && !active.contains(&number)
            && !std::mem::replace(&mut meter.is_deadlocked, true)
        {
            meter.report(worker, "deadlocked");
        }
    }
}
