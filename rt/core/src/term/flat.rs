//! The elements of a vector or a string, side by side: an ordinary term, or the store of some versions.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use lfcc_abi::layout::{WORD, blob, functor, tag};

use super::{Term, string_kind};

/// How many elements the vector or string with this tag and header has.
#[inline]
pub(super) fn length_in(kind: u64, header: u64) -> usize {
    if kind == tag::BLOB { blob::bytes(header) } else { functor::arity(header) }
}

/// How many words it takes, with the header.
#[inline]
pub(super) fn words_in(kind: u64, header: u64) -> usize {
    let length = length_in(kind, header);
    1 + if kind == tag::BLOB { length.div_ceil(WORD) } else { length }
}

/// The elements of a string are its bytes, as small integers.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Flat(pub(crate) Term);

impl Flat {
    #[inline]
    pub(crate) fn is_string(self) -> bool {
        self.0.tag() == tag::BLOB
    }

    #[inline]
    pub(crate) fn length(self) -> usize {
        length_in(self.0.tag(), self.0.first_word())
    }

    #[inline]
    pub(crate) fn words(self) -> usize {
        words_in(self.0.tag(), self.0.first_word())
    }

    #[inline]
    pub(crate) fn word<'a>(self, index: usize) -> &'a AtomicU64 {
        assert!(index < self.words());
        // SAFETY: the word is within the object.
        unsafe { AtomicU64::from_ptr(self.0.address().add(index)) }
    }

    #[inline]
    pub(crate) fn get(self, index: usize) -> Term {
        if self.is_string() {
            let bytes = self.word(1 + index / WORD).load(Acquire).to_ne_bytes();
            return Term::small(bytes[index % WORD].into());
        }
        Term(self.word(1 + index).load(Acquire))
    }

    /// Only one worker at a time may do this, and only to what is no ordinary term.
    #[inline]
    pub(crate) fn put(self, index: usize, element: Term) {
        if !self.is_string() {
            return self.word(1 + index).store(element.0, Release);
        }
        let (word, byte) = (self.word(1 + index / WORD), (element.0 >> tag::BITS) as u8);
        let mut bytes = word.load(Relaxed).to_ne_bytes();
        if !(std::mem::replace(&mut bytes[index % WORD], byte) | byte).is_ascii() {
            self.word(0).store(blob::header(blob::UNCHECKED, self.length()), Relaxed);
        }
        word.store(u64::from_ne_bytes(bytes), Release);
    }

    /// # Safety
    /// `place` has room for its words.
    pub(crate) unsafe fn copy_to(self, place: *mut u64) -> Flat {
        // The header comes last, as it tells of any byte before it that may have spoilt the UTF-8.
        for index in (0..self.words()).rev() {
            // SAFETY: by the contract, and both have that word.
            unsafe {
                place
                    .add(index)
                    .write(AtomicU64::from_ptr(self.0.address().add(index)).load(Acquire));
            }
        }
        Flat(Term(place as u64 | self.0.tag()))
    }

    /// An ordinary term, for as long as nothing is put in it. Whoever checks a string finds the same.
    pub(crate) fn checked(self) -> Term {
        if self.is_string() && blob::kind(self.0.first_word()) == blob::UNCHECKED {
            self.word(0)
                .store(blob::header(string_kind(self.0.blob_bytes()), self.length()), Relaxed);
        }
        self.0
    }
}
