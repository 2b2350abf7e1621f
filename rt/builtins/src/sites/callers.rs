//! Tells where a goal with no matching clause was called, though nothing has kept track of it.
//!
//! The candidates are the calls of its relation whose written arguments fit the goal. The stack gives
//! the innermost call that is not a last call, and the goal is that call or is reached from it by last
//! calls alone. So no candidate that could be right is dropped, and often only one is left.

use lfcc_abi::layout::{Descriptor, position};
use lfcc_abi::sites::{Call, Innermost};
use lfcc_rt_core::machine::Ending;
use lfcc_rt_core::{Goal, Term, Trusted, View, Worker};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{BLANK, fits, packed_place};
use crate::arithmetic::substitute;
use crate::ranking::sort_by_rank;
use crate::report;

const MOST_CANDIDATES: usize = 5;

/// [`Worker::fail`] for a goal that no clause matches.
#[inline]
pub fn fail_call(
    worker: &mut Worker,
    goal: Goal,
    calls: &'static [Trusted<Call>],
    innermost: impl FnOnce() -> Innermost,
) {
    if worker.is_failure_fatal() {
        report_call(worker, goal, calls, innermost());
    }
    worker.fail(goal);
}

#[cold]
fn report_call(worker: &mut Worker, goal: Goal, calls: &[Trusted<Call>], innermost: Innermost) {
    let callers = callers(goal, calls, innermost, worker.caller);
    if let [call] = callers[..] {
        fill_outputs(worker, goal, call);
    }
    let mut text = report::failed_goal(&worker.machine, goal);
    if !callers.iter().all(|call| call.flags & Call::START != 0) {
        for (index, call) in callers.iter().take(MOST_CANDIDATES).enumerate() {
            let place = match call.flags & Call::START {
                0 => packed_place(&worker.machine, call.position),
                _ => "the start of the program".to_owned(),
            };
            text += &format!("\n  {} at {place}", if index == 0 { "called" } else { "    or" });
        }
    }
    if callers.len() > MOST_CANDIDATES {
        text += &format!("\n      or at {} more", callers.len() - MOST_CANDIDATES);
    }
    worker.machine.end(Ending::Failure(text));
}

/// Compiled code has a new variable in place of an output, even where the call has a constant.
fn fill_outputs(worker: &mut Worker, goal: Goal, call: &Trusted<Call>) {
    fn is_whole(outline: Term) -> bool {
        outline != BLANK && outline.arguments().iter().all(|&part| is_whole(part))
    }
    let arguments = goal.descriptor().template().arguments();
    for (&outline, &argument) in call.goal().arguments().iter().zip(arguments) {
        let (argument, _) = substitute(argument, goal.arguments());
        if argument.is_variable() && is_whole(outline) {
            worker.bind(argument, outline);
        }
    }
}

/// The user's calls that `goal` may be or come from. `entered` is the last call into the library.
fn callers<'a>(
    goal: Goal,
    calls: &'a [Trusted<Call>],
    innermost: Innermost,
    entered: Option<&'a Trusted<Call>>,
) -> Vec<&'a Trusted<Call>> {
    let Descriptor { file, line, column, .. } = **goal.descriptor();
    let template = goal.descriptor().template();
    let definition = position::pack([file, line, column]);
    let mut candidates: Vec<&Trusted<Call>> = (calls.iter())
        .filter(|call| call.definition == definition && call.flags & Call::ENTERS_LIBRARY == 0)
        .filter(|call| call.goal() != BLANK && fits(call.goal(), template, goal.arguments()))
        .collect();
    // A goal that has had a record may come from any call.
    let is_traceable = candidates.iter().all(|call| innermost != Innermost::Resumed(call.callee));
    if is_traceable {
        keep_reachable(&mut candidates, calls, innermost);
    }
    let (indirect, mut found): (Vec<&Trusted<Call>>, Vec<&Trusted<Call>>) =
        candidates.into_iter().partition(|call| call.flags & Call::IN_LIBRARY != 0);
    if let Some(first) = indirect.first()
        && let View::Atom(name) | View::Structure(name, _) = template.view()
    {
        // The worker still holds the call that led here, unless a guard has made another.
        let is_held = is_traceable && first.flags & Call::GUARDED == 0;
        let entries = if is_held { entered.map_or(&[][..], std::slice::from_ref) } else { calls };
        found.extend(entries.iter().filter(|call| {
            call.flags & Call::CALLS_BACK != 0 && fits(call.closure(), Term::atom(name), &[])
        }));
    }
    sort_by_rank(&mut found, |call| {
        ((call.flags & Call::ENTERS_LIBRARY != 0).into(), call.position)
    });
    found.dedup_by_key(|call| call.position);
    found
}

/// Keeps the innermost call, and the last calls that it may lead to.
fn keep_reachable(
    candidates: &mut Vec<&Trusted<Call>>,
    calls: &[Trusted<Call>],
    innermost: Innermost,
) {
    let (on_stack, start) = match innermost {
        Innermost::Call(index) => (Some(&calls[index as usize]), calls[index as usize].callee),
        Innermost::Resumed(relation) => (None, relation),
    };
    let mut last_callees: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
    for call in calls.iter().filter(|call| call.flags & Call::LAST != 0) {
        last_callees.entry(call.caller).or_default().push(call.callee);
    }
    let (mut reached, mut unvisited) = (FxHashSet::default(), vec![start]);
    while let Some(relation) = unvisited.pop() {
        reached.insert(relation);
        unvisited.extend(last_callees.remove(&relation).unwrap_or_default());
    }
    candidates.retain(|&call| {
        on_stack.is_some_and(|on_stack| std::ptr::eq(on_stack, call))
            || call.flags & Call::LAST != 0 && reached.contains(&call.caller)
    });
}
