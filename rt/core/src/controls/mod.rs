//! Control meta-calls: boxes whose goals can be paused and metered, and that catch errors.
//!
//! A box's flags carry the number of the innermost control around it, so every box inside inherits it.
//! Its goals run on any worker, and look at the control only as they are resumed. So one that is running
//! elsewhere may go on to the end of its quantum, and whoever reports that a job has paused or stopped
//! must first wait for [`Worker::when_quiescent`].

pub(crate) mod meters;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

use lfcc_abi::layout::boxes::CATCHES_ARITHMETIC;
use rustc_hash::FxHashMap;

use crate::priorities::DEMOTION_SHIFT;
use crate::sync::lock;
use crate::{Goal, Term, Worker};
use meters::Meter;

/// The flags below this bit are those of `layout::boxes`.
const NUMBER_SHIFT: u32 = 8;
const NUMBER_MASK: u64 = (1 << (DEMOTION_SHIFT - NUMBER_SHIFT)) - 1;
/// No control has this number.
pub(crate) const NONE: u64 = 0;

pub(crate) fn number_in(flags: u64) -> u64 {
    flags >> NUMBER_SHIFT & NUMBER_MASK
}

#[derive(Default)]
pub(crate) struct Controls {
    table: Mutex<Table>,
    /// Whether any may be paused or metered. These two change only under the lock.
    may_restrain: AtomicBool,
    has_meters: AtomicBool,
}

#[derive(Default)]
struct Table {
    by_number: FxHashMap<u64, Control>,
    made: u64,
}

struct Control {
    parent: u64,
    /// That of its box.
    outcome: Term,
    /// While it is paused, the variable that its goals wait for.
    resumption: Option<Term>,
    meter: Option<Meter>,
}

impl Controls {
    fn table(&self) -> MutexGuard<'_, Table> {
        lock(&self.table)
    }

    pub(crate) fn has_meters(&self) -> bool {
        self.has_meters.load(Ordering::Relaxed)
    }

    /// Forgets the controls whose boxes have ended. Only while no goal is running.
    pub(crate) fn prune(&self) {
        let controls = &mut self.table().by_number;
        controls.retain(|_, control| control.outcome.resolve().is_variable());
        let has_meters = controls.values().any(|control| control.meter.is_some());
        let is_any_paused = controls.values().any(|control| control.resumption.is_some());
        self.has_meters.store(has_meters, Ordering::Relaxed);
        self.may_restrain.store(has_meters || is_any_paused, Ordering::Relaxed);
    }

    pub(crate) fn for_each_root(&self, mut visit: impl FnMut(&mut Term)) {
        for control in self.table().by_number.values_mut() {
            visit(&mut control.outcome);
            control.resumption.iter_mut().for_each(&mut visit);
            control.meter.iter_mut().for_each(|meter| visit(&mut meter.reports));
        }
    }
}

impl Table {
    /// Visits a control and those around it.
    fn outwards(&mut self, mut number: u64, mut visit: impl FnMut(u64, &mut Control)) {
        while let Some(control) = self.by_number.get_mut(&number) {
            visit(number, control);
            number = control.parent;
        }
    }
}

/// Makes the current box a control and gives its number, unless the box has failed. With `reports`
/// it is metered, and paused until it is given fuel.
pub fn open(worker: &mut Worker, reports: Option<Term>) -> Option<u64> {
    let record = worker.built_box()?;
    let resumption = reports.map(|_| worker.new_variable());
    let controls = &worker.machine.controls;
    let mut table = controls.table();
    if reports.is_some() {
        controls.has_meters.store(true, Ordering::Relaxed);
        controls.may_restrain.store(true, Ordering::Relaxed);
    }
    let numbers = (table.made + 1..).map(|count| count & NUMBER_MASK);
    let number = { numbers }.find(|&next| next != NONE && !table.by_number.contains_key(&next))?;
    table.made = number;
    let (parent, meter) = (number_in(worker.box_flags), reports.map(Meter::new));
    table
        .by_number
        .insert(number, Control { parent, outcome: record.outcome(), resumption, meter });
    let inherited = worker.box_flags & !(NUMBER_MASK << NUMBER_SHIFT) & !CATCHES_ARITHMETIC;
    worker.box_flags = number << NUMBER_SHIFT | inherited;
    record.set_flags(worker.box_flags);
    Some(number)
}

pub fn pause(worker: &mut Worker, number: u64) {
    let resumption = worker.new_variable();
    worker.role.free_control = NONE;
    let controls = &worker.machine.controls;
    if let Some(control) = controls.table().by_number.get_mut(&number) {
        control.resumption.get_or_insert(resumption);
        controls.may_restrain.store(true, Ordering::Relaxed);
    }
}

/// Lets its goals run again, and if it is metered gives them `fuel`.
pub fn proceed(worker: &mut Worker, number: u64, fuel: i64) {
    let resumption =
        worker.machine.controls.table().by_number.get_mut(&number).and_then(|control| {
            control.meter.iter_mut().for_each(|meter| meter.fuel = fuel);
            control.resumption.take()
        });
    if let Some(resumption) = resumption {
        worker.bind(resumption, Term::NIL);
    }
}

/// The number of the innermost control around the current box, or zero.
pub fn innermost(worker: &Worker) -> u64 {
    number_in(worker.box_flags)
}

/// The outcome of the innermost control around the current box.
pub fn enclosing(worker: &Worker) -> Option<Term> {
    let number = Some(number_in(worker.box_flags)).filter(|&number| number != NONE)?;
    let table = worker.machine.controls.table();
    // A control that is no longer listed has ended.
    Some(table.by_number.get(&number).map_or(Term::NIL, |control| control.outcome))
}

/// Whether a box with these flags may lie inside a metered control.
pub(crate) fn may_be_metered(worker: &Worker, flags: u64) -> bool {
    worker.machine.controls.has_meters()
        && ![NONE, worker.role.free_control].contains(&number_in(flags))
}

/// Runs a goal of the current box, which lies inside a control.
#[inline]
pub(crate) fn resume(worker: &mut Worker, goal: Goal) {
    if worker.machine.controls.may_restrain.load(Ordering::Relaxed)
        && number_in(worker.box_flags) != worker.role.free_control
    {
        resume_if_allowed(worker, goal);
    } else {
        goal.resume(worker);
    }
}

#[inline(never)]
fn resume_if_allowed(worker: &mut Worker, goal: Goal) {
    let machine = worker.machine.clone();
    let (number, mut table) = (number_in(worker.box_flags), machine.controls.table());
    let (mut obstacle, mut is_metered) = (None, false);
    table.outwards(number, |_, control| {
        obstacle = obstacle.or(control.resumption);
        if let Some(meter) = &mut control.meter {
            is_metered = true;
            meter.note_goal(worker);
            obstacle = obstacle.or_else(|| meter.vacancy(worker));
        }
    });
    if let Some(obstacle) = obstacle {
        let again = worker.new_goal(goal.descriptor(), goal.arguments());
        worker.suspend_on(again, obstacle);
    } else if is_metered {
        let allowed = table.occupy_meters(number);
        drop(table);
        let used = meters::run(worker, goal, allowed);
        machine.controls.table().vacate_meters(worker, number, used);
    } else {
        drop(table);
        worker.role.free_control = number;
        goal.resume(worker);
    }
}
