//! Marking what can be reached, and sliding it down. That keeps the order of the objects.

use super::Store;
use crate::word::{BLOB, NODE, STRUCTURE, UNBOUND, Word};

/// A bit for each word of the heap from some index on.
pub(crate) struct Marks {
    from: usize,
    bits: Vec<u64>,
    /// After [`Store::slide`], how many bits are set before each 64.
    before: Vec<usize>,
}

impl Marks {
    pub(crate) fn new(from: usize, to: usize) -> Marks {
        Marks { from, bits: vec![0; (to - from) / 64 + 1], before: Vec::new() }
    }

    /// What lies below the first index counts as marked.
    #[inline]
    pub(crate) fn contains(&self, index: usize) -> bool {
        index.checked_sub(self.from).is_none_or(|at| self.bits[at / 64] >> (at % 64) & 1 != 0)
    }

    #[inline]
    pub(crate) fn flip(&mut self, index: usize) {
        let at = index - self.from;
        self.bits[at / 64] ^= 1 << (at % 64);
    }

    /// Where the first marked word from this index on has gone.
    #[inline]
    pub(crate) fn moved(&self, index: usize) -> usize {
        index.checked_sub(self.from).map_or(index, |at| {
            let earlier = self.bits[at / 64] & ((1 << (at % 64)) - 1);
            self.from + self.before[at / 64] + earlier.count_ones() as usize
        })
    }

    #[inline]
    pub(crate) fn forward(&self, word: &mut Word) {
        if word.is_pointer() {
            *word = Word::pointer(word.tag(), self.moved(word.index()));
        }
    }
}

impl Store {
    /// Marks all that the words lead to. Unless it `follows_goals`, that is only terms.
    pub(crate) fn mark(&self, marks: &mut Marks, mut unvisited: Vec<Word>, follows_goals: bool) {
        while let Some(word) = unvisited.pop() {
            let index = word.index();
            if !word.is_pointer() || marks.contains(index) {
                continue;
            }
            let is_goal = || word.tag() == STRUCTURE && self.heap[index].name() == NODE;
            if !follows_goals && (word.tag() >= UNBOUND || is_goal()) {
                continue;
            }
            let object = index..index + self.size(word);
            object.clone().for_each(|index| marks.flip(index));
            if word.tag() != BLOB {
                unvisited.extend(self.heap[object].iter().rev().filter(|field| field.is_pointer()));
            }
        }
    }

    /// Drops the words that are not marked. The caller forwards the pointers from outside the heap.
    pub(crate) fn slide(&mut self, marks: &mut Marks) {
        let mut total = 0;
        for bits in &marks.bits {
            marks.before.push(total);
            total += bits.count_ones() as usize;
        }
        let (mut to, mut raw) = (marks.from, 0);
        for (group, mut bits) in marks.bits.iter().copied().enumerate() {
            while bits != 0 {
                let mut word = self.heap[marks.from + group * 64 + bits.trailing_zeros() as usize];
                if raw > 0 {
                    raw -= 1;
                } else {
                    raw = word.as_blob_header().unwrap_or(0);
                    marks.forward(&mut word);
                }
                self.heap[to] = word;
                (to, bits) = (to + 1, bits & (bits - 1));
            }
        }
        self.heap.truncate(to);
    }
}
