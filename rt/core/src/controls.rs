//! Control meta-calls: boxes whose goals can be paused and metered, and that catch errors.
//!
//! A box's flags carry the number of the innermost control around it, so every box inside inherits it.
//! While a control exists, one worker runs everything, so that its goals have paused or stopped by the
//! time that they are reported to have.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::boxes::{CATCHES_ARITHMETIC, ROOT};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::box_record::Record;
use crate::priorities::DEMOTION_SHIFT;
use crate::{Allocate, Goal, Term, Worker};

/// The flags below this bit are those of `layout::boxes`.
const NUMBER_SHIFT: u32 = 8;
const NUMBER_MASK: u64 = (1 << (DEMOTION_SHIFT - NUMBER_SHIFT)) - 1;
/// No control has this number.
const NONE: u64 = 0;

pub(crate) fn number_in(flags: u64) -> u64 {
    flags >> NUMBER_SHIFT & NUMBER_MASK
}

#[derive(Default)]
pub(crate) struct Controls {
    by_number: FxHashMap<u64, Control>,
    made: u64,
    has_meters: bool,
}

struct Control {
    parent: u64,
    /// That of its box.
    outcome: Term,
    /// While it is paused, the variable that its goals wait for.
    resumption: Option<Term>,
    meter: Option<Meter>,
}

struct Meter {
    fuel: i64,
    /// The unbound tail of the stream on which it reports.
    reports: Term,
    is_deadlocked: bool,
}

impl Controls {
    /// Forgets the controls whose boxes have ended. Says whether any is left.
    pub(crate) fn prune(&mut self) -> bool {
        self.by_number.retain(|_, control| control.outcome.resolve().is_variable());

        !self.by_number.is_empty()
    }

    pub(crate) fn for_each_root(&mut self, mut visit: impl FnMut(&mut Term)) {
        for control in self.by_number.values_mut() {
            visit(&mut control.outcome);
            control.resumption.iter_mut().for_each(&mut visit);
            control.meter.iter_mut().for_each(|meter| visit(&mut meter.reports));
        }
    }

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
    let meter = reports.map(|reports| Meter { fuel: 0, reports, is_deadlocked: false });
    let mut controls = worker.machine.controls();
    worker.machine.has_controls.store(true, Ordering::Relaxed);
    controls.has_meters |= meter.is_some();
    let numbers = (controls.made + 1..).map(|count| count & NUMBER_MASK);
    let number =
        { numbers }.find(|&next| next != NONE && !controls.by_number.contains_key(&next))?;
    controls.made = number;
    let parent = number_in(worker.box_flags);
    controls
        .by_number
        .insert(number, Control { parent, outcome: record.outcome(), resumption, meter });
    let inherited = worker.box_flags & !(NUMBER_MASK << NUMBER_SHIFT) & !CATCHES_ARITHMETIC;
    worker.box_flags = number << NUMBER_SHIFT | inherited;
    record.set_flags(worker.box_flags);
    Some(number)
}

pub fn pause(worker: &mut Worker, number: u64) {
    let resumption = worker.new_variable();
    if let Some(control) = worker.machine.controls().by_number.get_mut(&number) {
        control.resumption.get_or_insert(resumption);
    }
}

/// Lets its goals run again, and if it is metered gives them `fuel`.
pub fn proceed(worker: &mut Worker, number: u64, fuel: i64) {
    let resumption = worker.machine.controls().by_number.get_mut(&number).and_then(|control| {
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
    // A control that is no longer listed has ended.
    Some(
        worker
            .machine
            .controls()
            .by_number
            .get(&number)
            .map_or(Term::NIL, |control| control.outcome),
    )
}

fn report(worker: &mut Worker, meter: &mut Meter, event: &str) {
    let rest = worker.new_variable();
    let cell = worker.cons(Term::atom(worker.machine.atoms.intern(event)), rest);
    worker.unify(std::mem::replace(&mut meter.reports, rest), cell);
}

/// Runs a goal of the current box, which lies inside a control.
pub(crate) fn resume(worker: &mut Worker, goal: Goal) {
    let machine = worker.machine.clone();
    let number = number_in(worker.box_flags);
    let (mut resumption, mut allowed) = (None, None);
    machine.controls().outwards(number, |_, control| {
        resumption = resumption.or(control.resumption);
        if let Some(meter) = &mut control.meter {
            allowed = Some(meter.fuel.min(allowed.unwrap_or(worker.fuel)));
            if std::mem::take(&mut meter.is_deadlocked) {
                report(worker, meter, "woken");
            }
        }
    });
    if let Some(resumption) = resumption {
        let again = worker.new_goal(goal.descriptor(), goal.arguments());
        return worker.suspend_on(again, resumption);
    }
    let Some(allowed) = allowed else { return goal.resume(worker) };

    let withheld = std::mem::replace(&mut worker.fuel, allowed) - allowed;
    goal.resume(worker);
    let used = 1 + allowed - worker.fuel_left();
    worker.fuel += withheld;
    machine.controls().outwards(number, |_, control| {
        let Some(meter) = &mut control.meter else { return };
        meter.fuel -= used;
        if meter.fuel < 0 && control.resumption.is_none() {
            control.resumption = Some(worker.new_variable());
            report(worker, meter, "used_quota");
        }
    });
}

/// Reports each metered control that has fuel but no goal that can run or that awaits an event.
pub(crate) fn report_deadlocks(worker: &mut Worker) {
    if worker.is_shared() || !worker.machine.controls().has_meters {
        return;
    }
    let machine = worker.machine.clone();
    let mut controls = machine.controls();
    controls.prune();
    let mut active = FxHashSet::default();
    let held = machine.back_pressure.held_goals();
    for goal in worker.queue.goals().chain(machine.extensions.waiting_goals()).chain(held) {
        if goal.owner().0 != ROOT && !goal.is_stopped() {
            controls.outwards(number_in(Record(goal.owner()).flags()), |number, _| {
                _ = active.insert(number)
            });
        }
    }
    let mut paused = FxHashSet::default();
    let mut numbers: Vec<u64> = controls.by_number.keys().copied().collect();
    numbers.sort_unstable();
    // A control is made after the one around it.
    for number in numbers {
        let Some(control) = controls.by_number.get_mut(&number) else { continue };
        if control.resumption.is_some() || paused.contains(&control.parent) {
            paused.insert(number);
        } else if let Some(meter) = &mut control.meter
            && !active.contains(&number)
            && !std::mem::replace(&mut meter.is_deadlocked, true)
        {
            report(worker, meter, "deadlocked");
        }
    }
}
