//! Reads a file of AKL: its directives, its spelling, and each clause as far as its guard operator.

use lfcc_abi::search::Operator;
use lfcc_syntax::{ClauseReader, ReaderOptions, Term};

use super::form::{as_variable, subterms};
use crate::diagnostic::Diagnostic;
use crate::read::{directives, goals, syntax_errors};
use crate::source::{FileId, Span};
use crate::surface::{self, DEFAULT_MODULE, Item, Unit, span_in};
use crate::{Dialect, singletons};

/// The operators that a program writes terms with, if all its files are in AKL.
pub(crate) const WRITTEN_OPERATORS: &[(u16, &str, &str)] = &[
    (1050, "xfx", "?"),
    (1050, "xfx", "!"),
    (700, "xfx", "in"),
    (600, "xfx", ".."),
    (600, "xf", "..."),
    (500, "xfx", "\\"),
    (500, "yfx", "#"),
    (300, "yfx", "mod"),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spelling {
    Paper,
    Agents,
}

pub(crate) struct File {
    pub(super) spelling: Spelling,
    pub(super) clauses: Vec<Written>,
}

impl File {
    /// That of its first clause.
    pub(crate) fn module(&self) -> Option<&String> {
        self.clauses.first().map(|clause| &clause.module)
    }
}

pub(super) struct Written {
    pub(super) module: String,
    /// With no accumulators.
    pub(super) head: surface::Goal,
    pub(super) accumulators: Vec<Term>,
    /// What follows `:-` or `:=`.
    pub(super) rest: Option<Term>,
    pub(super) is_statement: bool,
}

/// `Hidden : Guard Operator Body`, of which any part may be missing.
#[derive(Clone, Copy)]
pub(super) struct Guarded<'a> {
    pub(super) hidden: Option<&'a Term>,
    pub(super) guard: Option<&'a Term>,
    pub(super) operator: Option<Operator>,
    pub(super) body: Option<&'a Term>,
}

impl<'a> Guarded<'a> {
    pub(super) fn plain(body: Option<&'a Term>) -> Self {
        Guarded { hidden: None, guard: None, operator: None, body }
    }
}

impl Spelling {
    fn operator(self, name: &str) -> Option<Operator> {
        Some(match (name, self) {
            ("?", _) | (":", Spelling::Paper) => Operator::Wait,
            ("->", _) | ("!", Spelling::Paper) => Operator::Conditional,
            ("|", _) => Operator::Commit,
            ("!", Spelling::Agents) => Operator::NoisyCut,
            _ => return None,
        })
    }

    pub(super) fn symbol(self, operator: Operator) -> &'static str {
        let symbols =
            if self == Spelling::Paper { [":", "!", "|", "!"] } else { ["?", "->", "|", "!"] };
        symbols[operator as usize]
    }

    /// The variables and the statement of `X, Y : Statement`.
    pub(super) fn hiding(self, term: &Term) -> Option<(&Term, &Term)> {
        let Some((":", [hidden, statement])) = term.callable() else { return None };
        let are_variables = conjuncts(hidden).iter().all(|term| as_variable(term).is_some());
        (self == Spelling::Agents && are_variables).then_some((hidden, statement))
    }

    pub(super) fn split(self, term: &Term) -> Guarded<'_> {
        let (hidden, inner) =
            self.hiding(term).map_or((None, term), |(it, inner)| (Some(it), inner));
        let found = inner.callable().filter(|_| qualified(inner).is_none());
        match found.and_then(|(name, parts)| Some((self.operator(name)?, parts))) {
            Some((operator, parts)) if parts.len() <= 2 => {
                let guard = parts.first().filter(|_| parts.len() == 2);
                Guarded { hidden, guard, operator: Some(operator), body: parts.last() }
            }
            _ => Guarded::plain(Some(term)),
        }
    }
}

/// The module and the goal of `m:goal`, which has no space beside its colon.
pub(super) fn qualified(term: &Term) -> Option<(&str, &Term)> {
    let Some((":", [module, goal])) = term.callable() else { return None };
    module.atom().filter(|_| goal.span.start == module.span.end + 1).map(|module| (module, goal))
}

pub(super) fn conjuncts(mut term: &Term) -> Vec<&Term> {
    let mut all = Vec::new();
    while let Some((",", [first, rest])) = term.callable() {
        all.push(first);
        term = rest;
    }
    all.push(term);
    all
}

/// The goal and the accumulators of `Goal-A-B`.
pub(super) fn accumulating(mut term: &Term) -> (&Term, Vec<&Term>) {
    let mut accumulators = Vec::new();
    while let Some(("-", [goal, accumulator])) = term.callable()
        && as_variable(accumulator).is_some()
    {
        accumulators.insert(0, accumulator);
        term = goal;
    }
    (term, accumulators)
}

pub(crate) fn file(text: &str, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Unit {
    let (mut unit, mut clauses, mut stated) = (Unit::new(file, Dialect::Akl), Vec::new(), None);
    let options = ReaderOptions { semicolon_ends_clause: false, ..Default::default() };
    let mut reader = ClauseReader::new(text, options);
    while let Some(next) = reader.next_clause(&unit.operators) {
        let mut term = match next {
            Ok(clause) => clause.term,
            Err(damaged) => {
                unit.damaged.extend(syntax_errors::damaged_names(text, damaged.skipped));
                diagnostics.push(syntax_errors::explain(damaged.error, text, file));
                continue;
            }
        };
        goals::read_strings(&mut term, Dialect::Akl);
        unit.items.push((Item::Akl, span_in(file, term.span)));
        if let Some((":-" | "?-", [directive])) = term.callable() {
            obey(directive, &mut unit, &mut stated, diagnostics);
            continue;
        }
        let module = unit.modules.last().map_or(DEFAULT_MODULE, String::as_str);
        warn_of_singletons(&term, file, diagnostics);
        match clause(term, module, file) {
            Ok(clause) => clauses.push(clause),
            Err(error) => diagnostics.push(*error),
        }
    }
    let spelling = stated.unwrap_or_else(|| guess_spelling(&clauses, file, diagnostics));
    unit.akl = Some(File { spelling, clauses });
    unit
}

fn obey(
    directive: &Term,
    unit: &mut Unit,
    spelling: &mut Option<Spelling>,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let is_library = |term: &Term| matches!(term.callable(), Some(("library", [_])));
    match directive.callable() {
        Some(("akl", [name])) => match name.atom() {
            Some("paper") => *spelling = Some(Spelling::Paper),
            Some("agents") => *spelling = Some(Spelling::Agents),
            _ => diagnostics.push(Diagnostic::error(
                "a spelling is `paper` or `agents`",
                span_in(unit.file, name.span),
            )),
        },
        // Every definition is public, and the library is always there.
        Some(("public", _)) => {}
        Some(("load" | "compile" | "ensure_loaded" | "use_module", [what])) if is_library(what) => {
        }
        _ => directives::apply(directive, unit, diagnostics),
    }
}

fn warn_of_singletons(clause: &Term, file: FileId, diagnostics: &mut Vec<Diagnostic>) {
    // `Head-S` uses `S` for two arguments.
    let head = if let Some((":-" | ":=", [head, _])) = clause.callable() { head } else { clause };
    let terms = accumulating(head).1.into_iter().chain([clause]).cloned().collect();
    let head = surface::Goal::new("", terms, span_in(file, clause.span));
    singletons::check(&surface::Clause::new("", head, Vec::new(), Vec::new()), diagnostics);
}

fn clause(term: Term, module: &str, file: FileId) -> Result<Written, Box<Diagnostic>> {
    let is_statement = matches!(term.callable(), Some((":=", [_, _])));
    let (head, rest) = match term.into_arguments(if is_statement { ":=" } else { ":-" }) {
        Ok([head, rest]) => (head, Some(rest)),
        Err(head) => (head, None),
    };
    let (plain, accumulators) = accumulating(&head);
    let accumulators = accumulators.into_iter().cloned().collect();
    let head = goals::callable(plain.clone(), file, "the head of a clause")?;
    let error = |message: &str| Err(Box::new(Diagnostic::error(message, head.span)));
    match (head.name.as_str(), head.arguments.len()) {
        ("-->", 2) => {
            error("AKL has no grammar rules; an accumulator, as in `word(W)-S`, threads a list")
        }
        ("," | ";" | "->" | "|" | "?" | "!" | ":" | "&" | "@" | "=" | "is", 2)
        | ("true" | "fail", 0) => {
            error(&format!("`{}` is part of the language, and cannot be defined", head.indicator()))
        }
        (lfcc_syntax::APPLY, _) => error("the head of a clause cannot begin with a variable"),
        _ => Ok(Written { module: module.to_owned(), head, accumulators, rest, is_statement }),
    }
}

fn guess_spelling(
    clauses: &[Written],
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Spelling {
    let rests = || clauses.iter().filter_map(|clause| clause.rest.as_ref());
    let is_named = |term: &Term, names: &[&str]| {
        let is_operator =
            |(name, parts): (&str, &[Term])| names.contains(&name) && parts.len() <= 2;
        term.callable().is_some_and(is_operator) && qualified(term).is_none()
    };
    let has_own_operator = |rest: &Term| {
        is_named(Spelling::Agents.hiding(rest).map_or(rest, |(_, inner)| inner), &["?", "->"])
    };
    if clauses.iter().any(|clause| clause.is_statement) || rests().any(has_own_operator) {
        return Spelling::Agents;
    }
    if let Some(cut) = rests().find(|rest| is_named(rest, &["!"]))
        && !subterms(rests()).any(|term| is_named(term, &[":"]))
    {
        let span: Span = span_in(file, cut.span);
        diagnostics.push(
            Diagnostic::warning(
                "`!` is taken for the quiet cut of the paper, not AGENTS' noisy cut",
                span,
            )
            .with_help("say which with `:- akl(paper).` or `:- akl(agents).`"),
        );
    }
    Spelling::Paper
}
