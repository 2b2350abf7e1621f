//! Generates the tables through which a running program finds its own relations: the first groups of
//! `'$call'/2`, `'$primitive'/2` and `'$clauses'/3`, whose last clauses are in `lib/control.lf`. Like
//! the rest of the library, a table costs nothing unless the program reaches it.

use lfcc_abi::{Atom, Primitive};
use lfcc_syntax::{Term as Written, TermKind};
use rustc_hash::FxHashSet;

use super::control::{Control, Expander};
use super::definitions::{Caller, IN_TRANSLATIONS, Origin, Target};
use super::terms::Variables;
use super::{Resolver, freeze, mentions};
use crate::program::{Clause, Goal, GoalKind, Term, Variable};
use crate::source::Span;
use crate::surface::{self, Indicator};

impl<'a> Resolver<'a> {
    /// The groups that go before the clauses of this library relation.
    pub(super) fn table(&mut self, head: &surface::Goal) -> Vec<Vec<Clause>> {
        let mut groups = match head.name.as_str() {
            "$call" => self.call_table(head.span),
            "$primitive" => self.primitive_table(head.span),
            "$clauses" => vec![self.clause_table(head.span)],
            "$module_named" => vec![self.module_table(head.span)],
            "$prolog_setup" => vec![vec![self.prolog_setup(head.span)]],
            _ => Vec::new(),
        };
        groups.retain(|group| !group.is_empty());
        groups
    }

    /// The program's relations and Prolog's come first, so that they hide those of the library.
    /// Then come the relations that need a qualifier, if the program mentions both module and name.
    fn call_table(&mut self, span: Span) -> Vec<Vec<Clause>> {
        let mut user_rows = Vec::new();
        for first in self.definitions.user_relations() {
            let caller = Caller { module: &first.module, origin: Origin::User };
            user_rows.push(self.dispatch(caller, first.head.indicator(), span));
        }
        for (caller, predicate) in self.prolog_predicates() {
            user_rows.push(self.dispatch(caller, predicate, span));
        }
        let (definitions, mentioned) = (self.definitions, self.mentioned());
        let mut qualified = Vec::new();
        for (index, definition) in definitions.all.iter().enumerate() {
            let surface::Clause { module, head, .. } = definition.clauses[0];
            if definition.origin == Origin::Library
                && !definitions.is_common(index)
                && !head.name.starts_with('$')
                && [module, &head.name].iter().all(|name| mentioned.contains(name.as_str()))
            {
                let caller = Caller { module, origin: Origin::Library };
                qualified.push(self.dispatch(caller, head.indicator(), span));
            }
        }
        let caller = Caller { module: "", origin: Origin::Library };
        let mut common: Vec<Clause> =
            self.built_in().into_iter().map(|goal| self.dispatch(caller, goal, span)).collect();
        for module in self.definitions.module_names() {
            let arguments = vec![Term::atom(self.atoms.intern(module)), variable(1)];
            let head = vec![variable(0), Term::Compound(Atom::COLON, arguments.clone())];
            common.push(row(head, Some(self.support("$call", arguments)), 2, span));
        }
        vec![user_rows, qualified, common]
    }

    /// Each Prolog predicate, with each of the user's modules that does not hide it.
    fn prolog_predicates(&self) -> Vec<(Caller<'a>, Indicator<'a>)> {
        let mut visible = Vec::new();
        for module in self.definitions.module_names() {
            let caller = Caller { module, origin: Origin::User };
            let sees = |&goal: &Indicator<'_>| {
                matches!(self.definitions.find(caller, None, goal), Some(Target::Prolog))
            };
            visible.extend(self.prolog.predicates().filter(sees).map(|goal| (caller, goal)));
        }
        visible
    }

    /// `'$call'(Module, name(A, B)) :- name(A, B).` If the caller has a module, so has the head.
    fn dispatch(&mut self, caller: Caller<'_>, indicator: Indicator<'_>, span: Span) -> Clause {
        let written = |index: usize| Written {
            kind: TermKind::Variable(format!("A{index}")),
            span: lfcc_syntax::Span { start: span.start as usize, end: span.end as usize },
        };
        let goal =
            surface::Goal::new(indicator.name, (0..indicator.arity).map(written).collect(), span);
        let mut variables = Variables::default();
        let arguments = variables.terms(&goal.arguments, &mut self.atoms);
        let module = match caller.origin {
            Origin::Library if caller.module.is_empty() => {
                Term::Variable(variables.fresh("Module"))
            }
            _ => Term::atom(self.atoms.intern(caller.module)),
        };
        let head =
            vec![module.clone(), freeze::callable(indicator.name, arguments, &mut self.atoms)];
        let mut expander = Expander {
            resolver: self,
            caller,
            variables,
            shared: None,
            module: Some(module),
            enclosing: 0,
        };
        let body = expander.goals(&[goal]);
        Clause { head, guard: Vec::new(), body, variables: expander.variables.names, span }
    }

    /// A goal is primitive if it can run but has no clauses in the program.
    fn primitive_table(&mut self, span: Span) -> Vec<Vec<Clause>> {
        let mut built_in = self.built_in();
        built_in.retain(|goal| !matches!(goal.name, "," | ";" | "->"));
        built_in.push(Indicator { name: ":", arity: 2 });
        let mut hidden = Vec::new();
        for first in self.definitions.user_relations() {
            let indicator = first.head.indicator();
            if built_in.contains(&indicator) {
                let head = self.key(Some(&first.module), indicator);
                let fail = GoalKind::Primitive(Primitive::Fail, Vec::new());
                hidden.push(row(head, Some(fail), indicator.arity, span));
            }
        }
        for (caller, predicate) in self.prolog_predicates() {
            hidden.push(row(self.key(Some(caller.module), predicate), None, predicate.arity, span));
        }
        let rows =
            built_in.iter().map(|&goal| row(self.key(None, goal), None, goal.arity + 1, span));
        vec![hidden, rows.collect()]
    }

    fn clause_table(&mut self, span: Span) -> Vec<Clause> {
        let qualified = Term::Compound(Atom::COLON, vec![variable(1), variable(2)]);
        let inner = self.support("$clauses", vec![variable(1), variable(2), variable(3)]);
        let mut rows = vec![row(vec![variable(0), qualified, variable(3)], Some(inner), 4, span)];
        for definition in
            self.definitions.all.iter().filter(|definition| definition.origin == Origin::User)
        {
            let first = definition.clauses[0];
            let indicator = first.head.indicator();
            let mut head = self.key(Some(&first.module), indicator);
            head.push(variable(indicator.arity));
            let frozen = freeze::relation(&definition.clauses, &mut self.atoms);
            let give =
                GoalKind::Primitive(Primitive::Unify, vec![variable(indicator.arity), frozen]);
            rows.push(row(head, Some(give), indicator.arity + 1, span));
        }
        rows
    }

    /// `'$module_named'(name, Module) :- Module = '$module'(name).`
    fn module_table(&mut self, span: Span) -> Vec<Clause> {
        let mut rows = Vec::new();
        for module in self.definitions.module_names() {
            let name = Term::atom(self.atoms.intern(module));
            let object = Term::Compound(Atom::MODULE, vec![name.clone()]);
            let give = GoalKind::Primitive(Primitive::Unify, vec![variable(0), object]);
            rows.push(row(vec![name, variable(0)], Some(give), 1, span));
        }
        rows
    }

    /// The patterns for a module and a goal. Any module is the variable after the goal's own.
    fn key(&mut self, module: Option<&str>, goal: Indicator<'_>) -> Vec<Term> {
        let module =
            module.map_or(variable(goal.arity), |name| Term::atom(self.atoms.intern(name)));
        let arguments = (0..goal.arity).map(variable).collect();
        vec![module, freeze::callable(goal.name, arguments, &mut self.atoms)]
    }

    /// What every module can meta-call. `clauses/2` too is left out unless the program mentions it, or else
    /// every program with a meta-call would carry its clauses.
    fn built_in(&mut self) -> Vec<Indicator<'a>> {
        let mentions_clauses = self.atoms.find("clauses").is_some();
        let mut all: Vec<Indicator<'a>> = public_goals(self.definitions.library_relations());
        all.retain(|goal| mentions_clauses || goal.name != "clauses");
        let mentioned = self.mentioned();
        all.retain(|&goal| mentions::is_core(goal) || mentioned.contains(goal.name));
        all.extend(IN_TRANSLATIONS);
        all
    }

    /// The atoms and functors of the program, its goal and its Prolog files.
    fn mentioned(&self) -> FxHashSet<&'a str> {
        let mut names =
            mentions::names(self.units.iter().flat_map(|unit| &unit.clauses).chain([self.start]));
        names.extend(self.prolog.names.iter().map(String::as_str));
        names
    }
}

/// These library relations, the control constructs and the primitives, without the hidden ones.
pub fn public_goals<'a>(library: impl Iterator<Item = Indicator<'a>>) -> Vec<Indicator<'a>> {
    let controls = Control::ALL.iter().map(|&(name, arity, _)| Indicator { name, arity });
    let primitives = (Primitive::ALL.iter())
        .map(|primitive| Indicator { name: primitive.name(), arity: primitive.arity() });
    let mut all: Vec<Indicator<'a>> = library.chain(controls).chain(primitives).collect();
    // A pragma must be written out.
    all.retain(|goal| !goal.name.starts_with('$') && goal.name != "@");
    all.sort_unstable();
    all.dedup();
    all
}

fn variable(index: usize) -> Term {
    Term::Variable(Variable(index as u32))
}

fn row(head: Vec<Term>, body: Option<GoalKind>, variables: usize, span: Span) -> Clause {
    let body = body.into_iter().map(|kind| Goal { kind, span }).collect();
    Clause { head, guard: Vec::new(), body, variables: vec!["_".to_owned(); variables], span }
}

#[cfg(test)]
mod tests {
    use super::public_goals;
    use crate::library;
    use crate::source::Sources;

    #[test]
    fn the_reference_lists_everything_that_a_program_can_call() {
        let reference = concat!(
            include_str!("../../../docs/primitives.md"),
            include_str!("../../../docs/library.md"),
            include_str!("../../../docs/system.md"),
            include_str!("../../../docs/prolog.md"),
        );
        let names: Vec<&str> = reference.lines().filter_map(|row| row.split('|').nth(1)).collect();
        let units = &library::read(&mut Sources::default()).units;
        let library = units.iter().enumerate().flat_map(|(position, unit)| {
            let all = unit.clauses.iter().map(|clause| clause.head.indicator());
            all.filter(move |relation| !library::needs_qualifier(position, relation.name))
        });
        let missing: Vec<String> = (public_goals(library).iter())
            .map(|goal| format!("`{}/{}`", goal.name, goal.arity))
            .filter(|wanted| !names.iter().any(|cell| cell.contains(wanted)))
            .collect();
        assert!(missing.is_empty(), "the reference has no row for {missing:?}");
    }
}
