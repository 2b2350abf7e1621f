//! A worker's own part of the heap.

use super::Range;
use super::space::LEAD;

#[derive(Default)]
pub(crate) struct Nursery {
    pub(crate) start: usize,
    /// The runtime allocates no further.
    pub(crate) end: usize,
    /// How much to allocate between collections.
    pub(crate) size: usize,
    /// About how much of it is in memory.
    pub(super) resident: usize,
    /// Every nursery and both survivor spaces.
    pub(crate) young: Range,
    /// The addresses of words of old objects that may point to young ones.
    pub(crate) remembered: Vec<u64>,
    /// The start of the *suspension log*, which lists every young goal that this worker made wait, and some
    /// that have woken since. A deadlock report must name even the goals that nothing refers to.
    pub(crate) log: usize,
}

impl Nursery {
    /// The log takes the last quarter of the range, since a record has at least three words. Only compiled
    /// code may use the `overshoot` bytes before it, while its stack drains.
    pub(super) fn new(range: Range, overshoot: usize, young: Range, size: usize) -> Nursery {
        let log = range.start + range.length / 4 * 3;
        range.slice(0, log - range.start).prefer_huge_pages(LEAD);
        range.slice(log - range.start, range.end() - log).prefer_huge_pages(LEAD);
        Nursery {
            start: range.start,
            end: log - overshoot,
            size,
            resident: 0,
            young,
            remembered: Vec::new(),
            log,
        }
    }
}
