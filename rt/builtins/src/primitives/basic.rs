//! Unification, waiting and the tests of type.

use lfcc_abi::layout::tag;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};

pub fn succeed(_: &mut Worker, _: &[Term]) -> Step {
    Ok(())
}

pub fn fail(_: &mut Worker, _: &[Term]) -> Step {
    Err(Stop::Fail)
}

pub fn unify(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(worker.unify(arguments[0], arguments[1]))
}

pub fn identical(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.identical(arguments[0], arguments[1])
}

#[inline]
pub fn difference(worker: &mut Worker, left: Term, right: Term) -> Option<Term> {
    #[inline(never)]
    fn blobs_differ(left: Term, right: Term) -> bool {
        left.blob_words() != right.blob_words()
    }

    let differ = |_: &mut Worker, left: Term, right: Term| {
        let are_blobs = left.tag() == tag::BLOB && right.tag() == tag::BLOB;
        Some(i64::from(if are_blobs { blobs_differ(left, right) } else { left != right }))
    };
    worker.first_difference(left, right, differ).map(Term::small)
}

pub fn different(worker: &mut Worker, arguments: &[Term]) -> Step {
    opposite(identical(worker, arguments))
}

fn opposite(test: Step) -> Step {
    match test {
        Ok(()) => Err(Stop::Fail),
        Err(Stop::Fail) => Ok(()),
        undecided => undecided,
    }
}

pub fn wait(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.bound(arguments[0]).map(drop)
}

pub fn ground(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.ground(arguments[0])
}

pub fn var(_: &mut Worker, arguments: &[Term]) -> Step {
    holds(arguments[0].resolve().is_variable())
}

pub fn instantiated(_: &mut Worker, arguments: &[Term]) -> Step {
    holds(!arguments[0].resolve().is_variable())
}

macro_rules! type_tests {
    ($($name:ident: $pattern:pat,)*) => {
        $(pub fn $name(worker: &mut Worker, arguments: &[Term]) -> Step {
            holds(matches!(worker.bound(arguments[0])?.glance(), $pattern))
        })*
    };
}

type_tests! {
    integer: View::Integer(_) | View::BigInteger(_),
    float: View::Float(_),
    number: View::Integer(_) | View::BigInteger(_) | View::Float(_),
    atom: View::Atom(_),
    compound: View::List(..) | View::Structure(..),
    string: View::String(_) | View::Bytes(_),
}

pub fn atomic(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(!matches!(worker.bound(arguments[0])?.glance(), View::List(..) | View::Structure(..)))
}

pub fn nonatom(worker: &mut Worker, arguments: &[Term]) -> Step {
    opposite(atom(worker, arguments))
}

pub fn noninteger(worker: &mut Worker, arguments: &[Term]) -> Step {
    opposite(integer(worker, arguments))
}

/// The program's arguments, as a list of atoms.
pub fn arguments(worker: &mut Worker, arguments: &[Term]) -> Step {
    let machine = &worker.machine;
    let atoms: Vec<Term> = machine
        .arguments
        .iter()
        .map(|text| Term::atom(machine.atoms.intern_bytes(text.as_encoded_bytes())))
        .collect();
    let list = worker.list(&atoms, Term::NIL);
    holds(worker.unify(arguments[0], list))
}
