//! Text to surface clauses. Each dialect has a module; directives and goals are common to all.

mod directives;
mod goals;
mod lf;
mod syntax_errors;

use lfcc_syntax::{Operators, read_query};

use crate::Dialect;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Sources, Span};
use crate::surface::{DEFAULT_MODULE, Query, Unit};

pub fn file(
    sources: &Sources,
    file: FileId,
    dialect: Dialect,
    diagnostics: &mut Vec<Diagnostic>,
) -> Unit {
    let text = &sources.file(file).text;
    match dialect {
        Dialect::Lf => lf::read(text, file, diagnostics),
    }
}

/// Reads a query with the operators and the module of the program's first file.
pub fn query(
    sources: &Sources,
    file: FileId,
    first: Option<&Unit>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Query {
    let text = &sources.file(file).text;
    let span = Span { file, start: 0, end: text.len() as u32 };
    let standard = Operators::default();
    let goals = match read_query(text, first.map_or(&standard, |unit| &unit.operators)) {
        Ok(term) => goals::conjunction(term, text, file, diagnostics),
        Err(error) => {
            diagnostics.push(syntax_errors::explain(error, text, file));
            Vec::new()
        }
    };
    let goals = goals::reject_otherwise(goals, diagnostics);
    Query { module: first.map_or(DEFAULT_MODULE, Unit::module).to_owned(), goals, span }
}
