//! The clauses of a copy: those of its source, with what the form shows matched and computed beforehand.

use lfcc_abi::{Atom, Primitive};
use lfcc_frontend::program::{Clause, Goal, GoalKind, Program};
use rustc_hash::FxHashSet;

use super::form::{Form, functor};
use super::{Row, new_variable};
use crate::terms::{are_disjoint, as_variable, rewrite};
use crate::{Constant, Term, is_ground};

/// For each variable of a clause, the term to put in its place, if any.
struct Values(Vec<Option<Term>>);

impl Values {
    fn term(&self, term: &Term) -> Term {
        rewrite(term, &mut |part| self.0.get(as_variable(part)?.index())?.clone())
    }

    fn goals(&self, goals: &[Goal]) -> Vec<Goal> {
        goals.iter().map(|goal| self.goal(goal)).collect()
    }

    fn goal(&self, goal: &Goal) -> Goal {
        let arguments = || goal.arguments().iter().map(|term| self.term(term)).collect();
        let kind = match &goal.kind {
            GoalKind::Call(callee, _) => GoalKind::Call(*callee, arguments()),
            GoalKind::Primitive(primitive, _) => GoalKind::Primitive(*primitive, arguments()),
            GoalKind::Sequence(stages) => {
                GoalKind::Sequence(stages.iter().map(|stage| self.goals(stage)).collect())
            }
            &GoalKind::Box { flags, ref goals, outcome } => {
                GoalKind::Box { flags, goals: self.goals(goals), outcome }
            }
        };
        Goal { kind, span: goal.span }
    }
}

/// Nothing if no clause matches, or if it cannot be said beforehand how one does.
pub(super) fn groups(
    program: &Program,
    clauses: &[Row<'_>],
    form: &Form,
    is_library: bool,
) -> Option<Vec<Vec<Clause>>> {
    let mut groups = Vec::new();
    for rows in clauses.chunk_by(|first, second| first.0 == second.0) {
        let mut group = Vec::new();
        for &(_, clause) in rows {
            if !form.patterns().iter().zip(&clause.head).any(|pair| are_disjoint(pair.0, pair.1)) {
                group.push(instance(program, clause, form, is_library)?);
            }
        }
        let is_last = group.iter().any(always_commits);
        groups.extend((!group.is_empty()).then_some(group));
        if is_last {
            break;
        }
    }
    (!groups.is_empty()).then_some(groups)
}

pub(super) fn always_commits(clause: &Clause) -> bool {
    let mut seen = FxHashSet::default();
    clause.guard.is_empty()
        && clause.head.iter().all(|pattern| as_variable(pattern).is_some_and(|it| seen.insert(it)))
}

/// The body of a clause that always commits and has no box, for a caller that has these `variables`.
pub(super) fn body(
    clause: &Clause,
    arguments: Vec<Term>,
    variables: &mut Vec<String>,
) -> Vec<Goal> {
    let mut values = Values(vec![None; clause.variables.len()]);
    for (parameter, argument) in clause.head.iter().filter_map(as_variable).zip(arguments) {
        values.0[parameter.index()] = Some(argument);
    }
    for goal in &clause.body {
        goal.for_each_variable(&mut |variable| {
            values.0[variable.index()].get_or_insert_with(|| new_variable(variables));
        });
    }
    values.goals(&clause.body)
}

fn instance(program: &Program, clause: &Clause, form: &Form, is_library: bool) -> Option<Clause> {
    let mut variables = clause.variables.clone();
    let mut values = Values(vec![None; variables.len()]);
    let mut head: Vec<Term> =
        (0..form.parameters()).map(|_| new_variable(&mut variables)).collect();
    let mut pairs: Vec<(&Term, &Term)> = form.patterns().iter().zip(&clause.head).collect();
    while let Some(pair) = pairs.pop() {
        match pair {
            (Term::Variable(parameter), pattern) => head[parameter.index()] = pattern.clone(),
            (known, Term::Variable(variable)) => {
                let value =
                    rewrite(known, &mut |part| Some(head[as_variable(part)?.index()].clone()));
                let earlier = values.0[variable.index()].replace(value);
                if earlier.is_some_and(|earlier| earlier != *known || !is_ground(known)) {
                    return None;
                }
            }
            (Term::Compound(_, known), Term::Compound(_, patterns)) => {
                pairs.extend(known.iter().zip(patterns))
            }
            (Term::Constant(_), _) => {}
            _ => return None,
        }
    }
    let head = head.iter().map(|pattern| values.term(pattern)).collect();
    let [guard, body] = [&clause.guard, &clause.body].map(|goals| {
        let mut left = Vec::new();
        for goal in goals {
            let goal = values.goal(goal);
            match (goal.arguments().last(), is_library.then(|| compute(program, &goal)).flatten()) {
                (Some(Term::Variable(result)), Some(value)) => {
                    values.0[result.index()] = Some(value)
                }
                _ => left.push(goal),
            }
        }
        left
    });
    Some(Clause { head, guard, body, variables, span: clause.span })
}

/// The last argument of one of the goals with which the library puts a goal together. There it is a new variable.
fn compute(program: &Program, goal: &Goal) -> Option<Term> {
    match (&goal.kind, goal.arguments()) {
        (GoalKind::Call(callee, _), [closure, more, _])
            if program.atoms.name(program.relation(*callee).name) == "$extend" =>
        {
            extend(closure, list_elements(more)?)
        }
        (GoalKind::Primitive(Primitive::Assemble, _), [parts, _]) => {
            let (name, arguments) = list_elements(parts)?.split_first()?;
            functor(name).filter(|&(_, arity)| arity == 0).and_then(|_| extend(name, arguments))
        }
        (GoalKind::Primitive(Primitive::VectorLength, _), [vector, _]) => {
            Some(Term::Constant(Constant::Integer(vector_elements(vector)?.len() as i64)))
        }
        (GoalKind::Primitive(Primitive::VectorToList, _), [vector, _]) => {
            Some(Term::list(vector_elements(vector)?.to_vec(), Term::atom(Atom::NIL)))
        }
        _ => None,
    }
}

fn list_elements(list: &Term) -> Option<&[Term]> {
    match list {
        Term::List(elements, tail) => list_elements(tail).map(|_| &elements[..]),
        _ => (*list == Term::atom(Atom::NIL)).then_some(&[]),
    }
}

fn vector_elements(vector: &Term) -> Option<&[Term]> {
    parts_of(vector).filter(|parts| parts.0 == Atom::VECTOR).map(|parts| parts.1)
}

fn parts_of(term: &Term) -> Option<(Atom, &[Term])> {
    let (name, _) = functor(term)?;
    Some((name, if let Term::Compound(_, arguments) = term { arguments } else { &[] }))
}

fn extend(closure: &Term, more: &[Term]) -> Option<Term> {
    Some(match parts_of(closure)? {
        (Atom::COLON, [module, inner]) => {
            Term::Compound(Atom::COLON, vec![module.clone(), extend(inner, more)?])
        }
        (Atom::DOT, _) => return None,
        _ if more.is_empty() => closure.clone(),
        (name, arguments) => Term::Compound(name, [arguments, more].concat()),
    })
}
