//! Section 6.3: sequential conjunctions as `wait/3` goals joined by flags (figure 2), and back
//! (figure 3).

use std::mem;

use lfcc_syntax::{Term, TermKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::{Scope, stages_of};
use super::synchronisation::distinct;
use super::variables::{Counts, Names, arguments, name_of, variable};
use crate::source::Span;
use crate::surface::{Clause, Goal, structure, term_at};

/// Figure 2 makes a goal wait for all the stages before it, which takes quadratic space. Past this
/// many flags it waits only for the last stage, which has itself waited for the others.
const MOST_FLAGS: usize = 32;

pub fn eliminate(clause: &mut Clause, names: &mut Names) {
    for part in [&mut clause.guard, &mut clause.body] {
        let mut out = Flagged { goals: Vec::new(), names };
        for goal in mem::take(part) {
            if goal.is_sequence() { _ = out.goal(goal, &[]) } else { out.goals.push(goal) }
        }
        *part = out.goals;
    }
}

struct Flagged<'a> {
    goals: Vec<Goal>,
    names: &'a mut Names,
}

impl Flagged<'_> {
    /// Adds a goal that starts after the flags `after`, and returns the flags that mark its end.
    fn goal(&mut self, goal: Goal, after: &[String]) -> Vec<String> {
        let span = goal.span;
        if !goal.is_sequence() {
            let flags = after.iter().map(|flag| variable(flag, span)).collect();
            let list = if after.is_empty() {
                structure("[]", Vec::new(), span)
            } else {
                term_at(TermKind::List(flags, None), span)
            };
            let done = self.names.numbered("Done");
            let name = name_of(&done).map(str::to_owned);
            self.goals.push(Goal::new("wait", vec![goal.into_term(), list, done], span));
            return Vec::from_iter(name);
        }
        let (mut after, mut ends) = (after.to_vec(), Vec::new());
        for mut stage in stages_of(&goal) {
            if stage.is_empty() {
                stage.push(Goal::new("true", Vec::new(), span));
            }
            let stage_ends: Vec<String> =
                stage.into_iter().flat_map(|goal| self.goal(goal, &after)).collect();
            if after.len() >= MOST_FLAGS || ends.len() >= MOST_FLAGS {
                after.clear();
            }
            after = distinct(stage_ends.iter().chain(&after).map(String::as_str));
            ends.extend(stage_ends);
        }
        ends
    }
}

/// A goal with the flags that order it.
struct Step {
    goals: Vec<Goal>,
    after: Vec<String>,
    done: Option<String>,
    span: Span,
}

/// Turns `wait/3` and `satisfy/2` into `&`. Fails, at a goal, if their order has no such form.
pub fn restore(clause: &mut Clause, scope: &Scope) -> Result<(), Span> {
    let counts = Counts::in_clause(clause);
    for part in [&mut clause.guard, &mut clause.body] {
        let signals = |goal: &Goal| {
            matches!((goal.name.as_str(), goal.arguments.len()), ("wait", 3) | ("satisfy", 2))
                && goal.module.is_none()
                && !scope.defines(goal, &clause.module)
        };
        if !part.iter().any(signals) {
            continue;
        }
        let flags = private_flags(part.iter().filter(|goal| signals(goal)), &counts);
        let steps = mem::take(part).into_iter().map(|goal| match signals(&goal) {
            true => step(&goal, &flags, scope, &clause.module),
            false => Step { span: goal.span, goals: vec![goal], after: Vec::new(), done: None },
        });
        *part = Order::of(steps.collect())?;
    }
    Ok(())
}

/// The terms that a `wait/3` or `satisfy/2` goal waits for.
fn awaited(goal: &Goal) -> &[Term] {
    match goal.arguments.as_slice() {
        [_, Term { kind: TermKind::List(elements, None), .. }, _] => elements,
        [_, after, _] if after.atom().is_none() => std::slice::from_ref(after),
        _ => &[],
    }
}

/// The variables that one of the goals sets, and that occur otherwise only as flags to wait for.
fn private_flags<'a>(
    goals: impl Iterator<Item = &'a Goal> + Clone,
    counts: &Counts,
) -> FxHashSet<String> {
    let waits = Counts::of(goals.clone().flat_map(awaited).filter(|term| name_of(term).is_some()));
    let set = goals.filter_map(|goal| name_of(goal.arguments.last()?));
    set.filter(|name| counts.get(name) == waits.get(name) + 1).map(str::to_owned).collect()
}

/// A flag that the rest of the clause can see is spelt out: `ground(After) & Goal & Flag = true`.
fn step(goal: &Goal, flags: &FxHashSet<String>, scope: &Scope, module: &str) -> Step {
    let (span, inner, flag) =
        (goal.span, &goal.arguments[0], &goal.arguments[goal.arguments.len() - 1]);
    let private =
        |term: &Term| name_of(term).filter(|&name| flags.contains(name)).map(str::to_owned);
    let public = awaited(goal).iter().filter(|term| private(term).is_none());
    let waiting: Vec<Goal> = public
        .map(|term| match scope.has(module, "ground", 1) {
            true => Goal::new(
                "wait",
                vec![structure("true", Vec::new(), span), term.clone(), variable("_", span)],
                span,
            ),
            false => Goal::new("ground", vec![term.clone()], span),
        })
        .collect();
    let running = scope.running(inner, module, span);
    let mut stages = Vec::from_iter((!waiting.is_empty()).then_some(waiting));
    stages.push(running);
    if private(flag).is_none() && name_of(flag) != Some("_") {
        stages.push(vec![Goal::new(
            "=",
            vec![flag.clone(), structure("true", Vec::new(), span)],
            span,
        )]);
    }
    let goals =
        if stages.len() == 1 { stages.remove(0) } else { vec![Goal::sequence(stages, span)] };
    Step {
        goals,
        after: awaited(goal).iter().filter_map(private).collect(),
        done: private(flag),
        span,
    }
}

/// Steps, and for each the steps that must end before it starts.
struct Order {
    steps: Vec<Step>,
    /// In the order of its list of flags.
    direct: Vec<Vec<usize>>,
    earlier: Vec<FxHashSet<usize>>,
}

impl Order {
    fn of(steps: Vec<Step>) -> Result<Vec<Goal>, Span> {
        let setters: FxHashMap<&String, usize> = steps
            .iter()
            .zip(0..)
            .filter_map(|(step, at)| Some((step.done.as_ref()?, at)))
            .collect();
        let direct: Vec<Vec<usize>> = steps
            .iter()
            .map(|step| step.after.iter().map(|flag| setters[flag]).collect())
            .collect();
        let mut earlier = vec![FxHashSet::default(); steps.len()];
        let (mut sorted, mut placed) = (Vec::new(), vec![false; steps.len()]);
        while let Some(stuck) = placed.iter().position(|placed| !placed) {
            let before = sorted.len();
            for at in stuck..steps.len() {
                if !placed[at] && direct[at].iter().all(|&other| placed[other]) {
                    let mut all = FxHashSet::default();
                    for &other in &direct[at] {
                        if all.insert(other) {
                            all.extend(&earlier[other]);
                        }
                    }
                    (earlier[at], placed[at]) = (all, true);
                    sorted.push(at);
                }
            }
            if sorted.len() == before {
                return Err(steps[stuck].span);
            }
        }
        Order { steps, direct, earlier }.parallel(&sorted)
    }

    /// Splits steps into groups that do not wait for each other.
    fn parallel(&mut self, part: &[usize]) -> Result<Vec<Goal>, Span> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for &at in part {
            let waits_for =
                |group: &Vec<usize>| group.iter().any(|other| self.earlier[at].contains(other));
            let place = groups.iter().position(waits_for).unwrap_or(groups.len());
            let joined = groups
                .extract_if(place.., |group| waits_for(group))
                .flatten()
                .chain([at])
                .collect();
            groups.insert(place, joined);
        }
        let mut goals = Vec::new();
        for group in groups {
            match group[..] {
                [only] => goals.append(&mut self.steps[only].goals),
                _ => goals.push(self.sequence(&group)?),
            }
        }
        Ok(goals)
    }

    /// Cuts a group in two where everything after the cut waits for everything before it.
    fn sequence(&mut self, group: &[usize]) -> Result<Goal, Span> {
        let span = self.steps[group[group.len() - 1]].span;
        let (mut cuts, mut least) = (Vec::new(), usize::MAX);
        for cut in (1..group.len()).rev() {
            let earlier = &self.earlier[group[cut]];
            least = least.min(group.iter().take_while(|other| earlier.contains(other)).count());
            if least >= cut {
                cuts.push(cut);
            }
        }
        let &first = cuts.last().ok_or(span)?;
        if cuts.len() > MOST_FLAGS {
            let edges: Vec<usize> =
                [0].into_iter().chain(cuts.into_iter().rev()).chain([group.len()]).collect();
            let stages = edges.windows(2).map(|pair| self.parallel(&group[pair[0]..pair[1]]));
            return Ok(Goal::sequence(stages.collect::<Result<_, _>>()?, span));
        }
        // Figure 2 lists flags oldest first after `(A & B) & C`, and newest first after `A & B & C`.
        let oldest_first = |&cut: &usize| {
            self.direct[group[cut]].first().is_some_and(|at| group[..first].contains(at))
        };
        let cut = cuts.iter().copied().find(oldest_first).unwrap_or(first);
        let mut stages = vec![self.parallel(&group[..cut])?];
        match self.parallel(&group[cut..])? {
            rest if rest.len() == 1 && rest[0].is_sequence() => stages.extend(stages_of(&rest[0])),
            rest => stages.push(rest),
        }
        Ok(Goal::sequence(stages, span))
    }
}

/// Puts `_` before each flag that nothing waits for, so that it draws no warning.
pub fn mark_unused_flags(clause: &mut Clause, written: &Counts, names: &mut Names) {
    let counts = Counts::of(arguments(&clause.guard).chain(arguments(&clause.body)));
    for goal in clause.guard.iter_mut().chain(&mut clause.body).filter(|goal| goal.name == "wait") {
        if let [_, _, flag] = goal.arguments.as_mut_slice()
            && let Some(name) =
                name_of(flag).filter(|name| counts.get(name) == 1 && written.get(name) == 0)
        {
            *flag = names.fresh(&format!("_{name}"));
        }
    }
}
