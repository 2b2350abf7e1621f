//! Generates the clause that a program starts at, from `--goal` or from `main`.

use lfcc_abi::Primitive;
use lfcc_syntax::spelling::quote_atom;
use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashSet;

use super::Parts;
use super::definitions::{Caller, Definitions, Origin};
use super::sharing::Shared;
use crate::Dialect;
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{FileId, Sources, Span};
use crate::surface::{Clause, DEFAULT_MODULE, Goal, Query, Unit};

pub const NAME: &str = "$entry";

pub struct Start {
    pub clause: Clause,
    pub origin: Origin,
    pub answers: Vec<String>,
}

pub fn generate(
    parts: Parts<'_>,
    definitions: &Definitions<'_>,
    sources: &Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Start {
    if let Some(query) = parts.query {
        return from_query(query, definitions);
    }
    let clause = match find_main(parts.units, definitions) {
        Ok(main) => call_main(main),
        Err(error) => {
            // A syntax error may have hidden `main`, or everything in its file.
            let explained = definitions.is_damaged("main")
                || definitions.user_relations().next().is_none()
                    && diagnostics.iter().any(Diagnostic::is_error);
            if parts.require_entry && !explained {
                diagnostics.push(
                    error
                        .map_or_else(|| no_main(parts.units, definitions, sources), |error| *error),
                );
            } else if !explained
                && !parts.units.is_empty()
                && parts.units.iter().all(|unit| unit.items.is_empty())
            {
                let error = no_main(parts.units, definitions, sources);
                diagnostics.push(Diagnostic { severity: Severity::Warning, ..error });
            }
            clause(DEFAULT_MODULE, Vec::new(), Span { file: FileId(0), start: 0, end: 0 })
        }
    };
    Start { clause, origin: Origin::Generated, answers: Vec::new() }
}

fn from_query(query: Query, definitions: &Definitions<'_>) -> Start {
    let mut clause = clause(&query.module, query.goals, query.span);
    let caller = Caller { module: &query.module, origin: Origin::User };
    let shared = Shared::of(&clause, caller, definitions);
    let mut seen = FxHashSet::default();
    let mut answers = Vec::new();
    clause.for_each_variable(&mut |name, _| {
        if !name.starts_with('_') && shared.contains(name) && seen.insert(name) {
            answers.push(name.to_owned());
        }
    });
    clause.head.arguments = answers.iter().map(|name| variable(name, query.span)).collect();
    Start { clause, origin: Origin::User, answers }
}

/// Prefers the default module, and within a module `main/1`. The error is `None` if there is no `main`.
/// In KL1, `main/1` is a predicate like any other.
fn find_main<'a>(
    units: &[Unit],
    definitions: &Definitions<'a>,
) -> Result<&'a Clause, Option<Box<Diagnostic>>> {
    let is_kl1 = |clause: &Clause| {
        units.iter().any(|unit| unit.file == clause.head.span.file && unit.dialect == Dialect::Kl1)
    };
    let candidates: Vec<&Clause> = definitions
        .user_relations()
        .filter(|clause| clause.head.name == "main" && clause.head.arguments.len() <= 1)
        .filter(|clause| clause.head.arguments.is_empty() || !is_kl1(clause))
        .collect();
    let best = (candidates.iter())
        .min_by_key(|clause| (clause.module != DEFAULT_MODULE, clause.head.arguments.is_empty()))
        .ok_or(None)?;
    match candidates.iter().find(|other| other.module != best.module) {
        Some(other) if best.module != DEFAULT_MODULE => Err(Some(Box::new(
            Diagnostic::error("several modules define `main`", other.head.span)
                .with_related(best.head.span, format!("`{}` does too", quote_atom(&best.module)))
                .with_help("put the one to start at in module `main`, or choose with `--goal`"),
        ))),
        _ => Ok(best),
    }
}

fn call_main(main: &Clause) -> Clause {
    let span = main.head.span;
    let body = if main.head.arguments.is_empty() {
        vec![Goal::new("main", Vec::new(), span)]
    } else {
        let call = |name| Goal::new(name, vec![variable("Arguments", span)], span);
        vec![call(Primitive::Arguments.name()), call("main")]
    };
    clause(&main.module, body, span)
}

fn no_main(units: &[Unit], definitions: &Definitions<'_>, sources: &Sources) -> Diagnostic {
    let empty = definitions.user_relations().next().is_none();
    let name = |unit: &Unit| &sources.file(unit.file).name;
    let message = match units {
        [unit] if empty => format!("`{}` is empty: it has no clauses, so no `main`", name(unit)),
        [unit] if unit.dialect == Dialect::Kl1 => {
            format!("`{}` does not define `main/0`", name(unit))
        }
        [unit] => format!("`{}` defines neither `main/0` nor `main/1`", name(unit)),
        _ => "no file defines `main/0` or `main/1`".to_owned(),
    };
    let error = Diagnostic::error(message, None)
        .with_help("a program starts at `main`, or at the query given with `--goal`");
    match definitions.user_relations().find(|clause| clause.head.name == "main") {
        Some(other) => Diagnostic { span: Some(other.head.span), ..error }
            .with_label(format!("this is `{}`", other.head.indicator())),
        None => error,
    }
}

fn clause(module: &str, body: Vec<Goal>, span: Span) -> Clause {
    Clause::new(module, Goal::new(NAME, Vec::new(), span), Vec::new(), body)
}

fn variable(name: &str, span: Span) -> Term {
    let span = lfcc_syntax::Span { start: span.start as usize, end: span.end as usize };
    Term { kind: TermKind::Variable(name.to_owned()), span }
}
