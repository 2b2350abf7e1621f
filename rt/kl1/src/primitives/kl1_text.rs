//! The primitives behind KL1's streams: terms to text and back.

use lfcc_abi::Atom;
use lfcc_rt_builtins::writer::Writer;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds, path};
use lfcc_syntax::{Kl1Extent, Kl1Read, kl1_extent, read_kl1_term};

use crate::text::builder::TermBuilder;
use crate::text::operators::Operators;
use crate::text::printer::{self, Style};
use crate::text::shape::{Shape, named, shape};
use crate::text::wrapped;

/// The bytes of a string, or of a list of strings and bytes.
fn bytes_of(worker: &mut Worker, data: Term) -> Result<Vec<u8>, Stop> {
    worker.ground(data)?;
    let mut bytes = Vec::new();
    for part in path::elements(data).unwrap_or_else(|| vec![data]) {
        match (shape(part), part.resolve().as_small()) {
            (Shape::String(part), _) => bytes.extend(part),
            (_, Some(byte)) => bytes.push(byte as u8),
            _ => return Err(Stop::error("a string or a byte is needed")),
        }
    }
    worker.charge(bytes.len() / 8);
    Ok(bytes)
}

fn give_string(worker: &mut Worker, wanted: Term, bytes: &[u8]) -> Step {
    worker.charge(bytes.len() / 4);
    let text = worker.bytes(bytes);
    worker.answer(wanted, text)
}

/// `'$kl1_plain_text'(Term, Text)`, which takes the term as it is now.
pub fn plain_text(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = printer::print(worker, arguments[0], Style::Plain)?;
    give_string(worker, arguments[1], &bytes)
}

fn text_in(worker: &mut Worker, arguments: &[Term], style: fn(&Operators) -> Style) -> Step {
    worker.ground(arguments[0])?;
    worker.ground(arguments[1])?;
    let operators = Operators::changed_by(worker, arguments[1])?;
    let bytes = printer::print(worker, arguments[0], style(&operators))?;
    give_string(worker, arguments[2], &bytes)
}

/// `'$kl1_term_text'(Term, Operators, Text)`
pub fn term_text(worker: &mut Worker, arguments: &[Term]) -> Step {
    text_in(worker, arguments, |operators| Style::Readable(operators))
}

/// `'$kl1_wrapped_text'(Wrapped, Operators, Text)`
pub fn wrapped_text(worker: &mut Worker, arguments: &[Term]) -> Step {
    text_in(worker, arguments, |operators| Style::Wrapped(operators))
}

/// `'$kl1_parse'(Before, Piece, Operators, Line, Result)` reads the first term of a text that comes
/// after `Line` newlines. An empty piece ends the text. What came before the piece is
/// `more(Size, Scanned, Unscanned)`: a list of strings with no full stop, newest first, and a string.
///
/// The result is the next `more/3`, or `read(Outcome, Rest)` where the outcome is a wrapped term,
/// `end_of_file` or `error(Report)`. With `plain(Operators)` the term is wrapped only as a whole, in
/// `unknown/1`.
pub fn parse(worker: &mut Worker, arguments: &[Term]) -> Step {
    let &[before, piece, operators, line, wanted] = arguments else { return Err(Stop::Fail) };
    let &[size, scanned, unscanned] = worker.bound(before)?.arguments() else {
        return Err(Stop::Fail);
    };
    let line = worker.bound(line)?.as_small().unwrap_or_default() + 1;
    worker.ground(operators)?;
    let (operators, is_wrapped) = match operators.view() {
        View::Structure(_, &[operators]) => (operators, false),
        _ => (operators, true),
    };
    let operators = Operators::changed_by(worker, operators)?;
    let piece = bytes_of(worker, piece)?;
    let size = worker.bound(size)?.as_small().unwrap_or_default() + piece.len() as i64;
    if !TermBuilder::has_room(worker, size as usize, is_wrapped) {
        return Err(Stop::error("the term being read is too large for the heap"));
    }
    let latest = [&bytes_of(worker, unscanned)?[..], &piece].concat();
    let (last_part, rest) = match kl1_extent(&latest, piece.is_empty()) {
        Kl1Extent::Complete(length) => latest.split_at(length),
        Kl1Extent::Incomplete(length) => {
            let (part, unscanned) =
                (worker.bytes(&latest[..length]), worker.bytes(&latest[length..]));
            let scanned = worker.cons(part, scanned);
            let more = named(worker, "more", &[Term::small(size), scanned, unscanned]);
            return holds(worker.unify(wanted, more));
        }
    };
    let mut text = Vec::with_capacity(size as usize);
    for part in path::elements(scanned).ok_or(Stop::Fail)?.into_iter().rev() {
        text.extend(bytes_of(worker, part)?);
    }
    text.extend(last_part);
    let builder = &mut TermBuilder::new(worker, is_wrapped);
    let outcome = match read_kl1_term(&text, line, &operators, builder) {
        Kl1Read::Term(term) if is_wrapped => term,
        Kl1Read::Term(term) => worker.compound(Atom::UNKNOWN, &[term]),
        Kl1Read::EndOfInput => Term::atom(Atom::END_OF_FILE),
        Kl1Read::Error { report } => {
            let report = worker.bytes(&report);
            worker.compound(Atom::ERROR, &[report])
        }
    };
    let rest = worker.bytes(rest);
    let result = named(worker, "read", &[outcome, rest]);
    holds(worker.unify(wanted, result))
}

pub fn wrap(worker: &mut Worker, arguments: &[Term]) -> Step {
    let term = wrapped::wrap(worker, arguments[0])?;
    holds(worker.unify(arguments[1], term))
}

pub fn unwrap(worker: &mut Worker, arguments: &[Term]) -> Step {
    worker.ground(arguments[0])?;
    let term = wrapped::unwrap(worker, arguments[0])?;
    holds(worker.unify(arguments[1], term))
}

/// `'$kl1_gather'(Data, String, Size)`
pub fn gather(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = bytes_of(worker, arguments[0])?;
    give_string(worker, arguments[1], &bytes)?;
    holds(worker.unify(arguments[2], Term::small(bytes.len() as i64)))
}

/// `'$kl1_scatter'(Data, Bytes, Tail)`
pub fn scatter(worker: &mut Worker, arguments: &[Term]) -> Step {
    let bytes = bytes_of(worker, arguments[0])?;
    let codes: Vec<Term> = bytes.into_iter().map(|byte| Term::small(byte.into())).collect();
    let list = worker.list(&codes, arguments[2]);
    holds(worker.unify(arguments[1], list))
}

/// `'$kl1_refuse'(Culprit, Complaint)`, where the complaint is a string that follows the culprit.
pub fn refuse(worker: &mut Worker, arguments: &[Term]) -> Step {
    let View::String(complaint) = worker.bound(arguments[1])?.view() else {
        return Err(Stop::Fail);
    };
    let culprit = Writer::new(&worker.machine).abbreviate(arguments[0], &[]);
    Err(Stop::error(format!("`{culprit}` {complaint}")))
}
