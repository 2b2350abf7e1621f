//! The heap: its spaces, and when and how much of it to collect.
//!
//! A worker allocates in its nursery. What survives one collection goes to a survivor space, and what
//! survives two becomes old. Promoting at once would ruin streams: the unbound tail would become old,
//! and keep alive everything that is later bound to it. A major collection copies the old objects too.
//! Collections happen between goals, when the native stack holds no terms.

mod copy;
mod space;

use std::sync::atomic::Ordering;

use lfcc_abi::layout::boxes;

use crate::machine::Ending;
use crate::settings::Settings;
use crate::suspension::{AWAKE, SEVERAL};
use crate::{Goal, Term, Worker, report};
use copy::{Copier, Cursor};
pub(crate) use space::Range;
use space::{HUGE_PAGE, Space};

/// Fits in a second-level cache with room to spare.
const SMALLEST_NURSERY: usize = 512 << 10;
/// Beyond this a larger nursery saves little copying and costs cache misses.
const LARGEST_NURSERY: usize = 8 << 20;
/// The address space behind a nursery. It bounds what one primitive can build, and lets compiled code
/// overshoot the nursery while the native stack drains.
const NURSERY_RESERVE: usize = 1 << 30;
/// The end of that space, which only compiled code may use.
const OVERSHOOT: usize = 32 << 20;
const SURVIVOR_RESERVE: usize = LARGEST_NURSERY;
/// The old space may grow by this much between major collections, however little is alive.
const SMALLEST_GROWTH: usize = 1 << 20;

/// A worker's own part of the heap.
pub(crate) struct Nursery {
    pub(crate) start: usize,
    /// The runtime allocates no further.
    pub(crate) end: usize,
    /// How much to allocate between collections.
    pub(crate) size: usize,
    /// Every nursery and both survivor spaces.
    pub(crate) young: Range,
    /// The addresses of words of old objects that may point to young ones.
    pub(crate) remembered: Vec<u64>,
    /// Every young goal that waits, and others that did.
    pub(crate) suspended: Vec<Goal>,
}

#[derive(Default)]
pub(crate) struct Statistics {
    pub(crate) minor_collections: u64,
    pub(crate) major_collections: u64,
    pub(crate) peak_bytes: usize,
}

pub(crate) struct Heap {
    /// A survivor space, the nurseries and the other survivor space, so that the two that are being
    /// emptied are always adjacent.
    young: Space,
    survivors_are_first: bool,
    survivor_bytes: usize,
    old: Space,
    old_bytes: usize,
    /// The previous old space, while it is small enough to be worth keeping.
    spare: Option<Space>,
    /// A major collection is due when `old_bytes` passes this.
    threshold: usize,
    /// Half the heap limit, since a major collection needs room for a copy.
    capacity: usize,
    nursery_size: usize,
    /// Every old goal that waits, and others that did.
    suspended: Vec<Goal>,
    /// Terms that outlive the goals that made them.
    pub(crate) roots: Vec<Term>,
    pub(crate) statistics: Statistics,
}

impl Heap {
    pub(crate) fn new(settings: &Settings) -> Option<Heap> {
        let capacity = settings.max_heap / 2;
        // A limit on address space may refuse the full reserve.
        let young = (0..5).find_map(|halvings| {
            Space::reserve(2 * SURVIVOR_RESERVE + (NURSERY_RESERVE >> halvings))
        })?;
        let heap = Heap {
            young,
            survivors_are_first: true,
            survivor_bytes: 0,
            old: Space::reserve(4 * SMALLEST_GROWTH)?,
            old_bytes: 0,
            spare: None,
            threshold: SMALLEST_GROWTH.min(capacity / 2),
            capacity,
            nursery_size: SMALLEST_NURSERY.min(capacity / 4),
            suspended: Vec::new(),
            roots: Vec::new(),
            statistics: Statistics::default(),
        };
        heap.nurseries().prefer_huge_pages();
        Some(heap)
    }

    pub(crate) fn young(&self) -> Range {
        self.young.range
    }

    fn nurseries(&self) -> Range {
        self.young().slice(SURVIVOR_RESERVE, self.young().length - 2 * SURVIVOR_RESERVE)
    }

    pub(crate) fn nursery(&self) -> Nursery {
        let range = self.nurseries();
        Nursery {
            start: range.start,
            end: range.end() - OVERSHOOT,
            size: self.nursery_size,
            young: self.young(),
            remembered: Vec::new(),
            suspended: Vec::new(),
        }
    }

    /// The bytes that have survived a collection. Some may be dead.
    pub(crate) fn retained(&self) -> usize {
        self.old_bytes + self.survivor_bytes
    }

    /// How much may be alive.
    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// A space that can take `bytes` now and what may be promoted before the next major collection.
    fn new_old_space(&mut self, bytes: usize) -> Option<Space> {
        let wanted = 2 * bytes + SMALLEST_GROWTH + 4 * LARGEST_NURSERY;
        self.spare.take().filter(|spare| spare.range.length >= wanted).or_else(|| {
            let space = Space::reserve(wanted + wanted / 2).or_else(|| Space::reserve(bytes))?;
            space.range.prefer_huge_pages();
            Some(space)
        })
    }

    fn copier(&self, target: Option<&Space>) -> Copier {
        let young = self.young();
        let moving = young.length - SURVIVOR_RESERVE;
        let (from, to) = if self.survivors_are_first { (0, moving) } else { (SURVIVOR_RESERVE, 0) };
        let survivors = young.slice(to, self.nursery_size.min(SURVIVOR_RESERVE) / 2);
        let (old_from, old_to) = match target {
            Some(target) => {
                (self.old.range, Cursor { next: target.range.start, end: target.range.end() })
            }
            None => (
                Range::default(),
                Cursor { next: self.old.range.start + self.old_bytes, end: self.old.range.end() },
            ),
        };
        Copier {
            from: [young.slice(from, moving), old_from],
            nurseries: self.nurseries(),
            young,
            survivors: Cursor { next: survivors.start, end: survivors.end() },
            old: old_to,
            fresh_bytes: 0,
            remembered: Vec::new(),
            unvisited: Vec::new(),
        }
    }

    /// Collects, and gives how many bytes of the nursery survived. Nothing if the heap is full.
    fn collect(&mut self, worker: &mut Worker) -> Option<usize> {
        let used = worker.nursery_bytes();
        let total = self.retained() + used;
        let stress = worker.machine.settings.stress
            && total < 1 << 16
            && self.statistics.minor_collections % 3 == 2;
        let target = if self.old_bytes > self.threshold || total > self.old.range.length || stress {
            self.statistics.major_collections += 1;
            worker.nursery.remembered.clear();
            worker.nursery.suspended.append(&mut self.suspended);
            Some(self.new_old_space(total)?)
        } else {
            None
        };
        self.statistics.minor_collections += u64::from(target.is_none() || stress);

        let mut copier = self.copier(target.as_ref());
        let (survivors_start, old_start) = (copier.survivors.next, copier.old.next);
        // This reads boxes, so it comes before anything moves.
        worker.nursery.suspended.retain(|&goal| still_waits(goal));
        worker.machine.controls().prune();
        worker.queue.drop_stopped(target.is_some());
        self.trace_roots(worker, &mut copier, target.is_some());

        self.survivors_are_first = !self.survivors_are_first;
        self.survivor_bytes = copier.survivors.next - survivors_start;
        let copied = copier.old.next - old_start;
        self.statistics.peak_bytes =
            self.statistics.peak_bytes.max(total + copied + self.survivor_bytes);
        worker.nursery.remembered = copier.remembered;
        worker.heap = worker.nursery.start as *mut u64;
        if used > 2 * LARGEST_NURSERY {
            self.nurseries().release_after(LARGEST_NURSERY);
        }
        self.resize_nursery(used, copier.fresh_bytes);
        worker.nursery.size = self.nursery_size;
        match target {
            Some(target) => self.replace_old_space(target, copied)?,
            None => self.old_bytes += copied,
        }
        Some(copier.fresh_bytes)
    }

    fn trace_roots(&mut self, worker: &mut Worker, copier: &mut Copier, major: bool) {
        self.roots.iter_mut().for_each(|root| copier.trace_term(root));
        worker.machine.events().for_each_root(|root| copier.trace_term(root));
        worker.machine.controls().for_each_root(|root| copier.trace_term(root));
        worker.queue.trace(copier.young, major, |goal| copier.trace_goal(goal));
        for slot in worker.nursery.remembered.drain(..) {
            // SAFETY: it is a word of an old object, which a minor collection does not move.
            unsafe { copier.trace(slot as *mut u64, true) };
        }
        worker.nursery.suspended.retain_mut(|goal| {
            copier.trace_goal(goal);
            let young = copier.young.contains(goal.0);
            if !young {
                self.suspended.push(*goal);
            }
            young
        });
    }

    /// A nursery should be large enough that little of it survives, and otherwise stay in the cache.
    fn resize_nursery(&mut self, used: usize, survived: usize) {
        let largest = LARGEST_NURSERY.min(self.capacity / 4);
        if survived > self.nursery_size / 16 {
            self.nursery_size = (self.nursery_size * 2).min(largest);
        } else if survived < used / 128 {
            self.nursery_size = (self.nursery_size / 8 * 7).max(SMALLEST_NURSERY).min(largest);
        }
    }

    fn replace_old_space(&mut self, target: Space, live: usize) -> Option<()> {
        let previous = std::mem::replace(&mut self.old, target);
        previous.range.release_after(2 * HUGE_PAGE);
        self.spare = Some(previous);
        self.old_bytes = live;
        // Close to the limit, major collections would follow each other with no gain.
        let ceiling = self.capacity - self.capacity / 8;
        self.threshold = (2 * live + SMALLEST_GROWTH).min(ceiling);
        (live <= ceiling - ceiling / 16).then_some(())
    }
}

/// Whether a goal that has waited still does. If its box has ended, marks it to be unlinked.
fn still_waits(goal: Goal) -> bool {
    if !goal.is_waiting() {
        return false;
    }
    if !goal.is_stopped() {
        return true;
    }
    if goal.link().load(Ordering::Relaxed) == SEVERAL {
        goal.link().store(AWAKE, Ordering::Relaxed);
    }
    goal.set_owner(Term(boxes::DEAD));
    false
}

impl Worker {
    pub(crate) fn nursery_bytes(&self) -> usize {
        self.heap as usize - self.nursery.start
    }

    /// Collects between goals, and gives how many bytes of the nursery survived.
    pub(crate) fn collect(&mut self) -> usize {
        let machine = self.machine.clone();
        self.noted.clear();
        let survived = machine.heap().collect(self);
        survived.unwrap_or_else(|| {
            machine.end(Ending::Error(report::heap_limit(machine.settings.max_heap)));
            0
        })
    }

    /// Every goal that waits in a box that is alive.
    pub(crate) fn waiting_goals(&self) -> Vec<Goal> {
        let heap = self.machine.heap();
        let all = heap.suspended.iter().chain(&self.nursery.suspended).copied();
        all.filter(|goal| goal.is_waiting() && !goal.is_stopped()).collect()
    }
}
