//! Text to surface clauses. One reader serves LF, GHC and Parlog, and leaves each clause as it is
//! written. KL1 has its own, which expands its macros, and so has AKL.

mod clauses;
pub mod directives;
pub mod goals;
pub mod kl1;
mod modes;
pub mod syntax_errors;

use lfcc_syntax::{Operators, read_query};

use crate::Dialect;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources, Span};
use crate::surface::{DEFAULT_MODULE, Query, Unit};
pub use goals::{MAX_RELATION_ARITY, arm, disjunction};

pub fn file(
    sources: &Sources,
    file: FileId,
    dialect: Dialect,
    diagnostics: &mut Vec<Diagnostic>,
) -> Unit {
    let text = &sources.file(file).text;
    if dialect == Dialect::Kl1 {
        return kl1::read(text, file, diagnostics);
    } else if dialect == Dialect::Akl {
        return crate::akl::read::file(text, file, diagnostics);
    }
    let unit = clauses::read(text, file, dialect, diagnostics);
    modes::check(&unit, diagnostics);
    unit
}

/// Reads a query with the dialect, the operators and the module of the program's first file.
pub fn query(
    sources: &Sources,
    file: FileId,
    first: Option<&Unit>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Query {
    let text = &sources.file(file).text;
    let span = Span { file, start: 0, end: text.len() as u32 };
    let standard = Operators::default();
    let operators = first.map_or(&standard, |unit| &unit.operators);
    let term = read_query(text, operators).or_else(|error| match first {
        Some(unit) if unit.dialect == Dialect::Parlog => read_query(text, &operators.for_parlog()),
        _ => Err(error),
    });
    let mut statement = None;
    let goals = match term {
        Ok(term) if first.is_some_and(|unit| unit.dialect == Dialect::Akl) => {
            goals::read_strings(statement.insert(term), Dialect::Akl);
            Vec::new()
        }
        Ok(term) if first.is_some_and(|unit| unit.dialect == Dialect::Kl1) => {
            kl1::query(term, span, diagnostics)
        }
        Ok(mut term) => {
            let dialect = first.map_or(Dialect::Lf, |unit| unit.dialect);
            goals::read_strings(&mut term, dialect);
            goals::conjunction(term, text, file, dialect, diagnostics)
        }
        Err(error) => {
            diagnostics.push(syntax_errors::explain(error, text, file));
            Vec::new()
        }
    };
    let goals = goals::reject_otherwise(goals, diagnostics);
    Query { module: first.map_or(DEFAULT_MODULE, Unit::module).to_owned(), goals, statement, span }
}
