//! Goals on the agenda, and goals that wait.
//!
//! A goal that waits has a *node* in a ring that is in the order of the text. A woken goal's node stays there as
//! the *anchor* of its subgoals, until the last of them has left the agenda.

use lfcc_rt_core::Worker;

use super::{Engine, Step};
use crate::code::{CallId, Internal};
use crate::store::Store;
use crate::word::{NODE, RECORD, Word};

const STATE: usize = 1;
const PREVIOUS: usize = 2;
const NEXT: usize = 3;
const CALL: usize = 4;
const PROGRESS: usize = 5;
const ARGUMENTS: usize = 6;

/// The bits of a node's state. One that is on the agenda, running or finished has none.
pub(super) mod state {
    pub(in crate::engine) const WAITING: usize = 1;
    /// It has a clause that may be split off, at any depth.
    pub(in crate::engine) const CANDIDATE: usize = 2;
    /// It waits for a variable that is external to its box.
    pub(in crate::engine) const UNSTABLE: usize = 4;
    /// It can run, but is not on the agenda.
    pub(in crate::engine) const DEFERRED: usize = 8;
}

impl Store {
    /// A node that is no goal, and is both ends of its ring.
    pub(super) fn new_ring(&mut self) -> Word {
        let ring = Word::pointer(crate::word::STRUCTURE, self.heap.len());
        self.structure(NODE, &[Word::count(0), ring, ring])
    }

    #[inline(always)]
    pub(super) fn state(&self, node: Word) -> usize {
        self.heap[node.index() + STATE].index()
    }

    #[inline(always)]
    pub(super) fn set_state(&mut self, node: Word, state: usize) {
        self.set(node.index() + STATE, Word::count(state));
    }

    #[inline(always)]
    pub(super) fn is_waiting(&self, node: Word) -> bool {
        self.state(node) & state::WAITING != 0
    }

    /// The nodes of a ring, from the left.
    #[inline]
    pub(super) fn nodes(&self, ring: Word) -> impl Iterator<Item = Word> {
        let next = move |node: &Word| Some(self.heap[node.index() + NEXT]).filter(|&it| it != ring);
        std::iter::successors(next(&ring), next)
    }

    /// The call, the progress and the arguments of a node.
    pub(super) fn goal_of(&self, node: Word) -> (CallId, Word, &[Word]) {
        let fields = self.fields(node);
        (fields[CALL - 1].index(), fields[PROGRESS - 1], &fields[ARGUMENTS - 1..])
    }

    #[inline]
    pub(super) fn new_node(
        &mut self,
        before: Word,
        (call, progress): (CallId, Word),
        arguments: &[Word],
    ) -> Word {
        let (index, previous) = (self.heap.len(), self.heap[before.index() + PREVIOUS]);
        let functor = Word::functor(NODE, ARGUMENTS - 1 + arguments.len());
        let fields = [functor, Word::count(0), previous, before, Word::count(call), progress];
        self.heap.extend_from_slice(&fields);
        self.heap.extend(arguments.iter().copied());
        let node = Word::pointer(crate::word::STRUCTURE, index);
        self.set(previous.index() + NEXT, node);
        self.set(before.index() + PREVIOUS, node);
        node
    }

    #[inline]
    fn unlink(&mut self, node: Word) {
        let [_, previous, next] = self.record(node);
        self.set(previous.index() + NEXT, next);
        self.set(next.index() + PREVIOUS, previous);
        // A stale hook must not keep its arguments and its neighbours alive.
        if node.index() >= self.boundary {
            self.heap[node.index()] = Word::functor(NODE, STATE);
        }
    }

    /// A goal as a term: its call, its progress and its arguments.
    pub(super) fn goal_record(&mut self, call: CallId, progress: Word, arguments: &[Word]) -> Word {
        let record = self.structure(RECORD, &[Word::count(call), progress]);
        self.heap[record.index()] = Word::functor(RECORD, 2 + arguments.len());
        self.heap.extend_from_slice(arguments);
        record
    }
}

impl Engine {
    #[inline(always)]
    pub(super) fn arity(&self) -> usize {
        self.code.calls[self.call].arity
    }

    #[inline]
    pub(super) fn push_goal(&mut self, call: CallId, arguments: &[Word]) {
        self.agenda.extend_from_slice(arguments);
        self.agenda.extend_from_slice(&[self.anchor, Word::count(call)]);
    }

    /// Puts back the goal that is being reduced.
    pub(super) fn push_again(&mut self) {
        let arguments = self.registers[..self.arity()].to_vec();
        self.push_goal(self.call, &arguments);
        self.anchor = self.and_box.goals;
    }

    #[inline(always)]
    pub(super) fn push_node(&mut self, node: Word) {
        self.agenda.extend_from_slice(&[node, Word::count(Internal::Resume.call())]);
    }

    /// Puts its arguments in the registers, and gives its call.
    #[inline(always)]
    pub(super) fn pop_goal(&mut self) -> CallId {
        let (rest, &[anchor, call]) = self.agenda.split_last_chunk().expect("there is a goal");
        let start = rest.len() - self.code.calls[call.index()].arity;
        load(&mut self.registers, &rest[start..]);
        self.agenda.truncate(start);
        (self.anchor, self.is_resumed) = (anchor, false);
        call.index()
    }

    /// Puts the arguments of a node in the registers, and gives its call and its progress.
    #[inline(always)]
    pub(super) fn load_node(&mut self, node: Word) -> (CallId, Word) {
        let fields = &self.store.heap[node.index() + CALL..];
        let (call, progress) = (fields[0].index(), fields[1]);
        load(&mut self.registers, &fields[2..2 + self.code.calls[call].arity]);
        (call, progress)
    }

    /// Runs the goal of the anchor.
    #[inline(always)]
    pub(super) fn resume(&mut self, worker: &mut Worker, may_split: bool) -> Step {
        let (call, progress) = self.load_node(self.anchor);
        self.is_resumed = true;
        self.reduce(worker, call, progress, may_split)
    }

    #[inline(always)]
    pub(super) fn next_goal_has(&self, anchor: Word) -> bool {
        matches!(self.agenda[..], [.., next, _] if next == anchor)
    }

    /// After each step: retires the anchor if nothing needs it, and puts the woken goals on the agenda.
    #[inline(always)]
    pub(super) fn finish_goal(&mut self) {
        let anchor = std::mem::replace(&mut self.anchor, self.and_box.goals);
        if anchor != self.anchor && !self.next_goal_has(anchor) {
            self.store.unlink(anchor);
        }
        while let Some(mut hooks) = self.store.woken.pop() {
            while hooks != Word::NO_HOOKS {
                let node = self.store.heap[hooks.index()];
                hooks = self.store.heap[hooks.index() + 1];
                // Goals outside a guard do not see what it binds.
                if node.index() >= self.store.base && self.store.is_waiting(node) {
                    self.claim(node);
                    self.push_node(node);
                }
            }
        }
    }

    /// Ends the wait of a node.
    #[inline(always)]
    pub(super) fn claim(&mut self, node: Word) {
        self.tally.unstable -= usize::from(self.store.state(node) & state::UNSTABLE != 0);
        self.store.set_state(node, 0);
    }

    /// The node for the goal that is being reduced.
    #[inline]
    pub(super) fn own_node(&mut self, progress: Word) -> Word {
        if self.is_resumed {
            return std::mem::replace(&mut self.anchor, self.and_box.goals);
        }
        let arguments = &self.registers[..self.arity()];
        self.store.new_node(self.anchor, (self.call, progress), arguments)
    }

    /// Has the goal that is being reduced wait for the noted variables.
    #[inline]
    pub(super) fn suspend(&mut self, worker: &mut Worker, progress: Word, is_candidate: bool) {
        if self.code.is_traced {
            self.trace(worker, "suspend");
        }
        let node = self.own_node(progress);
        self.wait(node, is_candidate);
    }

    #[inline]
    pub(super) fn wait(&mut self, node: Word, is_candidate: bool) {
        self.mark_waiting(node, is_candidate);
        while let Some(variable) = self.store.noted.pop() {
            self.store.hook(variable, node, Store::is_waiting);
        }
    }

    #[inline]
    pub(super) fn mark_waiting(&mut self, node: Word, is_candidate: bool) {
        let is_unstable = self.waits_outside();
        self.tally.unstable += usize::from(is_unstable);
        let bit = |is_set: bool, bit: usize| if is_set { bit } else { 0 };
        let bits = bit(is_unstable, state::UNSTABLE) | bit(is_candidate, state::CANDIDATE);
        self.store.set_state(node, state::WAITING | bits);
    }

    /// Whether a noted variable is external.
    #[inline(always)]
    pub(super) fn waits_outside(&self) -> bool {
        self.store.noted.iter().any(|variable| variable.index() < self.store.base)
    }

    /// Takes the goal that is being reduced off the agenda for now.
    pub(super) fn defer(&mut self, progress: Word) {
        let node = self.own_node(progress);
        self.defer_node(node);
    }

    pub(super) fn defer_node(&mut self, node: Word) {
        self.store.set_state(node, state::DEFERRED);
        self.tally.has_deferred = true;
    }

    /// The leftmost goal that may be split, unless it lies beyond `end`.
    #[inline]
    pub(super) fn candidate_before(&self, end: Word) -> Option<Word> {
        let mut nodes = self.store.nodes(self.and_box.goals).take_while(|&node| node != end);
        nodes.find(|&node| self.store.state(node) & state::CANDIDATE != 0)
    }
}

/// Goals have few arguments, for which a call of `memcpy` would cost more than the copying.
#[inline(always)]
pub(super) fn load(registers: &mut [Word], arguments: &[Word]) {
    match *arguments {
        [] => {}
        [a] => registers[0] = a,
        [a, b] => registers[..2].copy_from_slice(&[a, b]),
        [a, b, c] => registers[..3].copy_from_slice(&[a, b, c]),
        [a, b, c, d] => registers[..4].copy_from_slice(&[a, b, c, d]),
        _ => registers[..arguments.len()].copy_from_slice(arguments),
    }
}
