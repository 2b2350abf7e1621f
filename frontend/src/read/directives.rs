//! The directives `:- module m.`, `:- op(Priority, Kind, Names).` and `:- prolog('file.pl').`

use lfcc_syntax::{OperatorError, Term, TermKind};

use crate::diagnostic::Diagnostic;
use crate::surface::{Indicator, Unit, span_in};

pub fn apply(directive: &Term, unit: &mut Unit, diagnostics: &mut Vec<Diagnostic>) {
    let file = unit.file;
    let error = |message: &str, term: &Term| Diagnostic::error(message, span_in(file, term.span));
    match directive.callable() {
        Some(("module", [name])) => match name.atom() {
            Some(name) => unit.modules.push(name.to_owned()),
            None => diagnostics.push(error("a module's name is an atom", name)),
        },
        Some(("prolog", [path])) => match &path.kind {
            TermKind::Atom(name) | TermKind::String(name) => {
                unit.prolog_files.push((name.clone(), span_in(file, path.span)));
            }
            _ => diagnostics.push(
                error("a Prolog file's name is an atom", path)
                    .with_help("put it in single quotes, as in `:- prolog('file.pl').`"),
            ),
        },
        Some(("op", [priority, kind, names])) => {
            if let Err((message, culprit)) = declare_operators(priority, kind, names, unit) {
                diagnostics.push(error(&message, culprit));
            }
        }
        Some((name, arguments)) => {
            let indicator = Indicator { name, arity: arguments.len() };
            let help = match name {
                "module" => "write `:- module name.`; every relation of a module is visible",
                "initialization" | "main" => "a program starts at `main/0` or `main/1`",
                "use_module" | "include" | "consult" | "ensure_loaded" => {
                    "name every file on the command line; the library needs no import"
                }
                _ => {
                    "the directives are `:- module name.`, `:- op(Priority, Kind, Name).` and `:- prolog('file.pl').`"
                }
            };
            let message = format!("unknown directive `{indicator}`");
            diagnostics.push(error(&message, directive).with_help(help));
        }
        None => diagnostics.push(error("a directive begins with a name", directive)),
    }
}

fn declare_operators<'a>(
    priority: &'a Term,
    kind: &'a Term,
    names: &'a Term,
    unit: &mut Unit,
) -> Result<(), (String, &'a Term)> {
    // The table of operators refuses what stands in here for a term of the wrong type.
    let level = match priority.kind {
        TermKind::Integer(level) => u16::try_from(level).unwrap_or(u16::MAX),
        _ => u16::MAX,
    };
    let kind_name = kind.atom().unwrap_or_default();
    let names = match &names.kind {
        TermKind::List(names, None) => names,
        _ => std::slice::from_ref(names),
    };
    for term in names {
        let name = term.atom().ok_or(("an operator's name is an atom".to_owned(), term))?;
        unit.operators.declare(level, kind_name, name).map_err(|error| {
            let culprit = match error {
                OperatorError::Priority => priority,
                OperatorError::Kind => kind,
                OperatorError::Reserved | OperatorError::InfixAndPostfix => term,
            };
            (error.to_string(), culprit)
        })?;
        unit.declarations.push((level, kind_name.to_owned(), name.to_owned()));
    }
    Ok(())
}
