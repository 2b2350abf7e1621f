//! Strings. An input may be any *text*: a string, an atom, a number or a list of codes. Positions
//! count characters from 0, and a byte that is not UTF-8 is one.
//!
//! As in arithmetic, an argument of the wrong type fails a guard and is an error elsewhere.

use std::borrow::Cow;

use lfcc_abi::Atom;
use lfcc_rt_core::sequence::Sequence;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds, path};
use lfcc_syntax::characters::{self, Character};
use lfcc_syntax::spelling;

use super::byte_strings;
use super::pieces::Source;
use super::vectors::index_below;
use crate::codes;
use crate::writer::Digits;

/// Going over this many bytes costs about as much as a reduction.
const BYTES_PER_FUEL: usize = 8;

/// Waits for all of a text. The result lasts until the next collection.
pub(super) fn text<'a>(worker: &mut Worker, term: Term) -> Result<Cow<'a, [u8]>, Stop> {
    let text = whole_text(worker, term)?;
    worker.charge(1 + text.len() / BYTES_PER_FUEL);
    Ok(text)
}

/// Like [`text`], for a caller that does not go over all of it.
pub(super) fn whole_text<'a>(worker: &mut Worker, term: Term) -> Result<Cow<'a, [u8]>, Stop> {
    let term = worker.bound(term)?;
    let text = match term.view() {
        View::String(text) => Some(text.as_bytes().into()),
        View::Bytes(text) => Some(text.into()),
        View::Atom(Atom::NIL) => Some(b"".into()),
        View::Atom(name) => Some(worker.machine.atoms.bytes(name).into()),
        View::Integer(value) => Some(Digits::new().format(value).as_bytes().to_vec().into()),
        View::BigInteger(digits) => Some(digits.to_big().to_string().into_bytes().into()),
        View::Float(value) => Some(spelling::format_float(value).into_bytes().into()),
        View::List(..) => match codes::text(term) {
            None => worker.ground(term).map(|()| codes::text(term))?,
            text => text,
        },
        _ => None,
    };
    text.ok_or_else(|| {
        Stop::arithmetic_error("a text must be a string, an atom, a number or a list of codes")
    })
}

fn nonempty_text<'a>(worker: &mut Worker, term: Term) -> Result<Cow<'a, [u8]>, Stop> {
    let text = text(worker, term)?;
    if text.is_empty() {
        return Err(Stop::arithmetic_error("the text to look for must not be empty"));
    }
    Ok(text)
}

fn count(worker: &mut Worker, term: Term) -> Result<usize, Stop> {
    match worker.bound(term)?.view() {
        View::Integer(count @ 0..) => Ok(count as usize),
        View::BigInteger(digits) if !digits.negative => Ok(usize::MAX),
        _ => Err(Stop::arithmetic_error(
            "a position or a length must be an integer that is not negative",
        )),
    }
}

pub(super) fn too_large() -> Stop {
    Stop::error("the result is too large for the heap")
}

/// Pays for a result of this size, if the heap can hold it.
pub(super) fn reserve(worker: &mut Worker, bytes: usize) -> Step {
    if !worker.has_room(bytes) {
        return Err(too_large());
    }
    worker.charge(bytes / BYTES_PER_FUEL);
    Ok(())
}

pub(super) fn give_string(worker: &mut Worker, result: Term, text: &[u8]) -> Step {
    reserve(worker, text.len())?;
    let string = worker.bytes(text);
    worker.answer(result, string)
}

/// Where `part` first occurs as whole characters.
fn position(whole: &[u8], part: &[u8]) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + lfcc_rt_sys::text::find(&whole[from..], part)?;
        if is_boundary(whole, at) && is_boundary(whole, at + part.len()) {
            return Some(at);
        }
        from = at + 1;
    }
}

fn is_boundary(text: &[u8], index: usize) -> bool {
    characters::boundary(text, index) == index
}

fn is_space(character: Character) -> bool {
    character.is(char::is_whitespace)
}

pub(super) fn trimmed(text: &[u8]) -> &[u8] {
    let mut text = &text[characters::span(text, is_space)..];
    while let Some(space) = Character::last(text).filter(|&last| is_space(last)) {
        text = &text[..text.len() - space.width()];
    }
    text
}

pub fn length(worker: &mut Worker, arguments: &[Term]) -> Step {
    let length = characters::count(&text(worker, arguments[0])?);
    holds(worker.unify(arguments[1], Term::small(length as i64)))
}

pub fn byte_length(worker: &mut Worker, arguments: &[Term]) -> Step {
    if Sequence::string(arguments[0].resolve()).is_some() {
        return byte_strings::length(worker, arguments);
    }
    let length = whole_text(worker, arguments[0])?.len();
    worker.answer(arguments[1], Term::small(length as i64))
}

pub fn byte(worker: &mut Worker, arguments: &[Term]) -> Step {
    if Sequence::string(arguments[0].resolve()).is_some() {
        return byte_strings::get(worker, arguments);
    }
    let text = whole_text(worker, arguments[0])?;
    let index = index_below(worker, arguments[1], text.len())?;
    worker.answer(arguments[2], Term::small(text[index].into()))
}

pub fn concat(worker: &mut Worker, arguments: &[Term]) -> Step {
    let parts = [text(worker, arguments[0])?, text(worker, arguments[1])?];
    give_string(worker, arguments[2], &parts.concat())
}

pub fn substring(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = text(worker, arguments[0])?;
    let (start, length) = (count(worker, arguments[1])?, count(worker, arguments[2])?);
    let rest = &whole[characters::offset(&whole, start)..];
    give_string(worker, arguments[3], &rest[..characters::offset(rest, length)])
}

pub fn split(worker: &mut Worker, arguments: &[Term]) -> Step {
    let source = Source::new(worker, arguments[0])?;
    let separator = nonempty_text(worker, arguments[1])?;
    source.give(worker, arguments, |worker, rest| {
        let length = position(rest, &separator).unwrap_or(rest.len());
        Some((worker.bytes(&rest[..length]), length + separator.len()))
    })
}

pub fn words(worker: &mut Worker, arguments: &[Term]) -> Step {
    Source::new(worker, arguments[0])?.give(worker, arguments, |worker, rest| {
        let start = characters::span(rest, is_space);
        let end = start + characters::span(&rest[start..], |next| !is_space(next));
        (start < end).then(|| (worker.bytes(&rest[start..end]), end))
    })
}

pub fn lines(worker: &mut Worker, arguments: &[Term]) -> Step {
    Source::new(worker, arguments[0])?.give(worker, arguments, |worker, rest| {
        let (line, used) = match position(rest, b"\n") {
            Some(end) => (rest[..end].strip_suffix(b"\r").unwrap_or(&rest[..end]), end + 1),
            None => (rest, rest.len()),
        };
        (used > 0).then(|| (worker.bytes(line), used))
    })
}

pub fn join(worker: &mut Worker, arguments: &[Term]) -> Step {
    let separator = text(worker, arguments[1])?;
    worker.ground(arguments[0])?;
    let parts = path::elements(arguments[0])
        .ok_or_else(|| Stop::arithmetic_error("the texts to join must be in a list"))?;
    let mut joined = Vec::new();
    for (index, part) in parts.into_iter().enumerate() {
        joined.extend_from_slice(if index == 0 { b"" } else { &separator });
        joined.extend_from_slice(&text(worker, part)?);
        if !worker.has_room(joined.len()) {
            break;
        }
    }
    give_string(worker, arguments[2], &joined)
}

pub fn find(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, part) = (text(worker, arguments[0])?, text(worker, arguments[1])?);
    let result = match position(&whole, &part) {
        Some(at) => {
            worker.compound(Atom::FOUND, &[Term::small(characters::count(&whole[..at]) as i64)])
        }
        None => Term::atom(Atom::NONE),
    };
    holds(worker.unify(arguments[2], result))
}

pub fn contains(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(position(&text(worker, arguments[0])?, &text(worker, arguments[1])?).is_some())
}

pub fn starts_with(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, part) = (whole_text(worker, arguments[0])?, text(worker, arguments[1])?);
    holds(whole.starts_with(&part) && is_boundary(&whole, part.len()))
}

pub fn ends_with(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, part) = (whole_text(worker, arguments[0])?, text(worker, arguments[1])?);
    holds(whole.ends_with(&part) && is_boundary(&whole, whole.len() - part.len()))
}

pub fn replace(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, old) = (text(worker, arguments[0])?, nonempty_text(worker, arguments[1])?);
    let new = text(worker, arguments[2])?;
    let (mut replaced, mut rest) = (Vec::with_capacity(whole.len()), &*whole);
    while let Some(at) = position(rest, &old).filter(|_| worker.has_room(replaced.len())) {
        replaced.extend_from_slice(&rest[..at]);
        replaced.extend_from_slice(&new);
        rest = &rest[at + old.len()..];
    }
    replaced.extend_from_slice(rest);
    give_string(worker, arguments[3], &replaced)
}

fn change_case(worker: &mut Worker, arguments: &[Term], change: fn(&str) -> String) -> Step {
    let whole = text(worker, arguments[0])?;
    let mut changed = Vec::with_capacity(whole.len());
    for chunk in whole.utf8_chunks() {
        changed.extend_from_slice(change(chunk.valid()).as_bytes());
        changed.extend_from_slice(chunk.invalid());
    }
    give_string(worker, arguments[1], &changed)
}

pub fn upper(worker: &mut Worker, arguments: &[Term]) -> Step {
    change_case(worker, arguments, str::to_uppercase)
}

pub fn lower(worker: &mut Worker, arguments: &[Term]) -> Step {
    change_case(worker, arguments, str::to_lowercase)
}

pub fn trim(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = text(worker, arguments[0])?;
    give_string(worker, arguments[1], trimmed(&whole))
}

pub fn code_class(worker: &mut Worker, arguments: &[Term]) -> Step {
    let character = codes::character(worker.bound(arguments[0])?)
        .ok_or_else(|| Stop::arithmetic_error("this is not a character code"))?;
    let class = match character {
        _ if character.is(char::is_alphabetic) => "letter",
        _ if character.guess().is_ascii_digit() => "digit",
        _ if is_space(character) => "space",
        _ => "other",
    };
    let class = Term::atom(worker.machine.atoms.intern(class));
    holds(worker.unify(arguments[1], class))
}
