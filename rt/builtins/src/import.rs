//! Reading text straight into terms on the heap.

use lfcc_abi::layout::WORD;
use lfcc_rt_core::{Allocate, Term, Worker};
use lfcc_syntax::spelling::{escape_strays, is_alphanumeric};
use lfcc_syntax::{Builder, Error, ErrorKind, Leaf, Span, TermKind, characters};
use rustc_hash::FxHashMap;

use crate::operators::WithOperators;

/// How many characters a message shows on each side of an unclosed bracket.
const EXCERPT: usize = 20;

#[inline]
pub fn newlines(bytes: &[u8]) -> i64 {
    // A count that fits a byte lets the compiler use whole vector registers.
    let count = |chunk: &[u8]| chunk.iter().map(|&byte| u8::from(byte == b'\n')).sum::<u8>();
    bytes.chunks(128).map(|chunk| i64::from(count(chunk))).sum()
}

/// The number that the whole text spells.
pub(crate) fn number(worker: &mut Worker, text: &[u8]) -> Option<Term> {
    let text = str::from_utf8(text).ok()?;
    if let (Ok(value), false) = (text.parse(), text.starts_with('+')) {
        return Some(worker.integer(value));
    }
    match lfcc_syntax::read_number(text)? {
        TermKind::Integer(value) => Some(worker.integer(value)),
        TermKind::BigInteger(value) => Some(worker.big_integer(&value)),
        TermKind::Float(value) => Some(worker.float(value)),
        _ => None,
    }
}

/// Reads a text that is one term, with or without a full stop. `variables` holds the variables that
/// have a name already, and receives the others.
pub fn query<'a>(
    worker: &mut Worker,
    text: &'a [u8],
    variables: &mut FxHashMap<&'a [u8], Term>,
) -> Result<Term, Error> {
    let machine = worker.machine.clone();
    lfcc_syntax::build_query(text, machine.operators(), &mut Heap { worker, variables, used: 0 })
}

/// A term that has been taken from an input, to be built once no lock is held.
pub struct TermText {
    pub text: Vec<u8>,
    /// Where it begins.
    pub line: i64,
    pub source: String,
}

/// Why a text gave no term.
pub struct Unread {
    pub name: &'static str,
    pub message: String,
}

impl TermText {
    pub fn build(&self, worker: &mut Worker) -> Result<Term, Unread> {
        let machine = worker.machine.clone();
        let heap = &mut Heap { worker, variables: &mut FxHashMap::default(), used: 0 };
        match lfcc_syntax::read_sentence(&self.text, machine.operators(), heap) {
            Ok(term) => Ok(term.unwrap_or(Term::atom(lfcc_abi::Atom::END_OF_FILE))),
            Err(error) => Err(self.explain(error)),
        }
    }

    fn explain(&self, error: Error) -> Unread {
        let (before, after) = self.text.split_at(error.span.start);
        let (line, source) = (self.line + newlines(before), &self.source);
        let mut message = format!("syntax error on line {line} of {source}: {error}");
        match error.kind {
            ErrorKind::TooLarge => {
                let message = format!("a term in {source} is too large for the heap");
                return Unread { name: "enomem", message };
            }
            // A line may have many brackets, and the input cannot be shown with a mark under one.
            ErrorKind::UnclosedBracket(_) | ErrorKind::WrongBracket { .. } => {
                let is_name = |byte: &&u8| byte.is_ascii() && is_alphanumeric(char::from(**byte));
                let name = before.iter().rev().take(EXCERPT).take_while(is_name).count();
                let shown = &after[..characters::offset(after, EXCERPT)];
                let length = shown.iter().take_while(|byte| !b"\r\n".contains(byte)).count();
                let excerpt = &self.text[before.len() - name..before.len() + length];
                message += &format!(", at `{}`", escape_strays(excerpt));
            }
            _ => {}
        }
        Unread { name: "syntax_error", message }
    }
}

struct Heap<'w, 'a> {
    worker: &'w mut Worker,
    variables: &'w mut FxHashMap<&'a [u8], Term>,
    /// In bytes.
    used: usize,
}

impl Heap<'_, '_> {
    fn reserve(&mut self, words: usize) -> Result<(), ErrorKind> {
        self.used += words * WORD;
        let fits = self.worker.has_room(words * WORD)
            && self.used < self.worker.machine.settings.budget.max_heap / 2;
        fits.then_some(()).ok_or(ErrorKind::TooLarge)
    }
}

impl<'a> Builder<'a> for Heap<'_, 'a> {
    type Term = Term;

    fn leaf(&mut self, leaf: Leaf<'a>, _: Span) -> Result<Term, ErrorKind> {
        self.reserve(match &leaf {
            Leaf::Integer(_) => 0,
            Leaf::Variable(_) | Leaf::Float(_) => 2,
            Leaf::BigInteger(value) => 1 + value.iter_u64_digits().len(),
            Leaf::String(text) => 1 + text.len().div_ceil(WORD),
        })?;
        let worker = &mut *self.worker;
        Ok(match leaf {
            Leaf::Variable(b"_") => worker.new_variable(),
            Leaf::Variable(name) => {
                *self.variables.entry(name).or_insert_with(|| worker.new_variable())
            }
            Leaf::Integer(value) => worker.integer(value),
            Leaf::BigInteger(value) => worker.big_integer(&value),
            Leaf::Float(value) => worker.float(value),
            Leaf::String(text) => worker.bytes(&text),
        })
    }

    fn compound(&mut self, name: &[u8], parts: Vec<Term>, _: Span) -> Result<Term, ErrorKind> {
        self.reserve(parts.len() + usize::from(!parts.is_empty()))?;
        let name = self.worker.machine.atoms.intern_bytes(name);
        Ok(self.worker.compound(name, &parts))
    }

    fn list(&mut self, all: Vec<Term>, tail: Option<Term>, _: Span) -> Result<Term, ErrorKind> {
        self.reserve(2 * all.len())?;
        Ok(self.worker.list(&all, tail.unwrap_or(Term::NIL)))
    }
}
