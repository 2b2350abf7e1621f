//! Conversions between strings and codes, atoms, numbers and terms. Text that does not read gives an
//! `error/1` term, since it usually comes from outside the program.

use std::borrow::Cow;

use lfcc_abi::Atom;
use lfcc_rt_core::list_builder::ListBuilder;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};
use lfcc_syntax::{ErrorKind, characters};
use rustc_hash::FxHashMap;

use super::pieces::Source;
use super::text::{give_string, text, too_large, trimmed};
use crate::codes::{self, USUAL_LENGTH};
use crate::import;
use crate::writer::{Style, Writer};

/// The text of `source`, for a conversion that also runs the other way once `target` is bound.
#[inline]
fn text_unless<'a>(
    worker: &mut Worker,
    source: Term,
    target: Term,
    buffer: &'a mut [u8; USUAL_LENGTH],
) -> Result<Cow<'a, [u8]>, Stop> {
    if let Some(text) = codes::short_text(source, buffer) {
        return Ok(text.into());
    }
    text(worker, source)
        .map_err(|stop| if matches!(stop, Stop::Wait) { worker.wait_for(target) } else { stop })
}

/// Like [`give_string`], but a result that is there already may be any text.
fn give_text(worker: &mut Worker, result: Term, computed: &[u8]) -> Step {
    if result.resolve().is_variable() {
        return give_string(worker, result, computed);
    }
    holds(text(worker, result)? == computed)
}

pub fn string_codes(worker: &mut Worker, arguments: &[Term]) -> Step {
    let string = arguments[0].resolve();
    if string.is_variable() {
        let buffer = &mut [0; USUAL_LENGTH];
        let text = text_unless(worker, arguments[1], string, buffer)?;
        return give_string(worker, string, &text);
    }
    if let Some(text) =
        string.as_plain_bytes().filter(|text| text.len() <= USUAL_LENGTH && text.is_ascii())
    {
        let mut codes = ListBuilder::EMPTY;
        codes.push_bytes(worker, text);
        return worker.answer(arguments[1], codes.end(Term::NIL));
    }
    Source::new(worker, string)?.give_codes(worker, arguments)
}

pub fn atom_string(worker: &mut Worker, arguments: &[Term]) -> Step {
    match arguments[0].view() {
        View::Variable(atom) => {
            let buffer = &mut [0; USUAL_LENGTH];
            let name = text_unless(worker, arguments[1], atom, buffer)?;
            let named = Term::atom(worker.machine.atoms.intern_bytes(&name));
            holds(worker.unify(atom, named))
        }
        View::Atom(atom) => {
            let name = worker.machine.atoms.bytes(atom);
            give_text(worker, arguments[1], name)
        }
        _ => Err(Stop::arithmetic_error("the first argument must be an atom")),
    }
}

pub fn number_string(worker: &mut Worker, arguments: &[Term]) -> Step {
    let number = arguments[0].resolve();
    let is_number =
        matches!(number.view(), View::Integer(_) | View::BigInteger(_) | View::Float(_));
    if is_number && arguments[1].resolve().is_variable() {
        let digits = text(worker, number)?;
        return give_string(worker, arguments[1], &digits);
    }
    let buffer = &mut [0; USUAL_LENGTH];
    let given = if number.is_variable() {
        text_unless(worker, arguments[1], number, buffer)?
    } else {
        text(worker, arguments[1])?
    };
    let digits = trimmed(&given);
    let digits = digits.strip_prefix(b"+").filter(|rest| !rest.starts_with(b"-")).unwrap_or(digits);
    let value = import::number(worker, digits);
    let value = value.unwrap_or_else(|| {
        let reason = Term::atom(worker.machine.atoms.intern("not_a_number"));
        worker.compound(Atom::ERROR, &[reason])
    });
    worker.answer(number, value)
}

pub fn term_to_string(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.ground(arguments[0])?;
    let text = Writer::new(&worker.machine).write(arguments[0], Style::QUOTED)?;
    give_string(worker, arguments[1], &text)
}

/// An effect, because each run makes new variables.
pub fn string_to_term(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = text(worker, arguments[0])?;
    let result = match import::query(worker, &text, &mut FxHashMap::default()) {
        Ok(term) => worker.compound(Atom::OK, &[term]),
        Err(error) if error.kind == ErrorKind::TooLarge => return Err(too_large()),
        Err(error) => {
            let position = characters::count(&text[..error.span.start]);
            let details = [worker.string(&error.to_string()), Term::small(position as i64)];
            let name = worker.machine.atoms.intern("syntax");
            let reason = worker.compound(name, &details);
            worker.compound(Atom::ERROR, &[reason])
        }
    };
    holds(worker.unify(arguments[1], result))
}

pub fn format(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.ground(arguments[0])?;
    worker.ground(arguments[1])?;
    let text = crate::format::format(worker, arguments[0], arguments[1], &|| 0)?;
    give_string(worker, arguments[2], &text)
}
