//! Makes flat clauses: one for each alternative of a guard, and a relation for each conditional.

use lfcc_syntax::Term;
use rustc_hash::FxHashMap;

use super::guards::belongs_in_body;
use super::macros::Place;
use super::{Branch, Expansion, Step, arithmetic};
use crate::source::Span;
use crate::surface::{Clause, Goal};
use crate::translate::variables::{occurrences, variable};

/// The disjunctions of one guard multiply, and each alternative gets a copy of the body.
const MAX_ALTERNATIVES: usize = 1024;

/// The classes that `generic:new` can make. KLIC takes any other from C code.
const CLASSES: &[&str] =
    &["float", "merge", "module", "predicate", "random_numbers", "string", "vector"];

/// How often each variable occurs, and its place in the order of first occurrences.
#[derive(Default)]
struct Census(FxHashMap<String, (usize, usize)>);

impl Census {
    fn count(&mut self, term: &Term) {
        for name in occurrences([term]).into_iter().filter(|&name| name != "_") {
            let place = self.0.len();
            self.0.entry(name.to_owned()).or_insert((0, place)).0 += 1;
        }
    }

    /// Its variables that also occur elsewhere in `whole`, in the order that they have there.
    fn shared_with(&self, whole: &Census, span: Span) -> Vec<Term> {
        let shared = self.0.iter().filter(|(name, (count, _))| *count < whole.0[*name].0);
        let mut names: Vec<&String> = shared.map(|(name, _)| name).collect();
        names.sort_by_key(|name| whole.0[*name].1);
        names.into_iter().map(|name| variable(name, span)).collect()
    }
}

impl Expansion<'_> {
    pub(super) fn flatten(
        &mut self,
        module: &str,
        mut head: Goal,
        mut branch: Branch,
    ) -> Vec<Clause> {
        let mut whole = Census::default();
        head.arguments.iter().for_each(|term| whole.count(term));
        branch.for_each_term(&mut |term| whole.count(term));
        let mut first = Vec::new();
        head.arguments.iter_mut().for_each(|term| self.expand(term, Place::Guard, &mut first));
        let guards = self.alternatives(branch.guard, vec![first]);
        let mut body = Vec::new();
        for mut step in branch.body {
            let mut within_step = Census::default();
            if matches!(step, Step::Conditional(..)) {
                step.for_each_term(&mut |term| within_step.count(term));
            }
            match step {
                Step::Goal(goal, pragma) => self.body_goal(goal, pragma, &mut body),
                Step::Conditional(branches, span) => {
                    let name = self.conditional_name(&head);
                    let call = Goal::new(&name, within_step.shared_with(&whole, span), span);
                    let clauses: Vec<Clause> = (branches.into_iter())
                        .flat_map(|case| {
                            self.flatten(module, Goal { span: case.span, ..call.clone() }, case)
                        })
                        .collect();
                    body.extend((!clauses.is_empty()).then_some(call));
                    self.auxiliary.extend(clauses);
                }
                Step::Either(..) => unreachable!("a disjunction in a body is a conditional"),
            }
        }
        let bodies = std::iter::repeat_n(body, guards.len());
        let clause = |(index, (guard, body)): (usize, (Vec<Goal>, Vec<Goal>))| {
            let (mut effects, guard): (Vec<_>, _) = guard.into_iter().partition(belongs_in_body);
            effects.extend(body);
            Clause {
                module: module.to_owned(),
                head: head.clone(),
                guard,
                body: effects,
                starts_group: branch.starts_group && index == 0,
                incomplete: false,
            }
        };
        guards.into_iter().zip(bodies).enumerate().map(clause).collect()
    }

    /// `p/2;1` for the first conditional of `p/2`, whatever its depth.
    fn conditional_name(&mut self, head: &Goal) -> String {
        let owner = match head.name.rsplit_once(';') {
            Some((owner, _)) if self.conditionals.contains_key(owner) => owner.to_owned(),
            _ => format!("{}/{}", head.name, head.arguments.len()),
        };
        let count = self.conditionals.entry(owner.clone()).or_default();
        *count += 1;
        format!("{owner};{count}")
    }

    /// Continues each of `guards` in every way that `steps` allow.
    fn alternatives(&mut self, steps: Vec<Step>, mut guards: Vec<Vec<Goal>>) -> Vec<Vec<Goal>> {
        for step in steps {
            match step {
                Step::Goal(goal, Some(_)) => {
                    self.error("a guard cannot have a pragma", goal.span, "remove the `@`");
                }
                Step::Goal(goal, None) => {
                    let mut tests = Vec::new();
                    self.guard_goal(goal, &mut tests);
                    guards.iter_mut().for_each(|guard| guard.extend(tests.iter().cloned()));
                }
                Step::Either(choices, span) => {
                    let mut all = Vec::new();
                    for choice in choices {
                        all.extend(self.alternatives(choice, guards.clone()));
                        if all.len() > MAX_ALTERNATIVES {
                            let message =
                                format!("this guard has more than {MAX_ALTERNATIVES} alternatives");
                            self.error(message, span, "test some of them in another predicate");
                            return vec![Vec::new()];
                        }
                    }
                    guards = all;
                }
                Step::Conditional(..) => unreachable!("`;` in a guard is a disjunction"),
            }
        }
        guards
    }

    fn body_goal(&mut self, mut goal: Goal, mut pragma: Option<Term>, out: &mut Vec<Goal>) {
        for term in goal.arguments.iter_mut().chain(&mut pragma) {
            self.expand(term, Place::Body, out);
        }
        let span = goal.span;
        match (goal.module.as_deref(), goal.name.as_str(), goal.arguments.as_slice()) {
            (_, ":=" | "$:=", [_, _]) => goal = arithmetic::assignment(goal, &mut Vec::new()),
            (Some("generic"), "new", [class, ..]) => {
                if let Some(class) = class.atom().filter(|class| !CLASSES.contains(class)) {
                    let message =
                        format!("objects defined in C, such as `{class}`, are not supported");
                    return self.error(
                        message,
                        span,
                        &format!("the classes are {}", CLASSES.join(", ")),
                    );
                }
            }
            (_, "otherwise" | "alternatively", []) => {
                let message = format!("`{}` cannot be a goal", goal.name);
                return self.error(message, span, "put it alone between two clauses or branches");
            }
            (_, "|", [_, _]) => {
                return self.error(
                    "misplaced `|`",
                    span,
                    "a conditional is `( Guard -> Body ; ... )`",
                );
            }
            _ => {}
        }
        out.push(match pragma {
            Some(pragma) => Goal::new("@", vec![goal.into_term(), pragma], span),
            None => goal,
        });
    }
}
