//! Strings as arrays of bytes, and the names of atoms. An argument of the wrong
//! type, or an index out of range, fails a guard and is an error elsewhere.

use lfcc_rt_core::sequence::{Sequence, new_string};
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};

use super::vectors::{give_element, index_below, list_elements, new_length, room_for, too_large};

const ELEMENT_BITS: Term = Term::small(8);

#[inline]
pub fn string<'a>(worker: &mut Worker, term: Term) -> Result<&'a [u8], Stop> {
    let term = worker.bound(term)?;
    term.as_plain_bytes().or_else(|| term.as_bytes()).ok_or_else(not_a_string)
}

/// The string for reading or updating single bytes.
#[inline]
fn array(worker: &mut Worker, term: Term) -> Result<Sequence, Stop> {
    Sequence::string(worker.bound(term)?).ok_or_else(not_a_string)
}

fn not_a_string() -> Stop {
    Stop::arithmetic_error("a string is needed")
}

fn byte(worker: &mut Worker, term: Term) -> Result<u8, Stop> {
    let byte = worker.bound(term)?.as_small().and_then(|code| code.try_into().ok());
    byte.ok_or_else(|| Stop::arithmetic_error("a string holds integers from 0 to 255"))
}

fn give(worker: &mut Worker, output: Term, bytes: &[u8]) -> Step {
    let built = new_string(worker, bytes);
    worker.answer(output, built)
}

/// The bytes of a whole list of codes, if they fit in `room`.
fn few_bytes(mut codes: Term, room: &mut [u8]) -> Option<&[u8]> {
    let mut length = 0;
    while let Some((code, rest)) = codes.as_cell() {
        *room.get_mut(length)? = code.resolve().as_small()?.try_into().ok()?;
        (codes, length) = (rest.resolve(), length + 1);
    }
    (codes == Term::NIL).then_some(&room[..length])
}

/// `(LengthOrCodes, ElementSize, String)`.
pub fn new(worker: &mut Worker, arguments: &[Term]) -> Step {
    if worker.bound(arguments[1])? != ELEMENT_BITS {
        return Err(Stop::arithmetic_error("the elements of a string have 8 bits"));
    }
    let contents = worker.bound(arguments[0])?;
    let mut few = [0; 32];
    if let Some(bytes) = few_bytes(contents, &mut few) {
        return give(worker, arguments[2], bytes);
    }
    let bytes = if contents.as_small().is_some() {
        vec![0; new_length(worker, contents, 1)?]
    } else {
        worker.ground(contents)?;
        let codes = list_elements(worker, contents)?;
        codes.into_iter().map(|code| byte(worker, code)).collect::<Result<_, _>>()?
    };
    give(worker, arguments[2], &bytes)
}

/// `(String, Length)`.
#[inline]
pub fn length(worker: &mut Worker, arguments: &[Term]) -> Step {
    let length = array(worker, arguments[0])?.length();
    worker.answer(arguments[1], Term::small(length as i64))
}

/// `(String, Length, ElementSize)`.
pub fn measure(worker: &mut Worker, arguments: &[Term]) -> Step {
    length(worker, arguments)?;
    worker.answer(arguments[2], ELEMENT_BITS)
}

/// `(String, Index, Byte)`.
#[inline]
pub fn get(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = array(worker, arguments[0])?;
    give_element(worker, bytes, arguments)
}

/// `(String, Index, Byte, Updated)`.
#[inline]
pub fn set(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = array(worker, arguments[0])?;
    let index = index_below(worker, arguments[1], bytes.length())?;
    let byte = Term::small(byte(worker, arguments[2])?.into());
    let updated = bytes.with(worker, index, byte).ok_or_else(too_large)?;
    worker.answer(arguments[3], updated)
}

/// `(String, At, Lower, Upper)`.
pub fn split(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = string(worker, arguments[0])?;
    let (lower, upper) = bytes.split_at(index_below(worker, arguments[1], bytes.len() + 1)?);
    give(worker, arguments[2], lower)?;
    give(worker, arguments[3], upper)
}

/// `(Lower, Upper, Joined)`.
pub fn join(worker: &mut Worker, arguments: &[Term]) -> Step {
    let parts = [string(worker, arguments[0])?, string(worker, arguments[1])?];
    room_for(worker, parts[0].len() + parts[1].len(), 1)?;
    let mut few = [0; 128];
    let Some(joined) = few.get_mut(..parts[0].len() + parts[1].len()) else {
        return give(worker, arguments[2], &parts.concat());
    };
    joined[..parts[0].len()].copy_from_slice(parts[0]);
    joined[parts[0].len()..].copy_from_slice(parts[1]);
    give(worker, arguments[2], joined)
}

/// `(String, Start, End, Byte, Where)`. As in KLIC, `End` is searched too, and may precede `Start`.
pub fn search(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = array(worker, arguments[0])?;
    let start = index_below(worker, arguments[1], bytes.length() + 1)?;
    let end = index_below(worker, arguments[2], bytes.length() + 1)?;
    let wanted = Term::small(byte(worker, arguments[3])?.into());
    let plain = arguments[0].resolve().as_plain_bytes();
    let is_there = |&index: &usize| match plain {
        Some(plain) => plain.get(index).is_some_and(|&byte| Term::small(byte.into()) == wanted),
        None => index < bytes.length() && bytes.get(worker, index) == wanted,
    };
    let found =
        if start <= end { (start..=end).find(is_there) } else { (end..=start).rfind(is_there) };
    worker.answer(arguments[4], Term::small(found.map_or(-1, |index| index as i64)))
}

pub fn less(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(string(worker, arguments[0])? < string(worker, arguments[1])?)
}

pub fn not_less(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(string(worker, arguments[0])? >= string(worker, arguments[1])?)
}

/// `(String, Atom)`.
pub fn make_atom(worker: &mut Worker, arguments: &[Term]) -> Step {
    let name = string(worker, arguments[0])?;
    let atom = Term::atom(worker.machine.atoms.intern_bytes(name));
    worker.answer(arguments[1], atom)
}

pub fn atom(worker: &mut Worker, term: Term) -> Result<lfcc_abi::Atom, Stop> {
    match worker.bound(term)?.view() {
        View::Atom(atom) => Ok(atom),
        _ => Err(Stop::arithmetic_error("an atom is needed")),
    }
}

/// `(Atom, String)`.
pub fn atom_name(worker: &mut Worker, arguments: &[Term]) -> Step {
    let atom = atom(worker, arguments[0])?;
    let name = worker.bytes(worker.machine.atoms.bytes(atom));
    worker.answer(arguments[1], name)
}

/// `(Atom, Number)`.
pub fn atom_number(worker: &mut Worker, arguments: &[Term]) -> Step {
    let atom = atom(worker, arguments[0])?;
    worker.answer(arguments[1], Term::small(atom.0.into()))
}
