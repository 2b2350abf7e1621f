//! Strings. An input may be any *text*: a string, an atom, a number or a list of codes. Positions
//! count characters from 0.
//!
//! As in arithmetic, an argument of the wrong type fails a guard and is an error elsewhere.

use std::borrow::Cow;

use lfcc_abi::Atom;
use lfcc_abi::layout::WORD;

use super::{Step, Stop, holds};
use crate::writer::{Style, Writer};
use crate::{Allocate, Term, View, Worker, path};

/// Going over this many bytes costs about as much as a reduction.
const BYTES_PER_FUEL: usize = 8;

/// Waits for all of a text. The result lasts until the next collection.
pub(super) fn text<'a>(worker: &mut Worker, term: Term) -> Result<Cow<'a, str>, Stop> {
    let term = worker.bound(term)?;
    let text = match term.view() {
        View::String(text) => Some(text.into()),
        View::Atom(Atom::NIL) => Some("".into()),
        View::Atom(name) => Some(worker.machine.atoms.name(name).into()),
        View::Integer(_) | View::BigInteger(_) | View::Float(_) => {
            Some(Writer::new(&worker.machine).write(term, Style::PLAIN)?.into())
        }
        View::List(..) => {
            worker.ground(term)?;
            path::text(term).map(Cow::from)
        }
        _ => None,
    };
    let text: Cow<'a, str> = text.ok_or_else(|| {
        Stop::arithmetic_error("a text must be a string, an atom, a number or a list of codes")
    })?;
    worker.charge(1 + text.len() / BYTES_PER_FUEL);
    Ok(text)
}

fn nonempty_text<'a>(worker: &mut Worker, term: Term) -> Result<Cow<'a, str>, Stop> {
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

/// Pays for a result of this size, if the heap can hold it.
pub(super) fn reserve(worker: &mut Worker, bytes: usize) -> Step {
    if !worker.has_room(bytes) {
        return Err(Stop::error("the result is too large for the heap"));
    }
    worker.charge(bytes / BYTES_PER_FUEL);
    Ok(())
}

pub(super) fn give_string(worker: &mut Worker, result: Term, text: &str) -> Step {
    reserve(worker, text.len())?;
    let string = worker.string(text);
    holds(worker.unify(result, string))
}

fn give_strings<'a>(
    worker: &mut Worker,
    result: Term,
    parts: impl Iterator<Item = &'a str> + Clone,
) -> Step {
    // Each takes a list cell, a header and some padding.
    reserve(worker, parts.clone().map(|part| part.len() + 4 * WORD).sum())?;
    let strings: Vec<Term> = parts.map(|part| worker.string(part)).collect();
    let list = worker.list(&strings, Term::NIL);
    holds(worker.unify(result, list))
}

/// `name(value)`.
pub(super) fn tagged(worker: &mut Worker, name: &str, value: Term) -> Term {
    let name = worker.machine.atoms.intern(name);
    worker.compound(name, &[value])
}

pub(super) fn length(worker: &mut Worker, arguments: &[Term]) -> Step {
    let length = text(worker, arguments[0])?.chars().count();
    holds(worker.unify(arguments[1], Term::small(length as i64)))
}

pub(super) fn concat(worker: &mut Worker, arguments: &[Term]) -> Step {
    let parts = [text(worker, arguments[0])?, text(worker, arguments[1])?];
    give_string(worker, arguments[2], &parts.concat())
}

pub(super) fn substring(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = text(worker, arguments[0])?;
    let (start, length) = (count(worker, arguments[1])?, count(worker, arguments[2])?);
    let offset = |text: &str, index| text.char_indices().nth(index).map_or(text.len(), |at| at.0);
    let rest = &whole[offset(&whole, start)..];
    give_string(worker, arguments[3], &rest[..offset(rest, length)])
}

pub(super) fn split(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, separator) = (text(worker, arguments[0])?, nonempty_text(worker, arguments[1])?);
    give_strings(worker, arguments[2], whole.split(&*separator))
}

pub(super) fn words(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = text(worker, arguments[0])?;
    give_strings(worker, arguments[1], whole.split_whitespace())
}

pub(super) fn lines(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = text(worker, arguments[0])?;
    give_strings(worker, arguments[1], whole.lines())
}

pub(super) fn join(worker: &mut Worker, arguments: &[Term]) -> Step {
    let separator = text(worker, arguments[1])?;
    worker.ground(arguments[0])?;
    let parts = path::elements(arguments[0])
        .ok_or_else(|| Stop::arithmetic_error("the texts to join must be in a list"))?;
    let mut joined = String::new();
    for (index, part) in parts.into_iter().enumerate() {
        joined += if index == 0 { "" } else { &separator };
        joined += &text(worker, part)?;
        if !worker.has_room(joined.len()) {
            break;
        }
    }
    give_string(worker, arguments[2], &joined)
}

pub(super) fn find(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, part) = (text(worker, arguments[0])?, text(worker, arguments[1])?);
    let result = match whole.find(&*part) {
        Some(at) => tagged(worker, "found", Term::small(whole[..at].chars().count() as i64)),
        None => Term::atom(worker.machine.atoms.intern("none")),
    };
    holds(worker.unify(arguments[2], result))
}

pub(super) fn contains(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(text(worker, arguments[0])?.contains(&*text(worker, arguments[1])?))
}

pub(super) fn starts_with(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(text(worker, arguments[0])?.starts_with(&*text(worker, arguments[1])?))
}

pub(super) fn ends_with(worker: &mut Worker, arguments: &[Term]) -> Step {
    holds(text(worker, arguments[0])?.ends_with(&*text(worker, arguments[1])?))
}

pub(super) fn replace(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (whole, old) = (text(worker, arguments[0])?, nonempty_text(worker, arguments[1])?);
    let new = text(worker, arguments[2])?;
    reserve(worker, whole.matches(&*old).count().saturating_mul(new.len()))?;
    give_string(worker, arguments[3], &whole.replace(&*old, &new))
}

pub(super) fn upper(worker: &mut Worker, arguments: &[Term]) -> Step {
    let upper = text(worker, arguments[0])?.to_uppercase();
    give_string(worker, arguments[1], &upper)
}

pub(super) fn lower(worker: &mut Worker, arguments: &[Term]) -> Step {
    let lower = text(worker, arguments[0])?.to_lowercase();
    give_string(worker, arguments[1], &lower)
}

pub(super) fn trim(worker: &mut Worker, arguments: &[Term]) -> Step {
    let whole = text(worker, arguments[0])?;
    give_string(worker, arguments[1], whole.trim())
}

pub(super) fn code_class(worker: &mut Worker, arguments: &[Term]) -> Step {
    let character = path::character(worker.bound(arguments[0])?)
        .ok_or_else(|| Stop::arithmetic_error("this is not a character code"))?;
    let class = match character {
        _ if character.is_alphabetic() => "letter",
        _ if character.is_ascii_digit() => "digit",
        _ if character.is_whitespace() => "space",
        _ => "other",
    };
    let class = Term::atom(worker.machine.atoms.intern(class));
    holds(worker.unify(arguments[1], class))
}
