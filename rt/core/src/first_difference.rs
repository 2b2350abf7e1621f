//! Finds where two terms of modest size first differ, with no allocation. It gives up at an unbound variable, at a
//! version and at a term that may be cyclic, which the general walks handle.

use std::mem::MaybeUninit;

use lfcc_abi::layout::{functor, tag};

use crate::term::Version;
use crate::{Term, Worker};

/// It looks at no more pairs than this.
const MOST_PAIRS: i64 = 4096;
/// How many terms may have arguments left over while it is inside an earlier one.
const DEEPEST: usize = 96;
/// The clause that asks has paid for the time of this many pairs.
const FREE_PAIRS: i64 = 32;

/// How far it follows the first pair of different words, before it sets out with a stack.
const LEADING_LEVELS: usize = 6;

/// The arguments of two objects that are yet to be compared.
#[derive(Clone, Copy)]
struct Rest {
    left: *const Term,
    right: *const Term,
    count: usize,
}

impl Rest {
    /// Of two list cells, or of two structures with one functor that is no version's and has few arguments.
    #[inline(always)]
    fn of(left: Term, right: Term) -> Option<Rest> {
        let have_tag =
            |tag: u64| (left.0.wrapping_sub(tag) | right.0.wrapping_sub(tag)) & tag::MASK == 0;
        let from = |offset: u64, count: usize| Rest {
            left: left.0.wrapping_add(offset) as *const Term,
            right: right.0.wrapping_add(offset) as *const Term,
            count,
        };
        if have_tag(tag::STRUCTURE) {
            let header = left.first_word();
            let is_plain = header >> (functor::HIGH_ARITY_SHIFT - 1) == 0;
            return (header == right.first_word() && is_plain)
                .then(|| from(8 - tag::STRUCTURE, functor::arity(header)));
        }
        have_tag(tag::LIST).then(|| from(tag::LIST.wrapping_neg(), 2))
    }

    #[inline(always)]
    fn next(&mut self) -> Option<(Term, Term)> {
        self.count = self.count.checked_sub(1)?;
        // SAFETY: both objects held one more term.
        unsafe {
            let pair = (*self.left, *self.right);
            (self.left, self.right) = (self.left.add(1), self.right.add(1));
            Some(pair)
        }
    }
}

/// Whether the general walks must look at two terms, which are bound and have no [`Rest`].
#[inline(always)]
fn is_unusual(left: Term, right: Term) -> bool {
    let have_one_functor = || {
        left.tag() == tag::STRUCTURE
            && right.tag() == tag::STRUCTURE
            && left.first_word() == right.first_word()
    };
    (left.0 | right.0) & (tag::MASK & !tag::ATOM) != 0
        && (Version::of(left).is_some() || Version::of(right).is_some() || have_one_functor())
}

impl Worker {
    /// Gives the first answer of `order` that is not zero, from left to right, or else zero. It asks about each
    /// pair of bound terms that are neither the same word, nor list cells, nor structures with one functor.
    /// A zero for two structures would skip their arguments.
    #[inline(always)]
    pub fn first_difference(
        &mut self,
        left: Term,
        right: Term,
        order: impl Fn(&mut Worker, Term, Term) -> Option<i64> + Copy,
    ) -> Option<i64> {
        // Most pairs differ at the top or in a first argument, which needs no stack.
        let (mut first, mut second) = (left, right);
        for _ in 0..LEADING_LEVELS {
            let Some(mut rest) = Rest::of(first, second) else {
                if first.is_variable() || second.is_variable() || is_unusual(first, second) {
                    break;
                }
                match order(self, first, second)? {
                    0 if first != left => break,
                    answer => return Some(answer),
                }
            };
            let mut pairs = std::iter::from_fn(|| rest.next());
            let Some(pair) = pairs.find(|(first, second)| first != second) else { break };
            (first, second) = pair;
        }
        self.first_difference_in(left, right, order)
    }

    #[inline(never)]
    fn first_difference_in(
        &mut self,
        mut left: Term,
        mut right: Term,
        order: impl Fn(&mut Worker, Term, Term) -> Option<i64>,
    ) -> Option<i64> {
        let mut outer = [const { MaybeUninit::<Rest>::uninit() }; DEEPEST];
        let mut rest = Rest { left: std::ptr::null(), right: std::ptr::null(), count: 0 };
        let (mut depth, mut pairs) = (0, 0);
        let answer = 'walk: loop {
            if left == right {
            } else if let Some(inside) = Rest::of(left, right) {
                if rest.count > 0 {
                    outer.get_mut(depth)?.write(rest);
                    depth += 1;
                }
                (rest, pairs) = (inside, pairs + inside.count as i64);
                if pairs > MOST_PAIRS {
                    return None;
                }
            } else if left.is_variable() || right.is_variable() {
                (left, right) = (left.resolve(), right.resolve());
                if left != right && (left.is_variable() || right.is_variable()) {
                    return None;
                }
                continue;
            } else if is_unusual(left, right) {
                return None;
            } else if let answer = order(self, left, right)?
                && answer != 0
            {
                break answer;
            }
            (left, right) = loop {
                match rest.next() {
                    Some(pair) => break pair,
                    None if depth == 0 => break 'walk 0,
                    None => depth -= 1,
                }
                // SAFETY: every entry below the depth has been written.
                rest = unsafe { outer[depth].assume_init() };
            };
        };
        if pairs > FREE_PAIRS && self.fuel > 0 {
            // As in any guard, overdrawing could keep a clause from ever committing.
            self.fuel = (self.fuel - pairs).max(0);
        }
        Some(answer)
    }
}
