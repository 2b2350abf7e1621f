//! Mode declarations. Parlog needs one for each relation; other dialects only carry them along.

use lfcc_syntax::Term;
use lfcc_syntax::spelling::quote_atom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::goals;
use crate::Dialect;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::surface::{DEFAULT_MODULE, Goal, Key, Mode, Unit, span_in};

pub fn declare(declarations: &Term, unit: &mut Unit, diagnostics: &mut Vec<Diagnostic>) {
    if let Some((",", [first, rest])) = declarations.callable() {
        declare(first, unit, diagnostics);
        return declare(rest, unit, diagnostics);
    }
    let declaration = match goals::head(declarations.clone(), unit.file) {
        Ok(declaration) => declaration,
        Err(_) => {
            let error = Diagnostic::error(
                "expected the mode of a relation",
                span_in(unit.file, declarations.span),
            );
            return diagnostics.push(error.with_help("write `mode name(?, ^).`"));
        }
    };
    let is_output = |argument: &Term| match argument.callable() {
        Some((mark @ ("?" | "^"), [] | [_])) => mark == "^",
        // Ueda's GHC system has `+` for an argument that is bound when the call is made.
        Some(("+", [])) if unit.dialect != Dialect::Parlog => false,
        _ => {
            let marks = if unit.dialect == Dialect::Parlog { "`?`" } else { "`?`, `+`" };
            let message = format!("a mode is {marks} or `^`");
            let error = Diagnostic::error(message, span_in(unit.file, argument.span));
            diagnostics.push(error.with_help(
                "`?` marks an input and `^` an output; a name may come first, as in `list?`",
            ));
            false
        }
    };
    let outputs = declaration.arguments.iter().map(is_output).collect();
    let module = unit.modules.last().map_or(DEFAULT_MODULE, String::as_str).to_owned();
    unit.modes.push(Mode { module, declaration, outputs });
}

pub fn outside_parlog(span: Span) -> Diagnostic {
    Diagnostic::error("mode declarations belong to Parlog", span)
        .with_help("end the file's name in `.par`, or write `:- mode ...`, which has no effect")
}

/// No relation may have two modes, and each relation of a Parlog file must have one.
pub fn check(unit: &Unit, diagnostics: &mut Vec<Diagnostic>) {
    let defined: FxHashSet<Key> = unit.clauses.iter().map(|clause| clause.key()).collect();
    let mut declared: FxHashMap<Key, &Goal> = FxHashMap::default();
    let mut unused: FxHashMap<&str, &Goal> = FxHashMap::default();
    for mode in &unit.modes {
        let declaration = &mode.declaration;
        if let Some(earlier) = declared.insert(mode.key(), declaration) {
            let message = format!("`{}` has two mode declarations", declaration.indicator());
            diagnostics.push(
                Diagnostic::error(message, declaration.span)
                    .with_related(earlier.span, "the other is here"),
            );
        } else if !defined.contains(&mode.key()) {
            unused.insert(&declaration.name, declaration);
        }
    }
    if unit.dialect != Dialect::Parlog {
        return;
    }
    // A declaration that could not be read may have been for any relation.
    let damaged = |name: &str| unit.damaged.iter().any(|it| it == name);
    for clause in unit.clauses.iter().filter(|_| !damaged("mode")) {
        let head = &clause.head;
        if head.arguments.is_empty() || declared.insert(clause.key(), head).is_some() {
            continue;
        }
        diagnostics.push(match unused.remove(head.name.as_str()) {
            Some(near) => Diagnostic::error(
                format!("`{}` does not fit its mode declaration", head.indicator()),
                head.span,
            )
            .with_related(near.span, format!("this declares `{}`", near.indicator())),
            None => {
                let (name, marks) =
                    (quote_atom(&head.name), vec!["?"; head.arguments.len()].join(", "));
                Diagnostic::error(
                    format!("`{}` has no mode declaration", head.indicator()),
                    head.span,
                )
                .with_help(format!(
                    "write `mode {name}({marks}).` before it, with `^` for each output"
                ))
            }
        });
    }
    diagnostics.extend(unused.into_values().filter(|mode| !damaged(&mode.name)).map(|mode| {
        Diagnostic::warning(
            format!("`{}` has a mode but no clauses in this file", mode.indicator()),
            mode.span,
        )
    }));
}
