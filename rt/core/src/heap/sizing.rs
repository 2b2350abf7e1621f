//! How large a nursery is: large enough that little of it survives, and otherwise small enough for a cache.
//!
//! Outgrowing the caches pays only for data that is copied and then dies. Data that lasts is copied however
//! large the nursery is, and a writer that runs ahead of its reader would only run further.

use std::time::{Duration, Instant};

/// Fits in a second-level cache with room to spare.
const SMALLEST: usize = 512 << 10;
/// Fits in a third-level cache.
pub(super) const CACHED: usize = 4 << 20;
/// For all the nurseries together, unless that leaves each less than [`CACHED`].
const LARGEST: usize = 32 << 20;
/// Workers that must stop together, and wait for each other, should do so no more often than this.
const SHORTEST_RUN: Duration = Duration::from_millis(1);
/// In collections. A writer that has been held is usually held again well within that.
const RESTRAINT: u32 = 128;

pub(super) struct NurserySize {
    pub(super) bytes: usize,
    /// [`LARGEST`], or what the address space behind a nursery allows.
    largest: usize,
    /// A bit for each of the last major collections: whether it found that many survivors had died.
    deaths: u8,
    /// The last collection took it further beyond the caches.
    pub(super) has_grown: bool,
    /// For how many more collections it must stay within the caches.
    restraint: u32,
    /// When several workers last collected together.
    last_shared: Option<Instant>,
}

impl NurserySize {
    /// `capacity` is how much may be alive, and `reserve` the address space behind a nursery.
    pub(super) fn new(capacity: usize, reserve: usize) -> NurserySize {
        let (bytes, largest) = (SMALLEST.min(capacity / 16), LARGEST.min(reserve / 16));
        NurserySize { bytes, largest, deaths: 0, has_grown: false, restraint: 0, last_shared: None }
    }

    /// After a collection in which `survived` of the `used` bytes of a nursery were alive.
    pub(super) fn adapt(&mut self, used: usize, survived: usize, workers: usize, capacity: usize) {
        self.restraint = self.restraint.saturating_sub(1);
        let may_outgrow_caches =
            self.deaths & 3 != 0 && !self.is_restrained() && self.bytes >= CACHED;
        let before = std::mem::replace(&mut self.last_shared, (workers > 1).then(Instant::now));
        let run = before.zip(self.last_shared).map_or(Duration::MAX, |(before, now)| now - before);
        let wanted = match self.bytes {
            size if may_outgrow_caches && survived > size / 8 => size * 2,
            size if size > CACHED && survived < used / 32 => size / 4 * 3,
            size if size < CACHED && (survived > size / 32 || run < SHORTEST_RUN) => {
                (size * 2).min(CACHED)
            }
            size if survived < used / 128 && run > 3 * SHORTEST_RUN => size / 8 * 7,
            size => size,
        };
        let largest = (self.largest / workers).max(CACHED);
        let bytes = wanted.clamp(SMALLEST, largest).min(capacity / 16 / workers);
        self.has_grown = bytes > self.bytes.max(CACHED);
        self.bytes = bytes;
    }

    pub(super) fn note_major(&mut self, have_survivors_died: bool) {
        self.deaths = self.deaths << 1 | u8::from(have_survivors_died);
    }

    pub(super) fn is_restrained(&self) -> bool {
        self.restraint > 0
    }

    /// Goes back to a size that the caches hold, for a while.
    pub(super) fn restrain(&mut self) {
        (self.bytes, self.restraint) = (self.bytes.min(CACHED), RESTRAINT);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const AMPLE: usize = 1 << 40;

    /// The size that it settles at, if each collection finds `alive` bytes or a whole nursery.
    fn settle(size: &mut NurserySize, alive: usize, workers: usize, capacity: usize) -> usize {
        (0..100).for_each(|_| size.adapt(size.bytes, alive.min(size.bytes), workers, capacity));
        size.bytes
    }

    #[test]
    fn a_nursery_outgrows_the_caches_only_for_data_that_dies() {
        let size = &mut NurserySize::new(AMPLE, AMPLE);
        assert_eq!(settle(size, AMPLE, 1, AMPLE), CACHED);
        size.note_major(true);
        assert_eq!(settle(size, 1 << 20, 1, AMPLE), 8 << 20);
        assert_eq!(settle(size, AMPLE, 1, AMPLE), LARGEST);
        assert_eq!(settle(size, 100, 1, AMPLE), SMALLEST);
        assert_eq!(settle(size, AMPLE, 1, AMPLE), LARGEST);
        size.restrain();
        assert_eq!(settle(size, AMPLE, 1, AMPLE), CACHED);
        assert_eq!(settle(size, AMPLE, 1, AMPLE), LARGEST);
    }

    #[test]
    fn nurseries_keep_within_their_shares() {
        let eager = |reserve| NurserySize { deaths: 1, ..NurserySize::new(AMPLE, reserve) };
        assert_eq!(settle(&mut eager(AMPLE), AMPLE, 2, AMPLE), LARGEST / 2);
        assert_eq!(settle(&mut eager(AMPLE), AMPLE, 64, AMPLE), CACHED);
        assert_eq!(settle(&mut eager(AMPLE), AMPLE, 1, 32 << 20), 2 << 20);
        assert_eq!(settle(&mut eager(16 << 20), AMPLE, 1, AMPLE), CACHED);
    }
}
