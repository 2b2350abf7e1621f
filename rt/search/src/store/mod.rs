//! The heap, the trail and the variables.
//!
//! Objects stay in the order of their making. So a variable is *external* to the running guard exactly if it
//! lies below [`Store::base`], and a change must be trailed exactly if it lies below [`Store::boundary`].

pub(crate) mod attributes;
mod collect;
mod extract;
mod order;
mod unify;

use lfcc_abi::Atom;
use lfcc_rt_core::Stop;

use crate::word::{BLOB, CONSTRAINED, LIST, STRUCTURE, UNBOUND, VARIABLE, Word};
pub(crate) use collect::Marks;
pub(crate) use extract::Extract;

pub(crate) struct Store {
    /// The first word is never used, so that no pointer looks like [`Word::NO_HOOKS`].
    pub(crate) heap: Vec<Word>,
    /// The index of each word that has changed, and what it held.
    pub(crate) trail: Vec<(usize, Word)>,
    pub(crate) boundary: usize,
    pub(crate) base: usize,
    /// How often the running guard has bound or narrowed an external variable.
    pub(crate) noise: usize,
    /// Lists of hooks whose goals are yet to be woken.
    pub(crate) woken: Vec<Word>,
    /// The variables that the goal being tried would wait for.
    pub(crate) noted: Vec<Word>,
    /// Pairs that a walk has yet to visit, kept to save allocating.
    pending: Vec<(Word, Word)>,
}

/// Where the store stood before a trial.
#[derive(Clone, Copy)]
pub(crate) struct Trial {
    pub(crate) heap: usize,
    pub(crate) trail: usize,
    pub(crate) noise: usize,
    boundary: usize,
    woken: usize,
}

#[inline(always)]
pub(crate) fn resolve_in(heap: &[Word], mut word: Word) -> Word {
    while word.is_variable() {
        let contents = heap[word.index()];
        if contents.tag() >= UNBOUND {
            break;
        }
        word = contents;
    }
    word
}

impl Store {
    pub(crate) fn new() -> Store {
        let (trail, boundary, base, noise, woken, noted, pending) = Default::default();
        let mut heap = Vec::with_capacity(256);
        heap.push(Word::NIL);
        Store { heap, trail, boundary, base, noise, woken, noted, pending }
    }

    /// Follows bound variables.
    #[inline(always)]
    pub(crate) fn resolve(&self, word: Word) -> Word {
        resolve_in(&self.heap, word)
    }

    /// Resolves a term, and waits if it is unbound.
    #[inline]
    pub(crate) fn bound(&mut self, word: Word) -> Result<Word, Stop> {
        let word = self.resolve(word);
        if word.is_variable() { Err(self.wait_for(word)) } else { Ok(word) }
    }

    #[inline]
    pub(crate) fn wait_for(&mut self, variable: Word) -> Stop {
        self.noted.push(variable);
        Stop::Wait
    }

    #[inline(always)]
    pub(crate) fn fresh(&mut self) -> Word {
        self.heap.push(Word::NO_HOOKS);
        Word::pointer(VARIABLE, self.heap.len() - 1)
    }

    #[inline(always)]
    pub(crate) fn cons(&mut self, head: Word, tail: Word) -> Word {
        let index = self.heap.len();
        self.heap.extend_from_slice(&[head, tail]);
        Word::pointer(LIST, index)
    }

    pub(crate) fn list(&mut self, elements: &[Word], tail: Word) -> Word {
        elements.iter().rev().fold(tail, |rest, &element| self.cons(element, rest))
    }

    #[inline]
    pub(crate) fn structure(&mut self, name: Atom, fields: &[Word]) -> Word {
        let index = self.heap.len();
        self.heap.push(Word::functor(name, fields.len()));
        self.heap.extend_from_slice(fields);
        Word::pointer(STRUCTURE, index)
    }

    pub(crate) fn blob(&mut self, contents: impl IntoIterator<Item = u64>) -> Word {
        let index = self.heap.len();
        self.heap.push(Word::NIL);
        self.heap.extend(contents.into_iter().map(Word));
        self.heap[index] = Word::blob_header(self.heap.len() - index - 1);
        Word::pointer(BLOB, index)
    }

    /// The words of a blob after its header.
    #[inline]
    pub(crate) fn contents(&self, blob: Word) -> &[Word] {
        &self.heap[blob.index() + 1..blob.index() + self.size(blob)]
    }

    /// The arguments of a resolved structure, or the head and the tail of a list; otherwise nothing.
    #[inline]
    pub(crate) fn fields(&self, word: Word) -> &[Word] {
        let index = word.index();
        match word.tag() {
            LIST => &self.heap[index..index + 2],
            STRUCTURE => &self.heap[index + 1..][..self.heap[index].arity()],
            _ => &[],
        }
    }

    /// Of a record that is known to have so many.
    #[inline]
    pub(crate) fn record<const FIELDS: usize>(&self, record: Word) -> [Word; FIELDS] {
        *self.heap[record.index() + 1..].first_chunk().expect("the record has these fields")
    }

    /// The name and the arguments of a resolved atom or structure.
    #[inline]
    pub(crate) fn callable(&self, word: Word) -> Option<(Atom, &[Word])> {
        let name = match word.tag() {
            STRUCTURE => self.heap[word.index()].name(),
            LIST => Atom::DOT,
            _ => word.as_atom()?,
        };
        Some((name, self.fields(word)))
    }

    /// Of a list that the engine has made for itself.
    pub(crate) fn elements(&self, mut list: Word) -> impl Iterator<Item = Word> {
        std::iter::from_fn(move || {
            let &[head, tail] = self.fields(list) else { return None };
            list = tail;
            Some(head)
        })
    }

    /// How many words the object has that a pointer leads to.
    #[inline]
    pub(crate) fn size(&self, pointer: Word) -> usize {
        match pointer.tag() {
            VARIABLE => 1,
            LIST | UNBOUND => 2,
            STRUCTURE | CONSTRAINED => 1 + self.heap[pointer.index()].arity(),
            _ => 1 + self.heap[pointer.index()].as_blob_header().unwrap_or(0),
        }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, index: usize, word: Word) {
        let old = std::mem::replace(&mut self.heap[index], word);
        if index < self.boundary {
            self.trail.push((index, old));
        }
    }

    /// Changes a variable in a way that says more about it.
    #[inline(always)]
    fn restrict(&mut self, index: usize, word: Word) {
        self.noise += usize::from(index < self.base);
        self.set(index, word);
    }

    /// Takes back all that has happened since the trail and the heap had these lengths.
    #[inline(always)]
    pub(crate) fn undo(&mut self, trail: usize, heap: usize) {
        for &(index, old) in self.trail[trail..].iter().rev() {
            self.heap[index] = old;
        }
        self.trail.truncate(trail);
        self.heap.truncate(heap);
    }

    /// Lowers the boundary, and drops what that makes needless from this place of the trail on.
    #[inline(always)]
    pub(crate) fn relax(&mut self, boundary: usize, trail: usize) {
        let mut kept = trail;
        for at in trail..self.trail.len() {
            let entry = self.trail[at];
            self.trail[kept] = entry;
            kept += usize::from(entry.0 < boundary);
        }
        self.trail.truncate(kept);
        self.boundary = boundary;
    }

    /// From here until the trial ends, every change can be taken back.
    #[inline(always)]
    pub(crate) fn begin_trial(&mut self) -> Trial {
        let (heap, trail, woken) = (self.heap.len(), self.trail.len(), self.woken.len());
        let boundary = std::mem::replace(&mut self.boundary, heap);
        Trial { heap, trail, noise: self.noise, boundary, woken }
    }

    /// Ends a trial, and keeps what has been done since it was last retracted.
    #[inline(always)]
    pub(crate) fn end_trial(&mut self, trial: Trial) {
        self.relax(trial.boundary, trial.trail);
    }

    #[inline(always)]
    pub(crate) fn retract(&mut self, trial: Trial) {
        self.undo(trial.trail, trial.heap);
        self.noise = trial.noise;
        self.woken.truncate(trial.woken);
    }

    /// Notes the variables that a trial has bound, and those that it has bound them to.
    #[inline(always)]
    pub(crate) fn note_bindings(&mut self, trial: Trial) {
        for &(index, _) in &self.trail[trial.trail..] {
            let value = self.heap[index];
            self.noted.push(Word::pointer(VARIABLE, index));
            if value.is_variable() && value.index() < trial.heap {
                self.noted.push(value);
            }
        }
    }

    /// Has a goal wait for an unbound variable. Hooks at the front whose goals fail `waits` are dropped.
    #[inline]
    pub(crate) fn hook(
        &mut self,
        variable: Word,
        node: Word,
        waits: impl Fn(&Store, Word) -> bool,
    ) {
        let contents = self.heap[variable.index()];
        let is_plain = contents.tag() == UNBOUND;
        let mut hooks = if is_plain { contents } else { self.attributes(contents).waiters };
        while hooks != Word::NO_HOOKS {
            let first = self.heap[hooks.index()];
            if first == node {
                return;
            } else if waits(self, first) {
                break;
            }
            hooks = self.heap[hooks.index() + 1];
        }
        let waiters = self.new_hook(node, hooks);
        if is_plain {
            self.set(variable.index(), waiters);
        } else {
            self.update(variable, attributes::Attributes { waiters, ..self.attributes(contents) });
        }
    }

    #[inline(always)]
    fn new_hook(&mut self, node: Word, rest: Word) -> Word {
        Word::pointer(UNBOUND, self.cons(node, rest).index())
    }

    /// The goals in a list of hooks, newest first.
    pub(crate) fn hooked(&self, mut hooks: Word) -> impl Iterator<Item = Word> {
        std::iter::from_fn(move || {
            let index = (hooks != Word::NO_HOOKS).then_some(hooks.index())?;
            hooks = self.heap[index + 1];
            Some(self.heap[index])
        })
    }
}
