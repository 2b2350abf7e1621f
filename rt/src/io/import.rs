//! Building on the heap a term that the reader has read.

use lfcc_syntax::TermKind;
use rustc_hash::FxHashMap;

use crate::{Allocate, Term, Worker};

/// Nothing for a variable or a compound term.
pub(crate) fn constant(worker: &mut Worker, kind: &TermKind) -> Option<Term> {
    Some(match kind {
        TermKind::Atom(name) => Term::atom(worker.machine.atoms.intern(name)),
        TermKind::Integer(value) => worker.integer(*value),
        TermKind::BigInteger(value) => worker.big_integer(value),
        TermKind::Float(value) => worker.float(*value),
        TermKind::String(text) => worker.string(text),
        TermKind::Variable(_) | TermKind::Compound(..) | TermKind::List(..) => return None,
    })
}

/// The number that the whole text spells.
pub(crate) fn number(worker: &mut Worker, text: &[u8]) -> Option<Term> {
    constant(worker, &lfcc_syntax::read_number(str::from_utf8(text).ok()?)?)
}

pub(crate) fn term(worker: &mut Worker, term: &lfcc_syntax::Term) -> Term {
    term_with(worker, term, &mut FxHashMap::default())
}

/// `variables` holds the variables that have a name already, and receives the others.
pub(crate) fn term_with<'a>(
    worker: &mut Worker,
    term: &'a lfcc_syntax::Term,
    variables: &mut FxHashMap<&'a str, Term>,
) -> Term {
    // A compound term comes up twice: then its parts are built, and lie on `built` from that index on.
    let mut tasks: Vec<(&lfcc_syntax::Term, Option<usize>)> = vec![(term, None)];
    let mut built: Vec<Term> = Vec::new();
    while let Some((term, first)) = tasks.pop() {
        let value = match (&term.kind, first) {
            (TermKind::Compound(_, parts) | TermKind::List(parts, _), None) => {
                tasks.push((term, Some(built.len())));
                if let TermKind::List(_, Some(tail)) = &term.kind {
                    tasks.push((tail, None));
                }
                tasks.extend(parts.iter().rev().map(|part| (part, None)));
                continue;
            }
            (TermKind::Compound(name, _), Some(first)) => {
                let name = worker.machine.atoms.intern(name);
                worker.compound(name, &built[first..])
            }
            (TermKind::List(elements, _), Some(first)) => {
                let (elements, tail) = built[first..].split_at(elements.len());
                worker.list(elements, tail.first().copied().unwrap_or(Term::NIL))
            }
            (TermKind::Variable(name), _) if name != "_" => {
                *variables.entry(name).or_insert_with(|| worker.new_variable())
            }
            (kind, _) => constant(worker, kind).unwrap_or_else(|| worker.new_variable()),
        };
        built.truncate(first.unwrap_or(built.len()));
        built.push(value);
    }
    built[0]
}

/// A term that has been taken from an input, to be built once no lock is held.
pub(crate) struct TermText(pub(super) Result<lfcc_syntax::Term, String>);

/// Why a text gave no term.
pub(crate) struct Unread {
    pub(crate) name: &'static str,
    pub(crate) message: String,
}

impl TermText {
    pub(crate) fn build(&self, worker: &mut Worker) -> Result<Term, Unread> {
        match &self.0 {
            Ok(read) => Ok(term(worker, read)),
            Err(message) => Err(Unread { name: "syntax_error", message: message.clone() }),
        }
    }
}
