//! KL1's two kinds of expression, one of integers and one of floats, as the lingua franca's.

use lfcc_syntax::{Term, TermKind};

use super::guards::primitive;
use crate::source::Span;
use crate::surface::{Goal, structure};
use crate::translate::variables::name_of;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Float,
}

/// The predicates that do one operation, with its functor and its number of operands.
const OPERATIONS: &[(&str, &str, usize)] = &[
    ("add", "+", 2),
    ("subtract", "-", 2),
    ("multiply", "*", 2),
    ("divide", "/", 2),
    ("modulo", "mod", 2),
    ("and", "/\\", 2),
    ("or", "\\/", 2),
    ("exclusive_or", "xor", 2),
    ("shift_left", "<<", 2),
    ("shift_right", ">>", 2),
    ("complement", "\\", 1),
    ("plus", "+", 1),
    ("minus", "-", 1),
    ("floating_point_to_integer", "int", 1),
];

/// The functions of one float that have a predicate `floating_point_NAME`.
const FLOAT_FUNCTIONS: &[&str] = &[
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt",
    "ceil", "floor",
];

/// `add(A, B, C)` as `C := A + B`, and so on.
pub fn operation(goal: &Goal) -> Option<Goal> {
    let (result, operands) = goal.arguments.split_last()?;
    let find = |rows: &[(&str, &'static str, usize)], name: &str| {
        rows.iter().find(|row| row.0 == name && row.2 == operands.len()).map(|row| row.1)
    };
    let (assign, functor) = match find(OPERATIONS, &goal.name) {
        Some(functor) => (":=", functor),
        None => match (goal.name.strip_prefix("floating_point_")?, operands.len()) {
            ("power", 2) => ("$:=", "pow"),
            (name, 1) if FLOAT_FUNCTIONS.contains(&name) => ("$:=", name),
            (name, _) => ("$:=", find(&OPERATIONS[..4], name)?),
        },
    };
    let value = structure(functor, operands.to_vec(), goal.span);
    Some(Goal::new(assign, vec![result.clone(), value], goal.span))
}

/// Translates `:=` or `$:=`. A guard also needs the `tests`, which fail on operands of other types.
pub fn assignment(mut goal: Goal, tests: &mut Vec<Goal>) -> Goal {
    // KLIC passes a lone variable on as it is, without waiting.
    if name_of(&goal.arguments[1]).is_some() {
        return Goal::new("=", goal.arguments, goal.span);
    }
    let kind = if goal.name == ":=" { Kind::Integer } else { Kind::Float };
    translate(&mut goal.arguments[1], kind, goal.span, tests);
    Goal::new(":=", goal.arguments, goal.span)
}

pub fn translate(expression: &mut Term, kind: Kind, span: Span, tests: &mut Vec<Goal>) {
    translate_unwrapped(expression, kind, span, tests);
    if kind == Kind::Integer && expression.callable().is_some_and(|(name, _)| may_overflow(name)) {
        enclose(expression, "$wrap", span);
    }
}

/// KL1's integers wrap around. A run of these operations gives the same result if only its last does.
fn may_overflow(function: &str) -> bool {
    matches!(function, "+" | "-" | "*" | "<<")
}

fn enclose(expression: &mut Term, function: &str, span: Span) {
    let operand = std::mem::replace(expression, structure(function, Vec::new(), span));
    *expression = structure(function, vec![operand], span);
}

fn translate_unwrapped(expression: &mut Term, kind: Kind, span: Span, tests: &mut Vec<Goal>) {
    let (name, operands) = match &mut expression.kind {
        TermKind::Variable(_) => {
            let test = if kind == Kind::Integer { "integer" } else { "float" };
            return tests.push(primitive(test, vec![expression.clone()], span));
        }
        &mut TermKind::Integer(value) if kind == Kind::Float => {
            return expression.kind = TermKind::Float(value as f64);
        }
        TermKind::Compound(name, operands) => (name, operands),
        _ => return,
    };
    let (lf_name, inner) = match (kind, name.as_str(), operands.len()) {
        (Kind::Integer, "/", 2) => ("//", kind),
        (Kind::Integer, "mod", 2) => ("rem", kind),
        (Kind::Integer, "int", 1) => ("truncate", Kind::Float),
        (Kind::Float, "float", 1) => ("float", Kind::Integer),
        (Kind::Float, "pow", 2) => ("**", kind),
        (Kind::Float, "ceil", 1) => ("ceiling", kind),
        (_, same, _) => (same, kind),
    };
    *name = lf_name.to_owned();
    for (place, operand) in operands.iter_mut().enumerate() {
        let is_count = name == "<<" && place == 1;
        if may_overflow(name) && !is_count {
            translate_unwrapped(operand, inner, span, tests);
        } else {
            translate(operand, inner, span, tests);
        }
    }
    if kind == Kind::Float && matches!(name.as_str(), "ceiling" | "floor") {
        enclose(expression, "float", span);
    }
}
