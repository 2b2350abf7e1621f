//! Making, reading and updating vectors. An argument of the wrong type, or an index out of range,
//! fails a guard and is an error elsewhere.

use lfcc_abi::layout::WORD;
use lfcc_rt_core::path::Terms;
use lfcc_rt_core::sequence::{Sequence, new_vector};
use lfcc_rt_core::{Allocate, Step, Stop, Term, Worker, holds, path};

#[inline]
fn vector(worker: &mut Worker, term: Term) -> Result<Sequence, Stop> {
    Sequence::vector(worker.bound(term)?)
        .ok_or_else(|| Stop::arithmetic_error("a vector is needed"))
}

pub(super) fn too_large() -> Stop {
    Stop::error("the result is too large for the heap")
}

/// An integer from 0 to just below `limit`.
#[inline]
pub(super) fn index_below(worker: &mut Worker, term: Term, limit: usize) -> Result<usize, Stop> {
    match worker.bound(term)?.as_small() {
        Some(index) if (index as usize) < limit => Ok(index as usize),
        Some(_) => Err(Stop::arithmetic_error("the index is out of range")),
        None => Err(Stop::arithmetic_error("an index must be a small integer")),
    }
}

/// Checks that so many things of `size` bytes fit in the heap.
pub(super) fn room_for(worker: &Worker, count: usize, size: usize) -> Step {
    if worker.has_room(count.saturating_mul(size)) {
        return Ok(());
    }
    Err(too_large())
}

/// A length whose elements, of `size` bytes each, fit in the heap.
pub fn new_length(worker: &mut Worker, term: Term, size: usize) -> Result<usize, Stop> {
    let Some(length @ 0..) = worker.bound(term)?.as_small() else {
        return Err(Stop::arithmetic_error("a length must be an integer that is not negative"));
    };
    room_for(worker, length as usize, size).map(|()| length as usize)
}

/// The elements of a list, once it has its end.
pub fn list_elements(worker: &mut Worker, list: Term) -> Result<Terms, Stop> {
    if let Some(elements) = path::few_elements(list) {
        return Ok(elements);
    }
    worker.whole_list(list)?;
    let elements = path::elements(list).map(Terms::from_vec);
    elements.ok_or_else(|| Stop::arithmetic_error("a list that ends in `[]` is needed"))
}

pub fn elements<'a>(worker: &mut Worker, term: Term) -> Result<&'a [Term], Stop> {
    vector(worker, term).map(|_| term.resolve().arguments())
}

fn give(worker: &mut Worker, output: Term, elements: &[Term]) -> Step {
    room_for(worker, elements.len(), WORD)?;
    let built = new_vector(worker, elements);
    worker.answer(output, built)
}

/// `vector_new(Length, Element, Vector)`.
pub fn new(worker: &mut Worker, arguments: &[Term]) -> Step {
    let length = new_length(worker, arguments[0], WORD)?;
    give(worker, arguments[2], &vec![arguments[1]; length])
}

/// `(Vector, Length, Plain)`: a vector of that length, as a structure that compiled code can take apart.
pub fn plain(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = vector(worker, arguments[0])?;
    holds(Term::small(whole.length() as i64) == arguments[1])?;
    let plain = whole.ordinary(worker);
    worker.answer(arguments[2], plain.ok_or_else(too_large)?)
}

/// `vector_length(Vector, Length)`.
#[inline]
pub fn length(worker: &mut Worker, arguments: &[Term]) -> Step {
    let length = vector(worker, arguments[0])?.length();
    worker.answer(arguments[1], Term::small(length as i64))
}

/// `vector_get(Vector, Index, Element)`.
#[inline]
pub fn get(worker: &mut Worker, arguments: &[Term]) -> Step {
    let vector = vector(worker, arguments[0])?;
    give_element(worker, vector, arguments)
}

/// `(_, Index, Element)`, for a vector or a string.
#[inline]
pub(super) fn give_element(worker: &mut Worker, sequence: Sequence, arguments: &[Term]) -> Step {
    let index = index_below(worker, arguments[1], sequence.length())?;
    let element = sequence.get(worker, index);
    worker.answer(arguments[2], element)
}

/// `vector_set(Vector, Index, Element, Updated)`.
#[inline]
pub fn set(worker: &mut Worker, arguments: &[Term]) -> Step {
    let vector = vector(worker, arguments[0])?;
    let index = index_below(worker, arguments[1], vector.length())?;
    let updated = vector.with(worker, index, arguments[2]).ok_or_else(too_large)?;
    worker.answer(arguments[3], updated)
}

/// `(Vector, Index, Old, New, Updated)`.
pub fn exchange(worker: &mut Worker, arguments: &[Term]) -> Step {
    get(worker, arguments)?;
    set(worker, &[arguments[0], arguments[1], arguments[3], arguments[4]])
}

/// `list_to_vector(List, Vector)`.
pub fn from_list(worker: &mut Worker, arguments: &[Term]) -> Step {
    let elements = list_elements(worker, arguments[0])?;
    give(worker, arguments[1], &elements)
}

/// `vector_to_list(Vector, List)`.
pub fn to_list(worker: &mut Worker, arguments: &[Term]) -> Step {
    let elements = elements(worker, arguments[0])?;
    room_for(worker, elements.len(), 2 * WORD)?;
    let list = worker.list(elements, Term::NIL);
    holds(worker.unify(arguments[1], list))
}

/// `(Vector, At, Lower, Upper)`.
pub fn split(worker: &mut Worker, arguments: &[Term]) -> Step {
    let elements = elements(worker, arguments[0])?;
    let (lower, upper) = elements.split_at(index_below(worker, arguments[1], elements.len() + 1)?);
    give(worker, arguments[2], lower)?;
    give(worker, arguments[3], upper)
}

/// `(Lower, Upper, Joined)`.
pub fn join(worker: &mut Worker, arguments: &[Term]) -> Step {
    let upper = elements(worker, arguments[1])?;
    let joined = [elements(worker, arguments[0])?, upper].concat();
    give(worker, arguments[2], &joined)
}
