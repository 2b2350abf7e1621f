//! Terms to goals and heads, with an explanation for each construct that belongs to another language.

use lfcc_syntax::{Term, TermKind, token_after};

use crate::Dialect;
use crate::conditional::{Arm, is_conditional};
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::surface::{Goal, span_in};

/// A call moves every argument, and the code for that grows faster than their number.
pub const MAX_RELATION_ARITY: usize = 1024;

/// The goals of a conjunction in order, without `true` and without those that get an error.
pub fn conjunction(
    term: Term,
    text: &str,
    file: FileId,
    dialect: Dialect,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Goal> {
    conjunction_in(None, term, text, file, dialect, diagnostics)
}

/// The goals of an arm's condition and of its body. Like any goal argument, they may use `&`.
pub fn arm(
    arm: &Arm<'_>,
    module: Option<&str>,
    text: &str,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Vec<Goal>, Vec<Goal>) {
    let mut goals = |term: &Term| {
        let module = module.map(str::to_owned);
        conjunction_in(module, term.clone(), text, file, Dialect::Parlog, diagnostics)
    };
    let (mut condition, body) =
        (arm.condition.map(&mut goals).unwrap_or_default(), goals(arm.body));
    condition.retain(|goal| !is_otherwise(goal));
    (condition, reject_otherwise(body, diagnostics))
}

fn conjunction_in(
    module: Option<String>,
    term: Term,
    text: &str,
    file: FileId,
    dialect: Dialect,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Goal> {
    let mut goals = Vec::new();
    let mut reported_sequence = false;
    let mut remaining: Vec<(Term, Option<String>)> = vec![(term, module)];
    while let Some((term, module)) = remaining.pop() {
        let span = term.span;
        if matches!(term.kind, TermKind::Variable(_)) {
            goals.push(Goal { module, ..Goal::new("call", vec![term], span_in(file, span)) });
            continue;
        }
        let mut goal = match callable(term, file, "a goal") {
            Ok(goal) => goal,
            Err(error) => {
                diagnostics.push(*error);
                continue;
            }
        };
        match (goal.name.as_str(), goal.arguments.as_slice()) {
            ("true", []) => {}
            ("&", [_, _]) if dialect == Dialect::Parlog => {
                let span = goal.span;
                let stages = stages(goal.into_term()).into_iter().map(|stage| {
                    let stage =
                        conjunction_in(module.clone(), stage, text, file, dialect, diagnostics);
                    reject_otherwise(stage, diagnostics)
                });
                goals.push(Goal::sequence(stages.collect(), span));
            }
            ("&", [_, _, _, ..]) => {
                diagnostics.push(Diagnostic::error("`&` joins two goals", goal.span))
            }
            ("," | "&", [left, _]) => {
                if goal.name == "&" && !std::mem::replace(&mut reported_sequence, true) {
                    diagnostics.push(sequence(operator_after(left, text, file)));
                }
                let parts = goal.arguments.into_iter().rev();
                remaining.extend(parts.map(|part| (part, module.clone())));
            }
            (":", [qualifier, _]) => match qualifier.atom().map(str::to_owned) {
                Some(name) => {
                    // Reports on `m:goal` point at all of it.
                    let qualified = goal.arguments.pop().map(|inner| Term { span, ..inner });
                    remaining.extend(qualified.map(|term| (term, Some(name))));
                }
                None => diagnostics.push(Diagnostic::error(
                    "a module's name is an atom",
                    span_in(file, qualifier.span),
                )),
            },
            _ => match foreign_construct(&goal, text) {
                Some(error) => diagnostics.push(error),
                None => goals.push(Goal { module, ..goal }),
            },
        }
    }
    goals
}

/// The operands of a chain of `&`.
fn stages(mut chain: Term) -> Vec<Term> {
    let mut stages = Vec::new();
    loop {
        match chain.into_arguments("&") {
            Ok([first, rest]) => {
                stages.push(first);
                chain = rest;
            }
            Err(last) => {
                stages.push(last);
                return stages;
            }
        }
    }
}

/// In GHC and Parlog, `"text"` is a list of codes. Each code gets the span of the whole text.
pub fn read_strings(term: &mut Term, dialect: Dialect) {
    match &mut term.kind {
        _ if dialect == Dialect::Lf => {}
        TermKind::String(text) if text.is_empty() => term.kind = TermKind::Atom("[]".to_owned()),
        TermKind::String(text) => {
            let code = |letter| Term {
                kind: TermKind::Integer(u32::from(letter).into()),
                span: term.span,
            };
            term.kind = TermKind::List(text.chars().map(code).collect(), None);
        }
        TermKind::Compound(_, parts) => {
            parts.iter_mut().for_each(|part| read_strings(part, dialect))
        }
        TermKind::List(parts, tail) => {
            parts
                .iter_mut()
                .chain(tail.as_deref_mut())
                .for_each(|part| read_strings(part, dialect));
        }
        _ => {}
    }
}

pub fn is_otherwise(goal: &Goal) -> bool {
    goal.name == "otherwise" && goal.arguments.is_empty()
}

/// The goals of a body or a query, without any `otherwise`.
pub fn reject_otherwise(mut goals: Vec<Goal>, diagnostics: &mut Vec<Diagnostic>) -> Vec<Goal> {
    diagnostics.extend(goals.extract_if(.., |goal| is_otherwise(goal)).map(|goal| {
        Diagnostic::error("`otherwise` cannot be in a body", goal.span)
            .with_help("put it in the guard, before `|`, or alone between two clauses")
    }));
    goals
}

pub fn head(term: Term, file: FileId) -> Result<Goal, Box<Diagnostic>> {
    let head = callable(term, file, "the head of a clause")?;
    let error = |message: &str| Diagnostic::error(message, head.span);
    let indicator = head.indicator();
    Err(Box::new(match (indicator.name, indicator.arity) {
        ("|", 2) => error("this clause has a `|` but no `:-`")
            .with_help("a clause is `Head :- Guard | Body`"),
        (",", 2) => error("a clause has only one head")
            .with_help("look for a missing `:-`, or for a full stop that should be a comma"),
        (":", 2) => {
            error("a head cannot name a module").with_help("put the clause after `:- module name.`")
        }
        ("-->", 2) => error("grammar rules are not part of the language"),
        ("?-", 1) => error("a source file cannot hold a query")
            .with_help("define `main/0`, or pass the query with `--goal`"),
        (";" | "&" | "->" | ":-" | "=>" | "=" | "==" | "\\=" | "\\==" | "=..", 2)
        | (":=" | "is" | "<" | ">" | "=<" | ">=" | "=:=" | "=\\=", 2)
        | ("@<" | "@>" | "@=<" | "@>=", 2)
        | ("true" | "fail" | "otherwise" | "!", 0)
        | (":-", 1) => error(&format!("`{indicator}` is built in and cannot be redefined"))
            .with_help("if this is meant as a goal, the full stop before it should be a comma"),
        (_, arity) if arity > MAX_RELATION_ARITY => {
            error(&format!("this relation has more than {MAX_RELATION_ARITY} arguments"))
                .with_help("put them in a structure or a list")
        }
        _ => return Ok(head),
    }))
}

pub fn callable(term: Term, file: FileId, role: &str) -> Result<Goal, Box<Diagnostic>> {
    let span = span_in(file, term.span);
    let found = match term.kind {
        TermKind::Atom(name) if name == "[]" => "a list",
        TermKind::Atom(name) => {
            return Ok(Goal { module: None, name, arguments: Vec::new(), span });
        }
        TermKind::Compound(name, arguments) => {
            return Ok(Goal { module: None, name, arguments, span });
        }
        TermKind::Variable(_) => "a variable",
        TermKind::Integer(_) | TermKind::BigInteger(_) | TermKind::Float(_) => "a number",
        TermKind::String(_) => "a string",
        TermKind::List(..) => "a list",
    };
    let error = Diagnostic::error(format!("{found} cannot be {role}"), span);
    Err(Box::new(error.with_label("expected an atom or a structure")))
}

fn foreign_construct(goal: &Goal, text: &str) -> Option<Diagnostic> {
    let operator = |left| operator_after(left, text, goal.span.file);
    Some(match (goal.name.as_str(), goal.arguments.as_slice()) {
        ("!", []) => Diagnostic::error("the language has no cut", goal.span)
            .with_help("a clause commits at its `|`: `Head :- Guard | Body`"),
        (name, arguments) if is_conditional(name, arguments) => return None,
        (";", [left, _]) => disjunction(operator(left)),
        ("|", [left, _]) => Diagnostic::error("misplaced `|`", operator(left))
            .with_help("a clause has one `|`, outside all brackets: `Head :- Guard | Body`"),
        (":-", [_] | [_, _]) => Diagnostic::error("a clause cannot be a goal", goal.span),
        _ => return None,
    })
}

pub fn disjunction(span: Span) -> Diagnostic {
    Diagnostic::error("the language has no disjunction of goals", span)
        .with_help("write a clause for each alternative, or `( Condition -> Then ; Else )`")
}

fn sequence(span: Span) -> Diagnostic {
    Diagnostic::error("`&` belongs to Parlog", span).with_help(
        "to run `Second` after `First`, write `wait(First, [], Done), wait(Second, [Done], _)`",
    )
}

fn operator_after(left: &Term, text: &str, file: FileId) -> Span {
    span_in(file, token_after(text, left.span.end))
}
