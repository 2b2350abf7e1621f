//! Lays out a file's clauses and directives as source text, with the comments between them.

use lfcc_syntax::spelling::quote_atom;
use lfcc_syntax::{Operators, Term};
use rustc_hash::FxHashSet;

use super::scope::stages_of;
use super::write_term::{ARGUMENT, Writer};
use super::{Modes, one_way};
use crate::Dialect;
use crate::surface::{Clause, Goal, Item, Mode, Unit};

const WIDTH: usize = 80;
const INDENT: &str = "    ";

/// `inferred` holds the modes to declare for relations that have none in `unit`.
pub fn write(unit: &Unit, source: &str, target: Dialect, inferred: &Modes) -> String {
    let mut operators = Operators::default();
    let (mut out, mut end) = (String::new(), 0);
    let mut declared = FxHashSet::default();
    for (item, span) in &unit.items {
        comments(&source[end..span.start as usize], &mut out);
        end = span.end as usize;
        let writer = Writer { operators: &operators, codes_as_text: target != Dialect::Lf };
        match item {
            Item::Otherwise | Item::Akl => {}
            Item::Modes(_) if target == Dialect::Ghc && unit.dialect != target => {}
            Item::Modes(range) => {
                let neck = if target == Dialect::Parlog { "" } else { ":- " };
                let modes: Vec<String> = unit.modes[range.clone()]
                    .iter()
                    .map(|declared| mode(declared, target))
                    .collect();
                out += &format!("{neck}mode {}.\n", modes.join(", "));
            }
            Item::Directive(directive, range) => {
                out += &match directive.callable() {
                    Some(("module", [name]))
                        if name.atom().is_some_and(|name| {
                            !operators.is_operator(name)
                                && !operators.is_operator("module")
                                && name.starts_with(char::is_alphabetic)
                        }) =>
                    {
                        format!(":- module {}.\n", writer.text(name, 0))
                    }
                    _ => format!(":- {}.\n", writer.text(directive, ARGUMENT)),
                };
                for (priority, kind, name) in &unit.declarations[range.clone()] {
                    operators.declare(*priority, kind, name).expect("the reader accepted it");
                }
            }
            &Item::Clause(at) => {
                let clause = &unit.clauses[at];
                if let Some(outputs) =
                    inferred.get(&clause.key()).filter(|_| declared.insert(clause.key()))
                {
                    let marks: Vec<&str> = outputs.iter().map(|&output| mark(output)).collect();
                    out +=
                        &format!("mode {}({}).\n", quote_atom(&clause.head.name), marks.join(", "));
                }
                let follows = |at: usize| {
                    at > 0
                        && unit
                            .clauses
                            .get(at)
                            .is_some_and(|next| next.same_relation(&unit.clauses[at - 1]))
                };
                let adjacent =
                    |at: usize| target != Dialect::Ghc && follows(at) && !after_directive(unit, at);
                let otherwise = clause.starts_group && !adjacent(at);
                let mut goals = clause.guard.iter().chain(&clause.body);
                let for_parlog = (target == Dialect::Parlog && goals.any(one_way::is_match))
                    .then(|| operators.for_parlog());
                let writer =
                    Writer { operators: for_parlog.as_ref().unwrap_or(&operators), ..writer };
                out += &self::clause(clause, otherwise, target, &writer);
                let ends_group = adjacent(at + 1) && unit.clauses[at + 1].starts_group;
                out += match ends_group {
                    true => " ;\n",
                    false if out.ends_with(lfcc_syntax::spelling::is_symbol) => " .\n",
                    false => ".\n",
                };
            }
        }
    }
    comments(&source[end..], &mut out);
    out.truncate(out.trim_end().len());
    if out.is_empty() { out } else { out + "\n" }
}

/// Whether a directive stands just before a clause, where a `;` cannot reach across it.
fn after_directive(unit: &Unit, clause: usize) -> bool {
    let start = unit.clauses[clause].head.span.start;
    let before = &unit.items[..unit.items.partition_point(|(_, span)| span.end <= start)];
    let mut items = before.iter().rev().filter(|(item, _)| !matches!(item, Item::Otherwise));
    !matches!(items.next(), Some((Item::Clause(_), _)))
}

/// Copies what lies between two items. One blank line stands for several.
fn comments(gap: &str, out: &mut String) {
    let lines: Vec<&str> =
        gap.trim_start_matches('\u{FEFF}').split('\n').map(str::trim_end).collect();
    for (at, line) in lines.iter().enumerate() {
        if line.is_empty() {
            if at > 0 && at + 1 < lines.len() && !out.is_empty() && !out.ends_with("\n\n") {
                out.push('\n');
            }
        } else if at == 0 && !out.is_empty() && !out.ends_with("\n\n") {
            out.pop();
            *out += &format!("  {}\n", line.trim_start());
        } else {
            *out += &format!("{line}\n");
        }
    }
}

fn mark(output: bool) -> &'static str {
    if output { "^" } else { "?" }
}

fn mode(mode: &Mode, target: Dialect) -> String {
    let writer = Writer { operators: &Operators::default(), codes_as_text: false };
    let argument = |(term, &output): (&Term, &bool)| match term.callable() {
        Some((_, [name])) => writer.text(name, 0) + mark(output),
        Some(("+", [])) if target != Dialect::Parlog => "+".to_owned(),
        _ => mark(output).to_owned(),
    };
    let arguments: Vec<String> =
        mode.declaration.arguments.iter().zip(&mode.outputs).map(argument).collect();
    let name = quote_atom(&mode.declaration.name);
    if arguments.is_empty() {
        name.into_owned()
    } else {
        format!("{name}({})", arguments.join(", "))
    }
}

fn clause(clause: &Clause, otherwise: bool, target: Dialect, writer: &Writer<'_>) -> String {
    let mut head = writer.text(&clause.head.clone().into_term(), ARGUMENT);
    if head.contains("<-") && target == Dialect::Parlog {
        head = format!("({head})");
    }
    let mut guard = clause.guard.clone();
    if otherwise {
        guard.insert(0, Goal::new("otherwise", Vec::new(), clause.head.span));
    }
    if guard.is_empty() && clause.body.is_empty() {
        return head;
    }
    let (guard_parts, body_parts) = (parts(&guard, writer), parts(&clause.body, writer));
    let body = body_parts.join(" ");
    // Parlog would take a `:` in a clause without `|` for the end of the guard.
    let has_bar = !guard.is_empty()
        || target == Dialect::Ghc
        || target == Dialect::Parlog && body.replace(":=", "").contains(':');
    let front = if has_bar {
        format!("{head} :- {} |", guard_parts.join(" "))
    } else {
        format!("{head} :-")
    };
    let width = |text: &str| text.chars().count();
    if width(&front) + width(&body) + 3 <= WIDTH {
        return format!("{front} {body}");
    }
    let lines = |parts: &[String], indent: &str| {
        parts.iter().map(|part| format!("\n{indent}{part}")).collect::<String>()
    };
    if width(&front) <= WIDTH || guard.is_empty() {
        front + &lines(&body_parts, INDENT)
    } else {
        format!(
            "{head} :-{}\n  | {}",
            lines(&guard_parts, INDENT),
            lines(&body_parts, INDENT).trim_start()
        )
    }
}

/// The pieces of a conjunction between which a line may break, each with the operator after it.
fn parts(goals: &[Goal], writer: &Writer<'_>) -> Vec<String> {
    let (mut parts, operator): (Vec<String>, _) = match goals {
        [] => return vec!["true".to_owned()],
        [only] if only.is_sequence() => {
            let stage = |stage: &Vec<Goal>| match stage.as_slice() {
                [only] => goal(only, writer),
                [] => "true".to_owned(),
                _ => format!("({})", parts(stage, writer).join(" ")),
            };
            (stages_of(only).iter().map(stage).collect(), " &")
        }
        _ => (goals.iter().map(|it| goal(it, writer)).collect(), ","),
    };
    parts.iter_mut().rev().skip(1).for_each(|part| *part += operator);
    parts
}

fn goal(goal: &Goal, writer: &Writer<'_>) -> String {
    if goal.is_sequence() {
        format!("({})", parts(std::slice::from_ref(goal), writer).join(" "))
    } else {
        writer.text(&goal.clone().into_term(), ARGUMENT)
    }
}
