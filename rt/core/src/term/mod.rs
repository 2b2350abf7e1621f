//! Terms: one word each, laid out as `lfcc_abi::layout` says.

mod flat;
pub(crate) mod snapshots;
mod version;

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::Atom;
use lfcc_abi::layout::{self, SMALL_INTEGERS, blob, functor, tag};
use num_bigint::{BigInt, BigUint, Sign};

use crate::cache::{LINE, prefetch};
pub(crate) use flat::Flat;
pub(crate) use version::{IS_ALONE, Version};

/// No atom has an index from here on. A structure with such a name is the runtime's own, and may change.
pub(crate) const RESERVED_NAMES: u32 = u32::MAX - 2;

/// A word that is an immediate constant or points to a whole, initialised object.
///
/// A term that [`Permanent`] has built lasts for ever, and so do its views. A term of the heap comes only
/// from a [`Worker`](crate::Worker), and [`run`](crate::run) says how long it lasts. Safe code cannot
/// make one up:
///
/// ```compile_fail,E0133
/// let cell = lfcc_rt_core::Term::from_word(2);
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Term(pub(crate) u64);

/// What a term is, once bound variables are followed.
#[derive(Clone, Copy)]
pub enum View<'a> {
    /// Holds the unbound variable itself.
    Variable(Term),
    Integer(i64),
    Atom(Atom),
    List(Term, Term),
    Structure(Atom, &'a [Term]),
    Float(f64),
    BigInteger(Digits<'a>),
    String(&'a str),
    /// A string that is not UTF-8.
    Bytes(&'a [u8]),
}

/// An integer too large for a word, in place on the heap.
#[derive(Clone, Copy)]
pub struct Digits<'a> {
    pub negative: bool,
    pub magnitude: &'a [u64],
}

impl Digits<'_> {
    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        let &[digit] = self.magnitude else { return None };
        if self.negative { 0i64.checked_sub_unsigned(digit) } else { digit.try_into().ok() }
    }

    pub fn to_big(self) -> BigInt {
        let halves = self.magnitude.iter().flat_map(|&digit| [digit as u32, (digit >> 32) as u32]);
        let sign = if self.negative { Sign::Minus } else { Sign::Plus };
        BigInt::from_biguint(sign, BigUint::new(halves.collect()))
    }
}

impl Term {
    pub const NIL: Term = Term::atom(Atom::NIL);

    pub const fn atom(atom: Atom) -> Term {
        Term(layout::atom_word(atom))
    }

    /// `value` must lie within [`SMALL_INTEGERS`]; [`Allocate::integer`] takes any.
    pub const fn small(value: i64) -> Term {
        Term(layout::integer_word(value))
    }

    /// # Safety
    /// `word` is a term, or else is only compared and never looked into.
    #[inline]
    pub const unsafe fn from_word(word: u64) -> Term {
        Term(word)
    }

    /// A variable outside the heap, for reports to show. No program can reach it, so it stays unbound.
    pub fn placeholder() -> Term {
        static CELL: AtomicU64 = AtomicU64::new(tag::UNBOUND);
        Term(CELL.as_ptr() as u64 | tag::VARIABLE)
    }

    #[inline]
    pub fn word(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn tag(self) -> u64 {
        self.0 & tag::MASK
    }

    #[inline]
    pub(crate) fn address(self) -> *mut u64 {
        (self.0 & !tag::MASK) as *mut u64
    }

    /// Whether this word points to a variable. After [`Term::resolve`], whether the term is unbound.
    #[inline]
    pub fn is_variable(self) -> bool {
        self.tag() == tag::VARIABLE
    }

    #[inline]
    pub fn as_small(self) -> Option<i64> {
        (self.tag() == tag::INTEGER).then_some(self.0 as i64 >> tag::BITS)
    }

    #[inline]
    pub fn as_atom(self) -> Option<Atom> {
        (self.tag() == tag::ATOM).then_some(Atom((self.0 >> tag::BITS) as u32))
    }

    /// The name and the arity, if this word is a structure that is no version.
    #[inline]
    pub fn as_functor(self) -> Option<(Atom, usize)> {
        let header = (self.tag() == tag::STRUCTURE).then(|| self.first_word())?;
        Some((functor::name(header), functor::arity(header)))
            .filter(|(name, _)| name.0 < RESERVED_NAMES)
    }

    /// The head and the tail, if this word is a cell of a list.
    #[inline(always)]
    pub fn as_cell(self) -> Option<(Term, Term)> {
        // SAFETY: a list points to two terms.
        (self.tag() == tag::LIST).then(|| unsafe { *self.address().cast::<[Term; 2]>() }.into())
    }

    /// The arguments, if this word is a structure of this name and arity that is no version.
    #[inline(always)]
    pub fn as_structure<'a, const ARITY: usize>(self, name: Atom) -> Option<&'a [Term; ARITY]> {
        let is_such =
            self.tag() == tag::STRUCTURE && self.first_word() == functor::word(name, ARITY);
        // SAFETY: that many terms follow the functor, and they never change unless the name is reserved.
        (is_such && name.0 < RESERVED_NAMES).then(|| unsafe { &*self.address().add(1).cast() })
    }

    /// The bytes, if this word is a string that is no version.
    #[inline(always)]
    pub fn as_plain_bytes<'a>(self) -> Option<&'a [u8]> {
        let kind = (self.tag() == tag::BLOB).then(|| blob::kind(self.first_word()))?;
        matches!(kind, blob::STRING | blob::BYTES).then(|| self.blob_bytes())
    }

    /// The header and the contents, if this word is a string that is no version.
    #[inline(always)]
    pub fn as_string_words<'a>(self) -> Option<&'a [u64]> {
        let words = 1 + self.as_plain_bytes()?.len().div_ceil(layout::WORD);
        // SAFETY: the contents are padded to whole words.
        Some(unsafe { std::slice::from_raw_parts(self.address(), words) })
    }

    /// Starts to fetch the first `words` words of the object that this word points to, if any, into the cache.
    #[inline(always)]
    pub fn prefetch(self, words: u64) {
        let last = words.saturating_sub(1) * layout::WORD as u64;
        (0..last.div_ceil(LINE)).for_each(|line| prefetch(self.0.wrapping_add(line * LINE)));
        prefetch(self.0.wrapping_add(last));
    }

    /// The cell of a variable.
    #[inline]
    pub(crate) fn cell<'a>(self) -> &'a AtomicU64 {
        debug_assert!(self.is_variable());
        // SAFETY: a variable points to one aligned word.
        unsafe { AtomicU64::from_ptr((self.0 - tag::VARIABLE) as *mut u64) }
    }

    /// Follows bound variables.
    #[inline]
    pub fn resolve(mut self) -> Term {
        while self.is_variable() {
            let contents = Term(self.cell().load(Ordering::Acquire));
            if contents.tag() == tag::UNBOUND {
                break;
            }
            self = contents;
        }
        self
    }

    /// The first word of a structure or a blob, as it is in memory.
    #[inline]
    pub(crate) fn first_word(self) -> u64 {
        debug_assert!(matches!(self.tag(), tag::STRUCTURE | tag::BLOB));
        // SAFETY: both begin with an aligned word.
        unsafe { AtomicU64::from_ptr(self.address()) }.load(Ordering::Relaxed)
    }

    /// The functor of a resolved structure. Panics for any other term.
    #[inline]
    pub fn header(self) -> u64 {
        assert!(self.tag() == tag::STRUCTURE);
        Version::of(self).map_or_else(|| self.first_word(), Version::header)
    }

    /// A structure or a blob that is laid out as `lfcc_abi::layout` says, only to be read.
    #[inline]
    fn plain(self) -> Term {
        Version::of(self).map_or(self, Version::plain)
    }

    /// The arguments of a resolved structure, or the head and tail of a list; otherwise nothing.
    #[inline]
    pub fn arguments<'a>(self) -> &'a [Term] {
        let (start, count) = match self.tag() {
            tag::LIST => (self.address(), 2),
            tag::STRUCTURE => {
                let plain = self.plain();
                (plain.address().wrapping_add(1), functor::arity(plain.first_word()))
            }
            _ => return &[],
        };
        // SAFETY: the object holds that many terms.
        unsafe { std::slice::from_raw_parts(start.cast(), count) }
    }

    /// The header and the contents of a resolved blob. Panics for any other term.
    #[inline]
    pub fn blob_words<'a>(self) -> &'a [u64] {
        assert!(self.tag() == tag::BLOB);
        let plain = self.plain();
        let words = 1 + blob::bytes(plain.first_word()).div_ceil(layout::WORD);
        // SAFETY: the contents are padded to whole words.
        unsafe { std::slice::from_raw_parts(plain.address(), words) }
    }

    /// Of a blob that is no version.
    #[inline(always)]
    pub(crate) fn blob_bytes<'a>(self) -> &'a [u8] {
        let length = blob::bytes(self.first_word());
        // SAFETY: that many bytes follow the header.
        unsafe { std::slice::from_raw_parts(self.address().add(1).cast(), length) }
    }

    /// The bytes of a string, whether or not they are UTF-8.
    #[inline]
    pub fn as_bytes<'a>(self) -> Option<&'a [u8]> {
        match self.view() {
            View::String(text) => Some(text.as_bytes()),
            View::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// Like [`Term::view`], except that an updated vector or string shows no contents. Showing them
    /// may cost a copy.
    #[inline]
    pub fn glance<'a>(self) -> View<'a> {
        let term = self.resolve();
        match Version::of(term) {
            Some(_) if term.tag() == tag::BLOB => View::Bytes(&[]),
            Some(_) => View::Structure(Atom::VECTOR, &[]),
            None => term.view(),
        }
    }

    #[inline]
    pub fn view<'a>(self) -> View<'a> {
        let term = self.resolve();
        match term.tag() {
            tag::INTEGER => View::Integer(term.0 as i64 >> tag::BITS),
            tag::VARIABLE => View::Variable(term),
            tag::ATOM => View::Atom(Atom((term.0 >> tag::BITS) as u32)),
            tag::LIST => View::List(term.arguments()[0], term.arguments()[1]),
            tag::STRUCTURE => View::Structure(functor::name(term.header()), term.arguments()),
            _ => term.plain().view_blob(),
        }
    }

    #[inline]
    fn view_blob<'a>(self) -> View<'a> {
        let contents = &self.blob_words()[1..];
        match blob::kind(self.first_word()) {
            blob::FLOAT => View::Float(f64::from_bits(contents[0])),
            // SAFETY: a string is only ever made from a `str` of this length.
            blob::STRING => View::String(unsafe { str::from_utf8_unchecked(self.blob_bytes()) }),
            blob::BYTES => View::Bytes(self.blob_bytes()),
            kind => {
                View::BigInteger(Digits { negative: kind == blob::NEGATIVE, magnitude: contents })
            }
        }
    }
}

/// Somewhere to build terms. Safe code cannot offer a place of its own:
///
/// ```compile_fail,E0200
/// struct Nowhere;
///
/// impl lfcc_rt_core::Allocate for Nowhere {
///     fn allocate(&mut self, _: usize) -> *mut u64 {
///         std::ptr::null_mut()
///     }
/// }
/// ```
///
/// # Safety
/// [`Allocate::allocate`] gives that many aligned words, which nothing else uses while their term lasts.
pub unsafe trait Allocate {
    /// Room for `words` words, which the caller fills before anything else looks at them.
    fn allocate(&mut self, words: usize) -> *mut u64;

    #[inline]
    fn cons(&mut self, head: Term, tail: Term) -> Term {
        let cell = self.allocate(2);
        // SAFETY: two words were just allocated.
        unsafe { cell.cast::<[Term; 2]>().write([head, tail]) };
        Term(cell as u64 | tag::LIST)
    }

    fn list(&mut self, elements: &[Term], tail: Term) -> Term {
        elements.iter().rev().fold(tail, |rest, &element| self.cons(element, rest))
    }

    /// `name(arguments...)`: an atom if there are none, and a list cell for `'.'/2`. Panics if no atom can
    /// have that name.
    #[inline]
    fn compound(&mut self, name: Atom, arguments: &[Term]) -> Term {
        match (name, arguments) {
            (_, []) => Term::atom(name),
            (Atom::DOT, &[head, tail]) => self.cons(head, tail),
            _ => {
                assert!(arguments.len() <= functor::MAX_ARITY && name.0 < RESERVED_NAMES);
                structure(self, name, arguments)
            }
        }
    }

    /// A structure with the functor of one that [`Term::as_functor`] accepts, and other arguments. Panics for any
    /// other term.
    #[inline]
    fn mapped(&mut self, like: Term, argument: impl Fn(usize, Term) -> Term) -> Term {
        let (_, arity) = like.as_functor().expect("it is an ordinary structure");
        let object = self.allocate(1 + arity);
        // SAFETY: both objects have a header and that many arguments.
        unsafe {
            object.write(like.first_word());
            for index in 0..arity {
                object
                    .add(1 + index)
                    .write(argument(index, Term(*like.address().add(1 + index))).0);
            }
        }
        Term(object as u64 | tag::STRUCTURE)
    }

    #[inline]
    fn integer(&mut self, value: i64) -> Term {
        if SMALL_INTEGERS.contains(&value) {
            return Term::small(value);
        }
        let kind = if value < 0 { blob::NEGATIVE } else { blob::POSITIVE };
        blob_of_words(self, kind, [value.unsigned_abs()].into_iter())
    }

    fn big_integer(&mut self, value: &BigInt) -> Term {
        if let Ok(small) = i64::try_from(value) {
            return self.integer(small);
        }
        let kind = if value.sign() == Sign::Minus { blob::NEGATIVE } else { blob::POSITIVE };
        blob_of_words(self, kind, value.iter_u64_digits())
    }

    /// `value` must be finite.
    #[inline]
    fn float(&mut self, value: f64) -> Term {
        blob_of_words(self, blob::FLOAT, [value.to_bits()].into_iter())
    }

    fn string(&mut self, text: &str) -> Term {
        blob_of_bytes(self, blob::STRING, text.as_bytes())
    }

    /// The string of any bytes.
    fn bytes(&mut self, bytes: &[u8]) -> Term {
        blob_of_bytes(self, string_kind(bytes), bytes)
    }
}

#[inline]
pub(crate) fn structure<A: Allocate + ?Sized>(
    place: &mut A,
    name: Atom,
    arguments: &[Term],
) -> Term {
    let object = place.allocate(1 + arguments.len());
    // SAFETY: the header and the arguments fill the words just allocated.
    unsafe {
        object.write(functor::word(name, arguments.len()));
        for (index, argument) in arguments.iter().enumerate() {
            object.add(1 + index).write(argument.0);
        }
    }
    Term(object as u64 | tag::STRUCTURE)
}

fn string_kind(bytes: &[u8]) -> u64 {
    if bytes.is_ascii() || str::from_utf8(bytes).is_ok() { blob::STRING } else { blob::BYTES }
}

fn blob_of_bytes<A: Allocate + ?Sized>(place: &mut A, kind: u64, bytes: &[u8]) -> Term {
    let words = bytes.len().div_ceil(layout::WORD);
    let object = place.allocate(1 + words);
    // SAFETY: all three writes lie within the words just allocated; the first is the padding.
    unsafe {
        object.add(words).write(0);
        object.write(blob::header(kind, bytes.len()));
        object.add(1).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
    }
    Term(object as u64 | tag::BLOB)
}

#[inline]
fn blob_of_words<A: Allocate + ?Sized>(
    place: &mut A,
    kind: u64,
    words: impl ExactSizeIterator<Item = u64>,
) -> Term {
    let count = words.len();
    let object = place.allocate(1 + count);
    // SAFETY: the header and `count` words fill what was just allocated.
    unsafe {
        object.write(blob::header(kind, count * layout::WORD));
        for (index, word) in words.take(count).enumerate() {
            object.add(1 + index).write(word);
        }
    }
    Term(object as u64 | tag::BLOB)
}

/// Builds constants outside the heap, which the collector neither moves nor frees. They must not
/// contain terms of the heap.
pub struct Permanent;

// SAFETY: the memory is new, and is never freed.
unsafe impl Allocate for Permanent {
    fn allocate(&mut self, words: usize) -> *mut u64 {
        vec![0; words].leak().as_mut_ptr()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "RESERVED_NAMES")]
    fn a_version_cannot_be_forged() {
        let name = functor::name(layout::version::VECTOR_HEADER);
        Permanent.compound(name, &[Term::small(1); layout::version::WORDS - 1]);
    }

    #[test]
    #[should_panic(expected = "tag::STRUCTURE")]
    fn an_integer_has_no_functor() {
        Term::small(1).header();
    }
}
