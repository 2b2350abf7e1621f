//! Priorities. A box's flags say how far below the highest priority its goals are, so descendants inherit
//! it. A goal outside every box gets a *free* box for the purpose, which never ends.
//!
//! `G@priority(P)` is `'$priority'(absolute, P) & G`. The primitive leaves a goal that moves whatever
//! waits for the outcome of its box, which is `G`, to the new priority.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::boxes::ROOT;
use lfcc_abi::layout::{Descriptor, goal, tag};

use crate::box_record::Record;
use crate::resume::{Internal, internal};
use crate::suspension::goals_waiting_for;
use crate::{Goal, Step, Stop, Term, View, Worker, controls};

/// The priority of the first goal, as in KLIC.
const HIGHEST: u64 = (1 << 27) - 1;
/// The flags below this bit are those of `layout::boxes` and the number of a control.
pub(crate) const DEMOTION_SHIFT: u32 = 36;

/// What a goal of low priority may still do once it has woken one of a higher.
const FUEL_WHEN_PREEMPTED: i64 = 200;

/// Its argument is the new demotion.
static MOVE: Internal = internal(move_waiters, 1, Descriptor::HIDDEN);

pub(crate) fn demotion_in(flags: u64) -> u64 {
    flags >> DEMOTION_SHIFT
}

/// `'$priority'(Kind, P)`, where `Kind` is `absolute` or `lower`.
pub fn set(worker: &mut Worker, arguments: &[Term]) -> Step {
    let amount = match arguments[1].view() {
        View::Variable(variable) => return Err(worker.wait_for(variable)),
        View::Integer(amount) => amount,
        _ => return Err(Stop::error("a priority must be a small integer")),
    };
    let is_relative = matches!(arguments[0].view(), View::Atom(kind) if worker.machine.atoms.name(kind) == "lower");
    let present = demotion_in(worker.box_flags) as i64;
    let demotion = if is_relative { present + amount } else { HIGHEST as i64 - amount };
    worker.machine.has_priorities.store(true, Ordering::Relaxed);
    let goal =
        worker.new_goal(MOVE.descriptor(), &[Term::small(demotion.clamp(0, HIGHEST as i64))]);
    worker.spawn(goal);
    if demotion < present && !worker.must_yield() {
        // The rest of this goal must give way.
        worker.fuel = -1;
    }
    Ok(())
}

impl Worker {
    /// Puts a goal on the stack of those that can run.
    #[inline]
    pub(crate) fn make_ready(&mut self, goal: Goal) {
        self.queue.ready.push(goal);
        if self.queue.level != 0 {
            self.preempt_for(goal);
        }
    }

    #[inline(never)]
    fn preempt_for(&mut self, goal: Goal) {
        let has_record = goal.owner().tag() == tag::STRUCTURE;
        let demotion = if has_record { demotion_in(Record(goal.owner()).flags()) } else { 0 };
        if demotion >= self.queue.level {
            return;
        }
        self.queue.level = 0;
        if demotion_in(self.box_flags) != 0 && !controls::may_be_metered(self, self.box_flags) {
            let withheld = (self.fuel - FUEL_WHEN_PREEMPTED).max(0);
            (self.fuel, self.preempted_fuel) =
                (self.fuel - withheld, self.preempted_fuel + withheld);
        }
    }
}

/// `current_priority(P)`.
pub fn current(worker: &mut Worker, arguments: &[Term]) -> Step {
    let priority = Term::small((HIGHEST - demotion_in(worker.box_flags)) as i64);
    if worker.unify(arguments[0], priority) { Ok(()) } else { Err(Stop::Fail) }
}

/// Whether a goal only passes on a priority, so that its own does not matter.
pub(crate) fn is_exempt(goal: Goal) -> bool {
    goal.is(&MOVE)
}

extern "C" fn move_waiters(worker: &mut Worker, mover: Goal) {
    let flags = (mover.arguments()[0].as_small().unwrap_or(0) as u64) << DEMOTION_SHIFT;
    let outcome = Record(mover.owner()).outcome();
    // A goal of a box that can end must stay in it, and keeps its priority.
    let is_movable = |goal: &Goal| goal.owner().0 == ROOT || Record(goal.owner()).is_free();
    for waiter in outcome.is_variable().then(|| goals_waiting_for(outcome)).into_iter().flatten() {
        if !waiter.is_stopped() && is_movable(&waiter) {
            waiter.set_owner(if flags == 0 { Term(ROOT) } else { worker.new_free_box(flags).0 });
            worker.remember(waiter.field(goal::BOX));
        }
    }
}
