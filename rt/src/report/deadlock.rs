//! The report of a deadlock, which stays short however many goals are stuck.

use lfcc_abi::layout::Descriptor;
use rustc_hash::FxHashMap;

use super::blame::blame;
use super::{describe, wards};
use crate::machine::Machine;
use crate::writer::Writer;
use crate::{Goal, Term};

/// About how many lines each of the two parts of the report gets.
const LINES: usize = 11;
/// How many goals of one relation, and how many variables of one goal, are shown.
const EXAMPLES: usize = 2;
const VARIABLES: usize = 4;

pub(crate) fn deadlock(machine: &Machine, stuck: &[Goal], answers: &[(&str, Term)]) -> String {
    let lacks = |goal: Goal, flag: u32| goal.descriptor().flags & flag == 0;
    let goals: Vec<Goal> =
        stuck.iter().copied().filter(|&goal| lacks(goal, Descriptor::DAEMON)).collect();
    let mut blame = blame(&goals);
    let is_shown = |goal: Goal| match wards::is_generated(machine, goal.descriptor()) {
        true => wards::is_released(goal),
        false => lacks(goal, Descriptor::HIDDEN),
    };
    if goals.iter().copied().any(is_shown) {
        blame.order.retain(|&index| is_shown(goals[index]));
    }
    let (causes, others) =
        blame.order.split_at(blame.order.partition_point(|&index| blame.is_cause[index]));

    let mut writer = Writer::new(machine);
    answers.iter().for_each(|&(name, term)| writer.name_variable(term, name));
    wards::name_copies(machine, &mut writer, &goals);
    let heading = match blame.order.len() {
        1 => "deadlock: 1 goal waits, and nothing can wake it".to_owned(),
        count => format!("deadlock: {count} goals wait, and nothing can wake them"),
    };
    let mut report =
        Report { machine, writer, goals: &goals, awaited: &blame.awaited, lines: vec![heading] };
    report.list(causes);
    if !causes.is_empty() && !others.is_empty() {
        report
            .lines
            .push(format!("waiting behind {}:", if causes.len() == 1 { "it" } else { "them" }));
    }
    report.list(others);
    report.lines.join("\n")
}

struct Report<'a> {
    machine: &'a Machine,
    writer: Writer<'a>,
    goals: &'a [Goal],
    awaited: &'a [(usize, Term)],
    lines: Vec<String>,
}

impl Report<'_> {
    /// Lists goals, with those of one descriptor together.
    fn list(&mut self, indices: &[usize]) {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut places: FxHashMap<*const Descriptor, usize> = FxHashMap::default();
        for &index in indices {
            let place = *places.entry(self.goals[index].descriptor()).or_insert(groups.len());
            groups.resize_with(groups.len().max(place + 1), Vec::new);
            groups[place].push(index);
        }
        let (end, mut left) = (self.lines.len() + LINES, indices.len());
        for group in groups {
            if self.lines.len() >= end && left > 1 {
                return self.lines.push(format!("  and {left} other goals"));
            }
            let shown = if group.len() > EXAMPLES + 1 { EXAMPLES } else { group.len() };
            group[..shown].iter().for_each(|&index| self.goal(index));
            if shown < group.len() {
                self.lines.push(format!("    and {} more of the same", group.len() - shown));
            }
            left -= group.len();
        }
    }

    fn goal(&mut self, index: usize) {
        let mut line = format!("  {}", describe(self.machine, &mut self.writer, self.goals[index]));
        let variables = self.awaited.iter().filter(|&&(goal, _)| goal == index);
        for (count, &(_, variable)) in variables.take(VARIABLES + 1).enumerate() {
            line += if count == 0 { " waits for " } else { " or " };
            line += &if count < VARIABLES {
                self.writer.abbreviate(variable, &[])
            } else {
                "others".to_owned()
            };
        }
        self.lines.push(line);
    }
}
