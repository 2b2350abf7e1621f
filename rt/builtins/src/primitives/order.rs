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

static STANDARD: Order = Order(|worker, left, right| {
    let ordering = order_at_top(worker, left, right);
    if ordering.is_eq() {
        push_arguments(&mut worker.pending, left, right);
    }
    Ok(ordering as i64)
});

fn order(worker: &mut Worker, left: Term, right: Term) -> Result<Ordering, Stop> {
    STANDARD.compare(worker, left, right).map(|sign| sign.cmp(&0))
}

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
