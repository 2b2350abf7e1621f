//! The report of a run that is out of memory: which limit it met, and which goals are to blame.

use std::fmt::{self, Display, Write};

use rustc_hash::FxHashMap;

use super::goals::describe;
use crate::Goal;
use crate::heap::Scales;
use crate::limits::Limit;
use crate::machine::Machine;
use crate::writer::Writer;

/// How many kinds of goal are named, of those that hold the most and of those that were running.
const NAMED: usize = 3;

/// A number of bytes, as `LF_MAX_HEAP` would have it.
struct Size(usize);

impl Display for Size {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (shift, unit) = match self.0.trailing_zeros() {
            30.. => (30, 'G'),
            ..20 if self.0 < 16 << 20 => (10, 'K'),
            _ => (20, 'M'),
        };
        write!(formatter, "{}{unit}", self.0 >> shift)
    }
}

impl Display for Limit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = Size(self.bytes());
        let share = |formatter: &mut fmt::Formatter<'_>, whole: &str| {
            write!(
                formatter,
                "that is three quarters of {whole}, {size}; LF_MAX_HEAP sets another limit"
            )
        };
        match self {
            Limit::Chosen(_) => write!(formatter, "LF_MAX_HEAP sets the limit"),
            Limit::Memory(_) => share(formatter, "the machine's memory"),
            Limit::ControlGroup(_) => share(formatter, "the control group's memory limit"),
            Limit::AddressSpace(_) => {
                write!(formatter, "`ulimit -v` limits the address space to {size}")
            }
            Limit::DataSegment(_) => write!(formatter, "`ulimit -d` limits the data to {size}"),
        }
    }
}

/// Says that the system gives no more memory, and why. It allocates nothing.
pub(crate) struct Refusal;

impl Display for Refusal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Limit::of_address_space() {
            Some(limit) => write!(formatter, "out of memory\n  {limit}"),
            None => write!(formatter, "out of memory: the system refuses to give more"),
        }
    }
}

pub(crate) fn no_room_to_start() -> String {
    format!("the program cannot start: {Refusal}")
}

fn heap_limit(machine: &Machine) -> String {
    let budget = &machine.settings.budget;
    format!("error: out of memory: the heap limit is {}\n  {}", Size(budget.max_heap), budget.limit)
}

/// For a goal that has filled its nursery's address space, `room`, before the collector had a turn.
pub(crate) fn nursery_limit(machine: &Machine, room: usize) -> String {
    if machine.settings.budget.max_heap / 2 < room {
        return heap_limit(machine);
    }
    let cause = Limit::of_address_space().map(|limit| format!("\n  {limit}")).unwrap_or_default();
    format!("error: out of memory: one goal can build at most {} at once{cause}", Size(room))
}

/// Only while every worker is stopped. `was_refused` if the system gave no room for a collection.
pub(crate) fn out_of_memory(machine: &Machine, was_refused: bool) -> String {
    let mut report = match was_refused {
        true => format!("error: {Refusal}"),
        false => heap_limit(machine) + "\n  a little under half of it can be alive",
    };
    let (census, mut scales) = (machine.census(), Scales::default());
    census.goals().for_each(crate::scheduler::unmark);
    let mut kinds = FxHashMap::<(u32, u32, u64), (usize, usize, Goal)>::default();
    for goal in census
        .running
        .iter()
        .copied()
        .chain(census.goals().filter(|own| !census.running.contains(own)))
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
    kinds.sort_unstable_by_key(|&(bytes, _, goal)| (std::cmp::Reverse(bytes), kind_of(goal)));
    holders.extend(kinds.into_iter().take(NAMED).map(|(bytes, count, goal)| {
        let shown = describe(machine, &mut writer, goal);
        (bytes, if count == 1 { shown } else { format!("{count} goals like {shown}") })
    }));
    holders.sort_by_key(|&(bytes, _)| std::cmp::Reverse(bytes));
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
