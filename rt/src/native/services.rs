//! The slow paths of compiled code.

use lfcc_abi::Comparison;
use lfcc_abi::layout::{Descriptor, boxes, goal};
use lfcc_abi::services::{park, verdict};

use crate::arithmetic;
use crate::primitives::{self, Stop};
use crate::sites::compiled;
use crate::{Goal, Term, Worker};

type Site = &'static Descriptor;

pub(super) trait FromWord {
    /// # Safety
    /// `word` represents a value of this type.
    unsafe fn from_word(word: u64, worker: &Worker) -> Self;
}

impl FromWord for u64 {
    unsafe fn from_word(word: u64, _: &Worker) -> u64 {
        word
    }
}

impl FromWord for Term {
    unsafe fn from_word(word: u64, _: &Worker) -> Term {
        Term(word)
    }
}

impl FromWord for Site {
    unsafe fn from_word(offset: u64, worker: &Worker) -> Site {
        // SAFETY: by the contract.
        unsafe { &*((worker.statics + offset as usize) as *const Descriptor) }
    }
}

/// The first `count` operands, dereferenced in place. Allocation overwrites them unless their record has been
/// claimed, and arithmetic may allocate a value or a watcher.
#[inline]
fn resolved_operands<'a>(worker: &Worker, count: usize) -> &'a [Term] {
    // SAFETY: compiled code has stored that many terms there.
    let operands: &mut [Term] =
        unsafe { std::slice::from_raw_parts_mut(worker.heap.add(goal::ARGUMENTS).cast(), count) };
    operands.iter_mut().for_each(|operand| *operand = operand.resolve());
    operands
}

/// Makes a record of the operands, followed by `outputs` fresh variables.
#[inline]
fn record(worker: &mut Worker, site: Site, outputs: usize) -> Goal {
    let goal = worker.claim_record(site);
    for index in site.arity - outputs..site.arity {
        let variable = worker.new_variable();
        // SAFETY: the record has `site.arity` arguments, and nothing else refers to it yet.
        unsafe { goal.field(goal::ARGUMENTS + index).write(variable.0) };
    }
    goal
}

/// Runs a test of a guard. The test may use up the quantum but not overdraw it: the clause would then
/// be deferred, and a costly guard would be run again and again without ever committing.
#[inline]
fn in_guard(worker: &mut Worker, keep: u64, test: impl FnOnce(&mut Worker) -> u64) -> u64 {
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

fn verdict_of(stop: &Stop) -> u64 {
    if matches!(stop, Stop::Wait) { verdict::WAIT } else { verdict::NO }
}

/// The sides of a template such as `'$operand'(1) := '$operand'(0) + 1`.
#[inline]
fn sides(site: Site) -> &'static [Term] {
    Term(site.template).arguments()
}

#[inline(always)]
pub(super) fn park(worker: &mut Worker, site: Site, reason: Term, outputs: u64) -> u64 {
    let goal = record(worker, site, outputs as usize);
    match reason.0 {
        _ if reason.is_variable() => worker.suspend_on(goal, reason),
        park::DEFER => worker.defer(goal),
        park::NOTED => worker.suspend(goal),
        _ => compiled::fail_call(worker, goal, reason.0),
    }
    goal.0
}

pub(super) fn library_park(worker: &mut Worker, site: Site, reason: Term, outputs: u64) -> u64 {
    let site = worker.attributed(site);
    park(worker, site, reason, outputs)
}

pub(super) fn traced_park(worker: &mut Worker, mut site: Site, reason: Term, outputs: u64) -> u64 {
    if reason.is_variable() || reason.0 == park::NOTED {
        let inputs = resolved_operands(worker, site.arity - outputs as usize);
        site = worker.trace_suspension(site, inputs, reason.is_variable().then_some(reason));
    }
    library_park(worker, site, reason, outputs)
}

pub(super) fn trace_commit(worker: &mut Worker, site: Site, inputs: u64) -> u64 {
    worker.trace_commit(site, resolved_operands(worker, inputs as usize));
    0
}

pub(super) fn note(worker: &mut Worker, variable: Term) -> u64 {
    worker.noted.push(variable);
    0
}

#[inline]
pub(super) fn unify(worker: &mut Worker, site: Site, left: Term, right: Term) -> u64 {
    #[inline(never)]
    fn in_general(worker: &mut Worker, site: Site, left: Term, right: Term) -> u64 {
        if !worker.unify(left, right) {
            let goal = worker.new_goal(site, &[left, right]);
            if site.flags & Descriptor::OUTPUT == 0 {
                worker.fail(goal);
            } else {
                compiled::fail_output(worker, goal, [site.data as u64].into_iter(), [left, right]);
            }
        }
        0
    }

    if worker.unify_quickly(left, right) { 0 } else { in_general(worker, site, left, right) }
}

#[inline(always)]
pub(super) fn call(worker: &mut Worker, site: Site) -> u64 {
    let goal = worker.claim_record(site);
    worker.call_primitive(site, goal.arguments());
    0
}

pub(super) fn library_call(worker: &mut Worker, site: Site) -> u64 {
    let site = worker.attributed(site);
    call(worker, site)
}

pub(super) fn test(worker: &mut Worker, site: Site, keep: u64) -> u64 {
    in_guard(worker, keep, |worker| {
        let goal = worker.claim_record(site);
        match primitives::function_of(site)(worker, goal.arguments()) {
            Ok(()) => verdict::YES,
            Err(Stop::Error(error)) if !error.is_arithmetic => {
                let goal = worker.new_goal(site, goal.arguments());
                worker.raise(goal, &error);
                verdict::NO
            }
            Err(stop) => verdict_of(&stop),
        }
    })
}

pub(super) fn evaluate(worker: &mut Worker, site: Site) -> u64 {
    let operands = resolved_operands(worker, site.arity - 1);
    if let Some(&variable) = operands.iter().find(|operand| operand.is_variable()) {
        let site = worker.attributed(site);
        let goal = record(worker, site, 1);
        worker.suspend_on(goal, variable);
        return goal.arguments()[site.arity - 1].0;
    }
    if let Some(value) = arithmetic::small_value(sides(site)[1], operands) {
        return value.0;
    }
    worker.noted.clear();
    worker.claim_record(site);
    match arithmetic::evaluate(worker, sides(site)[1], operands) {
        Ok(value) => value.into_term(worker).0,
        Err(stop) => {
            let (site, result) = (worker.attributed(site), worker.new_variable());
            let goal = worker.new_goal(site, &[operands, &[result]].concat());
            worker.halt(goal, stop);
            result.0
        }
    }
}

pub(super) fn try_evaluate(worker: &mut Worker, site: Site, keep: u64) -> u64 {
    in_guard(worker, keep, |worker| {
        let operands = resolved_operands(worker, site.arity - 1);
        worker.claim_record(site);
        match arithmetic::evaluate(worker, sides(site)[1], operands) {
            Ok(value) => value.into_term(worker).0,
            Err(stop) => verdict_of(&stop),
        }
    })
}

pub(super) fn compare(worker: &mut Worker, site: Site, keep: u64) -> u64 {
    in_guard(worker, keep, |worker| {
        let operands = resolved_operands(worker, site.arity);
        if let Some(&variable) = operands.iter().find(|operand| operand.is_variable()) {
            return verdict_of(&worker.wait_for(variable));
        }
        worker.claim_record(site);
        match arithmetic::compare(worker, sides(site)[0], sides(site)[1], operands) {
            Ok(ordering) => Comparison::of(ordering).0.into(),
            Err(stop) => verdict_of(&stop),
        }
    })
}

pub(super) fn leave_box(worker: &mut Worker, inner: Term) -> u64 {
    worker.outcome_of(inner).0
}

#[unsafe(no_mangle)]
extern "C" fn lf_resume_evaluation(worker: &mut Worker, goal: Goal) {
    let arguments = goal.arguments();
    let result = arguments[arguments.len() - 1];
    if let Some(value) = arithmetic::small_value(sides(goal.descriptor())[1], arguments) {
        if !worker.unify_quickly(result, value) && !worker.unify(result, value) {
            worker.fail(goal);
        }
        return;
    }
    worker.noted.clear();
    let step =
        arithmetic::evaluate(worker, sides(goal.descriptor())[1], arguments).and_then(|value| {
            let value = value.into_term(worker);
            if worker.unify(result, value) { Ok(()) } else { Err(Stop::Fail) }
        });
    if let Err(stop) = step {
        let again = worker.new_goal(goal.descriptor(), arguments);
        worker.halt(again, stop);
    }
}

#[unsafe(no_mangle)]
extern "C" fn lf_publish(worker: &mut Worker, goal: Goal, wanted: Term, value: Term) {
    #[inline(never)]
    extern "C" fn in_general(worker: &mut Worker, goal: Goal, wanted: Term, value: Term) {
        if !worker.unify(wanted, value) {
            let places = (0..).zip(goal.arguments()).filter(|&(_, &own)| own == wanted);
            let outputs = places.map(|(place, _)| goal.descriptor().data as u64 + place);
            compiled::fail_output(worker, goal, outputs, [wanted, value]);
        }
    }

    if !worker.unify_quickly(wanted, value) {
        in_general(worker, goal, wanted, value);
    }
}
