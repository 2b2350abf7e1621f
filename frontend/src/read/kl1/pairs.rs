//! Takes a clause apart and expands its argument pairs.
//!
//! `p-S :- q-S, S <= m` is `p(S, S2) :- q(S, S1), S1 = [m|S2]`. Each `-S` adds the current
//! variable of `S` and a new one, which then becomes current.

use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashMap;

use super::{Branch, Expansion, Step, operands};
use crate::read::goals;
use crate::source::Span;
use crate::surface::{Goal, structure, term_at};
use crate::translate::variables::{name_of, replace, variable};

/// How many conditionals and disjunctions may enclose a goal. Each visits it once.
const MAX_ENCLOSING: usize = 200;

/// What follows a goal: `-Name` or `+Term`.
enum Extra {
    Pair(String, Span),
    Single(Term),
}

/// The current variable of each pair that has moved on, and its number among the new variables.
type Current = FxHashMap<String, (String, usize)>;

struct Pairs<'e, 'a> {
    expansion: &'e mut Expansion<'a>,
    /// The names of the head's pairs.
    in_head: Vec<String>,
    current: Current,
    /// A pair's last variable takes the name of the output that it would be unified with, so that
    /// a last call stays one.
    renamed: FxHashMap<String, String>,
    enclosing: usize,
}

impl Expansion<'_> {
    pub(super) fn without_pairs(&mut self, clause: Term) -> Option<(Goal, Branch)> {
        self.variables = 0;
        let (head, rest) = match clause.into_arguments(":-") {
            Ok([head, rest]) => (head, Some(rest)),
            Err(head) => (head, None),
        };
        let span = self.span(&head);
        let nothing = || structure("true", Vec::new(), span);
        let [guard, body] =
            rest.unwrap_or_else(nothing).into_arguments("|").unwrap_or_else(|it| [nothing(), it]);
        let (head, extras) = self.peel(head);
        let mut head = goals::callable(head, self.file, "the head of a clause")
            .map_err(|error| self.diagnostics.push(*error))
            .ok()?;
        let mut outputs = Vec::new();
        for extra in extras {
            match extra {
                Extra::Single(term) => head.arguments.push(term),
                Extra::Pair(name, span) => {
                    let output = self.fresh_name(&name);
                    head.arguments.extend([variable(&name, span), variable(&output, span)]);
                    outputs.push((name, output));
                }
            }
        }
        let head = goals::head(Goal { span, ..head }.into_term(), self.file)
            .map_err(|error| self.diagnostics.push(*error))
            .ok()?;
        let mut pairs = Pairs {
            expansion: self,
            in_head: outputs.iter().map(|(name, _)| name.clone()).collect(),
            current: Current::default(),
            renamed: FxHashMap::default(),
            enclosing: 0,
        };
        let mut branch = pairs.branch(guard, body, &outputs, span);
        branch.for_each_term(&mut |term| {
            replace(term, &mut |name| {
                let next = |name: &&String| pairs.renamed.get(*name);
                let last = std::iter::successors(pairs.renamed.get(name), next).last()?;
                Some(variable(last, span))
            });
        });
        Some((head, branch))
    }

    /// Separates `goal-A+B` into the goal and what follows it.
    fn peel(&self, mut term: Term) -> (Term, Vec<Extra>) {
        let mut extras = Vec::new();
        loop {
            let pair = match term.callable() {
                Some(("-", [_, last])) => {
                    name_of(last).map(|name| (name.to_owned(), self.span(last)))
                }
                _ => None,
            };
            match term.into_arguments(if pair.is_some() { "-" } else { "+" }) {
                Ok([rest, last]) => {
                    extras
                        .push(pair.map_or(Extra::Single(last), |(name, at)| Extra::Pair(name, at)));
                    term = rest;
                }
                Err(goal) => {
                    extras.reverse();
                    return (goal, extras);
                }
            }
        }
    }
}

impl Pairs<'_, '_> {
    /// `outputs` has the variable in which each of some pairs must end.
    fn branch(
        &mut self,
        guard: Term,
        body: Term,
        outputs: &[(String, String)],
        span: Span,
    ) -> Branch {
        let guard = self.steps(guard, true);
        let before_body = self.expansion.variables;
        let mut body = self.steps(body, false);
        for (name, output) in outputs {
            match self.current.get(name) {
                Some((last, number))
                    if *number > before_body && !self.renamed.contains_key(last) =>
                {
                    self.renamed.insert(last.clone(), output.clone());
                }
                _ => body.insert(0, unify(variable(output, span), self.value(name, span), span)),
            }
        }
        Branch { starts_group: false, guard, body, span }
    }

    fn steps(&mut self, conjunction: Term, in_guard: bool) -> Vec<Step> {
        let mut steps = Vec::new();
        for term in operands(conjunction, ",") {
            let span = self.expansion.span(&term);
            match term.callable() {
                Some(("true", [])) => {}
                Some((";" | "->", [_, _])) if self.enclosing == MAX_ENCLOSING => {
                    let message = format!("conditionals nest more than {MAX_ENCLOSING} deep");
                    let help = "move the inner goals to a predicate of their own";
                    self.expansion.error(message, Span { end: span.start, ..span }, help);
                }
                Some((operator @ (";" | "->"), [_, _])) if !in_guard || operator == ";" => {
                    self.enclosing += 1;
                    steps.push(if in_guard { self.either(term) } else { self.conditional(term) });
                    self.enclosing -= 1;
                }
                _ => steps.extend(self.goal(term)),
            }
        }
        steps
    }

    fn either(&mut self, disjunction: Term) -> Step {
        let (span, before) = (self.expansion.span(&disjunction), self.current.clone());
        let mut choices = Vec::new();
        for choice in operands(disjunction, ";") {
            choices.push(self.steps(choice, true));
            if self.current != before {
                let help = "write a clause for each alternative";
                self.expansion.error("a disjunction cannot update an argument pair", span, help);
                break;
            }
        }
        Step::Either(choices, span)
    }

    /// As in KLIC, only the head's pairs carry their updates past the end of a conditional.
    fn conditional(&mut self, conditional: Term) -> Step {
        let (span, before) = (self.expansion.span(&conditional), self.current.clone());
        let mut after = Current::default();
        let mut outputs = Vec::new();
        for name in self.in_head.clone() {
            if !mentions(&conditional, &name) {
                after.extend(before.get(&name).map(|current| (name, current.clone())));
                continue;
            }
            let output = self.expansion.fresh_name(&name);
            after.insert(name.clone(), (output.clone(), self.expansion.variables));
            outputs.push((name, output));
        }
        let (mut branches, mut starts_group) = (Vec::new(), false);
        for case in operands(conditional, ";") {
            let span = self.expansion.span(&case);
            match case.into_arguments("->") {
                Ok([guard, body]) => {
                    self.current = before.clone();
                    let span = self.expansion.span(&guard);
                    let starts_group = std::mem::take(&mut starts_group);
                    branches
                        .push(Branch { starts_group, ..self.branch(guard, body, &outputs, span) });
                }
                Err(word) if word.atom() == Some("otherwise") => starts_group = true,
                Err(word) if word.atom() == Some("alternatively") => {}
                Err(_) => self.expansion.error(
                    "this branch of a conditional has no guard",
                    span,
                    "write `Guard -> Body`; the last may be `otherwise ; true -> Body`",
                ),
            }
        }
        self.current = after;
        Step::Conditional(branches, span)
    }

    fn goal(&mut self, mut term: Term) -> Option<Step> {
        let span = self.expansion.span(&term);
        let (mut module, mut pragma, mut extras) = (None, None, Vec::new());
        let mut goal = loop {
            let (inner, nearer) = self.expansion.peel(term);
            extras.splice(0..0, nearer);
            let mut goal = goals::callable(inner, span.file, "a goal")
                .map_err(|error| self.expansion.diagnostics.push(*error))
                .ok()?;
            match (goal.name.as_str(), goal.arguments.as_slice()) {
                (":", [name, _]) if name.atom() == Some("inline") => {
                    self.expansion.reject_inline(span);
                    return None;
                }
                (":", [name, _]) if name.atom().is_some() => {
                    module = name.atom().map(str::to_owned)
                }
                ("#", [name, _]) if name.atom() == Some("builtin") => {}
                ("@", [_, _]) if pragma.is_none() => pragma = goal.arguments.pop(),
                _ => break Goal { module, span, ..goal },
            }
            term = goal.arguments.pop()?;
        };
        if let Some(step) = self.update(&mut goal) {
            return Some(step);
        }
        goal.arguments.iter_mut().for_each(|argument| self.refresh(argument));
        for extra in extras {
            match extra {
                Extra::Pair(name, span) => goal.arguments.extend(self.advance(&name, span)),
                Extra::Single(mut term) => {
                    self.refresh(&mut term);
                    goal.arguments.push(term);
                }
            }
        }
        pragma.iter_mut().for_each(|pragma| self.refresh(pragma));
        Some(Step::Goal(goal, pragma))
    }

    /// Expands `S <= M`, `M => S`, `S <== X`, `S += E` and their kin.
    fn update(&mut self, goal: &mut Goal) -> Option<Step> {
        let (operator, span) = (goal.name.as_str(), goal.span);
        let (name, mut operand) = match (operator, goal.arguments.as_slice()) {
            ("=>", [operand, pair])
            | ("<=" | "<==" | "+=" | "-=" | "*=" | "/=", [pair, operand])
            | ("$+=" | "$-=" | "$*=" | "$/=", [pair, operand]) => (name_of(pair)?, operand.clone()),
            _ => return None,
        };
        self.refresh(&mut operand);
        let [old, new] = self.advance(name, span);
        let cell = |head, tail| term_at(TermKind::List(vec![head], Some(Box::new(tail))), span);
        Some(match operator {
            "<=" => unify(old, cell(operand, new), span),
            "=>" => unify(new, cell(operand, old), span),
            "<==" => unify(new, operand, span),
            _ => {
                let value = structure(operator.trim_matches(['$', '=']), vec![old, operand], span);
                let assign = if operator.starts_with('$') { "$:=" } else { ":=" };
                Step::Goal(Goal::new(assign, vec![new, value], span), None)
            }
        })
    }

    fn value(&self, name: &str, span: Span) -> Term {
        variable(self.current.get(name).map_or(name, |(current, _)| current), span)
    }

    /// The current variable of a pair, and the next.
    fn advance(&mut self, name: &str, span: Span) -> [Term; 2] {
        let (old, new) = (self.value(name, span), self.expansion.fresh_name(name));
        if name != "_" {
            self.current.insert(name.to_owned(), (new.clone(), self.expansion.variables));
        }
        [old, variable(&new, span)]
    }

    fn refresh(&self, term: &mut Term) {
        let span = self.expansion.span(term);
        replace(term, &mut |name| Some(variable(&self.current.get(name)?.0, span)));
    }
}

fn mentions(term: &Term, name: &str) -> bool {
    crate::translate::variables::occurrences([term]).contains(&name)
}

fn unify(left: Term, right: Term, span: Span) -> Step {
    Step::Goal(Goal::new("=", vec![left, right], span), None)
}
