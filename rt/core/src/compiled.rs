//! What the services of compiled code need of the core.
//!
//! Before it calls a service, compiled code stores the *operands* where the arguments of the next goal
//! record would be.

use lfcc_abi::layout::{boxes, goal};

use crate::{Goal, Site, Term, Worker};

/// The first `count` operands, dereferenced in place.
///
/// # Safety
/// That many are stored. Allocation overwrites them unless their record has been claimed.
#[inline]
pub unsafe fn resolved_operands<'a>(worker: &Worker, count: usize) -> &'a [Term] {
    // SAFETY: by the contract.
    let operands: &mut [Term] =
        unsafe { std::slice::from_raw_parts_mut(worker.heap.add(goal::ARGUMENTS).cast(), count) };
    operands.iter_mut().for_each(|operand| *operand = operand.resolve());
    operands
}

/// Makes a record of the operands, followed by `outputs` fresh variables.
///
/// # Safety
/// The other arguments of `site` are stored, or else the record is never used.
#[inline(always)]
pub unsafe fn record(worker: &mut Worker, site: &'static Site, outputs: usize) -> Goal {
    let goal = worker.claim_record(site);
    for index in site.arity - outputs..site.arity {
        let variable = worker.new_variable();
        // SAFETY: the record has `site.arity` arguments, and nothing else refers to it yet.
        unsafe { goal.field(goal::ARGUMENTS + index).write(variable.0) };
    }
    goal
}

/// [`Worker::leave_box`] for code that has restored the enclosing box itself.
///
/// # Safety
/// `inner` is what the worker held as its current box before that.
#[inline]
pub unsafe fn outcome_of(worker: &mut Worker, inner: u64) -> Term {
    worker.outcome_of(Term(inner))
}

/// The address from which compiled code measures its descriptors.
#[inline]
pub fn statics(worker: &Worker) -> usize {
    worker.statics
}

/// Runs a test of a guard. The test may use up the quantum but not overdraw it: the clause would then
/// be deferred, and a costly guard would be run again and again without ever committing.
#[inline]
pub fn in_guard(worker: &mut Worker, keep: u64, test: impl FnOnce(&mut Worker) -> u64) -> u64 {
    if keep == 0 {
        worker.noted.clear();
    }
    let had_fuel = !worker.must_yield();
    let answer = test(worker);
    if had_fuel && worker.current_box.0 != boxes::DEAD {
        worker.fuel = worker.fuel.max(0);
    }
    answer
}
