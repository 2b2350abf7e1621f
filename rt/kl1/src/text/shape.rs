//! Terms as KL1 sees them, where vectors, modules and predicates are kinds of their own.

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Term, View, Worker};

pub(crate) enum Shape<'a> {
    Variable(Term),
    Integer,
    Float(f64),
    Atom(Atom),
    String(&'a [u8]),
    List(Term, Term),
    Vector(&'a [Term]),
    Functor(Atom, &'a [Term]),
    /// A module or a predicate, and how it prints.
    Object(String),
}

pub(crate) fn shape<'a>(worker: &Worker, term: Term) -> Shape<'a> {
    match term.view() {
        View::Variable(variable) => Shape::Variable(variable),
        View::Integer(_) | View::BigInteger(_) => Shape::Integer,
        View::Float(value) => Shape::Float(value),
        View::String(text) => Shape::String(text.as_bytes()),
        View::Bytes(bytes) => Shape::String(bytes),
        View::List(head, tail) => Shape::List(head, tail),
        View::Atom(Atom::VECTOR) => Shape::Vector(&[]),
        View::Structure(Atom::VECTOR, elements) => Shape::Vector(elements),
        View::Atom(atom) => Shape::Atom(atom),
        View::Structure(atom, parts) => {
            object(worker, atom, parts).map_or(Shape::Functor(atom, parts), Shape::Object)
        }
    }
}

fn object(worker: &Worker, functor: Atom, parts: &[Term]) -> Option<String> {
    let name = |term: Term| match term.view() {
        View::Atom(atom) => Some(worker.machine.atoms.name(atom)),
        _ => None,
    };
    match (worker.machine.atoms.name(functor), parts) {
        ("$module", &[module]) => Some(format!("<MODULE#{}>", name(module)?)),
        ("$predicate", &[module, predicate, arity]) => {
            let arity = arity.resolve().as_small()?;
            Some(format!("predicate#({}:{}/{arity})", name(module)?, name(predicate)?))
        }
        _ => None,
    }
}

/// `name(arguments...)`
pub(crate) fn named(worker: &mut Worker, name: &str, arguments: &[Term]) -> Term {
    let name = worker.machine.atoms.intern(name);
    worker.compound(name, arguments)
}
