//! The heap: its spaces, and when and how much of it to collect.
//!
//! A worker allocates in its nursery. What survives one collection goes to a survivor space, and what
//! survives two becomes old. Promoting at once would ruin streams: the unbound tail would become old,
//! and keep alive everything that is later bound to it. A major collection copies the old objects too.
//! Collections happen between goals, when no native stack holds terms. The scheduler starts them and
//! finds their roots.

mod collection;
mod copy;
mod fetching;
mod nursery;
mod sizing;
mod space;
mod weight;

use std::sync::Arc;

use crate::limits::Budget;
use crate::{Goal, Term};
use collection::{Shared, Target, room_for};
use sizing::{CACHED, NurserySize};
use space::{HUGE_PAGE, LEAD, Space};

pub(crate) use collection::Collection;
pub(crate) use copy::Copier;
pub(crate) use nursery::Nursery;
pub(crate) use space::Range;
pub use weight::Scales;
pub(crate) use weight::{fields, size};

const SURVIVOR_RESERVE: usize = 4 << 20;
/// The old space may grow by this much between major collections, however little is alive.
const SMALLEST_GROWTH: usize = 1 << 20;
/// An old space up to this size stays resident for the next major collection. Zeroing fresh pages
/// costs as much as copying into them.
const LARGEST_SPARE: usize = 256 << 20;
/// Less than this is not worth a major collection to stop.
const SMALLEST_DEAD_STREAM: usize = 32 << 10;
/// Nor is this much worth a series of them.
const CHEAP_MINOR: usize = 640 << 10;
/// Less copying than this is over before a second worker could help.
const SMALLEST_PARALLEL_COPY: usize = 128 << 10;

#[derive(Default)]
pub(crate) struct Statistics {
    pub(crate) minor_collections: u64,
    pub(crate) major_collections: u64,
    pub(crate) peak_bytes: usize,
}

pub struct Heap {
    /// A survivor space, the nurseries and the other survivor space, so that the two that are being
    /// emptied are always adjacent.
    young: Range,
    _young_space: Space,
    budget: Budget,
    survivors_are_first: bool,
    survivor_bytes: usize,
    old: Space,
    old_bytes: usize,
    /// The previous old space, or during a major collection the next.
    pub(crate) spare: Option<Space>,
    /// About how much of the old space and of the spare one was resident after the last major collection.
    resident: [usize; 2],
    /// A major collection is due when `old_bytes` passes this.
    threshold: usize,
    /// Half of what atoms leave of the heap limit, since a major collection needs room for a copy.
    capacity: usize,
    nursery_size: NurserySize,
    last_copied: usize,
    /// While major collections follow each other, about what a minor one would copy in their place.
    minor_cost: usize,
    /// What the last major collection found alive.
    last_alive: usize,
    /// Nearly all of the last nursery survived, at its largest, so ageing would only copy it twice.
    all_survives: bool,
    /// Every old goal that waits, and others that did.
    pub(crate) suspended: Vec<Goal>,
    /// Words of old objects that the last collection left pointing to young ones.
    pub(crate) remembered: Vec<u64>,
    /// The collection in progress, if all stopped workers take part in it.
    pub(crate) parallel: Option<Arc<Collection>>,
    /// Terms that outlive the goals that made them.
    pub roots: Vec<Term>,

    /// The program has asked for a major collection.
    pub(crate) is_major_wanted: bool,
    pub(crate) statistics: Statistics,
}

impl Heap {
    /// Nothing if the system refuses the address space.
    pub(crate) fn new(mut budget: Budget) -> Option<Heap> {
        let capacity = budget.max_heap / 2;
        // A system that does not overcommit memory may refuse the full reserve.
        let (space, young) = (0..=4).find_map(|halvings| {
            budget.nursery_reserve >>= halvings.min(1);
            (budget.nursery_reserve >= 4 * budget.overshoot()).then_some(())?;
            let length = 2 * SURVIVOR_RESERVE + budget.workers * budget.nursery_reserve;
            let space = Space::reserve(length + HUGE_PAGE)?;
            let young = space.range.with_short_lead(length);
            Some((space, young))
        })?;
        for start in [0, young.length - SURVIVOR_RESERVE] {
            young.slice(start, SURVIVOR_RESERVE).prefer_huge_pages(LEAD);
        }
        Some(Heap {
            young,
            _young_space: space,
            budget,
            survivors_are_first: true,
            survivor_bytes: 0,
            old: Space::reserve(4 * SMALLEST_GROWTH)?,
            old_bytes: 0,
            spare: None,
            resident: [0; 2],
            threshold: SMALLEST_GROWTH.min(capacity / 2),
            capacity,
            nursery_size: NurserySize::new(capacity, budget.nursery_reserve),
            last_copied: 0,
            minor_cost: 0,
            last_alive: 0,
            all_survives: false,
            suspended: Vec::new(),
            remembered: Vec::new(),
            parallel: None,
            roots: Vec::new(),

            is_major_wanted: false,
            statistics: Statistics::default(),
        })
    }

    fn nurseries(&self) -> Range {
        self.young.slice(SURVIVOR_RESERVE, self.young.length - 2 * SURVIVOR_RESERVE)
    }

    pub(crate) fn new_nursery(&self, worker: usize) -> Nursery {
        let (reserve, overshoot) = (self.budget.nursery_reserve, self.budget.overshoot());
        let range = self.nurseries().slice(worker * reserve, reserve);
        Nursery::new(range, overshoot, self.young, self.nursery_size())
    }

    pub(crate) fn nursery_size(&self) -> usize {
        self.nursery_size.bytes
    }

    /// Whether the last collection took the nurseries further beyond the caches. A backlog may be the cause.
    pub(crate) fn have_nurseries_grown(&mut self) -> bool {
        std::mem::take(&mut self.nursery_size.has_grown)
    }

    /// For when writers are held, since they could fill a whole nursery before they are held again.
    pub(crate) fn restrain_nurseries(&mut self) {
        self.nursery_size.restrain();
    }

    /// Whether the nurseries have grown to outlast the data in them, and little else has piled up. Collecting
    /// early would then waste the growth.
    pub(crate) fn is_outlasting_data(&self) -> bool {
        self.nursery_size() > CACHED && self.retained() < 4 * self.nursery_size()
    }

    /// After a collection, gives back the memory of a nursery that one huge object has overfilled, or that
    /// grew large before its worker's goals moved to another.
    pub(crate) fn trim_nursery(&self, nursery: &mut Nursery, used: usize) {
        let needed = if used == 0 { CACHED } else { self.nursery_size() };
        nursery.resident = nursery.resident.max(used);
        if used > needed + 3 * CACHED || used == 0 && nursery.resident > 2 * CACHED {
            Range { start: nursery.start, length: nursery.resident }.release_after(needed);
            nursery.resident = needed;
        }
    }

    /// The bytes that have survived a collection. Some may be dead.
    pub fn retained(&self) -> usize {
        self.old_bytes + self.survivor_bytes
    }

    /// How much may be alive.
    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Takes the bytes of the atoms off the heap limit.
    pub(crate) fn make_room_for_atoms(&mut self, bytes: usize) {
        self.capacity =
            self.budget.max_heap.saturating_sub(bytes).max(self.budget.max_heap / 8) / 2;
        self.threshold = self.threshold.min(self.ceiling());
    }

    /// Any closer to the limit, major collections would follow each other with no gain.
    fn ceiling(&self) -> usize {
        self.capacity - self.capacity / 8
    }

    /// A stream that stood still until its tail was old, and then flows, survives every minor collection.
    /// A major one ends that, and is the cheaper of the two if little else is alive.
    fn suspects_dead_stream(&self) -> bool {
        self.last_copied > 4 * self.last_alive + SMALLEST_DEAD_STREAM && self.old_bytes > 0
    }

    /// Decides how to collect, given the bytes in the nurseries and how many workers could take part.
    /// Nothing if there is no room.
    pub(crate) fn plan(&mut self, used: usize, workers: usize, stress: bool) -> Option<Collection> {
        let total = self.retained() + used;
        let Statistics { minor_collections, major_collections, .. } = self.statistics;
        // What a minor collection would promote is better not copied again by a major one straight after.
        let overfill = used.saturating_sub(2 * self.nursery_size() * workers);
        let promotion = overfill.max(self.last_copied - self.survivor_bytes);
        let is_due = std::mem::take(&mut self.is_major_wanted)
            || self.old_bytes + promotion > self.threshold
            || self.suspects_dead_stream()
            || self.minor_cost > self.last_alive.max(CHEAP_MINOR)
            || stress && total < 1 << 18 && (minor_collections + major_collections) % 3 == 2;
        let expected = self.last_copied + if is_due { self.old_bytes / 2 } else { 0 };
        let is_worth_sharing = (expected >= SMALLEST_PARALLEL_COPY || stress)
            && room_for(total, workers) <= self.budget.old_reserve;
        let copiers = if is_worth_sharing { workers } else { 1 };
        let room_for = |bytes: usize| room_for(bytes, copiers);
        let is_major =
            is_due || self.old_bytes + room_for(total - self.old_bytes) > self.old.range.length;
        let old = if is_major {
            self.statistics.major_collections += 1;
            // A space that is outgrown takes its pages with it. A limit on address space may refuse more.
            let least = room_for(total);
            let allowed = |length: usize| length.min(self.budget.old_reserve).max(least);
            let lengths = [8 * total + (512 << 20), 4 * total + (32 << 20), least].map(allowed);
            let spare = self
                .spare
                .take()
                .filter(|spare| spare.range.length >= allowed(2 * total + 4 * CACHED));
            self.resident[1] *= usize::from(spare.is_some());
            let space = spare.or_else(|| lengths.into_iter().find_map(Space::reserve))?;
            space.range.prefer_huge_pages(if self.old_bytes > LEAD { 0 } else { LEAD });
            self.spare.insert(space).range
        } else {
            self.statistics.minor_collections += 1;
            self.old.range.slice(self.old_bytes, self.old.range.length - self.old_bytes)
        };
        let young = self.young;
        let moving = young.length - SURVIVOR_RESERVE;
        let (from, to) = if self.survivors_are_first { (0, moving) } else { (SURVIVOR_RESERVE, 0) };
        // A major collection always ages, since a dead stream can be why so much survives.
        let room =
            if self.all_survives && !is_major { 0 } else { self.nursery_size() * workers / 2 };
        let survivors = young.slice(to, room.min(SURVIVOR_RESERVE).min(self.capacity / 16));
        Some(Collection {
            from: [
                young.slice(from, moving),
                if is_major { self.old.range } else { Range::default() },
            ],
            young,
            nurseries: self.nurseries(),
            reserve_bits: self.budget.nursery_reserve.ilog2(),
            survivors: Target::new(survivors),
            old: Target::new(old),
            bytes_before: total,
            copiers,
            shared: Shared::new(copiers),
        })
    }

    /// Takes stock after a collection. `survived` is the most that came from one nursery, of which
    /// `used` were in use. False if too much is alive.
    pub(crate) fn conclude(
        &mut self,
        collection: &Collection,
        used: usize,
        survived: usize,
        workers: usize,
    ) -> bool {
        let cost_before = self.minor_cost.max(self.last_copied);
        let (promoted, retained) = (collection.old.used(), self.retained());
        self.survivors_are_first = !self.survivors_are_first;
        self.survivor_bytes = collection.survivors.used();
        self.last_copied = self.survivor_bytes + if collection.is_major() { 0 } else { promoted };
        self.statistics.peak_bytes = self
            .statistics
            .peak_bytes
            .max(collection.bytes_before + promoted + self.survivor_bytes);
        self.all_survives = survived > used / 8 * 7 && self.nursery_size() >= CACHED;
        let Some(next) = self.spare.take_if(|_| collection.is_major()) else {
            (self.old_bytes, self.minor_cost) = (self.old_bytes + promoted, 0);
            if !self.suspects_dead_stream() || self.nursery_size() > CACHED {
                self.nursery_size.adapt(used, survived, workers, self.capacity);
            }
            return true;
        };
        self.last_alive = promoted + self.survivor_bytes;
        let new: usize = collection.shared.survived().iter().sum();
        let has_freed_much = self.last_alive.saturating_sub(new) < retained / 4 * 3;
        self.nursery_size.note_major(has_freed_much);
        // Dead old objects keep young ones alive through a minor collection, which may so be the dearer.
        self.minor_cost = cost_before / 16 * 15;
        self.nursery_size.adapt(used, survived, workers, self.capacity);
        let previous = std::mem::replace(&mut self.old, next);
        let ceiling = self.ceiling();
        // A heap that is only growing would be copied in vain, unless it is backlogs that grow.
        let is_growing = !has_freed_much && !self.nursery_size.is_restrained();
        let growth = if is_growing { 2 * promoted } else { promoted };
        // Memory that was needed a moment ago will probably be needed again.
        self.threshold =
            (promoted + growth + SMALLEST_GROWTH).max(self.threshold / 8 * 7).min(ceiling);
        self.reuse_pages(previous.range, promoted);
        self.spare = Some(previous);
        self.old_bytes = promoted;
        promoted <= ceiling - ceiling / 16
    }

    /// After a major collection has copied `alive` bytes out of `previous`: that keeps the pages for such
    /// a copy, and gives the old space those that it will grow into.
    fn reuse_pages(&mut self, previous: Range, alive: usize) {
        let (had, has) = (self.resident[0].max(self.old_bytes), self.resident[1].max(alive));
        let wanted = (self.threshold + CACHED).min(self.old.range.length).saturating_sub(has);
        let given = wanted.min(had.saturating_sub(alive)).min(LARGEST_SPARE);
        previous.slice(had - given, given).move_pages(self.old.range.slice(has, given));
        let kept = (had - given).min(self.threshold / 2).min(LARGEST_SPARE);
        previous.release_after(kept);
        self.resident = [has + given, kept];
    }
}
