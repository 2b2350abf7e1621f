//! Reads a KL1 file as flat GHC clauses.
//!
//! | step | removes |
//! | --- | --- |
//! | `pairs` | argument pairs and their macros |
//! | `flatten` | conditionals, which become relations, and disjunctions, which become clauses |
//! | `macros` | macros in arguments, such as `~(X + 1)` and `#"c"` |
//! | `guards`, `arithmetic` | KL1's tests and expressions, in favour of primitives |

pub mod arithmetic;
mod flatten;
mod guards;
mod macros;
mod pairs;

use lfcc_syntax::{ClauseReader, ReaderOptions, Term, TermKind};
use rustc_hash::FxHashMap;

use super::{directives, syntax_errors};
use crate::Dialect;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::surface::{Clause, DEFAULT_MODULE, Goal, Item, Unit, span_in, structure};
use crate::translate::variables::{replace, variable};

/// A clause without its head, or a branch of a conditional.
struct Branch {
    /// Whether `otherwise` stands before it.
    starts_group: bool,
    guard: Vec<Step>,
    body: Vec<Step>,
    span: Span,
}

enum Step {
    /// With the pragma after its `@`.
    Goal(Goal, Option<Term>),
    /// `( A ; B )` in a guard.
    Either(Vec<Vec<Step>>, Span),
    /// `( G -> B ; ... )` in a body.
    Conditional(Vec<Branch>, Span),
}

impl Branch {
    fn for_each_term(&mut self, visit: &mut impl FnMut(&mut Term)) {
        self.guard.iter_mut().chain(&mut self.body).for_each(|step| step.for_each_term(visit));
    }
}

impl Step {
    fn for_each_term(&mut self, visit: &mut impl FnMut(&mut Term)) {
        match self {
            Step::Goal(goal, pragma) => goal.arguments.iter_mut().chain(pragma).for_each(visit),
            Step::Either(choices, _) => {
                choices.iter_mut().flatten().for_each(|step| step.for_each_term(visit));
            }
            Step::Conditional(branches, _) => {
                branches.iter_mut().for_each(|branch| branch.for_each_term(visit));
            }
        }
    }
}

/// What the steps share while they expand the clauses of a file.
struct Expansion<'a> {
    file: FileId,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// How many variables have been made for the clause at hand.
    variables: usize,
    /// The clauses of conditionals. They follow all others, so that no relation is split.
    auxiliary: Vec<Clause>,
    /// How many conditionals each relation has had, by its name and arity.
    conditionals: FxHashMap<String, usize>,
}

impl Expansion<'_> {
    fn new(file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Expansion<'_> {
        let conditionals = FxHashMap::default();
        Expansion { file, diagnostics, variables: 0, auxiliary: Vec::new(), conditionals }
    }

    fn span(&self, term: &Term) -> Span {
        span_in(self.file, term.span)
    }

    /// A name that no variable of the source can have. The `_` keeps it out of a query's answers.
    fn fresh_name(&mut self, stem: &str) -> String {
        self.variables += 1;
        format!("_{stem}'{}", self.variables)
    }

    fn fresh(&mut self, span: Span) -> Term {
        variable(&self.fresh_name("Value"), span)
    }

    fn error(&mut self, message: impl Into<String>, span: Span, help: &str) {
        self.diagnostics.push(Diagnostic::error(message, span).with_help(help));
    }

    fn reject_inline(&mut self, span: Span) {
        self.error("inline C code is not supported", span, "write this part in KL1 or LF");
    }
}

pub fn read(text: &str, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Unit {
    let mut reading = Reading {
        unit: Unit::new(file, Dialect::Kl1),
        expansion: Expansion::new(file, diagnostics),
        constants: FxHashMap::default(),
        otherwise: false,
    };
    let options = ReaderOptions { semicolon_ends_clause: false, ..Default::default() };
    let mut reader = ClauseReader::new(text, options);
    while let Some(next) = reader.next_clause(&reading.unit.operators) {
        match next {
            Ok(clause) => reading.item(clause.term),
            Err(damaged) => {
                reading.unit.damaged.extend(syntax_errors::damaged_names(text, damaged.skipped));
                let error = syntax_errors::explain(damaged.error, text, file);
                reading.expansion.diagnostics.push(error);
            }
        }
    }
    reading.unit.clauses.extend(reading.expansion.auxiliary);
    reading.unit
}

pub fn query(term: Term, span: Span, diagnostics: &mut Vec<Diagnostic>) -> Vec<Goal> {
    let mut expansion = Expansion::new(span.file, diagnostics);
    let clause = structure(":-", vec![structure("query", Vec::new(), span), term], span);
    let Some((head, branch)) = expansion.without_pairs(clause) else { return Vec::new() };
    let mut clauses = expansion.flatten(DEFAULT_MODULE, head, branch);
    match clauses.pop() {
        Some(only) if only.guard.is_empty() && expansion.auxiliary.is_empty() => only.body,
        _ => {
            let help = "put it in a predicate, and call that";
            expansion.error("a query cannot hold a guard or a conditional", span, help);
            Vec::new()
        }
    }
}

struct Reading<'a> {
    unit: Unit,
    expansion: Expansion<'a>,
    /// The variables to which `:- with(...)` has given values.
    constants: FxHashMap<String, Term>,
    /// Whether `otherwise` waits for the clause after it.
    otherwise: bool,
}

impl Reading<'_> {
    fn item(&mut self, term: Term) {
        match term.callable() {
            Some(("otherwise", [])) => self.otherwise = true,
            // The earliest clause of a group that can commit does, which is all that this asks for.
            Some(("alternatively", [])) => {}
            Some((":-", [directive])) => self.directive(directive),
            _ => self.clause(term),
        }
    }

    fn directive(&mut self, directive: &Term) {
        let span = self.expansion.span(directive);
        match directive.callable() {
            Some(("module" | "prolog", [_])) => {
                directives::apply(directive, &mut self.unit, self.expansion.diagnostics);
            }
            Some(("with", [definitions])) => {
                operands(definitions.clone(), ",").into_iter().for_each(|one| self.define(one));
            }
            Some((":", [inline, _])) if inline.atom() == Some("inline") => {
                self.expansion.reject_inline(span);
            }
            Some(("public" | "mode", _)) => {}
            _ => self
                .expansion
                .diagnostics
                .push(Diagnostic::warning("this directive has no effect in KL1", span).with_help(
                    "the directives are `:- module name.` and `:- with(Name = Value).`",
                )),
        }
    }

    fn define(&mut self, definition: Term) {
        let span = self.expansion.span(&definition);
        match definition.into_arguments("=") {
            Ok([Term { kind: TermKind::Variable(name), .. }, value]) if name != "_" => {
                self.constants.insert(name, value);
            }
            _ => self.expansion.error(
                "expected a constant's definition",
                span,
                "write `Name = Value`",
            ),
        }
    }

    fn clause(&mut self, mut term: Term) {
        let (span, otherwise) = (self.expansion.span(&term), std::mem::take(&mut self.otherwise));
        replace(&mut term, &mut |name| self.constants.get(name).cloned());
        let Some((head, branch)) = self.expansion.without_pairs(term) else { return };
        let module = self.unit.modules.last().map_or(DEFAULT_MODULE, String::as_str);
        let branch = Branch { starts_group: otherwise, ..branch };
        self.unit.items.push((Item::Clause(self.unit.clauses.len()), span));
        self.unit.clauses.extend(self.expansion.flatten(module, head, branch));
    }
}

/// The operands of a chain of one operator, however it is bracketed.
fn operands(chain: Term, operator: &str) -> Vec<Term> {
    let (mut found, mut remaining) = (Vec::new(), vec![chain]);
    while let Some(term) = remaining.pop() {
        match term.into_arguments(operator) {
            Ok([first, rest]) => remaining.extend([rest, first]),
            Err(operand) => found.push(operand),
        }
    }
    found
}
