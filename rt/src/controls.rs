//! Control meta-calls: boxes whose goals can be paused and metered, and that catch errors.
//!
//! A box's flags carry the number of the innermost control around it, so every box inside inherits it.
//! `lib/jobs.lf` builds `call/3` and `meta/3` on this. While a control exists, one worker runs
//! everything, so that a job has paused or stopped by the time that it is reported to have.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::boxes::{CATCHES_ARITHMETIC, ROOT};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::boxes::Record;
use crate::priorities::DEMOTION_SHIFT;
use crate::{Allocate, Goal, Term, View, Worker};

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
    /// The state of each Prolog database, by the number of its control. An atom is as good as none.
    pub(crate) databases: FxHashMap<i64, Term>,
    queries: i64,
}

struct Control {
    parent: u64,
    /// That of its box.
    outcome: Term,
    /// While it is paused, the variable that its goals wait for.
    gate: Option<Term>,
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
        self.databases.retain(|_, state| !matches!(state.view(), View::Atom(_)));
        !self.by_number.is_empty()
    }

    /// A number that no other query to Prolog has.
    pub(crate) fn number_query(&mut self) -> i64 {
        self.queries += 1;
        self.queries
    }

    pub(crate) fn for_each_root(&mut self, mut visit: impl FnMut(&mut Term)) {
        self.databases.values_mut().for_each(&mut visit);
        for control in self.by_number.values_mut() {
            visit(&mut control.outcome);
            control.gate.iter_mut().for_each(&mut visit);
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

impl Worker {
    /// Makes the current box a control and gives its number, unless the box has failed. With `reports`
    /// it is metered, and paused until it is given fuel.
    pub(crate) fn open_control(&mut self, reports: Option<Term>) -> Option<u64> {
        let record = self.built_box()?;
        let gate = reports.map(|_| self.new_variable());
        let meter = reports.map(|reports| Meter { fuel: 0, reports, is_deadlocked: false });
        let mut controls = self.machine.controls();
        self.machine.has_controls.store(true, Ordering::Relaxed);
        controls.has_meters |= meter.is_some();
        let numbers = (controls.made + 1..).map(|count| count & NUMBER_MASK);
        let number =
            { numbers }.find(|&own| own != NONE && !controls.by_number.contains_key(&own))?;
        controls.made = number;
        let parent = number_in(self.box_flags);
        controls
            .by_number
            .insert(number, Control { parent, outcome: record.outcome(), gate, meter });
        let own_flags = self.box_flags & !(NUMBER_MASK << NUMBER_SHIFT) & !CATCHES_ARITHMETIC;
        self.box_flags = number << NUMBER_SHIFT | own_flags;
        record.set_flags(self.box_flags);
        Some(number)
    }

    pub(crate) fn pause_control(&mut self, number: u64) {
        let gate = self.new_variable();
        if let Some(control) = self.machine.controls().by_number.get_mut(&number) {
            control.gate.get_or_insert(gate);
        }
    }

    /// Lets its goals run again, and if it is metered gives them `fuel`.
    pub(crate) fn continue_control(&mut self, number: u64, fuel: i64) {
        let gate = self.machine.controls().by_number.get_mut(&number).and_then(|control| {
            control.meter.iter_mut().for_each(|meter| meter.fuel = fuel);
            control.gate.take()
        });
        if let Some(gate) = gate {
            self.bind(gate, Term::NIL);
        }
    }

    /// The outcome of the innermost control around the current box.
    pub(crate) fn enclosing_control(&self) -> Option<Term> {
        let number = Some(number_in(self.box_flags)).filter(|&number| number != NONE)?;
        // A control that is no longer listed has ended.
        Some(
            self.machine
                .controls()
                .by_number
                .get(&number)
                .map_or(Term::NIL, |control| control.outcome),
        )
    }

    fn report(&mut self, meter: &mut Meter, event: &str) {
        let rest = self.new_variable();
        let cell = self.cons(Term::atom(self.machine.atoms.intern(event)), rest);
        self.unify(std::mem::replace(&mut meter.reports, rest), cell);
    }

    /// Runs a goal of the current box, which lies inside a control.
    pub(crate) fn resume_under_control(&mut self, goal: Goal) {
        let machine = self.machine.clone();
        let number = number_in(self.box_flags);
        let (mut gate, mut allowed) = (None, None);
        machine.controls().outwards(number, |_, control| {
            gate = gate.or(control.gate);
            if let Some(meter) = &mut control.meter {
                allowed = Some(meter.fuel.min(allowed.unwrap_or(self.fuel)));
                if std::mem::take(&mut meter.is_deadlocked) {
                    self.report(meter, "woken");
                }
            }
        });
        if let Some(gate) = gate {
            let again = self.new_goal(goal.descriptor(), goal.arguments());
            return self.suspend_on(again, gate);
        }
        let Some(allowed) = allowed else { return goal.resume(self) };

        let withheld = std::mem::replace(&mut self.fuel, allowed) - allowed;
        goal.resume(self);
        let used = 1 + allowed - self.fuel_left();
        self.fuel += withheld;
        machine.controls().outwards(number, |_, control| {
            let Some(meter) = &mut control.meter else { return };
            meter.fuel -= used;
            if meter.fuel < 0 && control.gate.is_none() {
                control.gate = Some(self.new_variable());
                self.report(meter, "used_quota");
            }
        });
    }

    /// Reports each metered control that has fuel but no goal that can run or that awaits an event.
    pub(crate) fn report_deadlocked_controls(&mut self) {
        if self.is_shared() || !self.machine.controls().has_meters {
            return;
        }
        let machine = self.machine.clone();
        let mut controls = machine.controls();
        controls.prune();
        let mut active = FxHashSet::default();
        let held = machine.back_pressure.held_goals();
        for goal in self.queue.goals().chain(machine.events().waiting_goals()).chain(held) {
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
            if control.gate.is_some() || paused.contains(&control.parent) {
                paused.insert(number);
            } else if let Some(meter) = &mut control.meter
                && !active.contains(&number)
                && !std::mem::replace(&mut meter.is_deadlocked, true)
            {
                self.report(meter, "deadlocked");
            }
        }
    }
}
