//! The standard order of terms: numbers by value, then atoms, strings and compound terms. A float
//! precedes an equal integer. Compound terms go by arity, name and arguments.

use std::cmp::Ordering;

use lfcc_abi::Atom;
use lfcc_rt_core::unify::push_arguments;
use lfcc_rt_core::watchers::difference::Order;
use lfcc_rt_core::{Step, Stop, Term, View, Worker, holds};

use crate::arithmetic::Number;

pub fn compare(worker: &mut Worker, arguments: &[Term]) -> Step {
    let symbol = match order(worker, arguments[1], arguments[2])? {
        Ordering::Less => Atom::LESS,
        Ordering::Equal => Atom::EQUAL,
        Ordering::Greater => Atom::GREATER,
    };
    holds(worker.unify(arguments[0], Term::atom(symbol)))
}

pub fn before(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(order(worker, arguments[0], arguments[1])?.is_lt())
}

pub fn after(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(order(worker, arguments[0], arguments[1])?.is_gt())
}

pub fn not_after(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(order(worker, arguments[0], arguments[1])?.is_le())
}

pub fn not_before(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(order(worker, arguments[0], arguments[1])?.is_ge())
}

#[inline]
pub fn shortcut(worker: &mut Worker, left: Term, right: Term) -> Option<Term> {
    let order = |worker: &mut Worker, left: Term, right: Term| {
        if let Some((left, right)) = left.as_plain_bytes().zip(right.as_plain_bytes()) {
            return Some(order_of_bytes(left, right) as i64);
        }
        let alike = order_of_alike(worker, left, right, |_| true);
        let ordering = alike.unwrap_or_else(|| order_at_top(worker, left, right));
        Some(ordering as i64)
    };
    worker.first_difference(left, right, order).map(Term::small)
}

/// Most strings differ within a few bytes, sooner than a call of `memcmp` pays.
#[inline]
fn order_of_bytes(left: &[u8], right: &[u8]) -> Ordering {
    match left.first_chunk().zip(right.first_chunk()) {
        Some((first, second)) if first != second => {
            u64::from_be_bytes(*first).cmp(&u64::from_be_bytes(*second))
        }
        _ => left.cmp(right),
    }
}

/// The order at the top of two small integers, or of two atoms or two structures whose names are `ordinary`.
#[inline(always)]
pub fn order_of_alike(
    worker: &Worker,
    left: Term,
    right: Term,
    is_ordinary: impl Fn(Atom) -> bool,
) -> Option<Ordering> {
    if let Some((left, right)) = left.as_small().zip(right.as_small()) {
        return Some(left.cmp(&right));
    }
    let atoms = left.as_atom().zip(right.as_atom()).map(|(left, right)| ((left, 0), (right, 0)));
    let (left, right) = atoms.or_else(|| left.as_functor().zip(right.as_functor()))?;
    (is_ordinary(left.0) && is_ordinary(right.0))
        .then(|| left.1.cmp(&right.1).then_with(|| worker.machine.atoms.order(left.0, right.0)))
}

static STANDARD: Order = Order(|worker, left, right| {
    let ordering = order_at_top(worker, left, right);
    if ordering.is_eq() {
        push_arguments(&mut worker.pending, left, right);
    }
    Ok(ordering as i64)
});

pub(super) fn order(worker: &mut Worker, left: Term, right: Term) -> Result<Ordering, Stop> {
    STANDARD.compare(worker, left, right).map(|sign| sign.cmp(&0))
}

#[inline(never)]
fn order_at_top(worker: &Worker, left: Term, right: Term) -> Ordering {
    match (left.view(), right.view()) {
        (View::Integer(left), View::Integer(right)) => return left.cmp(&right),
        (View::Float(left), View::Float(right)) => return left.total_cmp(&right),
        (View::List(..), View::List(..)) => return Ordering::Equal,
        _ => {}
    }
    let by_kind = key(worker, left).cmp(&key(worker, right));
    by_kind.then_with(|| match Number::of(left).zip(Number::of(right)) {
        Some((left, right)) => {
            let is_integer = |number: &Number| !matches!(number, Number::Float(_));
            left.compare(&right).then(is_integer(&left).cmp(&is_integer(&right)))
        }
        None => Ordering::Equal,
    })
}

/// The kind, the arity and the name.
fn key<'a>(worker: &Worker, term: Term) -> (u8, usize, &'a [u8]) {
    let spelling = |name| worker.machine.atoms.bytes(name);
    match term.view() {
        View::Atom(name) => (1, 0, spelling(name)),
        View::String(text) => (2, 0, text.as_bytes()),
        View::Bytes(bytes) => (2, 0, bytes),
        View::List(..) => (3, 2, b"."),
        View::Structure(name, arguments) => (3, arguments.len(), spelling(name)),
        _ => (0, 0, b""),
    }
}
