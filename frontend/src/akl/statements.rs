//! Statements to plain goals. A choice, a negation, an aggregate's goal and an abstraction each become clauses of a
//! new definition, which takes the variables that they share with the clause around them.

use lfcc_abi::search::{ABSTRACTION, Builtin, Callee, Collector, Operator};
use lfcc_syntax::{APPLY, Term, TermKind};

use super::definitions::Gatherer;
use super::form::*;
use super::read::{Guarded, Spelling, Written, accumulating, conjuncts, qualified};
use super::variables::{Variables, present_in};
use crate::diagnostic::Diagnostic;
use crate::read::MAX_RELATION_ARITY;
use crate::source::{FileId, Span};
use crate::surface::{Indicator, span_in, structure};

/// Where a statement stands.
#[derive(Clone, Copy)]
pub(super) struct Place<'a> {
    pub(super) module: &'a str,
    pub(super) origin: Origin,
    pub(super) spelling: Spelling,
    pub(super) file: FileId,
}

pub(super) struct Expander<'g, 'a> {
    gatherer: &'g mut Gatherer<'a>,
    place: Place<'a>,
    /// What reports call the definition that it works on.
    owner: String,
    variables: Variables,
}

impl<'g, 'a> Expander<'g, 'a> {
    pub(super) fn new(gatherer: &'g mut Gatherer<'a>, place: Place<'a>, owner: String) -> Self {
        Expander { gatherer, place, owner, variables: Variables::default() }
    }

    fn span(&self, term: &Term) -> Span {
        span_in(self.place.file, term.span)
    }

    fn error(&mut self, message: &str, term: &Term, help: &str) {
        self.gatherer.diagnostics.push(Diagnostic::error(message, self.span(term)).with_help(help));
    }

    /// The call of a new definition, with the variables whose values are to be shown.
    pub(super) fn query(&mut self, statement: &Term) -> Goal {
        let mut clause = self.guarded(Guarded::plain(Some(statement)), self.span(statement));
        let is_shown = |name: &&str| !name.starts_with('_') && !name.contains('#');
        let mut answers: Vec<&str> =
            variables_of(clause.terms()).into_iter().filter(is_shown).collect();
        let written = variables_of([statement]);
        answers.sort_by_key(|answer| written.iter().position(|name| name == answer));
        clause.head = answers.iter().map(|name| variable(name, clause.span)).collect();
        let (arguments, span) = (clause.head.clone(), clause.span);
        Goal::new(
            Callee::Definition(self.define("$query".to_owned(), Operator::Wait, vec![clause])),
            arguments,
            span,
        )
    }

    pub(super) fn clause(&mut self, written: &Written) -> Clause {
        let parts = match &written.rest {
            Some(rest) if !written.is_statement => self.place.spelling.split(rest),
            rest => Guarded::plain(rest.as_ref()),
        };
        let span = written.head.span;
        let mut head: Vec<Term> =
            written.head.arguments.iter().map(|term| self.pattern(term)).collect();
        let firsts: Vec<String> =
            written.accumulators.iter().map(|term| self.accumulator(term)).collect();
        let mut clause = self.guarded(parts, span);
        for first in firsts {
            let (last, present) = (self.variables.fresh(&first), self.variables.present(&first));
            head.extend([&first, &last].map(|name| variable(name, span)));
            // Were it last, no call before it would be a last call.
            clause
                .body
                .insert(0, Goal::unify(variable(&present, span), variable(&last, span), span));
        }
        Clause { head, ..clause }
    }

    /// `Head := Statement`. If that is one choice, its branches are the clauses.
    pub(super) fn definition(&mut self, written: &Written) -> (Operator, Vec<Clause>) {
        let (before, clause) = (self.gatherer.program.definitions.len(), self.clause(written));
        let parameters = variables_of(&clause.head);
        if let [Goal { target: Target::Own(Callee::Definition(index)), arguments, .. }] =
            &clause.body[..]
            && let choice = &mut self.gatherer.program.definitions[*index]
            && *index >= before
            && choice.key.1.ends_with(&self.owner)
            && are_parameters(&clause.head)
            && variables_of(arguments).iter().all(|name| parameters.contains(name))
        {
            let branches = std::mem::take(&mut choice.clauses).into_iter();
            return (
                choice.operator,
                branches.map(|it| Clause { head: clause.head.clone(), ..it }).collect(),
            );
        }
        (Operator::Wait, vec![clause])
    }

    /// A clause with no head.
    fn guarded(&mut self, parts: Guarded<'_>, span: Span) -> Clause {
        let hidden = parts.hidden.map(|hidden| self.variables.hide(hidden));
        let [guard, body] = [parts.guard, parts.body].map(|statement| {
            let mut goals = Vec::new();
            statement.into_iter().for_each(|statement| self.statement(statement, &mut goals));
            goals
        });
        hidden.into_iter().for_each(|hidden| self.variables.reveal(hidden));
        Clause { head: Vec::new(), guard, body, span }
    }

    fn statement(&mut self, statement: &Term, goals: &mut Vec<Goal>) {
        for term in conjuncts(statement) {
            let (parts, span) = (self.place.spelling.split(term), self.span(term));
            match term.callable() {
                Some((",", [_, _])) => self.statement(term, goals),
                Some(("true", [])) => {}
                Some(("!", [])) => self.error(
                    "a cut is a guard operator here, not a goal",
                    term,
                    "write `Head :- Guard ! Body.`",
                ),
                _ if let Some((hidden, inner)) =
                    self.place.spelling.hiding(term).filter(|_| parts.operator.is_none()) =>
                {
                    goals.extend(
                        self.guarded(
                            Guarded { hidden: Some(hidden), ..Guarded::plain(Some(inner)) },
                            span,
                        )
                        .body,
                    )
                }
                Some(("&", [guard, body])) => {
                    let parts = Guarded { guard: Some(guard), ..Guarded::plain(Some(body)) };
                    self.lift_choice(Operator::Wait, &[(parts, span)], span, goals)
                }
                Some((";", [_, _])) => self.choice(term, goals),
                _ if parts.operator.is_some() => self.choice(term, goals),
                _ => self.goal(term, goals),
            }
        }
    }

    /// A branch with no guard operator is the last of a pruning choice, together with all that follows it.
    fn choice(&mut self, statement: &Term, goals: &mut Vec<Goal>) {
        let (mut branches, mut rest, mut operator) = (Vec::new(), Some(statement), None);
        while let Some(whole) = rest.take() {
            let mut branch = whole;
            if let Some((";", [first, others])) = whole.callable() {
                (branch, rest) = (first, Some(others));
            }
            let mut parts = self.place.spelling.split(branch);
            let own = parts.operator.unwrap_or(Operator::Wait);
            if own != *operator.get_or_insert(own) {
                (parts, rest) = (Guarded::plain(Some(whole)), None);
            }
            branches.push((parts, self.span(branch)));
        }
        self.lift_choice(
            operator.unwrap_or(Operator::Wait),
            &branches,
            self.span(statement),
            goals,
        );
    }

    fn lift_choice(
        &mut self,
        operator: Operator,
        branches: &[(Guarded<'_>, Span)],
        span: Span,
        goals: &mut Vec<Goal>,
    ) {
        let mut expand = |&(parts, span): &(Guarded<'_>, Span)| {
            let scope = self.variables.enter(false);
            (self.guarded(parts, span), self.variables.leave(scope))
        };
        let (mut clauses, ends): (Vec<Clause>, Vec<_>) = branches.iter().map(&mut expand).unzip();
        let has_moved = |(first, last): &&(String, String)| {
            self.variables.is_shared(first) && *last != self.variables.present(first)
        };
        let mut moved: Vec<&String> =
            ends.iter().flatten().filter(has_moved).map(|pair| &pair.0).collect();
        moved.sort();
        moved.dedup();
        for first in moved {
            let next = variable(&self.variables.advance(first), span);
            for (clause, end) in clauses.iter_mut().zip(&ends) {
                clause.body.insert(
                    0,
                    Goal::unify(variable(present_in(end, first), span), next.clone(), clause.span),
                );
            }
        }
        goals.push(self.lift("choice", operator, clauses, span));
    }

    /// The variables that clauses share with the clause around them.
    fn shared(&self, clauses: &[Clause], span: Span) -> Vec<Term> {
        let all = variables_of(clauses.iter().flat_map(Clause::terms));
        all.into_iter()
            .filter(|name| self.variables.is_shared(name))
            .map(|name| variable(name, span))
            .collect()
    }

    /// Puts the shared variables before the heads of the clauses, and gives a call with those.
    fn lift(
        &mut self,
        kind: &str,
        operator: Operator,
        mut clauses: Vec<Clause>,
        span: Span,
    ) -> Goal {
        let shared = self.shared(&clauses, span);
        clauses.iter_mut().for_each(|clause| _ = clause.head.splice(0..0, shared.iter().cloned()));
        let index = self.define(format!("{kind} in {}", self.owner), operator, clauses);
        Goal::new(Callee::Definition(index), shared, span)
    }

    fn define(&mut self, name: String, operator: Operator, clauses: Vec<Clause>) -> usize {
        let (program, key) =
            (&mut self.gatherer.program, (String::new(), name, clauses[0].head.len()));
        let index = program.add(key, Origin::Generated, operator, clauses[0].span);
        program.definitions[index].clauses = clauses;
        index
    }

    /// The first variable of an accumulator.
    fn accumulator(&mut self, term: &Term) -> String {
        self.variables.first(as_variable(term).unwrap_or("_"))
    }

    /// The two arguments that thread it through a goal.
    fn thread(&mut self, accumulator: &Term) -> [Term; 2] {
        let first = self.accumulator(accumulator);
        [self.variables.present(&first), self.variables.advance(&first)]
            .map(|it| variable(&it, self.span(accumulator)))
    }

    fn goal(&mut self, term: &Term, goals: &mut Vec<Goal>) {
        let (span, (plain, accumulators)) = (self.span(term), accumulating(term));
        let (qualifier, plain) =
            qualified(plain).map_or((None, plain), |(module, goal)| (Some(module), goal));
        let (name, written) = match (plain.callable(), &plain.kind, &accumulators[..]) {
            (_, TermKind::List(_, None), [accumulator]) | (Some(("[]", [])), _, [accumulator]) => {
                let elements = parts(plain).map(|element| self.term(element)).collect();
                let [front, back] = self.thread(accumulator);
                return goals.push(Goal::unify(front, list(elements, Some(back), span), span));
            }
            (Some(("@", [message, port])), _, []) if as_variable(port).is_some() => {
                let arguments = [self.term(message)].into_iter().chain(self.thread(port)).collect();
                return self.call_library("send", arguments, span, goals);
            }
            (_, TermKind::Variable(_), []) => {
                let goal = self.term(plain);
                return self.call_library("call", vec![goal], span, goals);
            }
            (_, TermKind::Variable(_), _) => (APPLY, std::slice::from_ref(plain)),
            (Some((name, written)), ..) if name != "[]" => (name, written),
            _ => {
                return self.error(
                    "this is not a goal",
                    term,
                    "a goal is an atom, a structure or a variable",
                );
            }
        };
        let indicator = Indicator { name, arity: written.len() + 2 * accumulators.len() };
        let is_special = qualifier.is_none()
            && accumulators.is_empty()
            && !self.gatherer.is_hidden(self.place, indicator);
        if is_special && self.special(name, written, span, goals) {
            return;
        }
        let mut arguments: Vec<Term> = written.iter().map(|term| self.term(term)).collect();
        accumulators.into_iter().for_each(|accumulator| arguments.extend(self.thread(accumulator)));
        let target = match name {
            APPLY => Some(Target::Own(Callee::Definition(self.applier(arguments.len() - 1, span)))),
            _ => self.gatherer.find(self.place, qualifier, indicator, span),
        };
        goals.extend(target.map(|target| Goal { target, arguments, span }));
    }

    fn call_library(
        &mut self,
        name: &str,
        arguments: Vec<Term>,
        span: Span,
        goals: &mut Vec<Goal>,
    ) {
        let (place, indicator) = (
            Place { origin: Origin::Library, ..self.place },
            Indicator { name, arity: arguments.len() },
        );
        goals.extend(self.gatherer.find(place, None, indicator, span).map(|target| Goal {
            target,
            arguments,
            span,
        }));
    }

    /// Expands the goals whose arguments are statements. False for any other.
    fn special(
        &mut self,
        name: &str,
        arguments: &[Term],
        span: Span,
        goals: &mut Vec<Goal>,
    ) -> bool {
        let collector = match name {
            "bagof" if arguments.len() == 3 && self.place.spelling == Spelling::Paper => {
                Collector::Unordered
            }
            "unordered_bagof" => Collector::Unordered,
            "numberof" => Collector::Count,
            _ => Collector::Ordered,
        };
        match (name, arguments) {
            ("not", [statement]) => {
                let scope = self.variables.enter(false);
                let mut holds =
                    self.guarded(Guarded { guard: Some(statement), ..Guarded::plain(None) }, span);
                self.variables.leave(scope);
                holds.body.push(Goal::new(Callee::Builtin(Builtin::Fail), Vec::new(), span));
                let otherwise = self.guarded(Guarded::plain(None), span);
                goals.push(self.lift(
                    "negation",
                    Operator::Conditional,
                    vec![holds, otherwise],
                    span,
                ));
            }
            ("call", [statement]) if statement.callable().is_some() => {
                self.statement(statement, goals)
            }
            ("bagof" | "unordered_bagof", [template, statement, result]) => {
                goals.push(self.aggregate(collector, template, statement, result, span))
            }
            ("bagof" | "unordered_bagof" | "numberof", [abstraction, result])
                if let Some(("\\", [template, statement])) = abstraction.callable()
                    && !matches!(statement.kind, TermKind::Integer(_)) =>
            {
                goals.push(self.aggregate(collector, template, statement, result, span))
            }
            ("apply", [abstraction, operands @ Term { kind: TermKind::List(_, None), .. }]) => {
                let arguments: Vec<Term> = [abstraction]
                    .into_iter()
                    .chain(parts(operands))
                    .map(|it| self.term(it))
                    .collect();
                goals.push(Goal::new(
                    Callee::Definition(self.applier(arguments.len() - 1, span)),
                    arguments,
                    span,
                ));
            }
            ("fd", [first, constraints @ ..]) => {
                let asks = first.atom() == Some("ask") && !constraints.is_empty();
                for constraint in if asks { constraints } else { arguments } {
                    let argument = vec![self.pattern(constraint)];
                    self.call_library(if asks { "$ask" } else { "$tell" }, argument, span, goals);
                }
            }
            _ => return false,
        }
        true
    }

    /// A clause whose head is the parameters, which are local to it.
    fn parameterised(&mut self, parameters: &[&Term], whole: &Term, statement: &Term) -> Clause {
        let scope = self.variables.enter(true);
        self.variables.hide(whole);
        let head: Vec<Term> = parameters.iter().map(|term| self.pattern(term)).collect();
        let mut clause = self.guarded(Guarded::plain(Some(statement)), self.span(statement));
        clause.head = head;
        if !are_parameters(&clause.head) {
            for pattern in &mut clause.head {
                let parameter = variable(&self.variables.fresh("_"), clause.span);
                clause.body.insert(
                    0,
                    Goal::unify(
                        parameter.clone(),
                        std::mem::replace(pattern, parameter),
                        clause.span,
                    ),
                );
            }
        }
        self.variables.leave(scope);
        clause
    }

    fn aggregate(
        &mut self,
        collector: Collector,
        template: &Term,
        statement: &Term,
        result: &Term,
        span: Span,
    ) -> Goal {
        let clause = self.parameterised(&[template], template, statement);
        let mut goal = self.lift("aggregate", Operator::Wait, vec![clause], span);
        goal.target = Target::Own(Callee::Aggregate(
            collector,
            goal.definition().expect("it has just been defined"),
        ));
        goal.arguments.push(self.term(result));
        goal
    }

    /// The definition that applies an abstraction to so many arguments.
    fn applier(&mut self, arity: usize, span: Span) -> usize {
        let Gatherer { appliers, program, .. } = &mut *self.gatherer;
        let key = (String::new(), "apply".to_owned(), 1 + arity);
        *appliers
            .entry(arity)
            .or_insert_with(|| program.add(key, Origin::Generated, Operator::Conditional, span))
    }

    /// The term for `Parameters\Statement` or `Name\Arity`. Nothing if it is only data, like `Front\Back`.
    fn abstraction(&mut self, left: &Term, right: &Term, span: Span) -> Option<Term> {
        let mut clause = match (left.atom(), &right.kind) {
            (Some(name), &TermKind::Integer(arity))
                if (0..MAX_RELATION_ARITY as i64).contains(&arity) =>
            {
                let parameters: Vec<Term> =
                    (0..arity).map(|it| variable(&format!("A{it}"), span)).collect();
                let call = structure(name, parameters.clone(), span);
                self.parameterised(&parameters.iter().collect::<Vec<_>>(), &call, &call)
            }
            _ if right.callable().is_some_and(|(name, _)| name != "[]")
                && conjuncts(left).iter().all(|term| as_variable(term).is_some()) =>
            {
                self.parameterised(&conjuncts(left), left, right)
            }
            _ => return None,
        };
        self.gatherer.abstractions += 1;
        let mut fields = vec![integer(self.gatherer.abstractions, span)];
        fields.extend(self.shared(std::slice::from_ref(&clause), span));
        let (closure, applier) =
            (structure(ABSTRACTION, fields, span), self.applier(clause.head.len(), span));
        clause.head.insert(0, closure.clone());
        self.gatherer.program.definitions[applier].clauses.push(clause);
        Some(closure)
    }

    fn term(&mut self, term: &Term) -> Term {
        match term.callable() {
            Some(("\\", [left, right]))
                if let Some(closure) = self.abstraction(left, right, self.span(term)) =>
            {
                closure
            }
            _ if as_variable(term).is_some() => self.pattern(term),
            _ => map_parts(term, |part| self.term(part)),
        }
    }

    /// A term in which `\` makes no abstraction.
    fn pattern(&mut self, term: &Term) -> Term {
        let Some(name) = as_variable(term) else {
            return map_parts(term, |part| self.pattern(part));
        };
        let first = self.variables.first(name);
        variable(&self.variables.present(&first), self.span(term))
    }
}
