//! Terms as KL1 sees them, where vectors, modules and predicates are kinds of their own.

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Term, View, Worker};

#[derive(Clone, Copy)]
pub(crate) enum Shape<'a> {
    Variable(Term),
    Integer,
    Float(f64),
    Atom(Atom),
    String(&'a [u8]),
    List(Term, Term),
    Vector(&'a [Term]),
    Functor(Atom, &'a [Term]),
    Module(Atom),
    /// The module, the name and the arity.
    Predicate(Atom, Atom, i64),
}

#[inline]
pub(crate) fn shape<'a>(term: Term) -> Shape<'a> {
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
        View::Structure(name @ (Atom::MODULE | Atom::PREDICATE), parts) => {
            object(name, parts).unwrap_or(Shape::Functor(name, parts))
        }
        View::Structure(name, parts) => Shape::Functor(name, parts),
    }
}

fn object<'a>(functor: Atom, parts: &[Term]) -> Option<Shape<'a>> {
    let atom = |term: Term| match term.view() {
        View::Atom(atom) => Some(atom),
        _ => None,
    };
    match (functor, parts) {
        (Atom::MODULE, &[module]) => Some(Shape::Module(atom(module)?)),
        (Atom::PREDICATE, &[module, name, arity]) => {
            Some(Shape::Predicate(atom(module)?, atom(name)?, arity.resolve().as_small()?))
        }
        _ => None,
    }
}

/// `name(arguments...)`
pub(crate) fn named(worker: &mut Worker, name: &str, arguments: &[Term]) -> Term {
    let name = worker.machine.atoms.intern(name);
    worker.compound(name, arguments)
}
