//! The slow paths of compiled code.

use lfcc_abi::Comparison;
use lfcc_abi::layout::Descriptor;
use lfcc_abi::services::{park, verdict};
use lfcc_rt_builtins::{arithmetic, trace};
use lfcc_rt_core::compiled::{self, in_guard};
use lfcc_rt_core::primitive::function_of;
use lfcc_rt_core::{Goal, Site, Stop, Term, Worker};

use super::sites;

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
        // SAFETY: by the contract.
        unsafe { Term::from_word(word) }
    }
}

impl FromWord for &'static Site {
    unsafe fn from_word(offset: u64, worker: &Worker) -> &'static Site {
        // SAFETY: by the contract.
        unsafe { &*((compiled::statics(worker) + offset as usize) as *const Site) }
    }
}

/// The first `count` operands. Arithmetic may allocate, which overwrites them unless they have been
/// made a record.
#[inline]
fn resolved_operands<'a>(worker: &Worker, count: usize) -> &'a [Term] {
    // SAFETY: only compiled code calls a service, and it has stored the operands that the service takes.
    unsafe { compiled::resolved_operands(worker, count) }
}

#[inline(always)]
fn record(worker: &mut Worker, site: &'static Site, outputs: usize) -> Goal {
    // SAFETY: as above.
    unsafe { compiled::record(worker, site, outputs) }
}

fn verdict_of(stop: &Stop) -> u64 {
    if matches!(stop, Stop::Wait) { verdict::WAIT } else { verdict::NO }
}

/// The sides of a template such as `'$operand'(1) := '$operand'(0) + 1`.
#[inline]
fn sides(site: &'static Site) -> &'static [Term] {
    site.template().arguments()
}

fn waits(reason: Term) -> bool {
    reason.is_variable() || reason.word() == park::NOTED
}

#[inline(always)]
pub(super) fn park(worker: &mut Worker, site: &'static Site, reason: Term, outputs: u64) -> u64 {
    let keeps_place = waits(reason) && worker.keeps_order(site);
    let goal = record(worker, site, outputs as usize);
    match reason.word() {
        _ if keeps_place => worker.defer(goal),
        _ if reason.is_variable() => worker.suspend_on(goal, reason),
        park::DEFER => worker.defer(goal),
        park::NOTED => worker.suspend(goal),
        _ => sites::fail_call(worker, goal, reason.word()),
    }
    goal.word()
}

pub(super) fn library_park(
    worker: &mut Worker,
    site: &'static Site,
    reason: Term,
    outputs: u64,
) -> u64 {
    let site = worker.attributed(site);
    park(worker, site, reason, outputs)
}

pub(super) fn traced_park(
    worker: &mut Worker,
    mut site: &'static Site,
    reason: Term,
    outputs: u64,
) -> u64 {
    if waits(reason) && !worker.keeps_order(site) {
        let inputs = resolved_operands(worker, site.arity - outputs as usize);
        site = trace::suspension(worker, site, inputs, reason.is_variable().then_some(reason));
    }
    library_park(worker, site, reason, outputs)
}

pub(super) fn trace_commit(worker: &mut Worker, site: &'static Site, inputs: u64) -> u64 {
    trace::commit(worker, site, resolved_operands(worker, inputs as usize));
    0
}

pub(super) fn note(worker: &mut Worker, variable: Term) -> u64 {
    worker.wait_for(variable);
    0
}

#[inline]
pub(super) fn unify(worker: &mut Worker, site: &'static Site, left: Term, right: Term) -> u64 {
    #[inline(never)]
    fn in_general(worker: &mut Worker, site: &'static Site, left: Term, right: Term) -> u64 {
        if !worker.unify(left, right) {
            let goal = worker.new_goal(site, &[left, right]);
            if site.flags & Descriptor::OUTPUT == 0 {
                worker.fail(goal);
            } else {
                sites::fail_output(worker, goal, [site.data as u64].into_iter(), [left, right]);
            }
        }
        0
    }

    if worker.unify_quickly(left, right) { 0 } else { in_general(worker, site, left, right) }
}

#[inline(always)]
pub(super) fn call(worker: &mut Worker, site: &'static Site) -> u64 {
    let goal = record(worker, site, 0);
    worker.call_primitive(site, goal.arguments());
    0
}

pub(super) fn library_call(worker: &mut Worker, site: &'static Site) -> u64 {
    let site = worker.attributed(site);
    call(worker, site)
}

pub(super) fn test(worker: &mut Worker, site: &'static Site, keep: u64) -> u64 {
    in_guard(worker, keep, |worker| {
        let goal = record(worker, site, 0);
        // SAFETY: compiled code tests only primitives.
        match unsafe { function_of(site) }(worker, goal.arguments()) {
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

pub(super) fn evaluate(worker: &mut Worker, site: &'static Site) -> u64 {
    let operands = resolved_operands(worker, site.arity - 1);
    if let Some(&variable) = operands.iter().find(|operand| operand.is_variable()) {
        let site = worker.attributed(site);
        let goal = record(worker, site, 1);
        worker.suspend_on(goal, variable);
        return goal.arguments()[site.arity - 1].word();
    }
    if let Some(value) = arithmetic::small_value(sides(site)[1], operands) {
        return value.word();
    }
    worker.forget_noted(0);
    record(worker, site, 0);
    match arithmetic::evaluate(worker, sides(site)[1], operands) {
        Ok(value) => value.into_term(worker).word(),
        Err(stop) => {
            let (site, result) = (worker.attributed(site), worker.new_variable());
            let goal = worker.new_goal(site, &[operands, &[result]].concat());
            worker.halt(goal, stop);
            result.word()
        }
    }
}

pub(super) fn try_evaluate(worker: &mut Worker, site: &'static Site, keep: u64) -> u64 {
    in_guard(worker, keep, |worker| {
        let operands = resolved_operands(worker, site.arity - 1);
        record(worker, site, 0);
        match arithmetic::evaluate(worker, sides(site)[1], operands) {
            Ok(value) => value.into_term(worker).word(),
            Err(stop) => verdict_of(&stop),
        }
    })
}

pub(super) fn compare(worker: &mut Worker, site: &'static Site, keep: u64) -> u64 {
    in_guard(worker, keep, |worker| {
        let operands = resolved_operands(worker, site.arity);
        if let Some(&variable) = operands.iter().find(|operand| operand.is_variable()) {
            return verdict_of(&worker.wait_for(variable));
        }
        record(worker, site, 0);
        match arithmetic::compare(worker, sides(site)[0], sides(site)[1], operands) {
            Ok(ordering) => Comparison::of(ordering).0.into(),
            Err(stop) => verdict_of(&stop),
        }
    })
}

pub(super) fn leave_box(worker: &mut Worker, inner: u64) -> u64 {
    // SAFETY: compiled code passes the box that it has left.
    unsafe { compiled::outcome_of(worker, inner) }.word()
}

#[unsafe(no_mangle)]
extern "C" fn lf_resume_evaluation(worker: &mut Worker, goal: Goal) {
    let arguments = goal.arguments();
    let result = arguments[arguments.len() - 1];
    let mut operands = arguments[..arguments.len() - 1].iter().map(|operand| operand.resolve());
    if let Some(variable) = operands.find(|operand| operand.is_variable()) {
        let again = worker.new_goal(goal.descriptor(), arguments);
        return worker.suspend_on(again, variable);
    }
    if let Some(value) = arithmetic::small_value(sides(goal.descriptor())[1], arguments) {
        if !worker.unify_quickly(result, value) && !worker.unify(result, value) {
            worker.fail(goal);
        }
        return;
    }
    worker.forget_noted(0);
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
    #[cold]
    #[inline(never)]
    fn fail(worker: &mut Worker, goal: Goal, wanted: Term, value: Term) {
        if goal.descriptor().data == Descriptor::NO_OUTPUTS {
            return worker.fail(goal);
        }
        let places = (0..).zip(goal.arguments()).filter(|&(_, &argument)| argument == wanted);
        let outputs = places.map(|(place, _)| goal.descriptor().data as u64 + place);
        sites::fail_output(worker, goal, outputs, [wanted, value]);
    }

    #[inline(never)]
    extern "C" fn in_general(worker: &mut Worker, goal: Goal, wanted: Term, value: Term) {
        if !worker.unify(wanted, value) {
            fail(worker, goal, wanted, value);
        }
    }

    if !worker.unify_quickly(wanted, value) {
        in_general(worker, goal, wanted, value);
    }
}

#[unsafe(no_mangle)]
extern "C" fn lf_real(index: usize, left: f64, right: f64) -> f64 {
    arithmetic::real(lfcc_abi::Function::ALL[index], left, right)
}
