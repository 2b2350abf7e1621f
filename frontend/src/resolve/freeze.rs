//! Clauses as the ground terms that `clauses/2` gives and `melt/2` thaws. A variable is `'$VAR'(N)`,
//! and `'$quote'/1` protects a term of the source that looks like either of these two.

use lfcc_abi::Atom;

use super::terms::Variables;
use crate::atoms::Atoms;
use crate::program::{Constant, Term};
use crate::surface::{Clause, Goal};

/// A list of `Head :- Guard | Body`, in which `;` joins the clauses on either side of it.
pub fn relation(clauses: &[&Clause], atoms: &mut Atoms) -> Term {
    let elements = clauses
        .chunk_by(|_, next| next.starts_group)
        .map(|run| join(Atom::SEMICOLON, run.iter().map(|member| clause(member, atoms)).collect()));
    Term::list(elements.collect(), Term::atom(Atom::NIL))
}

pub fn callable(name: &str, arguments: Vec<Term>, atoms: &mut Atoms) -> Term {
    let name = atoms.intern(name);
    if arguments.is_empty() { Term::atom(name) } else { Term::Compound(name, arguments) }
}

fn clause(clause: &Clause, atoms: &mut Atoms) -> Term {
    let mut variables = Variables::default();
    let parts = [std::slice::from_ref(&clause.head), &clause.guard, &clause.body];
    let [head, guard, body] = parts.map(|goals| {
        join(
            Atom::COMMA,
            goals.iter().map(|conjunct| goal(conjunct, &mut variables, atoms)).collect(),
        )
    });
    let whole = join(Atom::NECK, vec![head, join(Atom::BAR, vec![guard, body])]);
    freeze(whole, [atoms.intern("$VAR"), atoms.intern("$quote")])
}

fn goal(goal: &Goal, variables: &mut Variables<'_>, atoms: &mut Atoms) -> Term {
    let arguments = variables.terms(&goal.arguments, atoms);
    let term = match goal.name.as_str() {
        "&" if arguments.len() > 1 => join(Atom::AMPERSAND, arguments),
        name => callable(name, arguments, atoms),
    };
    match &goal.module {
        Some(module) => join(Atom::COLON, vec![Term::atom(atoms.intern(module)), term]),
        None => term,
    }
}

/// Nests to the right. No terms make `true`.
fn join(operator: Atom, terms: Vec<Term>) -> Term {
    let joined =
        terms.into_iter().rev().reduce(|right, left| Term::Compound(operator, vec![left, right]));
    joined.unwrap_or(Term::atom(Atom::TRUE))
}

fn freeze(term: Term, markers @ [variable, quote]: [Atom; 2]) -> Term {
    let all = |terms: Vec<Term>| terms.into_iter().map(|term| freeze(term, markers)).collect();
    match term {
        Term::Variable(number) => {
            Term::Compound(variable, vec![Term::Constant(Constant::Integer(number.0.into()))])
        }
        Term::Constant(_) => term,
        Term::Compound(name, arguments) if arguments.len() == 1 && markers.contains(&name) => {
            Term::Compound(quote, vec![Term::Compound(name, all(arguments))])
        }
        Term::Compound(name, arguments) => Term::Compound(name, all(arguments)),
        Term::List(elements, tail) => Term::List(all(elements), Box::new(freeze(*tail, markers))),
    }
}
