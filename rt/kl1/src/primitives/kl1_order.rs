//! KL1's standard order and its hashing. The order is that of [`Type`], and within a type by value,
//! by name, or by arity, name and arguments. Strings and vectors are in dictionary order.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use lfcc_rt_builtins::arithmetic::Number;
use lfcc_rt_builtins::primitives::order::order_of_alike;
use lfcc_rt_builtins::primitives::{byte_strings, vectors};
use lfcc_rt_core::sequence::Sequence;
use lfcc_rt_core::unify::push_arguments;
use lfcc_rt_core::watchers::difference::Order;
use lfcc_rt_core::{Step, Stop, Term, View, Worker, holds};
use rustc_hash::FxHasher;

use super::kl1_terms::{Type, is_ordinary, parts, type_of};

/// A hash is a positive integer of KLIC's 60 bits.
const HASH_MASK: u64 = (1 << 59) - 1;
/// A hash looks at no more subterms than this, so it ends on a cyclic term.
const MOST_HASHED: usize = 1 << 12;

/// `(X, Y, Result)`.
pub fn compare(worker: &mut Worker, arguments: &[Term]) -> Step {
    let result = order(worker, arguments[0], arguments[1])?;
    holds(worker.unify(arguments[2], Term::small(result)))
}

macro_rules! comparisons {
    ($($name:ident: $order:ident $test:ident,)*) => {
        $(pub fn $name(worker: &mut Worker, arguments: &[Term]) -> Step {
            holds($order(worker, arguments[0], arguments[1])?.cmp(&0).$test())
        })*
    };
}

comparisons! {
    before: order is_lt,
    after: order is_gt,
    not_after: order is_le,
    not_before: order is_ge,
    object_less: order_objects is_lt,
    object_greater: order_objects is_gt,
    object_not_greater: order_objects is_le,
    object_not_less: order_objects is_ge,
    object_equal: order_objects is_eq,
    object_not_equal: order_objects is_ne,
}

/// The methods compare only two floats or two strings.
fn order_objects(worker: &mut Worker, left: Term, right: Term) -> Result<i64, Stop> {
    let kind = type_of(worker, left)?;
    holds(matches!(kind, Type::Float | Type::String) && type_of(worker, right)? == kind)?;
    order_at_top(worker, left.resolve(), right.resolve())
}

/// Negative, zero or positive. Waits if the first place where the terms differ is unbound.
pub(super) fn order(worker: &mut Worker, left: Term, right: Term) -> Result<i64, Stop> {
    static KL1: Order = Order(order_at_top);
    KL1.compare(worker, left, right)
}

#[inline]
pub fn order_shortcut(worker: &mut Worker, left: Term, right: Term) -> Option<Term> {
    let order = |worker: &mut Worker, left: Term, right: Term| {
        let alike = order_of_alike(worker, left, right, is_ordinary);
        alike.map(|ordering| ordering as i64).or_else(|| order_of_others(worker, left, right))
    };
    worker.first_difference(left, right, order).map(Term::small)
}

/// Nothing for two vectors, whose elements decide.
#[inline(never)]
fn order_of_others(worker: &mut Worker, left: Term, right: Term) -> Option<i64> {
    if let Some((left, right)) = left.as_plain_bytes().zip(right.as_plain_bytes()) {
        return Some(order_strings(left, right));
    }
    worker.pending.clear();
    order_at_top(worker, left, right).ok().filter(|&sign| sign != 0 || worker.pending.is_empty())
}

/// If that does not decide, it queues the parts that will.
fn order_at_top(worker: &mut Worker, left: Term, right: Term) -> Result<i64, Stop> {
    let ordering = match (type_of(worker, left)?, type_of(worker, right)?) {
        (first, second) if first != second => first.cmp(&second),
        (Type::Integer | Type::Float, _) => (Number::of(left).zip(Number::of(right)))
            .map_or(Ordering::Equal, |(left, right)| left.compare(&right)),
        (Type::String, _) => {
            let left = byte_strings::string(worker, left)?;
            return Ok(order_strings(left, byte_strings::string(worker, right)?));
        }
        (Type::Vector, _) => {
            let sides = [vectors::elements(worker, left)?, vectors::elements(worker, right)?];
            let [left, right] = sides.map(|side| Term::small(side.len() as i64));
            worker.pending.push((left, right));
            let [left, right] = sides;
            worker.pending.extend(left.iter().copied().zip(right.iter().copied()).rev());
            Ordering::Equal
        }
        _ => {
            let key = |term: Term| (term.arguments().len(), name(worker, term));
            let ordering = key(left).cmp(&key(right));
            push_arguments(&mut worker.pending, left, right);
            ordering
        }
    };
    Ok(ordering as i64)
}

fn name(worker: &Worker, term: Term) -> &'static [u8] {
    match term.view() {
        View::Atom(name) | View::Structure(name, _) => worker.machine.atoms.bytes(name),
        _ => b"",
    }
}

/// The magnitude is one more than the first index at which they differ. For a string and its prefix
/// KLIC gives one more than the greater length.
fn order_strings(left: &[u8], right: &[u8]) -> i64 {
    let differing = left.iter().zip(right).position(|(left, right)| left != right);
    left.cmp(right) as i64 * (differing.unwrap_or(left.len().max(right.len())) as i64 + 1)
}

/// `(Term, Hash)`. As in KLIC it looks at no arguments, so it never waits for them.
pub fn hash(worker: &mut Worker, arguments: &[Term]) -> Step {
    hash_to_depth(worker, &[arguments[0], Term::small(0), arguments[1]])
}

#[inline]
pub fn hash_shortcut(worker: &mut Worker, term: Term) -> Option<Term> {
    let term = term.resolve();
    let value = match term.as_small() {
        Some(integer) => integer as u64,
        None if term.is_variable()
            || Sequence::string(term)
                .or(Sequence::vector(term))
                .is_some_and(Sequence::is_version) =>
        {
            return None;
        }
        None => digest(worker, term, 0).ok()?,
    };
    Some(Term::small((value & HASH_MASK) as i64))
}

/// `(Term, Depth, Hash)`. A small integer that is not negative is its own hash.
pub fn hash_to_depth(worker: &mut Worker, arguments: &[Term]) -> Step {
    let depth = worker.bound(arguments[1])?.as_small();
    let depth = depth.ok_or_else(|| Stop::arithmetic_error("a depth must be an integer"))?;
    let value = match arguments[0].resolve().as_small() {
        Some(integer) => integer as u64,
        None => digest(worker, arguments[0], depth)?,
    };
    holds(worker.unify(arguments[2], Term::small((value & HASH_MASK) as i64)))
}

fn digest(worker: &mut Worker, term: Term, depth: i64) -> Result<u64, Stop> {
    let mut hasher = FxHasher::default();
    let (mut next, mut unseen) = (Some((term, depth)), Vec::new());
    for _ in 0..MOST_HASHED {
        let Some((term, depth)) = next.take().or_else(|| unseen.pop()) else { break };
        let term = term.resolve();
        let kind = type_of(worker, term)?;
        (kind as u8, name(worker, term)).hash(&mut hasher);
        match term.view() {
            View::Integer(value) => value.hash(&mut hasher),
            View::Float(_) | View::BigInteger(_) | View::String(_) | View::Bytes(_) => {
                term.blob_words().hash(&mut hasher)
            }
            _ => term.arguments().len().hash(&mut hasher),
        }
        if depth > 0 {
            let inside = match kind {
                Type::Vector => vectors::elements(worker, term)?.to_vec(),
                _ => parts(worker, term)?.1.to_vec(),
            };
            unseen.extend(inside.into_iter().take(MOST_HASHED).rev().map(|part| (part, depth - 1)));
        }
    }
    Ok(hasher.finish())
}
