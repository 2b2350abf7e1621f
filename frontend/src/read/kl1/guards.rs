//! KL1's guard predicates as primitives. One that the lingua franca lacks is `'$kl1_NAME'`, and a
//! method is `'$kl1_generic_NAME'` with its outputs after its inputs.

use lfcc_abi::Primitive;
use lfcc_syntax::{Term, TermKind, VECTOR};

use super::arithmetic::{self, Kind};
use super::macros::Place;
use super::{Expansion, operands};
use crate::read::goals;
use crate::source::Span;
use crate::surface::{GUARD_MODULE, Goal, structure, term_at};
use crate::translate::variables::variable;

/// Each comparison of integers, with the name that it has as a predicate.
const COMPARISONS: &[(&str, &str)] = &[
    ("<", "less_than"),
    (">", "greater_than"),
    ("=<", "not_greater_than"),
    (">=", "not_less_than"),
    ("=:=", "equal"),
    ("=\\=", "not_equal"),
];

pub fn primitive(name: &str, arguments: Vec<Term>, span: Span) -> Goal {
    Goal { module: Some(GUARD_MODULE.to_owned()), ..Goal::new(name, arguments, span) }
}

/// Whether it has an effect, and so waits for the clause to commit.
pub fn belongs_in_body(goal: &Goal) -> bool {
    goal.module.as_deref() == Some("builtin")
}

fn comparison(name: &str) -> Option<&'static str> {
    COMPARISONS.iter().find(|row| row.0 == name || row.1 == name).map(|row| row.0)
}

impl Expansion<'_> {
    pub(super) fn guard_goal(&mut self, mut goal: Goal, out: &mut Vec<Goal>) {
        goal.arguments.iter_mut().for_each(|term| self.expand(term, Place::Guard, out));
        match goal.module.as_deref() {
            None | Some("builtin") => self.predicate(goal, out),
            Some("generic") => self.method(goal, out),
            Some(_) => self.not_a_guard(&goal),
        }
    }

    fn predicate(&mut self, goal: Goal, out: &mut Vec<Goal>) {
        let mut goal = arithmetic::operation(&goal).unwrap_or(goal);
        let span = goal.span;
        let (name, arguments) = (goal.name.as_str(), goal.arguments.as_slice());
        let test = |name: &str, arguments: &[Term]| primitive(name, arguments.to_vec(), span);
        let symbol = comparison(name.strip_prefix('$').unwrap_or(name)).unwrap_or_default();
        let anything = || variable("_", span);
        let is_simple = |term: &Term| {
            matches!(term.kind, TermKind::Integer(_)) || term.atom().is_some_and(|it| it != VECTOR)
        };
        match (name, arguments) {
            ("=", [_, _]) | ("wait" | "integer" | "float", [_]) => out.push(test(name, arguments)),
            (":=" | "$:=", [_, _]) => {
                let assignment = arithmetic::assignment(goal, out);
                out.push(assignment);
            }
            (_, [_, _]) if !symbol.is_empty() => {
                let kind = if name.starts_with('$') { Kind::Float } else { Kind::Integer };
                for side in &mut goal.arguments {
                    arithmetic::translate(side, kind, span, out);
                }
                out.push(test(symbol, &goal.arguments));
            }
            ("\\=" | "diff", [_, _]) if arguments.iter().any(is_simple) => {
                out.push(test("\\=", arguments));
            }
            ("atom", [term]) => {
                let empty = structure(VECTOR, Vec::new(), span);
                out.extend([test(name, arguments), test("\\=", &[term.clone(), empty])]);
            }
            ("display_console" | "put_console", [_]) => {
                let print = Goal::new("print", arguments.to_vec(), span);
                out.extend([
                    test("wait", arguments),
                    Goal { module: Some("builtin".to_owned()), ..print },
                ]);
            }
            ("list", [term]) => {
                let cell = TermKind::List(vec![anything()], Some(Box::new(anything())));
                out.push(test("=", &[term.clone(), term_at(cell, span)]));
            }
            ("module", [object, _]) | ("code", [object, _, _, _]) => {
                let class = if name == "module" { name } else { "predicate" };
                self.method(Goal::new(class, vec![object.clone()], span), out);
            }
            ("vector", [_]) | ("string", [_] | [_, _]) => {
                goal.arguments.push(anything());
                self.predicate(goal, out);
            }
            _ => self.prefixed_primitive("$kl1_", goal, out),
        }
    }

    /// `generic:name(Object, Inputs):Output:Output`.
    fn method(&mut self, mut goal: Goal, out: &mut Vec<Goal>) {
        let span = goal.span;
        let mut parts = operands(Goal { module: None, ..goal }.into_term(), ":");
        goal = match goals::callable(parts.remove(0), span.file, "a method") {
            Ok(method) => Goal { span, ..method },
            Err(error) => return self.diagnostics.push(*error),
        };
        if let ("generic", [object, message]) = (goal.name.as_str(), goal.arguments.as_slice())
            && let Some((name, inputs)) = message.callable()
        {
            goal = Goal::new(name, [std::slice::from_ref(object), inputs].concat(), span);
        }
        goal.arguments.extend(parts);
        self.prefixed_primitive("$kl1_generic_", goal, out);
    }

    fn prefixed_primitive(&mut self, prefix: &str, goal: Goal, out: &mut Vec<Goal>) {
        let name = format!("{prefix}{}", goal.name);
        match Primitive::find(&name, goal.arguments.len()) {
            Some(_) => out.push(primitive(&name, goal.arguments, goal.span)),
            None => self.not_a_guard(&goal),
        }
    }

    fn not_a_guard(&mut self, goal: &Goal) {
        let message = format!("`{}` cannot be in a KL1 guard", goal.indicator());
        let help = match goal.name.as_str() {
            "otherwise" | "alternatively" => "put it alone between two clauses or branches",
            _ => "a guard holds only built-in tests; call a predicate in the body",
        };
        self.error(message, goal.span, help);
    }
}
