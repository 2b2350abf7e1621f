//! Building a term that a KL1 stream reads, or its wrapped form, on the heap.

use lfcc_abi::Atom;
use lfcc_abi::layout::functor::MAX_ARITY;
use lfcc_rt_core::{Allocate, Term, Worker};
use lfcc_syntax::{Builder, ErrorKind, Leaf, Span};
use rustc_hash::FxHashMap;

pub(crate) struct TermBuilder<'w, 'a> {
    worker: &'w mut Worker,
    is_wrapped: bool,
    variables: FxHashMap<&'a [u8], Term>,
}

impl<'w> TermBuilder<'w, '_> {
    pub(crate) fn new(worker: &'w mut Worker, is_wrapped: bool) -> Self {
        TermBuilder { worker, is_wrapped, variables: FxHashMap::default() }
    }

    /// Whether the heap is likely to hold the term of a text of this length.
    pub(crate) fn has_room(worker: &Worker, length: usize, is_wrapped: bool) -> bool {
        worker.has_room(length.saturating_mul(if is_wrapped { 8 } else { 1 }))
    }

    fn wrap(&mut self, wrapper: Atom, inner: Term) -> Term {
        if self.is_wrapped { self.worker.compound(wrapper, &[inner]) } else { inner }
    }

    fn structure(&mut self, wrapper: Atom, name: Atom, parts: &[Term]) -> Result<Term, ErrorKind> {
        if parts.len() > MAX_ARITY {
            return Err(ErrorKind::TooManyArguments);
        }
        let inner = self.worker.compound(name, parts);
        Ok(self.wrap(wrapper, inner))
    }
}

impl<'a> Builder<'a> for TermBuilder<'_, 'a> {
    type Term = Term;

    fn leaf(&mut self, leaf: Leaf<'a>, _: Span) -> Result<Term, ErrorKind> {
        let worker = &mut *self.worker;
        let (wrapper, inner) = match leaf {
            Leaf::Variable(name) if self.is_wrapped => (Atom::VARIABLE, worker.bytes(name)),
            Leaf::Variable(b"_") => return Ok(worker.new_variable()),
            Leaf::Variable(name) => {
                return Ok(*self.variables.entry(name).or_insert_with(|| worker.new_variable()));
            }
            Leaf::Integer(value) => (Atom::INTEGER, worker.integer(value)),
            Leaf::BigInteger(value) => (Atom::INTEGER, worker.big_integer(&value)),
            Leaf::Float(value) => (Atom::FLOATING_POINT, worker.float(value)),
            Leaf::String(bytes) => (Atom::STRING, worker.bytes(&bytes)),
        };
        Ok(self.wrap(wrapper, inner))
    }

    fn compound(&mut self, name: &[u8], arguments: Vec<Term>, _: Span) -> Result<Term, ErrorKind> {
        let name = self.worker.machine.atoms.intern_bytes(name);
        self.structure(
            if arguments.is_empty() { Atom::ATOM } else { Atom::FUNCTOR },
            name,
            &arguments,
        )
    }

    fn list(
        &mut self,
        elements: Vec<Term>,
        tail: Option<Term>,
        _: Span,
    ) -> Result<Term, ErrorKind> {
        let tail = tail.unwrap_or_else(|| self.wrap(Atom::ATOM, Term::NIL));
        Ok(elements.into_iter().rfold(tail, |rest, head| {
            let cell = self.worker.cons(head, rest);
            self.wrap(Atom::LIST, cell)
        }))
    }

    fn vector(&mut self, elements: Vec<Term>, _: Span) -> Result<Term, ErrorKind> {
        self.structure(Atom::VECTOR_WRAPPER, Atom::VECTOR, &elements)
    }
}
