//! Reads a file: clauses, directives, and the `;` and `otherwise` between groups.

use lfcc_syntax::{ClauseReader, ReaderOptions, Term, Terminator};

use super::{directives, goals, modes, syntax_errors};
use crate::Dialect;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::surface::{Clause, DEFAULT_MODULE, Item, Unit, span_in};

pub fn read(text: &str, file: FileId, dialect: Dialect, diagnostics: &mut Vec<Diagnostic>) -> Unit {
    let unit = Unit::new(file, dialect);
    let mut reading = Reading { text, unit, diagnostics, separator: None, after_error: false };
    let options =
        ReaderOptions { parlog_spelling: dialect == Dialect::Parlog, ..Default::default() };
    let mut reader = ClauseReader::new(text, options);
    while let Some(next) = reader.next_clause(&reading.unit.operators) {
        match next {
            Ok(clause) => reading.item(clause),
            Err(damaged) => {
                reading.unit.damaged.extend(syntax_errors::damaged_names(text, damaged.skipped));
                reading.error(syntax_errors::explain(damaged.error, text, file));
            }
        }
    }
    reading.expect_no_separator();
    reading.unit
}

/// Whether the body of a clause is `Condition -> Then`, in no brackets.
fn ends_in_bare_arm(term: &Term) -> bool {
    match term.callable() {
        Some((":-" | "|", [_, rest])) => ends_in_bare_arm(rest),
        Some(("->", [condition, _])) => condition.span.start == term.span.start,
        _ => false,
    }
}

/// What stands between two groups of a relation.
#[derive(Clone, Copy)]
enum Separator {
    Semicolon(Span),
    Otherwise(Span),
}

struct Reading<'a> {
    text: &'a str,
    unit: Unit,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// A separator that waits for the clause after it.
    separator: Option<Separator>,
    /// Whether the last clause had an error, so that a separator after it cannot be judged.
    after_error: bool,
}

impl Reading<'_> {
    fn error(&mut self, error: Diagnostic) {
        self.diagnostics.push(error);
        self.separator = None;
        self.after_error = true;
    }

    fn item(&mut self, mut item: lfcc_syntax::Clause) {
        let file = self.unit.file;
        let span = span_in(file, item.term.span.to(item.terminator_span));
        goals::read_strings(&mut item.term, self.unit.dialect);
        match item.term.callable() {
            Some(("otherwise", [])) => {
                self.separator = Some(Separator::Otherwise(span_in(file, item.term.span)));
                self.unit.items.push((Item::Otherwise, span));
                return;
            }
            Some((":-", [directive])) => {
                self.expect_no_separator();
                let (modes, operators) = (self.unit.modes.len(), self.unit.declarations.len());
                let kind = if let Some(("mode", [declarations])) = directive.callable() {
                    if directive.span == item.term.span && self.unit.dialect != Dialect::Parlog {
                        self.diagnostics.push(modes::outside_parlog(span));
                    }
                    modes::declare(declarations, &mut self.unit, self.diagnostics);
                    Item::Modes(modes..self.unit.modes.len())
                } else {
                    directives::apply(directive, &mut self.unit, self.diagnostics);
                    Item::Directive(directive.clone(), operators..self.unit.declarations.len())
                };
                self.unit.items.push((kind, span));
            }
            _ if item.terminator == Terminator::Semicolon && ends_in_bare_arm(&item.term) => {
                self.clause(item.term, span);
                self.reject_bare_conditional(span_in(file, item.terminator_span));
            }
            _ => self.clause(item.term, span),
        }
        if item.terminator == Terminator::Semicolon {
            self.separator = Some(Separator::Semicolon(span_in(file, item.terminator_span)));
        }
    }

    fn clause(&mut self, term: Term, span: Span) {
        let (head, rest) = match term.into_arguments(":-") {
            Ok([head, rest]) => (head, Some(rest)),
            Err(head) => (head, None),
        };
        let name = head.callable().map(|(name, _)| name.to_owned());
        let head = match (self.unit.modules.last().map(String::as_str), name.as_deref()) {
            // KL1's library has a `=..` of its own.
            (Some("functor_table"), Some("=..")) => goals::callable(head, self.unit.file, "a head"),
            _ => goals::head(head, self.unit.file),
        };
        let continues = head.as_ref().is_ok_and(|head| {
            self.unit.clauses.last().is_some_and(|last| last.head.indicator() == head.indicator())
        });
        if let Some(Separator::Semicolon(span)) = self.separator
            && rest.is_none()
            && !continues
        {
            self.unit.damaged.extend(head.map(|head| head.name));
            return self.reject_disjunction(span);
        }
        let head = match head {
            Ok(head) => head,
            Err(error) => {
                self.unit.damaged.extend(name);
                return self.error(*error);
            }
        };
        let module = self.unit.modules.last().map_or(DEFAULT_MODULE, String::as_str).to_owned();
        let (guard, body) = (Vec::new(), Vec::new());
        let mut clause =
            Clause { module, head, guard, body, starts_group: false, incomplete: false };
        if !self.unit.clauses.last().is_some_and(|last| last.same_relation(&clause)) {
            self.expect_no_separator();
        }
        if let (Some(Separator::Semicolon(span)), Dialect::Ghc) =
            (self.separator, self.unit.dialect)
        {
            self.diagnostics
                .push(Diagnostic::error("GHC has no `;` between clauses", span).with_help(
                "end this clause with a full stop, and put `otherwise` in the guard of the next",
            ));
        }
        clause.starts_group = self.separator.take().is_some();
        if let Some(rest) = rest {
            self.guard_and_body(rest, &mut clause);
        }
        self.after_error = clause.incomplete;
        self.unit.items.push((Item::Clause(self.unit.clauses.len()), span));
        self.unit.clauses.push(clause);
    }

    fn guard_and_body(&mut self, term: Term, clause: &mut Clause) {
        let (file, reported) = (self.unit.file, self.diagnostics.len());
        let body = match term.into_arguments("|") {
            Ok([guard, body]) => {
                clause.guard =
                    goals::conjunction(guard, self.text, file, self.unit.dialect, self.diagnostics);
                body
            }
            Err(body) => body,
        };
        clause.starts_group |= clause.guard.iter().any(goals::is_otherwise);
        clause.guard.retain(|goal| !goals::is_otherwise(goal));
        let body = goals::conjunction(body, self.text, file, self.unit.dialect, self.diagnostics);
        clause.body = goals::reject_otherwise(body, self.diagnostics);
        clause.incomplete = self.diagnostics.len() > reported;
    }

    /// `p :- a ; b.` would otherwise define `b` without a word.
    fn reject_disjunction(&mut self, semicolon: Span) {
        self.separator = None;
        if self.after_error {
            return;
        }
        if let Some(last) = self.unit.clauses.last_mut() {
            last.incomplete = true;
        }
        let label = "this ends the clause, and another clause of the same relation must follow";
        self.error(goals::disjunction(semicolon).with_label(label));
    }

    /// The rest of `p :- a -> b ; c.` would otherwise be taken for a clause.
    fn reject_bare_conditional(&mut self, semicolon: Span) {
        if let Some(last) = self.unit.clauses.last_mut() {
            last.incomplete = true;
        }
        self.error(
            Diagnostic::error("this conditional needs brackets", semicolon)
                .with_label("outside brackets, `;` ends the clause")
                .with_help("write `( Condition -> Then ; Else )`"),
        );
    }

    /// Called where the clause before and the clause after do not belong to one relation.
    fn expect_no_separator(&mut self) {
        match self.separator.take().filter(|_| !self.after_error) {
            Some(Separator::Semicolon(span)) => self.diagnostics.push(
                Diagnostic::warning("no clause of the same relation follows this `;`", span)
                    .with_help("the last clause of a relation ends with a full stop"),
            ),
            Some(Separator::Otherwise(span)) => self.diagnostics.push(Diagnostic::error(
                "`otherwise` must stand between two clauses of one relation",
                span,
            )),
            None => {}
        }
    }
}
