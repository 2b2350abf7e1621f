//! The engine's terms. They have the tags of the runtime's, but point by an index into the engine's heap.

use lfcc_abi::Atom;
pub(crate) use lfcc_abi::layout::tag::{ATOM, BLOB, INTEGER, LIST, STRUCTURE, UNBOUND, VARIABLE};
use lfcc_abi::layout::{self, SMALL_INTEGERS, functor, tag};

/// Not a term: the contents of a variable that has a domain. Points to a structure with the fields of
/// [`crate::store::attributes`].
pub(crate) const CONSTRAINED: u64 = 7;

/// Names that no atom has. A port and a cell change in place, and are equal only to themselves.
pub(crate) const PORT: Atom = Atom(u32::MAX);
pub(crate) const CELL: Atom = Atom(u32::MAX - 1);
/// A goal in the list of its box.
pub(crate) const NODE: Atom = Atom(u32::MAX - 2);
/// Any other record of the engine's own.
pub(crate) const RECORD: Atom = Atom(u32::MAX - 3);

/// With the tag of an atom it heads a blob, so a walk through the heap can pass over the contents.
const HIGH_BIT: u64 = 1 << 63;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Word(pub(crate) u64);

impl Word {
    pub(crate) const NIL: Word = Word::atom(Atom::NIL);
    /// The contents of a variable that nothing waits for, and the end of every list of hooks.
    pub(crate) const NO_HOOKS: Word = Word(UNBOUND);

    #[inline(always)]
    pub(crate) const fn pointer(kind: u64, index: usize) -> Word {
        Word((index as u64) << tag::BITS | kind)
    }

    #[inline(always)]
    pub(crate) const fn small(value: i64) -> Word {
        Word(layout::integer_word(value))
    }

    /// Nothing if it does not fit.
    #[inline(always)]
    pub(crate) fn integer(value: i64) -> Option<Word> {
        SMALL_INTEGERS.contains(&value).then_some(Word::small(value))
    }

    /// An index or a count, which [`Word::index`] gives back.
    #[inline(always)]
    pub(crate) const fn count(count: usize) -> Word {
        Word::pointer(INTEGER, count)
    }

    pub(crate) const fn atom(atom: Atom) -> Word {
        Word(layout::atom_word(atom))
    }

    /// The first word of a structure.
    #[inline(always)]
    pub(crate) const fn functor(name: Atom, arity: usize) -> Word {
        Word(functor::word(name, arity))
    }

    /// The first word of a blob that has so many more.
    pub(crate) const fn blob_header(words: usize) -> Word {
        Word(HIGH_BIT | Word::pointer(ATOM, words).0)
    }

    /// What stands for a while in the first word of an object that has been copied to an index.
    pub(crate) const fn forwarding(index: usize) -> Word {
        Word(HIGH_BIT | Word::pointer(CONSTRAINED, index).0)
    }

    #[inline(always)]
    pub(crate) const fn tag(self) -> u64 {
        self.0 & tag::MASK
    }

    #[inline(always)]
    pub(crate) const fn index(self) -> usize {
        (self.0 >> tag::BITS) as usize
    }

    #[inline(always)]
    pub(crate) const fn is_variable(self) -> bool {
        self.tag() == VARIABLE
    }

    #[inline(always)]
    pub(crate) const fn is_pointer(self) -> bool {
        !matches!(self.tag(), INTEGER | ATOM) && self.0 != UNBOUND
    }

    #[inline(always)]
    pub(crate) fn as_small(self) -> Option<i64> {
        (self.tag() == INTEGER).then_some(self.0 as i64 >> tag::BITS)
    }

    pub(crate) fn as_atom(self) -> Option<Atom> {
        (self.tag() == ATOM).then_some(Atom(self.index() as u32))
    }

    /// Of a functor.
    #[inline(always)]
    pub(crate) const fn name(self) -> Atom {
        functor::name(self.0)
    }

    #[inline(always)]
    pub(crate) const fn arity(self) -> usize {
        functor::arity(self.0)
    }

    /// How many words follow, if it heads a blob.
    #[inline(always)]
    pub(crate) fn as_blob_header(self) -> Option<usize> {
        self.marked(ATOM)
    }

    #[inline(always)]
    pub(crate) fn as_forwarding(self) -> Option<usize> {
        self.marked(CONSTRAINED)
    }

    #[inline(always)]
    fn marked(self, kind: u64) -> Option<usize> {
        (self.0 & (HIGH_BIT | tag::MASK) == HIGH_BIT | kind)
            .then_some(Word(self.0 ^ HIGH_BIT).index())
    }
}
