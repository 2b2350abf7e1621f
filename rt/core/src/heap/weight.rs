//! Measuring what terms and goals hold, while every worker is stopped.

use lfcc_abi::layout::version::STRING_HEADER;
use lfcc_abi::layout::{WORD, blob, functor, goal, tag};
use rustc_hash::FxHashMap;

use crate::{Goal, Term};

/// The terms in the object that a resolved term points to. A version shows its own fields, not its elements.
#[inline]
pub(crate) fn fields<'a>(term: Term) -> &'a [Term] {
    let count = match term.tag() {
        tag::LIST => return term.arguments(),
        tag::STRUCTURE => functor::arity(term.first_word()),
        tag::BLOB if term.first_word() == STRING_HEADER => blob::bytes(STRING_HEADER) / WORD,
        _ => return &[],
    };
    // SAFETY: that many terms follow the first word.
    unsafe { std::slice::from_raw_parts(term.address().add(1).cast(), count) }
}

/// The bytes of that object, without those that it points to.
#[inline]
pub(crate) fn size(term: Term) -> usize {
    WORD * match term.tag() {
        tag::VARIABLE => 1,
        tag::LIST => 2,
        tag::STRUCTURE => 1 + functor::arity(term.first_word()),
        tag::BLOB => 1 + blob::bytes(term.first_word()).div_ceil(WORD),
        _ => 0,
    }
}

/// The bits of a page of marks, each of which stands for a word.
const PAGE: usize = 64 * 64;

/// Measures terms, and counts each object only the first time that it is met.
#[derive(Default)]
pub struct Scales {
    /// Where each page of the address space has its marks in `marks`.
    pages: FxHashMap<usize, usize>,
    marks: Vec<u64>,
    last_page: Option<(usize, usize)>,
    unseen: Vec<Term>,
}

impl Scales {
    /// Whether the object is new.
    #[inline]
    fn mark(&mut self, object: Term) -> bool {
        let word = object.address() as usize / WORD;
        let start = match self.last_page {
            Some((page, start)) if page == word / PAGE => start,
            _ => *self.pages.entry(word / PAGE).or_insert_with(|| {
                self.marks.extend([0; PAGE / 64]);
                self.marks.len() - PAGE / 64
            }),
        };
        self.last_page = Some((word / PAGE, start));
        let (marks, bit) = (&mut self.marks[start + word % PAGE / 64], 1 << (word % 64));
        std::mem::replace(marks, *marks | bit) & bit == 0
    }

    /// The bytes of the new objects in `terms`. It stops once it has found `most`.
    pub fn weigh(&mut self, terms: &[Term], most: usize) -> usize {
        let mut bytes = 0;
        self.unseen.clear();
        self.unseen.extend(terms);
        while bytes < most
            && let Some(term) = self.unseen.pop().map(Term::resolve)
        {
            if size(term) > 0 && self.mark(term) {
                bytes += size(term);
                let is_object = |field: &&Term| !matches!(field.tag(), tag::INTEGER | tag::ATOM);
                self.unseen.extend(fields(term).iter().rev().filter(is_object));
            }
        }
        bytes
    }

    pub fn weigh_goal(&mut self, goal: Goal) -> usize {
        (goal::ARGUMENTS + goal.arguments().len()) * WORD + self.weigh(goal.arguments(), usize::MAX)
    }
}
