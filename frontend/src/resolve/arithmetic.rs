//! Warns of arithmetic that names an unknown function. It is no error, since a guard may rely on
//! such an expression failing.

use lfcc_abi::{Function, Primitive};
use lfcc_syntax::Term;

use super::control::Call;
use super::undefined::nearest;
use crate::atoms::Atoms;
use crate::diagnostic::Diagnostic;
use crate::surface::{Indicator, span_in};

pub fn check(
    primitive: Primitive,
    goal: Call<'_>,
    atoms: &Atoms,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let mut expressions: Vec<&Term> = match primitive {
        Primitive::Assign | Primitive::Is => vec![&goal.arguments[1]],
        _ if primitive.comparison().is_some() => goal.arguments.iter().collect(),
        _ => return,
    };
    while let Some(expression) = expressions.pop() {
        let Some((name, operands)) = expression.callable() else { continue };
        if atoms.find(name).and_then(|name| Function::find(name, operands.len())).is_some() {
            expressions.extend(operands);
            continue;
        }
        let indicator = Indicator { name, arity: operands.len() };
        let functions = (Function::ALL.iter()).map(|function| Indicator {
            name: atoms.name(function.name()),
            arity: function.arity(),
        });
        let message = format!("unknown arithmetic function `{indicator}`");
        diagnostics.push(Diagnostic {
            help: nearest(indicator, functions).map(|nearest| format!("did you mean `{nearest}`?")),
            ..Diagnostic::warning(message, span_in(goal.span.file, expression.span))
        });
    }
}
