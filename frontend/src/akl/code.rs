//! All the definitions as the one constant that the engine loads. `lfcc_abi::search` has its form.

use lfcc_abi::layout::{position, trace};
use lfcc_abi::search::{Builtin, Callee};
use lfcc_syntax::{Term, TermKind};
use rustc_hash::FxHashMap;

use super::form::{
    Clause, Definition, Goal, Origin, Program, Target, integer, list, map_parts, variable,
};
use super::native::{CODE, MODULE, REQUEST};
use super::{AklOptions, Runner};
use crate::source::{Sources, Span};
use crate::surface::{self, GUARD_MODULE, structure, term_at};

struct Encoder<'a> {
    sources: &'a Sources,
    runner: Runner,
    /// Of every part of the constant.
    span: Span,
    /// The number of each variable of the clause.
    numbers: FxHashMap<String, usize>,
}

/// The clause that gives the constant.
pub(super) fn clause(
    program: &Program,
    options: AklOptions,
    sources: &Sources,
    span: Span,
) -> surface::Clause {
    let mut encoder =
        Encoder { sources, runner: options.runner, span, numbers: FxHashMap::default() };
    let definitions =
        program.definitions.iter().map(|definition| encoder.definition(definition)).collect();
    let fields = vec![
        integer((options.runner == Runner::Reference).into(), span),
        integer(options.skipped_solutions, span),
        list(definitions, None, span),
    ];
    let mut give = surface::Goal::new(
        "=",
        vec![variable("Code", span), structure("code", fields, span)],
        span,
    );
    give.module = Some(GUARD_MODULE.to_owned());
    surface::Clause::new(
        MODULE,
        surface::Goal::new(CODE, vec![variable("Code", span)], span),
        Vec::new(),
        vec![give],
    )
}

impl Encoder<'_> {
    fn position(&self, span: Span) -> Term {
        let place = self.sources.position(span);
        term_at(
            TermKind::Integer(position::pack([span.file.0, place.line, place.column])),
            self.span,
        )
    }

    fn definition(&mut self, definition: &Definition) -> Term {
        let ((module, name, arity), span) = (&definition.key, self.span);
        let traced_name = match (self.runner, definition.origin) {
            (Runner::Engine | Runner::Reference, Origin::User) => {
                structure(&format!("{}{module}:{name}/{arity}", trace::PREFIX), Vec::new(), span)
            }
            _ => integer(0, span),
        };
        let clauses = definition.clauses.iter().map(|clause| self.clause(clause)).collect();
        let [arity, operator] =
            [*arity, definition.operator as usize].map(|number| integer(number, span));
        let fields = vec![
            structure(name, Vec::new(), span),
            arity,
            operator,
            traced_name,
            list(clauses, None, span),
        ];
        structure("definition", fields, span)
    }

    fn clause(&mut self, clause: &Clause) -> Term {
        self.numbers.clear();
        let mut fields = vec![self.position(clause.span), self.terms(&clause.head)];
        for goals in [&clause.guard, &clause.body] {
            fields.push(list(goals.iter().map(|goal| self.goal(goal)).collect(), None, self.span));
        }
        structure("clause", fields, self.span)
    }

    fn goal(&mut self, goal: &Goal) -> Term {
        let (callee, arguments) = match goal.target {
            Target::Own(callee) => (callee, self.terms(&goal.arguments)),
            Target::Foreign(index) => {
                let fields =
                    [integer(index, self.span)].into_iter().chain(goal.arguments.clone()).collect();
                (
                    Callee::Builtin(Builtin::Request),
                    self.terms(&[structure(REQUEST, fields, self.span)]),
                )
            }
        };
        let [kind, index] = callee.encode().map(|number| integer(number, self.span));
        structure("goal", vec![kind, index, self.position(goal.span), arguments], self.span)
    }

    fn terms(&mut self, terms: &[Term]) -> Term {
        list(terms.iter().map(|term| self.term(term)).collect(), None, self.span)
    }

    fn term(&mut self, term: &Term) -> Term {
        if let TermKind::Variable(name) = &term.kind {
            let next = self.numbers.len();
            let number = *self.numbers.entry(name.clone()).or_insert(next);
            return structure("$VAR", vec![integer(number, self.span)], self.span);
        }
        let encoded = term_at(map_parts(term, |part| self.term(part)).kind, self.span);
        match encoded.callable() {
            Some(("$VAR" | "$quote", [_])) => structure("$quote", vec![encoded], self.span),
            _ => encoded,
        }
    }
}
