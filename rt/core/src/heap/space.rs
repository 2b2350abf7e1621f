//! Ranges of address space. Memory is reserved generously and becomes resident when it is touched.

/// The size of a huge page, and a multiple of every ordinary page size.
pub(super) const HUGE_PAGE: usize = 2 << 20;
/// How much of a space has ordinary pages, if a small program uses it. The smallest nursery fits.
pub(super) const LEAD: usize = 640 << 10;
const READ_WRITE: libc::c_int = libc::PROT_READ | libc::PROT_WRITE;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Range {
    pub(crate) start: usize,
    pub(crate) length: usize,
}

impl Range {
    /// `word` may carry a tag.
    #[inline]
    pub(crate) fn contains(self, word: u64) -> bool {
        (word as usize).wrapping_sub(self.start) < self.length
    }

    pub(crate) fn end(self) -> usize {
        self.start + self.length
    }

    pub(crate) fn slice(self, offset: usize, length: usize) -> Range {
        Range { start: self.start + offset, length }
    }

    /// The part of a range, which has a huge page to spare, that starts shortly before a huge page. That
    /// much is all that a small program touches, and a larger one soon has the benefit of huge pages.
    pub(super) fn with_short_lead(self, length: usize) -> Range {
        Range { start: (self.start + LEAD).next_multiple_of(HUGE_PAGE) - LEAD, length }
    }

    /// Asks for huge pages, which cost a tenth as much to fault in, after the first `lead` bytes.
    pub(super) fn prefer_huge_pages(self, lead: usize) {
        let length = (self.end() / HUGE_PAGE * HUGE_PAGE).saturating_sub(self.start);
        self.slice(0, length).advise_after(lead, libc::MADV_HUGEPAGE);
    }

    /// Gives back the memory after the first `kept` bytes. Nothing there may be in use.
    pub(crate) fn release_after(self, kept: usize) {
        self.advise_after(kept, libc::MADV_DONTNEED);
    }

    /// Moves the memory to `other`, if the system can, which is far cheaper than new, zeroed pages.
    /// Nothing in either range may be in use.
    pub(super) fn move_pages(self, other: Range) {
        let pages = |range: Range| {
            let last = (range.end() + 1).saturating_sub(HUGE_PAGE);
            (range.start.next_multiple_of(HUGE_PAGE)..last).step_by(HUGE_PAGE)
        };
        let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED | libc::MREMAP_DONTUNMAP;
        // A call cannot span mappings, and earlier moves have made many.
        for (from, to) in pages(self).zip(pages(other)) {
            let [from, to] = [from, to].map(|address| address as *mut libc::c_void);
            // SAFETY: both lie within mappings of ours and hold nothing, and both stay mapped.
            unsafe {
                if libc::mremap(from, HUGE_PAGE, HUGE_PAGE, flags, to) == libc::MAP_FAILED {
                    return;
                }
                // This changes nothing in Linux. qemu takes the source to be unmapped until it is told.
                libc::mprotect(from, HUGE_PAGE, READ_WRITE);
            }
        }
    }

    fn advise_after(self, offset: usize, advice: libc::c_int) {
        let start = (self.start + offset).next_multiple_of(HUGE_PAGE);
        if start < self.end() {
            // SAFETY: the range lies within a mapping of ours. A refusal costs only memory or time.
            unsafe { libc::madvise(start as *mut libc::c_void, self.end() - start, advice) };
        }
    }
}

/// A mapping, which is unmapped when this is dropped.
pub(crate) struct Space {
    pub(super) range: Range,
}

impl Space {
    pub(super) fn reserve(length: usize) -> Option<Space> {
        let length = length.next_multiple_of(HUGE_PAGE);
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
        // SAFETY: a new anonymous mapping disturbs nothing.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, READ_WRITE, flags, -1, 0) };
        (start != libc::MAP_FAILED)
            .then(|| Space { range: Range { start: start as usize, length } })
    }
}

impl Drop for Space {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `reserve` made, and no live object is left in it.
        unsafe { libc::munmap(self.range.start as *mut libc::c_void, self.range.length) };
    }
}
