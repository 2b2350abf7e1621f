//! Tells where a goal with no matching clause was called, though nothing has kept track of it.
//!
//! The candidates are the calls of its relation whose written arguments fit the goal. The stack gives
//! the innermost call that is not a last call, and the goal is that call or is reached from it by last
//! calls alone. So no candidate that could be right is dropped, and often only one is left.

use lfcc_abi::layout::{Descriptor, position};
use lfcc_abi::sites::{Call, Innermost};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{BLANK, fits, packed_place};
use crate::arithmetic::substitute;
use crate::machine::Ending;
use crate::{Goal, Term, View, Worker, report};

const MOST_CANDIDATES: usize = 5;

impl Worker {
    /// [`Worker::fail`] for a goal that no clause matches.
    #[inline]
    pub fn fail_call(
        &mut self,
        goal: Goal,
        calls: &'static [Call],
        innermost: impl FnOnce() -> Innermost,
    ) {
        if self.is_failure_fatal() {
            self.report_call(goal, calls, innermost());
        }
        self.fail(goal);
    }

    #[cold]
    fn report_call(&mut self, goal: Goal, calls: &[Call], innermost: Innermost) {
        let callers = callers(goal, calls, innermost, self.caller);
        if let [call] = callers[..] {
            self.fill_outputs(goal, call);
        }
        let mut text = report::failure(&self.machine, goal);
        if !callers.iter().all(|call| call.flags & Call::START != 0) {
            for (index, call) in callers.iter().take(MOST_CANDIDATES).enumerate() {
                let place = match call.flags & Call::START {
                    0 => packed_place(&self.machine, call.position),
                    _ => "the start of the program".to_owned(),
                };
                text += &format!("\n  {} at {place}", if index == 0 { "called" } else { "    or" });
            }
        }
        if callers.len() > MOST_CANDIDATES {
            text += &format!("\n      or at {} more", callers.len() - MOST_CANDIDATES);
        }
        self.machine.end(Ending::Failure(text));
    }

    /// Compiled code has a new variable in place of an output, even where the call has a constant.
    fn fill_outputs(&mut self, goal: Goal, call: &Call) {
        fn is_whole(outline: Term) -> bool {
            outline != BLANK && outline.arguments().iter().all(|&own| is_whole(own))
        }
        let arguments = Term(goal.descriptor().template).arguments();
        for (&outline, &argument) in Term(call.goal).arguments().iter().zip(arguments) {
            let (argument, _) = substitute(argument, goal.arguments());
            if argument.is_variable() && is_whole(outline) {
                self.bind(argument, outline);
            }
        }
    }
}

/// The user's calls that `goal` may be or come from. `entered` is the last call into the library.
fn callers<'a>(
    goal: Goal,
    calls: &'a [Call],
    innermost: Innermost,
    entered: Option<&'a Call>,
) -> Vec<&'a Call> {
    let &Descriptor { file, line, column, template, .. } = goal.descriptor();
    let definition = position::pack([file, line, column]);
    let mut candidates: Vec<&Call> = (calls.iter())
        .filter(|call| call.definition == definition && call.flags & Call::ENTERS_LIBRARY == 0)
        .filter(|call| {
            Term(call.goal) != BLANK && fits(Term(call.goal), Term(template), goal.arguments())
        })
        .collect();
    // A goal that has had a record may come from any call.
    let is_traceable = candidates.iter().all(|call| innermost != Innermost::Resumed(call.callee));
    if is_traceable {
        keep_reachable(&mut candidates, calls, innermost);
    }
    let (indirect, mut found): (Vec<&Call>, Vec<&Call>) =
        candidates.into_iter().partition(|call| call.flags & Call::IN_LIBRARY != 0);
    if let Some(first) = indirect.first()
        && let View::Atom(name) | View::Structure(name, _) = Term(template).view()
    {
        // The worker still holds the call that led here, unless a guard has made another.
        let is_held = is_traceable && first.flags & Call::GUARDED == 0;
        let entries = if is_held { entered.map_or(&[][..], std::slice::from_ref) } else { calls };
        found.extend(entries.iter().filter(|call| {
            call.flags & Call::CALLS_BACK != 0 && fits(Term(call.closure), Term::atom(name), &[])
        }));
    }
    found.sort_by_key(|call| (call.flags & Call::ENTERS_LIBRARY, call.position));
    found.dedup_by_key(|call| call.position);
    found
}

/// Keeps the innermost call, and the last calls that it may lead to.
fn keep_reachable(candidates: &mut Vec<&Call>, calls: &[Call], innermost: Innermost) {
    let (own, start) = match innermost {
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
        own.is_some_and(|own| std::ptr::eq(own, call))
            || call.flags & Call::LAST != 0 && reached.contains(&call.caller)
    });
}
