//! Gathers clauses into definitions, and holds the rule for what a goal refers to. Of the library, only what the
//! program reaches is gathered.

use std::collections::VecDeque;

use lfcc_abi::search::{Builtin, Callee, Operator};
use lfcc_syntax::Term;
use rustc_hash::{FxHashMap, FxHashSet};

use super::form::{
    Clause, Goal, Origin, Program, Target, are_parameters, as_variable, map_parts, variable,
};
use super::read::{Spelling, Written};
use super::statements::{Expander, Place};
use crate::diagnostic::Diagnostic;
use crate::resolve::nearest;
use crate::source::Span;
use crate::surface::{Indicator, Key, Query, Unit, span_in, structure};

/// The library calls this for a goal that is a term. It has a clause for each goal that there is.
const ANY_GOAL: Indicator<'static> = Indicator { name: "$goal", arity: 1 };

/// The clauses of one definition, as they are written.
struct Source<'a> {
    clauses: Vec<&'a Written>,
    place: Place<'a>,
    /// Once it has been reached.
    index: Option<usize>,
}

#[derive(Default)]
pub(super) struct Gatherer<'a> {
    pub(super) program: Program,
    pub(super) diagnostics: Vec<Diagnostic>,
    sources: Vec<Source<'a>>,
    /// Indices into `sources`. The library's have no module.
    by_key: FxHashMap<(Option<&'a str>, Indicator<'a>), usize>,
    /// The user's relations in other dialects, and the names that have lost a clause to an error.
    others: FxHashSet<(&'a str, Indicator<'a>)>,
    damaged: FxHashSet<&'a str>,
    unexpanded: VecDeque<usize>,
    any_goal: Option<usize>,
    /// The definition that applies the abstractions of each arity, and how many abstractions there are.
    pub(super) appliers: FxHashMap<usize, usize>,
    pub(super) abstractions: usize,
}

/// Also gives the goal that a query has become.
pub(super) fn gather<'a>(
    units: &'a [Unit],
    library: &'a [Unit],
    query: Option<(Term, &'a Query)>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Program, Option<Goal>) {
    let mut gatherer = Gatherer::default();
    units.iter().for_each(|unit| gatherer.add_unit(unit, Origin::User));
    (0..gatherer.sources.len()).for_each(|source| _ = gatherer.reach(source));
    library.iter().for_each(|unit| gatherer.add_unit(unit, Origin::Library));
    let start = query.map(|(statement, query)| {
        let spelling = units[0].akl.as_ref().map_or(Spelling::Agents, |file| file.spelling);
        let place =
            Place { module: &query.module, origin: Origin::User, spelling, file: query.span.file };
        Expander::new(&mut gatherer, place, "the query".to_owned()).query(&statement)
    });
    while let Some(source) = gatherer.unexpanded.pop_front() {
        gatherer.expand(source);
    }
    inline_synonyms(&mut gatherer.program);
    diagnostics.append(&mut gatherer.diagnostics);
    (gatherer.program, start)
}

fn indicator(clause: &Written) -> Indicator<'_> {
    Indicator {
        name: &clause.head.name,
        arity: clause.head.arguments.len() + 2 * clause.accumulators.len(),
    }
}

impl<'a> Gatherer<'a> {
    fn add_unit(&mut self, unit: &'a Unit, origin: Origin) {
        self.damaged.extend(unit.damaged.iter().map(String::as_str));
        self.others.extend(unit.clauses.iter().map(|it| (it.module.as_str(), it.head.indicator())));
        let Some(file) = &unit.akl else { return };
        for run in file
            .clauses
            .chunk_by(|it, next| it.module == next.module && indicator(it) == indicator(next))
        {
            let (module, indicator, span) =
                (run[0].module.as_str(), indicator(&run[0]), run[0].head.span);
            let key = ((origin == Origin::User).then_some(module), indicator);
            let index = *self.by_key.entry(key).or_insert(self.sources.len());
            let Some(source) = self.sources.get_mut(index) else {
                let place = Place { module, origin, spelling: file.spelling, file: unit.file };
                self.sources.push(Source { clauses: run.iter().collect(), place, index: None });
                continue;
            };
            let previous = source.clauses[source.clauses.len() - 1].head.span;
            self.diagnostics.push(crate::resolve::scattered(indicator, span, previous));
            source.clauses.extend(run.iter().filter(|_| previous.file == span.file));
        }
    }

    fn reach(&mut self, source: usize) -> usize {
        let Source { ref clauses, place, index } = self.sources[source];
        let index = index.unwrap_or_else(|| {
            let Indicator { name, arity } = indicator(clauses[0]);
            self.unexpanded.push_back(source);
            let key = (place.module.to_owned(), name.to_owned(), arity);
            self.program.add(key, place.origin, Operator::Wait, clauses[0].head.span)
        });
        *self.sources[source].index.insert(index)
    }

    fn expand(&mut self, source: usize) {
        let Source { ref clauses, place, index } = self.sources[source];
        let (written, index) = (clauses.clone(), index.expect("it has been reached"));
        let (mut operator, mut clauses) = (self.operator_of(&written, place), Vec::new());
        for &clause in &written {
            let mut expander = Expander::new(self, place, indicator(clause).to_string());
            match written.len() {
                1 if clause.is_statement => (operator, clauses) = expander.definition(clause),
                _ => clauses.push(expander.clause(clause)),
            }
        }
        let definition = &mut self.program.definitions[index];
        (definition.operator, definition.clauses) = (operator, clauses);
    }

    fn operator_of(
        &mut self,
        clauses: &[&Written],
        Place { spelling, file, .. }: Place<'_>,
    ) -> Operator {
        let stated = |clause: &&Written| {
            let rest = clause.rest.as_ref().filter(|_| !clause.is_statement);
            let own = rest
                .and_then(|rest| Some((spelling.split(rest).operator?, span_in(file, rest.span))));
            own.or((spelling == Spelling::Agents).then_some((Operator::Wait, clause.head.span)))
        };
        let mut operators = clauses.iter().filter_map(stated);
        let Some((first, place)) = operators.next() else { return Operator::Wait };
        if let Some((other, span)) = operators.find(|other| other.0 != first) {
            let [first, other] = [first, other].map(|operator| spelling.symbol(operator));
            let error = Diagnostic::error(
                format!("`{}` has two kinds of guard", indicator(clauses[0])),
                span,
            )
            .with_label(format!("this clause has `{other}`"))
            .with_related(place, format!("this one has `{first}`"));
            self.diagnostics.push(error.with_help(match spelling {
                Spelling::Agents => "give them all one operator; a clause with none has `?`",
                Spelling::Paper => "give them all one operator, or make two definitions",
            }));
        }
        first
    }

    /// Whether the user has a relation that hides what AKL has under this name.
    pub(super) fn is_hidden(&self, place: Place<'_>, indicator: Indicator<'_>) -> bool {
        place.origin == Origin::User
            && (self.by_key.contains_key(&(Some(place.module), indicator))
                || self.others.contains(&(place.module, indicator)))
    }

    /// Looks in the module named or else the caller's, then in the library and at what is built in. Any other goal
    /// that names a module is LF's.
    pub(super) fn find(
        &mut self,
        place: Place<'_>,
        qualifier: Option<&str>,
        indicator: Indicator<'_>,
        span: Span,
    ) -> Option<Target> {
        let (module, is_user) = (qualifier.unwrap_or(place.module), place.origin == Origin::User);
        let is_other = is_user && self.others.contains(&(module, indicator));
        let is_visible = !(is_other || is_user && indicator.name.starts_with('$'));
        let own = self.by_key.get(&(Some(module), indicator)).filter(|_| is_user).copied();
        let is_in_module =
            |&source: &usize| qualifier.is_none_or(|it| it == self.sources[source].place.module);
        let library = self
            .by_key
            .get(&(None, indicator))
            .copied()
            .filter(|it| is_visible && is_in_module(it));
        let builtin = Builtin::find(indicator.name, indicator.arity).filter(|_| is_visible);
        if let Some(source) = own.or(library) {
            Some(Target::Own(Callee::Definition(self.reach(source))))
        } else if let Some(builtin) = builtin {
            Some(Target::Own(Callee::Builtin(builtin)))
        } else if indicator == ANY_GOAL && !is_user {
            Some(Target::Own(Callee::Definition(self.any_goal(span))))
        } else if is_other || qualifier.is_some() {
            let key: Key = (module.to_owned(), indicator.name.to_owned(), indicator.arity);
            let foreign = &mut self.program.foreign;
            Some(Target::Foreign(foreign.iter().position(|known| known.0 == key).unwrap_or_else(
                || {
                    foreign.push((key, span));
                    foreign.len() - 1
                },
            )))
        } else {
            self.report_undefined(indicator, span);
            None
        }
    }

    fn report_undefined(&mut self, wanted: Indicator<'_>, span: Span) {
        /// Each search looks at every definition, so their number is bounded.
        const MOST_SEARCHES: usize = 100;
        let public = |candidate: &Indicator<'_>| !candidate.name.starts_with('$');
        let built_in =
            Builtin::ALL.iter().map(|it| Indicator { name: it.name(), arity: it.arity() });
        let candidates = self.by_key.keys().map(|key| key.1).chain(built_in).filter(public);
        let help = match (wanted.name, wanted.arity) {
            (name, _) if self.damaged.contains(name) => return,
            ("\\+", 1) => Some("write `not(Goal)`".to_owned()),
            ("\\=", 2) => Some("write `dif(X, Y)`, or `fd(X \\= Y)` for finite domains".to_owned()),
            ("var" | "nonvar", 1) => {
                Some("AKL cannot ask that; `data(X)` waits until `X` is bound".to_owned())
            }
            ("findall" | "setof", 3) => Some("write `bagof(X\\Goal, List)`".to_owned()),
            _ if self.diagnostics.len() > MOST_SEARCHES => None,
            _ => nearest(wanted, candidates).map(|nearest| format!("did you mean `{nearest}`?")),
        };
        let error = Diagnostic::error(format!("undefined relation `{wanted}`"), span);
        self.diagnostics.push(Diagnostic { help, ..error });
    }

    fn any_goal(&mut self, span: Span) -> usize {
        if let Some(index) = self.any_goal {
            return index;
        }
        let key = (String::new(), "call".to_owned(), 1);
        let index = *self.any_goal.insert(self.program.add(
            key,
            Origin::Generated,
            Operator::Conditional,
            span,
        ));
        let defined = (0..self.sources.len())
            .map(|source| (indicator(self.sources[source].clauses[0]), Err(source)));
        let built_in = Builtin::ALL
            .iter()
            .map(|&it| (Indicator { name: it.name(), arity: it.arity() }, Ok(it)));
        let mut seen = FxHashSet::default();
        let all =
            defined.chain(built_in).filter(|(it, _)| !it.name.starts_with('$') && seen.insert(*it));
        for (Indicator { name, arity }, callee) in all.collect::<Vec<_>>() {
            let callee = callee
                .map_or_else(|source| Callee::Definition(self.reach(source)), Callee::Builtin);
            let arguments: Vec<Term> =
                (0..arity).map(|it| variable(&format!("A{it}"), span)).collect();
            let head = vec![structure(name, arguments.clone(), span)];
            let clause = Clause {
                head,
                guard: Vec::new(),
                body: vec![Goal::new(callee, arguments, span)],
                span,
            };
            self.program.definitions[index].clauses.push(clause);
        }
        index
    }
}

/// Puts the built-in goal in place of each call of a definition of the library that is nothing else, such as
/// `less/2`, so that a guard with one is still flat.
fn inline_synonyms(program: &mut Program) {
    fn replaced(term: &Term, parameters: &[Term], call: &Goal) -> Term {
        match parameters.iter().position(|it| as_variable(term).is_some() && it.kind == term.kind) {
            Some(position) => call.arguments[position].clone(),
            None => {
                let kind = map_parts(term, |part| replaced(part, parameters, call)).kind;
                crate::surface::term_at(kind, call.span)
            }
        }
    }

    let synonym = |definition: &super::form::Definition| match &definition.clauses[..] {
        [clause @ Clause { head, guard, body, .. }] if definition.origin == Origin::Library => {
            let is_closed = super::form::variables_of(clause.terms()).len() == head.len();
            let is_plain = guard.is_empty() && body.len() == 1 && body[0].builtin().is_some();
            (is_plain && is_closed && are_parameters(head)).then(|| clause.clone())
        }
        _ => None,
    };
    let synonyms: Vec<Option<Clause>> = program.definitions.iter().map(synonym).collect();
    let clauses = program.definitions.iter_mut().flat_map(|definition| &mut definition.clauses);
    for goal in clauses.flat_map(|clause| clause.guard.iter_mut().chain(&mut clause.body)) {
        if let Target::Own(Callee::Definition(index)) = goal.target
            && let Some(Clause { head, body, .. }) = &synonyms[index]
        {
            let arguments =
                body[0].arguments.iter().map(|term| replaced(term, head, goal)).collect();
            (goal.target, goal.arguments) = (body[0].target, arguments);
        }
    }
}
