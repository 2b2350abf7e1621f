//! How a higher layer keeps state in the machine, and has the core call it.
//!
//! The state is made on first use, so a program that does not use a feature neither links its hooks
//! nor runs them. The hooks are called between goals, never for each message.

use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crate::machine::Machine;
use crate::{Goal, Term, Worker};

/// How many keys a process may use.
const MOST_KEYS: usize = 16;

/// State that all the workers of a run share. Each hook does nothing unless it is overridden.
pub trait Extension: Send + Sync + 'static {
    /// A collection is about to begin. Terms may still be read.
    fn prepare_collection(&self) {}

    /// Visits every term that it keeps, since the collector moves them.
    fn for_each_root(&self, _visit: &mut dyn FnMut(&mut Term)) {}

    /// A worker has finished a slice.
    fn end_slice(&self, _worker: &mut Worker) {}

    /// No goal can run, though some may wait for events. False if it has nothing to wake.
    fn when_stable(&self, _worker: &mut Worker) -> bool {
        false
    }

    /// No goal can run. Sleeps until an event happens, or for the longest time given. False if no goal
    /// waits for an event.
    fn await_events(&self, _worker: &mut Worker, _longest: Option<Duration>) -> bool {
        false
    }

    /// No goal can run, and none waits for an event. False if it has nothing to wake either.
    fn when_idle(&self, _worker: &mut Worker) -> bool {
        false
    }

    /// The goals that wait for an event.
    fn waiting_goals(&self) -> Vec<Goal> {
        Vec::new()
    }

    /// Those of them that wait for a reader to take output.
    fn waiting_writers(&self) -> Vec<Goal> {
        Vec::new()
    }

    /// In a deadlock, what to show in place of a goal of its own that stands for others.
    fn account_for(&self, _worker: &mut Worker, _goal: Goal) -> Option<Account> {
        None
    }

    /// A last line for the report of a deadlock that lists this goal.
    fn remark_on(&self, _goal: Goal) -> Option<&'static str> {
        None
    }

    /// Whether an arithmetic error in this goal is only a failure.
    fn takes_error_for_failure(&self, _goal: Goal) -> bool {
        false
    }

    /// Sends what the program has written, since a message is about to follow it.
    fn flush(&self, _machine: &Machine) {}

    /// While the run winds down: waits for the readers that hold its streams up. False if none of the
    /// goals that serve them can go on.
    fn await_room(&self, _worker: &mut Worker) -> bool {
        false
    }

    /// The run is over. Gives a report for each thing that it has lost.
    fn finish(&self, _machine: &Machine, _has_succeeded: bool) -> Vec<String> {
        Vec::new()
    }
}

/// Some goals that wait, for the report of a deadlock.
pub struct Account {
    pub goals: usize,
    pub lines: Vec<Vec<Piece>>,
}

pub enum Piece {
    Text(String),
    Term(Term),
}

/// Finds one kind of state in any machine, by an index. Each is a `static` of its layer.
pub struct Key<State> {
    index: OnceLock<usize>,
    state: PhantomData<fn(State) -> State>,
}

impl<State> Key<State> {
    #[expect(clippy::new_without_default, reason = "a key is only of use as a static")]
    pub const fn new() -> Key<State> {
        Key { index: OnceLock::new(), state: PhantomData }
    }
}

#[derive(Default)]
pub struct Extensions([OnceLock<Box<dyn Extension>>; MOST_KEYS]);

impl Extensions {
    #[inline]
    pub fn get<State: Extension + Default>(&self, key: &'static Key<State>) -> &State {
        static KEYS: AtomicUsize = AtomicUsize::new(0);
        let index = *key.index.get_or_init(|| KEYS.fetch_add(1, Ordering::Relaxed));
        let state: &dyn Extension = &**self.0[index].get_or_init(|| Box::new(State::default()));
        // SAFETY: no other key has this index, so the line above is what filled the slot.
        unsafe { &*std::ptr::from_ref(state).cast() }
    }

    /// Those that the run has used.
    pub fn iter(&self) -> impl Iterator<Item = &dyn Extension> {
        self.0.iter().filter_map(|slot| slot.get().map(Box::as_ref))
    }

    pub(crate) fn waiting_goals(&self) -> impl Iterator<Item = Goal> {
        self.iter().flat_map(Extension::waiting_goals)
    }

    pub(crate) fn await_events(&self, worker: &mut Worker, longest: Option<Duration>) -> bool {
        self.iter().any(|extension| extension.await_events(worker, longest))
    }
}
