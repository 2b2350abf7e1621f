//! Surface clauses to a [`Program`]: gathers relations, resolves calls and numbers variables.
//!
//! A relation gets its number when it is first reached, and the user's all count as reached, so the
//! rest of the library leaves no trace in the program, not even its atoms.

mod arithmetic;
mod conditionals;
mod control;
mod coupling;
mod definitions;
mod entry;
mod freeze;
mod mentions;
mod reflection;
mod sharing;
mod terms;
mod undefined;

use std::cell::OnceCell;
use std::collections::VecDeque;

use lfcc_abi::Atom;

use crate::atoms::Atoms;
use crate::diagnostic::Diagnostic;
use crate::program::{
    Clause, Entry, GoalKind, OperatorDeclaration, Program, Relation, RelationId, Term,
};
use crate::prolog::Embedded;
use crate::source::Sources;
use crate::surface::{self, Indicator, Query, Unit};
use crate::translate::Scope;
use conditionals::Lifted;
pub use control::Control;
use control::Expander;
pub use definitions::scattered;
use definitions::{Caller, Definitions, Origin};
use terms::Variables;
use undefined::Undefined;
pub use undefined::nearest;

pub struct Parts<'a> {
    pub units: &'a [Unit],
    pub library: &'a [Unit],
    pub prolog: &'a Embedded,
    pub query: Option<Query>,
    pub require_entry: bool,
}

pub fn program(sources: Sources, parts: Parts<'_>, diagnostics: &mut Vec<Diagnostic>) -> Program {
    let definitions = Definitions::gather(parts.units, parts.library, parts.prolog, diagnostics);
    let Parts { units, prolog, .. } = parts;
    let mut start = entry::generate(parts, &definitions, &sources, diagnostics);
    start.clause.body.splice(0..0, units.iter().flat_map(|unit| unit.prelude.clone()));
    let mut resolver = Resolver {
        sources: &sources,
        definitions: &definitions,
        units,
        prolog,
        start: &start.clause,
        atoms: Atoms::default(),
        numbers: vec![None; definitions.all.len()],
        reached: 0,
        pending: VecDeque::new(),
        conditionals: 0,
        scope: OnceCell::new(),
        undefined: Undefined::default(),
        diagnostics,
    };
    for (index, definition) in definitions.all.iter().enumerate() {
        if definition.origin == Origin::User {
            resolver.reach(index);
        }
    }
    let start_relation = resolver.relation(&[&start.clause], start.origin);
    let mut relations = Vec::new();
    while let Some(pending) = resolver.pending.pop_front() {
        relations.push(match pending {
            Pending::Definition(index) => {
                let definition = &definitions.all[index];
                resolver.relation(&definition.clauses, definition.origin)
            }
            Pending::Conditional(lifted) => resolver.lifted_relation(*lifted),
        });
    }
    let entry = Entry { relation: RelationId(relations.len() as u32), answers: start.answers };
    relations.push(start_relation);
    let mut atoms = resolver.atoms;
    let is_akl = !units.is_empty() && units.iter().all(|unit| unit.akl.is_some());
    let declared = units.iter().flat_map(|unit| &unit.declarations);
    let operators = (crate::akl::read::WRITTEN_OPERATORS.iter().copied().filter(|_| is_akl))
        .chain(declared.map(|(priority, kind, name)| (*priority, kind.as_str(), name.as_str())))
        .map(|(priority, kind, name)| OperatorDeclaration {
            priority,
            kind: kind.to_owned(),
            name: atoms.intern(name),
        })
        .collect();
    Program {
        sources,
        dialects: units.iter().map(|unit| unit.dialect).collect(),
        atoms,
        relations,
        entry,
        operators,
        unwrapped: Default::default(),
    }
}

/// A relation that has its number, and is still to be resolved.
enum Pending {
    Definition(usize),
    Conditional(Box<Lifted>),
}

struct Resolver<'a> {
    sources: &'a Sources,
    definitions: &'a Definitions<'a>,
    units: &'a [Unit],
    prolog: &'a Embedded,
    /// The clause that the program starts at.
    start: &'a surface::Clause,
    atoms: Atoms,
    /// The number of each definition that has been reached.
    numbers: Vec<Option<RelationId>>,
    /// How many relations have numbers.
    reached: u32,
    /// In the order of their numbers.
    pending: VecDeque<Pending>,
    /// How many of the relations stand for conditionals.
    conditionals: usize,
    /// What the user defines. Only conditionals need it in this form.
    scope: OnceCell<Scope>,
    undefined: Undefined,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl<'a> Resolver<'a> {
    fn reach(&mut self, definition: usize) -> RelationId {
        let known = self.numbers[definition];
        let number = known.unwrap_or_else(|| self.schedule(Pending::Definition(definition)));
        *self.numbers[definition].insert(number)
    }

    fn schedule(&mut self, pending: Pending) -> RelationId {
        self.pending.push_back(pending);
        self.reached += 1;
        RelationId(self.reached - 1)
    }

    fn relation(&mut self, clauses: &[&'a surface::Clause], origin: Origin) -> Relation {
        let head = &clauses[0].head;
        let mut groups = if origin == Origin::Library { self.table(head) } else { Vec::new() };
        let mut written = clauses.chunk_by(|_, next| !next.starts_group).peekable();
        while let Some(group) = written.next() {
            if written.peek().is_none()
                && let Some(arms) = self.arms_in_place(group, origin)
            {
                groups.extend(arms);
            } else {
                groups.push(group.iter().map(|clause| self.clause(clause, origin, 0)).collect());
            }
        }
        Relation {
            module: self.module(&clauses[0].module, origin),
            name: self.atoms.intern(&head.name),
            arity: head.arguments.len(),
            groups,
            span: head.span,
            conditional: None,
        }
    }

    /// Module, name and arity identify a relation even if the user has a module of the library's name.
    fn module(&mut self, name: &str, origin: Origin) -> Atom {
        if origin == Origin::Library && self.definitions.has_module(Origin::User, name) {
            self.atoms.intern(&format!("library.{name}"))
        } else {
            self.atoms.intern(name)
        }
    }

    /// `enclosing` counts the control constructs around it, if it is an arm of a conditional.
    fn clause(&mut self, clause: &surface::Clause, origin: Origin, enclosing: usize) -> Clause {
        let caller = Caller { module: &clause.module, origin };
        let mut variables = Variables::of(clause);
        let head = variables.terms(&clause.head.arguments, &mut self.atoms);
        let mut expander =
            Expander { resolver: self, caller, variables, shared: None, module: None, enclosing };
        let [guard, body] = [&clause.guard, &clause.body].map(|goals| expander.goals(goals));
        Clause { head, guard, body, variables: expander.variables.names, span: clause.head.span }
    }

    /// A call of a relation of `lib/control.lf`.
    fn support(&mut self, name: &str, arguments: Vec<Term>) -> GoalKind {
        let index = self.definitions.in_library(Indicator { name, arity: arguments.len() });
        GoalKind::Call(self.reach(index), arguments)
    }
}
