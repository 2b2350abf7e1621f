//! KL1's types, and its operations on functor structures. To KL1, vectors, modules and predicates are
//! objects without arguments, although they are structures underneath.

use lfcc_abi::Atom;
use lfcc_abi::layout::WORD;
use lfcc_abi::layout::functor::MAX_ARITY;
use lfcc_rt_builtins::primitives::byte_strings;
use lfcc_rt_builtins::primitives::vectors::{self, list_elements, new_length};
use lfcc_rt_core::sequence::Sequence;
use lfcc_rt_core::unify::same_shape;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};

/// A shortcut builds no structure with more arguments than this, since it does not ask for room.
const LARGEST_SHORTCUT: usize = 64;

/// In KL1's standard order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Type {
    Integer,
    Atom,
    List,
    Functor,
    Float,
    String,
    Vector,
    Module,
    Predicate,
}

/// Whether no object has this name.
#[inline]
pub(super) fn is_ordinary(name: Atom) -> bool {
    !matches!(name, Atom::VECTOR | Atom::MODULE | Atom::PREDICATE)
}

/// Waits until the term is bound.
#[inline]
pub(super) fn type_of(worker: &mut Worker, term: Term) -> Result<Type, Stop> {
    Ok(match term.glance() {
        View::Variable(variable) => return Err(worker.wait_for(variable)),
        View::Integer(_) | View::BigInteger(_) => Type::Integer,
        View::List(..) => Type::List,
        View::Float(_) => Type::Float,
        View::String(_) | View::Bytes(_) => Type::String,
        View::Atom(Atom::VECTOR) | View::Structure(Atom::VECTOR, _) => Type::Vector,
        View::Atom(_) => Type::Atom,
        View::Structure(Atom::MODULE, [_]) => Type::Module,
        View::Structure(Atom::PREDICATE, [_, _, _]) => Type::Predicate,
        View::Structure(..) => Type::Functor,
    })
}

macro_rules! type_tests {
    ($($name:ident: $pattern:pat,)*) => {
        $(pub fn $name(worker: &mut Worker, arguments: &[Term]) -> Step {
            holds(matches!(type_of(worker, arguments[0])?, $pattern))
        })*
    };
}

type_tests! {
    atomic: Type::Atom | Type::Integer,
    module: Type::Module,
    predicate: Type::Predicate,
}

/// The name and the arguments. Anything but a list cell or a functor structure is its own name.
#[inline]
pub(super) fn parts<'a>(worker: &mut Worker, term: Term) -> Result<(Term, &'a [Term]), Stop> {
    Ok(match (type_of(worker, term)?, term.view()) {
        (Type::List, _) => (Term::atom(Atom::DOT), term.resolve().arguments()),
        (Type::Functor, View::Structure(name, arguments)) => (Term::atom(name), arguments),
        _ => (term.resolve(), &[]),
    })
}

/// `X \= Y`: the principal functors differ, or for objects the classes.
pub fn differ(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (left, right) = (worker.bound(arguments[0])?, worker.bound(arguments[1])?);
    let kind = type_of(worker, left)?;
    holds(
        kind != type_of(worker, right)?
            || kind <= Type::Functor && left != right && !same_shape(left, right),
    )
}

/// `(Term, Name, Arity)`.
pub fn functor(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (name, inside) = parts(worker, arguments[0])?;
    let arity = Term::small(inside.len() as i64);
    holds(worker.unify(arguments[1], name) && worker.unify(arguments[2], arity))
}

/// The index of an argument whose position is counted from 1.
fn place(worker: &mut Worker, position: Term, arity: usize) -> Result<usize, Stop> {
    match worker.bound(position)?.as_small() {
        Some(position @ 1..) if position as usize <= arity => Ok(position as usize - 1),
        _ => Err(Stop::arithmetic_error("the term has no argument at that position")),
    }
}

/// `(Position, Term, Argument)`.
pub fn arg(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (_, inside) = parts(worker, arguments[1])?;
    let argument = inside[place(worker, arguments[0], inside.len())?];
    holds(worker.unify(arguments[2], argument))
}

fn give(worker: &mut Worker, output: Term, name: Term, inside: &[Term]) -> Step {
    if inside.len() > MAX_ARITY {
        return Err(Stop::error(format!("a structure has at most {MAX_ARITY} arguments")));
    }
    let name = byte_strings::atom(worker, name)?;
    let built = worker.compound(name, inside);
    worker.answer(output, built)
}

/// `(Position, Term, Argument, Updated)`.
pub fn set_arg(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (name, inside) = parts(worker, arguments[1])?;
    let index = place(worker, arguments[0], inside.len())?;
    let mut updated = inside.to_vec();
    updated[index] = arguments[2];
    give(worker, arguments[3], name, &updated)
}

#[inline]
pub fn set_arg_shortcut(
    worker: &mut Worker,
    position: Term,
    term: Term,
    new: Term,
) -> Option<Term> {
    let (place, term) = ((position.resolve().as_small()? - 1) as usize, term.resolve());
    let (name, arity) = term.as_functor()?;
    (is_ordinary(name) && place < arity && arity <= LARGEST_SHORTCUT)
        .then(|| worker.mapped(term, |index, old| if index == place { new } else { old }))
}

#[inline]
pub fn new_functor_shortcut(worker: &mut Worker, name: Term, arity: Term) -> Option<Term> {
    static ZEROS: [Term; LARGEST_SHORTCUT] = [Term::small(0); LARGEST_SHORTCUT];
    let arguments = ZEROS.get(..arity.resolve().as_small()? as usize)?;
    Some(worker.compound(name.resolve().as_atom()?, arguments))
}

/// `(Name, Arity, Term)`.
pub fn new_functor(worker: &mut Worker, arguments: &[Term]) -> Step {
    let arity = new_length(worker, arguments[1], WORD)?;
    give(worker, arguments[2], arguments[0], &vec![Term::small(0); arity])
}

/// `([Name|Arguments], Term)`.
pub fn assemble(worker: &mut Worker, arguments: &[Term]) -> Step {
    match list_elements(worker, arguments[0])?[..] {
        [] => Err(Stop::arithmetic_error("a list of a name and arguments is needed")),
        [only] => holds(worker.unify(arguments[1], only)),
        [name, ref inside @ ..] => give(worker, arguments[1], name, inside),
    }
}

/// `(Term, Result)`: `{Term}` if it is bound now, and otherwise `{High, Low, Term}` with its address.
pub fn unbound(worker: &mut Worker, arguments: &[Term]) -> Step {
    let term = arguments[0].resolve();
    let address = (term.word() / WORD as u64) as i64;
    let described = [Term::small(address >> 24), Term::small(address & 0xFF_FFFF), term];
    let result =
        worker.compound(Atom::VECTOR, &described[if term.is_variable() { 0 } else { 2 }..]);
    holds(worker.unify(arguments[1], result))
}

/// `(Predicate, Arity)`.
pub fn arity(worker: &mut Worker, arguments: &[Term]) -> Step {
    match worker.bound(arguments[0])?.view() {
        View::Structure(Atom::PREDICATE, &[_, _, arity]) => {
            holds(worker.unify(arguments[1], arity))
        }
        _ => Err(Stop::arithmetic_error("a predicate is needed")),
    }
}

/// Defines methods that both strings and vectors have.
macro_rules! sequence_methods {
    ($($name:ident: $of_string:expr, $of_vector:expr;)*) => {
        $(pub fn $name(worker: &mut Worker, arguments: &[Term]) -> Step {
            let whole = worker.bound(arguments[0])?;
            if Sequence::vector(whole).is_some() {
                $of_vector(worker, arguments)
            } else if Sequence::string(whole).is_some() {
                $of_string(worker, arguments)
            } else {
                Err(Stop::arithmetic_error("a vector or a string is needed"))
            }
        })*
    };
}

sequence_methods! {
    element: byte_strings::get, vectors::get;
    set_element: byte_strings::set, vectors::set;
    size: byte_strings::length, vectors::length;
    split: byte_strings::split, vectors::split;
    join: byte_strings::join, vectors::join;
}
