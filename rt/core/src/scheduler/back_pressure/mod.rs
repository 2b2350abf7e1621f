//! Back-pressure: the writer of a stream is *held* while it is far ahead of a reader that can go on without it.
//!
//! As in Parks' scheduling of process networks, the bound gives way when it would stop the program. Nothing
//! is counted as messages are sent. Instead, once enough has survived collection, a *review* looks at the
//! stopped heap, finds the backlogs, and marks their writers. It lets go of the writers of the review before.
//!
//! A reader that waits for the writer needs all the data, so nothing is held for it. A reader that only
//! keeps a stream, and waits for the outside world, may be waiting for something that the writer is yet to
//! do. So for fairness a writer that has been held for a while gets a turn.
//!
//! Time here is the fuel that has been used and the time that has been slept, so that a run with no events
//! stays repeatable.

mod backlogs;
mod dependence;
mod marks;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Census, collection};
use crate::machine::Machine;
use crate::suspension::goals_waiting_for;
use crate::sync::lock;
use crate::{Goal, Term, Worker};
use backlogs::{Backlog, Chains};
use dependence::{Dependence, Reached};
use marks::Twins;

pub(crate) use marks::unmark;

/// Backlogs that come to less than this cost less than holding their writers would.
const TOLERATED: usize = 4 << 20;
/// The least that survives between two reviews, and so about what a writer adds in a turn.
const GRANULE: usize = 2 << 20;
/// For each cell that a review follows in vain, this many bytes may survive before the next. That keeps
/// reviews to a few percent of the time spent collecting.
const BYTES_PER_CELL: usize = 64;
/// While writers are held, reviews come at growing intervals, in case a reader has given up.
const SHORTEST_INTERVAL: Duration = Duration::from_millis(5);
const LONGEST_INTERVAL: Duration = Duration::from_millis(250);
/// How long a writer is held before its first turn.
const PATIENCE: Duration = Duration::from_millis(500);
/// How many tails one poll looks at.
const POLLED: usize = 64;

#[derive(Default)]
pub(crate) struct BackPressure {
    is_holding: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    streams: Vec<Stream>,
    /// What the held goals wait for, once one of them has come up.
    signal: Option<Term>,
    twins: Twins,
    now: Duration,
    /// The bytes that have survived since the last review, and how many make the next one due.
    survived: usize,
    allowance: usize,
    /// While writers are held, the next review is due between these times.
    earliest: Duration,
    latest: Duration,
    interval: Duration,
    is_review_wanted: bool,
    /// Where the next poll starts.
    polled: usize,
}

/// What is remembered of a backlog from one review to the next.
#[derive(Clone, Copy)]
struct Stream {
    tail: Term,
    cells: usize,
    /// How many goals waited for the tail. One more is a reader that has caught up.
    waiters: usize,
    /// When its slowest reader was last seen to move on.
    last_read: Option<Duration>,
    /// When its writers get their next turn, if they are held.
    next_turn: Option<Duration>,
    turns: u32,
    /// The bytes that it may grow to in this turn.
    allowed: usize,
}

/// What the goals around a backlog are doing.
struct Circumstances {
    /// A slow reader waits for a writer.
    is_needed: bool,
    /// A slow reader can run, or will after an event, or waits for such a goal.
    can_be_read: bool,
    /// A slow reader waits for room in an output, so it is sure to be a consumer.
    is_being_sent: bool,
    /// Some goal waits for a writer.
    is_demanded: bool,
    /// The backlogs fill much of the heap.
    is_tight: bool,
}

impl Stream {
    fn new(tail: Term) -> Stream {
        let (last_read, next_turn) = (None, None);
        Stream { tail, cells: 0, waiters: 0, last_read, next_turn, turns: 0, allowed: 0 }
    }

    fn was_just_read(&self, now: Duration) -> bool {
        self.last_read.is_some_and(|then| now < then + PATIENCE / 2)
    }

    /// Decides whether its writers are held from now on.
    fn judge(&mut self, bytes: usize, seen: &Circumstances, now: Duration) {
        let is_consumed = seen.is_being_sent || self.last_read.is_some();
        self.next_turn = match self.next_turn {
            _ if !seen.can_be_read || seen.is_needed && !self.was_just_read(now) => None,
            _ if bytes < self.allowed => None,
            Some(_) if is_consumed && seen.is_tight => Some(now + PATIENCE),
            Some(turn) if turn <= now => {
                let is_urgent = seen.is_demanded && !is_consumed && !seen.is_tight;
                self.allowed = bytes + if is_urgent { bytes / 2 } else { 1 };
                self.turns += u32::from(is_consumed || seen.is_tight);
                None
            }
            Some(turn) => Some(turn),
            None if seen.is_demanded && !is_consumed => {
                Some(now + PATIENCE * (1 << self.turns.min(24)))
            }
            None => Some(now + PATIENCE * (2 << self.turns.min(24))),
        };
    }
}

impl BackPressure {
    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    #[inline]
    pub(crate) fn is_holding(&self) -> bool {
        self.is_holding.load(Ordering::Relaxed)
    }

    pub(crate) fn for_each_root(&self, visit: impl FnMut(&mut Term)) {
        let State { streams, signal, .. } = &mut *self.state();
        streams.iter_mut().map(|stream| &mut stream.tail).chain(signal).for_each(visit);
    }

    pub(crate) fn held_goals(&self) -> Vec<Goal> {
        self.state().held_goals()
    }

    /// Counts time that has passed while writers were held, and tells how much more may pass before a review.
    fn pass(&self, time: Duration) -> Duration {
        let mut state = self.state();
        state.now += time;
        let polled = state.polled.min(state.streams.len());
        let has_caught_up = |stream: &Stream| {
            stream.next_turn.is_some()
                && (stream.tail.resolve() != stream.tail
                    || goals_waiting_for(stream.tail).count() > stream.waiters)
        };
        if state.streams[polled..].iter().take(POLLED).any(has_caught_up) {
            state.latest = state.earliest;
        }
        state.polled = if polled + POLLED < state.streams.len() { polled + POLLED } else { 0 };
        state.is_review_wanted |= state.latest <= state.now;
        state.latest.saturating_sub(state.now)
    }
}

impl Machine {
    /// After a collection in which `survived` bytes left the nurseries, while every worker is still stopped.
    /// Gives a signal that the caller must bind.
    pub(crate) fn apply_back_pressure(&self, survived: usize) -> Option<Term> {
        let (capacity, retained, has_grown) = {
            let mut heap = self.heap();
            (heap.capacity(), heap.retained(), heap.have_nurseries_grown())
        };
        let tolerated = TOLERATED.min(capacity / 8);
        let granule = GRANULE.min(capacity / 16);
        let mut state = self.back_pressure.state();
        state.survived += survived;
        let is_due =
            (has_grown || state.survived >= state.allowance.max(granule)) && retained >= tolerated;
        if !std::mem::take(&mut state.is_review_wanted) && !is_due || self.has_ended() {
            return None;
        }
        let (cost, cost_in_vain) = state.review(self, tolerated.max(retained / 8), capacity / 4);
        let room = capacity.saturating_sub(retained);
        state.survived = 0;
        state.allowance = (cost_in_vain * BYTES_PER_CELL).min(3 * retained).min(room / 4);
        let turn = state.streams.iter().filter_map(|stream| stream.next_turn).min();
        let was_holding = self.back_pressure.is_holding.swap(turn.is_some(), Ordering::Relaxed);
        if turn.is_some() {
            self.heap().restrain_nurseries();
        }
        let interval = if was_holding { 2 * state.interval } else { SHORTEST_INTERVAL };
        let time_taken = Duration::from_nanos(2 * cost as u64);
        state.interval = interval.min(LONGEST_INTERVAL).max(10 * time_taken);
        state.earliest = state.now + 2 * time_taken;
        state.latest = (state.now + state.interval).min(turn.unwrap_or_default());
        state.signal.take()
    }
}

impl State {
    fn held_goals(&self) -> Vec<Goal> {
        self.signal.into_iter().flat_map(goals_waiting_for).collect()
    }

    /// Marks the writers to hold, if the backlogs come to more than `tolerated` bytes. Gives the work done, in
    /// cells, and the part of it that found no reason to look again soon.
    fn review(&mut self, machine: &Machine, tolerated: usize, tight: usize) -> (usize, usize) {
        let unmarked = (!self.twins.is_empty()).then(|| machine.unmarked_census());
        let mut chains = Chains::default();
        let mut backlogs = chains.backlogs(machine);
        let total: usize = backlogs.iter().map(|backlog| backlog.bytes).sum();
        let before = std::mem::take(&mut self.streams);
        if total < tolerated {
            let open: usize = backlogs.iter().map(|backlog| backlog.cells).sum();
            return (chains.cost, chains.cost.saturating_sub(open / 2));
        }
        let least = total / backlogs.len() / 2;
        backlogs.retain(|backlog| backlog.bytes >= least);
        let followed = |stream: Stream| {
            let end = chains.end_of(stream.tail);
            (end.tail, Stream { tail: end.tail, cells: stream.cells + end.cells, ..stream })
        };
        let before: FxHashMap<Term, Stream> = before.into_iter().map(followed).collect();
        let census = unmarked.unwrap_or_else(|| machine.census());
        let mut dependence = Dependence::new(&census, &backlogs);
        let writers = dependence.writers(&census, &backlogs);
        let seen = observe(
            machine,
            (&census, self.held_goals()),
            &backlogs,
            &writers,
            &mut dependence,
            total > tight,
        );
        let mut useful = 0;
        for ((backlog, writers), seen) in backlogs.iter().zip(writers).zip(seen) {
            let mut stream = *before.get(&backlog.tail).unwrap_or(&Stream::new(backlog.tail));
            if std::mem::replace(&mut stream.cells, backlog.cells) > backlog.cells {
                stream.last_read = Some(self.now);
            }
            stream.waiters = goals_waiting_for(stream.tail).count();
            stream.judge(backlog.bytes, &seen, self.now);
            if stream.next_turn.is_some() {
                writers.into_iter().for_each(|writer| self.twins.mark(writer));
            }
            if stream.next_turn.is_some() || backlog.bytes < stream.allowed {
                useful += backlog.cells;
            }
            self.streams.push(stream);
        }
        let cost = chains.cost + dependence.cost;
        let of_dependence = if useful > 0 { dependence.cost / 2 } else { dependence.cost };
        (cost, chains.cost.saturating_sub(useful) + of_dependence)
    }
}

fn observe(
    machine: &Machine,
    (census, held): (&Census, Vec<Goal>),
    backlogs: &[Backlog],
    writers: &[Vec<Goal>],
    dependence: &mut Dependence,
    is_tight: bool,
) -> Vec<Circumstances> {
    let has_reader_in = |backlog: &Backlog, reached: &Reached| {
        backlog.readers.iter().any(|reader| reached.goals.contains(reader))
    };
    let (mut sending, mut active) = (Reached::default(), Reached::default());
    dependence.spread(
        machine.extensions.iter().flat_map(|extension| extension.waiting_writers()),
        &mut sending,
    );
    // A writer counts as active only once its own reader does, or two could be held for each other.
    let all_writers: rustc_hash::FxHashSet<Goal> = writers.iter().flatten().copied().collect();
    let others =
        census.runnable.iter().copied().chain(machine.extensions.waiting_goals()).chain(held);
    dependence.spread(others.filter(|goal| !all_writers.contains(goal)), &mut active);
    let mut unread: Vec<usize> = (0..backlogs.len()).collect();
    loop {
        let read: Vec<usize> =
            unread.extract_if(.., |&mut index| has_reader_in(&backlogs[index], &active)).collect();
        if read.is_empty() {
            break;
        }
        dependence
            .spread(read.iter().flat_map(|&index| writers[index].iter().copied()), &mut active);
    }
    // One writer may have many streams.
    let mut dependants = FxHashMap::<&[Goal], Reached>::default();
    let mut all = Vec::new();
    for (backlog, writers) in backlogs.iter().zip(writers) {
        let reached = dependants.entry(writers).or_insert_with(|| {
            let mut reached = Reached::default();
            dependence.spread(writers.iter().copied(), &mut reached);
            reached
        });
        all.push(Circumstances {
            is_needed: has_reader_in(backlog, reached),
            can_be_read: !writers.is_empty() && has_reader_in(backlog, &active),
            is_being_sent: has_reader_in(backlog, &sending),
            is_demanded: reached.goals.iter().any(|goal| !writers.contains(goal)),
            is_tight,
        });
    }
    all
}

/// What a marked goal must wait for, unless the writers have been let go since.
fn signal_of_release(worker: &mut Worker) -> Option<Term> {
    let fresh = worker.new_variable();
    let pressure = &worker.machine.back_pressure;
    let mut state = pressure.state();
    pressure.is_holding().then(|| *state.signal.get_or_insert(fresh))
}

/// After a quantum in which writers were held.
#[cold]
pub(super) fn watch_readers(worker: &mut Worker, fuel: u64) {
    // A unit of fuel is about a nanosecond.
    worker.must_collect |= worker.machine.back_pressure.pass(Duration::from_nanos(fuel)).is_zero();
}

/// Lets every writer go on. Only when alone.
#[cold]
pub(crate) fn release_writers(worker: &mut Worker) {
    let signal = {
        let mut state = worker.machine.back_pressure.state();
        worker.machine.back_pressure.is_holding.store(false, Ordering::Relaxed);
        state.streams.clear();
        state.signal.take()
    };
    signal.into_iter().for_each(|signal| _ = worker.bind(signal, Term::NIL));
}

/// When writers are held and nothing else can run: waits for an event or for the next review.
#[cold]
pub(super) fn await_readers(worker: &mut Worker) {
    let (machine, start) = (worker.machine.clone(), std::time::Instant::now());
    let longest = machine.back_pressure.pass(Duration::ZERO);
    if longest.is_zero() || !machine.extensions.await_events(worker, Some(longest)) {
        machine.back_pressure.state().is_review_wanted = true;
    } else if !machine.back_pressure.pass(start.elapsed()).is_zero() {
        return;
    }
    collection::collect(worker);
}
