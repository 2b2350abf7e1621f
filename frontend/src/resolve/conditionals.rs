//! Makes a relation of each conditional, with a group for each arm. A condition becomes a guard under
//! GHC's rule, so that it waits rather than bind a variable of the clause.
//!
//! ```text
//! p(R, V) :- q(R), ( R = ok(X) -> V = X ; V = none ).
//!
//! p(R, V) :- q(R), 'p;1'(R, V).
//! 'p;1'(R, V) :- R => ok(X) | V = X ;
//! 'p;1'(R, V) :- true | V = none.
//! ```

use lfcc_abi::Atom;
use lfcc_syntax::Term as Written;

use super::control::{Call, Expander, MAX_ENCLOSING};
use super::definitions::{Caller, Origin};
use super::sharing::Shared;
use super::terms::Variables;
use super::{Pending, Resolver, entry};
use crate::conditional::{self, Arm};
use crate::program::{Clause, Goal, GoalKind, Relation, Term, Variable};
use crate::read::{self, MAX_RELATION_ARITY};
use crate::surface::{self, span_in};
use crate::translate::variables::variable;
use crate::translate::{self, Scope};

/// The relation of a conditional, before its clauses are resolved.
pub struct Lifted {
    /// The name and the arity are the new relation's.
    head: surface::Goal,
    /// Their heads have the name of the relation that the user wrote.
    clauses: Vec<surface::Clause>,
    origin: Origin,
    enclosing: usize,
    shown: Term,
}

impl Expander<'_, '_> {
    /// The call that stands for a conditional of `clause`.
    pub(super) fn conditional(
        &mut self,
        arms: &[Arm<'_>],
        call: Call<'_>,
        clause: &surface::Clause,
    ) -> Option<Goal> {
        if self.enclosing == MAX_ENCLOSING {
            self.report_nesting(call.span);
            return None;
        }
        let (definitions, caller) = (self.resolver.definitions, self.caller);
        let shared = self.shared.get_or_insert_with(|| Shared::of(clause, caller, definitions));
        let names = shared.parameters(call.arguments);
        if names.len() > MAX_RELATION_ARITY {
            let message = format!(
                "this conditional shares more than {MAX_RELATION_ARITY} variables with its clause"
            );
            self.error(&message, call.span);
            return None;
        }
        let parameters: Vec<Written> = names.iter().map(|name| variable(name, call.span)).collect();
        let arguments = self.terms(&parameters);
        let resolver = &mut *self.resolver;
        resolver.conditionals += 1;
        let owner = if clause.head.name == entry::NAME { "query" } else { &clause.head.name };
        let name = format!("{owner};{}", resolver.conditionals);
        let head = surface::Goal::new(&clause.head.name, parameters, call.span);
        let lifted = Lifted {
            clauses: resolver.arm_clauses(arms, &head, call.module, caller),
            shown: resolver.shown(arms, &head.arguments),
            head: surface::Goal { name, ..head },
            origin: caller.origin,
            enclosing: self.enclosing + 1,
        };
        let relation = resolver.schedule(Pending::Conditional(Box::new(lifted)));
        Some(Goal { kind: GoalKind::Call(relation, arguments), span: call.span })
    }
}

impl Resolver<'_> {
    pub(super) fn lifted_relation(&mut self, lifted: Lifted) -> Relation {
        let Lifted { head, clauses, origin, enclosing, shown } = lifted;
        Relation {
            module: self.module(&clauses[0].module, origin),
            name: self.atoms.intern(&head.name),
            arity: head.arguments.len(),
            groups: self.arm_groups(&clauses, origin, enclosing),
            span: head.span,
            conditional: Some(shown),
        }
    }

    /// A relation's last group needs no second relation if it is one clause that only runs a
    /// conditional. The arms take its place, as they would if the relation were written by hand.
    pub(super) fn arms_in_place(
        &mut self,
        last_group: &[&surface::Clause],
        origin: Origin,
    ) -> Option<Vec<Vec<Clause>>> {
        let [surface::Clause { module, head, guard, body, .. }] = last_group else { return None };
        let ([], [goal]) = (&guard[..], &body[..]) else { return None };
        let arms =
            conditional::arms(&goal.name, &goal.arguments).filter(|_| head.name != entry::NAME)?;
        let caller = Caller { module, origin };
        let clauses = self.arm_clauses(&arms, head, goal.module.as_deref(), caller);
        Some(self.arm_groups(&clauses, origin, 1))
    }

    fn arm_groups(
        &mut self,
        clauses: &[surface::Clause],
        origin: Origin,
        enclosing: usize,
    ) -> Vec<Vec<Clause>> {
        clauses.iter().map(|clause| vec![self.clause(clause, origin, enclosing)]).collect()
    }

    /// `qualifier` is the `m` of `m:( ... )`.
    fn arm_clauses(
        &mut self,
        arms: &[Arm<'_>],
        head: &surface::Goal,
        qualifier: Option<&str>,
        caller: Caller<'_>,
    ) -> Vec<surface::Clause> {
        let file = head.span.file;
        let scope = match caller.origin {
            Origin::Library => &Scope::of(&[]),
            _ => self.scope.get_or_init(|| Scope::of(self.units).with_prolog(self.prolog)),
        };
        let clause = |arm: &Arm<'_>| {
            let text = &self.sources.file(file).text;
            let (guard, body) = read::arm(arm, qualifier, text, file, self.diagnostics);
            let start = span_in(file, arm.condition.unwrap_or(arm.body).span);
            let mut clause = surface::Clause {
                module: caller.module.to_owned(),
                head: surface::Goal { span: start, ..head.clone() },
                guard,
                body,
                starts_group: true,
                incomplete: false,
            };
            translate::protect_condition(&mut clause, scope);
            clause
        };
        arms.iter().map(clause).collect()
    }

    /// The conditional as a report shows it, with `...` for its bodies and its own variables.
    fn shown(&mut self, arms: &[Arm<'_>], parameters: &[Written]) -> Term {
        let (arrow, dots) = (self.atoms.intern("->"), Term::atom(self.atoms.intern("...")));
        let mut variables = Variables::default();
        variables.terms(parameters, &mut self.atoms);
        let arms = arms.iter().rev().map(|arm| {
            let Some(condition) = arm.condition else { return dots.clone() };
            let mut condition = variables.term(condition, &mut self.atoms);
            condition.replace_variables(&mut |variable: Variable| {
                (variable.index() >= parameters.len()).then(|| dots.clone())
            });
            Term::Compound(arrow, vec![condition, dots.clone()])
        });
        let joined = arms.reduce(|rest, arm| Term::Compound(Atom::SEMICOLON, vec![arm, rest]));
        joined.expect("a conditional has an arm")
    }
}
