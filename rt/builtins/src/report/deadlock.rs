//! The report of a deadlock, which stays short however many goals are stuck.

use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::attribution::attribution;
use lfcc_rt_core::extension::{Account, Piece};
use lfcc_rt_core::machine::{Answer, Machine};
use lfcc_rt_core::{Goal, Site, Term};
use rustc_hash::FxHashMap;

use super::blame::blame;
use super::goals::{describe_apart, is_listed, is_nameless};
use super::waits::{Needs, Waits};
use super::wards;
use crate::ranking::sort_by_rank;
use crate::writer::Writer;

/// About how many lines each of the two parts of the report gets.
const LINES: usize = 11;
/// How many goals of one relation, and how many variables of one goal, are shown.
const EXAMPLES: usize = 2;
const VARIABLES: usize = 4;

pub fn deadlock(
    machine: &Machine,
    stuck: &[Goal],
    accounts: &[Account],
    answers: &[Answer],
) -> String {
    let lacks = |goal: Goal, flag: u32| goal.descriptor().flags & flag == 0;
    let goals: Vec<Goal> =
        stuck.iter().copied().filter(|&goal| lacks(goal, Descriptor::DAEMON)).collect();
    let mut blame = blame(&goals);
    if !accounts.is_empty() || goals.iter().any(|&goal| is_listed(machine, goal)) {
        blame.order.retain(|&index| is_listed(machine, goals[index]));
    }
    let waits = Waits::new(machine, &goals, &blame.awaited);
    let heights = waits.heights();
    sort_by_rank(&mut blame.order, |&index| {
        ((!blame.is_cause[index]).into(), heights[index].into())
    });
    // Once a call of the user's is named, the library's other kinds of goal for it tell nothing more.
    let mut named = FxHashMap::default();
    blame.order.retain(|&index| {
        let site = goals[index].descriptor();
        attribution(site).is_none_or(|copy| {
            std::ptr::eq(*named.entry(copy.call.position).or_insert(copy.original), copy.original)
                || !is_nameless(machine, site)
        })
    });
    let (causes, others) =
        blame.order.split_at(blame.order.partition_point(|&index| blame.is_cause[index]));

    let mut writer = Writer::new(machine);
    answers.iter().for_each(|&(name, term)| writer.name_variable(term, name));
    wards::name_copies(machine, &mut writer, &goals);
    let is_goal = |&&index: &&usize| !wards::is_generated(machine, goals[index].descriptor());
    let accounted: usize = accounts.iter().map(|account| account.goals).sum();
    let heading = match blame.order.iter().filter(is_goal).count() + accounted {
        1 => "deadlock: 1 goal waits, and nothing can wake it".to_owned(),
        count => format!("deadlock: {count} goals wait, and nothing can wake them"),
    };
    let mut report = Report { machine, writer, goals: &goals, waits, lines: vec![heading] };
    for line in accounts.iter().flat_map(|account| &account.lines).take(2 * LINES) {
        let text = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Term(term) => report.writer.abbreviate(*term, &[]),
        };
        let line = line.iter().map(text).collect();
        report.lines.push(line);
    }
    report.list(causes);
    if !causes.is_empty() && !others.is_empty() {
        report
            .lines
            .push(format!("waiting behind {}:", if causes.len() == 1 { "it" } else { "them" }));
    }
    report.list(others);
    let remark_on =
        |&index: &usize| machine.extensions.iter().find_map(|it| it.remark_on(goals[index]));
    report.lines.extend(blame.order.iter().find_map(remark_on).map(str::to_owned));
    report.lines.join("\n")
}

struct Report<'a> {
    machine: &'a Machine,
    writer: Writer<'a>,
    goals: &'a [Goal],
    waits: Waits<'a>,
    lines: Vec<String>,
}

impl Report<'_> {
    /// Lists goals, with those of one descriptor and one call together.
    fn list(&mut self, indices: &[usize]) {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        let mut places: FxHashMap<(*const Site, i64), usize> = FxHashMap::default();
        for &index in indices {
            let site = self.goals[index].descriptor();
            let (site, call) =
                attribution(site).map_or((site, 0), |copy| (copy.original, copy.call.position));
            let place = *places.entry((site, call)).or_insert(groups.len());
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
        let (shown, within) = describe_apart(self.machine, &mut self.writer, self.goals[index]);
        let mut line = format!("  {shown}");
        let Needs { variables, guard } = self.waits.needs(index);
        let mut awaited = self.names(&variables);
        if let Some(variables) = guard {
            awaited.push(match self.names(&variables) {
                names if names.is_empty() => "its guard".to_owned(),
                names => format!("its guard, which waits for {}", names.join(" or ")),
            });
        }
        if !awaited.is_empty() {
            line += &format!(" waits for {}", awaited.join(" or "));
        }
        self.lines.push(line + &within);
    }

    fn names(&mut self, variables: &[Term]) -> Vec<String> {
        let shown =
            variables.iter().take(VARIABLES).map(|&variable| self.writer.abbreviate(variable, &[]));
        shown.chain((variables.len() > VARIABLES).then(|| "others".to_owned())).collect()
    }
}
