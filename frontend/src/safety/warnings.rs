//! Warnings of guards that may bind their caller.

use std::collections::BTreeMap;

use super::effects::Effects;
use super::flow::{Census, Flow, variables_of};
use super::summaries::Summaries;
use crate::diagnostic::Diagnostic;
use crate::program::{Clause, Variable};
use crate::source::Sources;

/// One for each goal that is to blame.
pub fn of(clause: &Clause, summaries: &Summaries, sources: &Sources) -> Vec<Diagnostic> {
    let census = Census::of(clause);
    let mut flow = Flow::new(&census, true);
    Effects::add(&mut flow, summaries, &clause.guard);
    flow.spread();
    let mut faults = BTreeMap::new();
    for variable in clause.head.iter().flat_map(variables_of) {
        if let Some(cause) = flow.find(variable).and_then(|node| node.bound) {
            let inner = cause.through.unwrap_or(variable);
            let outer = if census.in_head[inner.index()] > 0 { inner } else { variable };
            faults.entry(cause.goal).or_insert((outer, inner));
        }
    }
    let name = |variable: Variable| clause.variables[variable.index()].as_str();
    let warning = |(goal, (outer, inner))| {
        // A translation may have moved the user's variables out of the head.
        let text = &sources.file(clause.span.file).text;
        let head = text.get(clause.span.start as usize..clause.span.end as usize).unwrap_or("");
        let mut words = head.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        let outer = name(if words.any(|word| word == name(outer)) { outer } else { inner });
        let label = match name(inner) {
            inner if inner == outer || inner == "_" => format!("this may bind `{outer}`"),
            inner => format!("this may bind `{inner}`, which may hold part of `{outer}`"),
        };
        Diagnostic::warning(format!("this guard may bind its caller's `{outer}`"), goal)
            .with_label(label)
            .with_help(format!(
                "the binding stays even if another clause commits; bind `{outer}` in the body, match \
                 it with `=>`, or give the goal a copy: `ward({outer}, Copy, Done), satisfy(Goal, Done)`"
            ))
    };
    faults.into_iter().map(warning).collect()
}
