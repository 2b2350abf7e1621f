//! Specialises relations for the closures that they are given, so that a meta-call becomes a direct call.
//!
//! A call whose goal argument has a known name and arity goes to a *copy* of the callee for that *form*. The
//! copy takes the closure's own arguments in its place:
//!
//! ```text
//! main :- each(add(1), Xs).                        main :- each.closure1(1, Xs).
//! each(F, [X|Xs]) :- apply(F, [X]), each(F, Xs).   each.closure1(N, [X|Xs]) :- add(N, X), each.closure1(N, Xs).
//! ```
//!
//! The table `'$call'/2` is copied like any relation, which leaves one row of it. A copy in the library that
//! only makes one call is a *forwarder*, and that call takes its place. So a program whose goals are all known
//! no longer reaches the table.
//!
//! Reports do not change: a copy shows its goals as its source would, and a call past forwarders keeps the
//! site of the call that was written.

mod demand;
mod form;
mod instance;

use std::collections::VecDeque;
use std::rc::Rc;

use lfcc_abi::{Atom, Primitive};
use lfcc_frontend::program::{Clause, Goal, GoalKind, Program, Relation};
use lfcc_frontend::sites::Sites;
use rustc_hash::FxHashMap;

use crate::terms::{as_variable, words_up_to};
use crate::{RelationId, Span, Term, Variable};
use demand::Demands;
use form::{Definitions, Form, functor};

/// The copies may weigh this many times as much as the user's relations, and this much more. Shallow calls
/// are served first.
const GROWTH: usize = 4;
const ALLOWANCE: usize = 1000;
/// How many of the copies that led to a call are searched for a recursion whose closure grows.
const ANCESTORS: usize = 16;
/// A goal that holds itself may lead through forwarders for ever.
const MOST_FORWARDERS: usize = 32;

/// The program's relations as the pass leaves them. The copies are numbered after them.
pub(crate) struct Specialised<'a> {
    program: &'a Program,
    rewritten: FxHashMap<RelationId, Relation>,
    copies: Vec<Copy>,
}

struct Copy {
    source: RelationId,
    form: Form,
    /// The relation whose call made it.
    parent: RelationId,
}

impl<'a> Specialised<'a> {
    pub(crate) fn unchanged(program: &'a Program) -> Self {
        Specialised { program, rewritten: FxHashMap::default(), copies: Vec::new() }
    }

    pub(crate) fn count(&self) -> usize {
        self.program.relations.len() + self.copies.len()
    }

    pub(crate) fn relation(&self, id: RelationId) -> &Relation {
        self.rewritten.get(&id).unwrap_or_else(|| self.program.relation(id))
    }

    /// Which copy it is, from 0.
    pub(crate) fn number(&self, id: RelationId) -> Option<usize> {
        id.index().checked_sub(self.program.relations.len())
    }

    fn copy(&self, id: RelationId) -> Option<&Copy> {
        Some(&self.copies[self.number(id)?])
    }

    pub(crate) fn source(&self, id: RelationId) -> RelationId {
        self.copy(id).map_or(id, |copy| copy.source)
    }

    /// Restates a template of its source in terms of its own arguments.
    pub(crate) fn template(&self, id: RelationId, template: Term) -> Term {
        self.copy(id).map(|copy| copy.form.restate(&template)).unwrap_or(template)
    }
}

/// What a call of some form becomes.
#[derive(Clone)]
enum Target {
    General,
    Copy(RelationId),
    Forwarder(Rc<Clause>),
}

/// A clause, with the number of its group.
type Row<'a> = (usize, &'a Clause);

struct Specialiser<'a, 's> {
    result: Specialised<'a>,
    sites: &'s mut Sites<'a>,
    demands: Demands,
    table: RelationId,
    /// Those of the table, by the functor of their goal. A row that takes any goal has none.
    rows: FxHashMap<Option<(Atom, usize)>, Vec<Row<'a>>>,
    /// By relation of the program.
    weights: Vec<usize>,
    is_reached: Vec<bool>,
    budget: usize,
    targets: FxHashMap<(RelationId, Form), Target>,
    unvisited: VecDeque<(RelationId, Relation)>,
}

/// The clause whose calls are being rewritten.
struct Scope<'c> {
    relation: RelationId,
    definitions: Definitions,
    variables: &'c mut Vec<String>,
}

pub(crate) fn specialise<'a>(program: &'a Program, sites: &mut Sites<'a>) -> Specialised<'a> {
    let result = Specialised::unchanged(program);
    let is_library = |relation: &Relation| sites.is_in_library(relation.span);
    let is_table = |it: &Relation| is_library(it) && program.atoms.name(it.name) == "$call";
    let Some(table) = program.relations.iter().position(is_table) else { return result };
    let table = RelationId(table as u32);
    let mut rows: FxHashMap<_, Vec<Row<'_>>> = FxHashMap::default();
    for row in numbered_clauses(program.relation(table)) {
        rows.entry(functor(&row.1.head[1])).or_default().push(row);
    }
    let weights: Vec<usize> = program.relations.iter().map(weight).collect();
    let own = program.relations.iter().zip(&weights).filter(|pair| !is_library(pair.0));
    let mut specialiser = Specialiser {
        result,
        demands: Demands::infer(program, sites, table),
        table,
        rows,
        budget: GROWTH * own.map(|pair| pair.1).sum::<usize>() + ALLOWANCE,
        is_reached: vec![false; weights.len()],
        weights,
        targets: FxHashMap::default(),
        unvisited: VecDeque::new(),
        sites,
    };
    specialiser.reach(program.entry.relation);
    while let Some((id, mut relation)) = specialiser.unvisited.pop_front() {
        for clause in relation.groups.iter_mut().flatten() {
            let definitions = Definitions::of(clause);
            let scope = &mut Scope { relation: id, definitions, variables: &mut clause.variables };
            specialiser.rewrite(&mut clause.guard, scope);
            specialiser.rewrite(&mut clause.body, scope);
        }
        specialiser.result.rewritten.insert(id, relation);
    }
    specialiser.result
}

fn numbered_clauses(relation: &Relation) -> impl Iterator<Item = Row<'_>> {
    let groups = relation.groups.iter().enumerate();
    groups.flat_map(|(number, group)| group.iter().map(move |clause| (number, clause)))
}

/// Counts clauses and goals, and large terms as several.
fn weight(relation: &Relation) -> usize {
    let of_terms = |terms: &[Term]| {
        1 + terms.iter().map(|term| words_up_to(term, usize::MAX)).sum::<usize>() / 16
    };
    let mut weight = 0;
    for clause in relation.groups.iter().flatten() {
        weight += of_terms(&clause.head);
        clause.for_each_goal(&mut |goal| weight += of_terms(goal.arguments()));
    }
    weight
}

impl Specialiser<'_, '_> {
    fn reach(&mut self, id: RelationId) {
        if !std::mem::replace(&mut self.is_reached[id.index()], true) {
            self.unvisited.push_back((id, self.result.program.relation(id).clone()));
        }
    }

    fn rewrite(&mut self, goals: &mut Vec<Goal>, scope: &mut Scope<'_>) {
        for mut goal in std::mem::take(goals) {
            match &mut goal.kind {
                GoalKind::Call(callee, arguments) => self.call(callee, arguments, goal.span, scope),
                GoalKind::Box { goals, .. } => self.rewrite(goals, scope),
                GoalKind::Primitive(..) => {}
                GoalKind::Sequence(stages) => {
                    // A meta-call first waits for its goal.
                    if let [first, _] = &stages[..]
                        && let [Goal { kind: GoalKind::Primitive(Primitive::Wait, awaited), .. }] =
                            &first[..]
                        && as_variable(scope.definitions.resolve(&awaited[0])).is_none()
                    {
                        self.rewrite(&mut stages[1], scope);
                        goals.append(&mut stages[1]);
                        continue;
                    }
                    stages.iter_mut().for_each(|stage| self.rewrite(stage, scope));
                }
            }
            goals.push(goal);
        }
    }

    fn call(
        &mut self,
        callee: &mut RelationId,
        arguments: &mut Vec<Term>,
        span: Span,
        scope: &mut Scope<'_>,
    ) {
        for _ in 0..MOST_FORWARDERS {
            let found = Form::of_call(&self.demands, &scope.definitions, *callee, arguments);
            let Some((form, parts)) = found else { break };
            match self.target(*callee, form, scope.relation) {
                Target::General => break,
                Target::Copy(copy) => return (*callee, *arguments) = (copy, parts),
                Target::Forwarder(clause) => {
                    let onward = instance::body(&clause, parts, scope.variables).remove(0);
                    let GoalKind::Call(next, passed) = onward.kind else { break };
                    let caller = self.result.source(scope.relation);
                    if !self.sites.pass_through((caller, span), (*callee, onward.span), next) {
                        break;
                    }
                    (*callee, *arguments) = (next, passed);
                }
            }
        }
        self.reach(*callee);
    }

    fn target(&mut self, source: RelationId, form: Form, parent: RelationId) -> Target {
        let key = (source, form);
        if let Some(known) = self.targets.get(&key) {
            return known.clone();
        }
        let copy = Copy { source, form: key.1.clone(), parent };
        if self.grows(&copy) {
            return Target::General;
        }
        let target = self.new_target(copy).unwrap_or(Target::General);
        self.targets.insert(key, target.clone());
        target
    }

    /// Whether a recursion has wrapped its closure in another, as it might for ever.
    fn grows(&self, new: &Copy) -> bool {
        let parent = |copy: &Copy| self.result.copy(copy.parent);
        let mut ancestors = std::iter::successors(parent(new), |copy| parent(copy)).take(ANCESTORS);
        ancestors.any(|old| old.source == new.source && old.form.goals() < new.form.goals())
    }

    fn new_target(&mut self, copy: Copy) -> Option<Target> {
        let source = self.result.program.relation(copy.source);
        let (clauses, weight) = if copy.source == self.table {
            let keys = [copy.form.functor_at(1), None];
            let mut rows: Vec<Row<'_>> =
                keys.iter().filter_map(|key| self.rows.get(key)).flatten().copied().collect();
            rows.sort_by_key(|row| row.0);
            (rows, 1)
        } else {
            let weight = Some(self.weights[copy.source.index()]).filter(|&it| it <= self.budget)?;
            (numbered_clauses(source).collect(), weight)
        };
        let is_library = self.sites.is_in_library(source.span);
        let groups = instance::groups(self.result.program, &clauses, &copy.form, is_library);
        if is_library
            && let Some([group]) = groups.as_deref()
            && let [clause] = &group[..]
            && instance::always_commits(clause)
            && let [Goal { kind: GoalKind::Call(..), .. }] = clause.body[..]
        {
            return Some(Target::Forwarder(Rc::new(clause.clone())));
        }
        self.budget = self.budget.checked_sub(weight)?;
        let groups = groups?;
        let Relation { module, name, span, .. } = *source;
        let (arity, conditional) = (groups[0][0].head.len(), source.conditional.clone());
        let id = RelationId(self.result.count() as u32);
        self.unvisited.push_back((id, Relation { module, name, arity, groups, span, conditional }));
        self.result.copies.push(copy);
        Some(Target::Copy(id))
    }
}

fn new_variable(variables: &mut Vec<String>) -> Term {
    variables.push("_".to_owned());
    Term::Variable(Variable(variables.len() as u32 - 1))
}
