//! The report of a run that is out of memory: which limit it met, and which goals are to blame.

use std::fmt::Write;

use lfcc_rt_core::Goal;
use lfcc_rt_core::heap::Scales;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::scheduler::Census;
use lfcc_rt_core::shortage::{Refusal, Size, heap_limit};
use rustc_hash::FxHashMap;

use super::goals::describe;
use crate::ranking::sort_by_rank;
use crate::writer::Writer;

/// How many kinds of goal are named, of those that hold the most and of those that were running.
const NAMED: usize = 3;

/// Only while every worker is stopped. `was_refused` if the system gave no room for a collection.
pub fn out_of_memory(machine: &Machine, census: &Census, was_refused: bool) -> String {
    let mut report = match was_refused {
        true => format!("error: {Refusal}"),
        false => {
            heap_limit(&machine.settings.budget) + "\n  a little under half of it can be alive"
        }
    };
    let mut scales = Scales::default();
    let mut kinds = FxHashMap::<(u32, u32, u64), (usize, usize, Goal)>::default();
    for goal in census
        .running
        .iter()
        .copied()
        .chain(census.goals().filter(|goal| !census.running.contains(goal)))
    {
        let (bytes, count, _) = kinds.entry(kind_of(goal)).or_insert((0, 0, goal));
        (*bytes, *count) = (*bytes + scales.weigh_goal(goal), *count + 1);
    }
    let mut writer = Writer::new(machine);
    let answers = scales.weigh(&machine.heap().roots.clone(), usize::MAX);
    let mut holders = vec![
        (machine.atoms.size(), "atoms made at run time, which are never freed".to_owned()),
        (answers, "the answers of the query".to_owned()),
    ];
    let mut kinds: Vec<_> = kinds.into_values().collect();
    sort_by_rank(&mut kinds, |&(bytes, _, goal)| {
        let (file, line, _) = kind_of(goal);
        (-(bytes as i64), i64::from(file) << 32 | i64::from(line))
    });
    holders.extend(kinds.into_iter().take(NAMED).map(|(bytes, count, goal)| {
        let shown = describe(machine, &mut writer, goal);
        (bytes, if count == 1 { shown } else { format!("{count} goals like {shown}") })
    }));
    sort_by_rank(&mut holders, |&(bytes, _)| (-(bytes as i64), 0));
    let least = (holders[0].0 / 20).max(1 << 10);
    for (bytes, holder) in holders.into_iter().take(NAMED).filter(|&(bytes, _)| bytes >= least) {
        _ = write!(report, "\n  {} is held by {holder}", Size(bytes));
    }
    for &goal in census.running.iter().take(NAMED) {
        _ = write!(report, "\n  more was being made by {}", describe(machine, &mut writer, goal));
    }
    report
}

/// The same for all the goals of a relation.
fn kind_of(goal: Goal) -> (u32, u32, u64) {
    (goal.descriptor().file, goal.descriptor().line, goal.descriptor().template)
}
