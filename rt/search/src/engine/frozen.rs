//! Branches that cannot go on now.
//!
//! Such a branch is *frozen*: its goals, and goals that redo what it has done to external variables, are copied
//! into one term that never changes. That is an *alternative* of its choice or aggregate, and is data of the box
//! around it. To *thaw* it is to run a new copy of those goals.

use rustc_hash::FxHashSet;

use super::boxes::Task;
use super::goals::state;
use super::{Engine, FRESH, Halt, Step};
use crate::code::{CallId, Internal};
use crate::store::{Extract, Store};
use crate::word::{CONSTRAINED, RECORD, UNBOUND, VARIABLE, Word};

/// The progress of a choice or an aggregate's alternative that was frozen before it could look at what had changed.
const STALE: Word = Word::count(1);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Quiet,
    /// It is solved, but constrains an external variable.
    Noisy,
    Waiting,
    /// It waits, and has a candidate for a split.
    Splittable,
    Runnable,
}

impl Status {
    const ALL: [Status; 5] =
        [Status::Quiet, Status::Noisy, Status::Waiting, Status::Splittable, Status::Runnable];

    pub(super) fn is_solved(self) -> bool {
        matches!(self, Status::Quiet | Status::Noisy)
    }
}

/// A frozen branch, while the heap that it was made in is still in use.
pub(super) struct Branch {
    pub(super) status: Status,
    /// The body of its clause, for reports.
    body: CallId,
    pub(super) extract: Extract,
    /// The external variables that it constrains, and then those that it only waits for.
    pub(super) watched: Vec<Word>,
    constrained: usize,
}

/// A frozen branch on the heap.
#[derive(Clone, Copy)]
pub(super) struct Alternative {
    pub(super) status: Status,
    pub(super) body: CallId,
    packed: [Word; 2],
    /// A record of each watched variable and the domain that it had.
    watched: Word,
    pub(super) constrained: usize,
}

impl Store {
    pub(super) fn alternative(&self, record: Word) -> Alternative {
        let [status, body, blob, shared, watched, constrained] = self.record(record);
        let (status, packed) = (Status::ALL[status.index()], [blob, shared]);
        Alternative {
            status,
            body: body.index(),
            packed,
            watched,
            constrained: constrained.index(),
        }
    }

    /// Its domain if it is an unbound variable, and otherwise itself.
    fn snapshot(&self, word: Word) -> Word {
        match word.is_variable().then(|| self.heap[word.index()]) {
            Some(contents) if contents.tag() == UNBOUND => Word::NIL,
            Some(contents) if contents.tag() == CONSTRAINED => self.attributes(contents).domain,
            _ => FRESH,
        }
    }

    pub(super) fn watched_by(&self, alternative: Alternative) -> impl Iterator<Item = Word> {
        self.fields(alternative.watched).iter().step_by(2).copied()
    }

    /// Whether running it again could show anything new.
    pub(super) fn is_due(&self, alternative: Alternative, progress: Word) -> bool {
        let mut pairs = self.fields(alternative.watched).as_chunks().0.iter();
        alternative.status == Status::Runnable
            || progress == STALE
            || pairs.any(|&[variable, before]| self.snapshot(variable) != before)
    }

    pub(super) fn note_watched(&mut self, alternative: Alternative) {
        let watched: Vec<Word> = self.watched_by(alternative).collect();
        self.noted.extend(watched);
    }
}

impl Engine {
    /// Freezes the running branch of the innermost box, and fails it.
    pub(super) fn freeze(&mut self, status: Status) -> Step {
        let (mut goals, mut watched, mut awaited) = (Vec::new(), Vec::new(), Vec::new());
        for (variable, before) in self.external_changes() {
            let now = self.store.heap[variable.index()];
            if !self.store.is_restricted(before, now) {
                awaited.push(variable);
                continue;
            }
            let (goal, value) = match self.store.attributes_of(variable) {
                Some(attributes) => (Internal::Narrow, attributes.domain),
                None => (Internal::Equate, now),
            };
            goals.push(self.store.goal_record(goal.call(), FRESH, &[variable, value]));
            watched.push(variable);
            watched.extend(Some(now).filter(|now| now.is_variable()));
        }
        let constrained = watched.len();
        watched.extend(awaited);
        let rings = [self.and_box.propagators, self.and_box.goals];
        let nodes: Vec<Word> = rings.iter().flat_map(|&ring| self.store.nodes(ring)).collect();
        goals.extend(nodes.into_iter().map(|node| self.record_of(node)));

        let goals = self.store.structure(RECORD, &goals);
        let root = self.store.structure(RECORD, &[self.and_box.result, goals, self.tally.ports]);
        let mut extract = Extract::default();
        self.store.extract(root, &mut extract);
        self.add_weight(extract.size());
        let body = match self.level().task {
            Task::Choice(_) => self.store.fields(self.and_box.result)[0].index(),
            Task::Aggregate(_) => 0,
        };
        let is_freezing = self.is_freezing();
        let level = self.level();
        level.branches.push(Branch { status, body, extract, watched, constrained });
        if let Task::Choice(choice) = &mut level.task {
            choice.is_cut_short |= status == Status::Runnable && !is_freezing;
            choice.count(status);
            self.and_box.is_dormant = choice.knows_enough();
        }
        Err(Halt::Fail)
    }

    /// Each external variable that the branch has bound, narrowed or waited for, with what it held before.
    pub(super) fn external_changes(&self) -> Vec<(Word, Word)> {
        let Some(barrier) = self.and_box.first_choicepoint.checked_sub(1) else {
            return Vec::new();
        };
        let changes = self.store.trail[self.choicepoints[barrier].trail..].iter();
        let mut seen = FxHashSet::default();
        let first = changes.filter(|&&(index, _)| index < self.store.base && seen.insert(index));
        first.map(|&(index, before)| (Word::pointer(VARIABLE, index), before)).collect()
    }

    fn record_of(&mut self, node: Word) -> Word {
        let (call, progress, arguments) = self.store.goal_of(node);
        let is = |kinds: [Internal; 2]| kinds.map(Internal::call).contains(&call);
        let progress = if is([Internal::Linear, Internal::Range]) {
            FRESH
        } else if is([Internal::Choice, Internal::Alternative]) && !self.store.is_waiting(node) {
            STALE
        } else {
            progress
        };
        debug_assert!(self.store.state(node) & (state::WAITING | state::DEFERRED) != 0);
        let arguments = arguments.to_vec();
        self.store.goal_record(call, progress, &arguments)
    }

    /// Puts a branch on the heap, once its box has been left.
    pub(super) fn keep(&mut self, branch: &Branch) -> Word {
        let [blob, shared] = self.store.pack(&branch.extract);
        let pairs = branch.watched.iter().flat_map(|&it| [it, self.store.snapshot(it)]);
        let watched = self.store.structure(RECORD, &pairs.collect::<Vec<Word>>());
        let [status, body, constrained] =
            [branch.status as usize, branch.body, branch.constrained].map(Word::count);
        self.store.structure(RECORD, &[status, body, blob, shared, watched, constrained])
    }

    /// Starts the goals of an alternative in the running box, and gives its result. That is started too if it
    /// `is_promoted`.
    pub(super) fn thaw(&mut self, alternative: Alternative, is_promoted: bool) -> Word {
        let root = self.store.unpack(alternative.packed);
        let [result, goals, ports] = self.store.record(root);
        self.adopt_ports(ports);
        let mut records = self.store.fields(goals).to_vec();
        records.extend(is_promoted.then_some(result));
        let add = |record: Word| {
            let fields = self.store.fields(record).to_vec();
            self.store.new_node(self.anchor, (fields[0].index(), fields[1]), &fields[2..])
        };
        let nodes = records.into_iter().map(add).collect();
        // These nodes hide the goals below them on the agenda, which may still need the anchor.
        if self.next_goal_has(self.anchor) {
            self.anchor = self.and_box.goals;
        }
        self.schedule(nodes);
        result
    }

    /// Runs an alternative again, in a box of the innermost level.
    pub(super) fn reenter(&mut self, alternative: Alternative, is_forced: bool) {
        self.enter_box();
        self.and_box.result = self.thaw(alternative, false);
        self.and_box.is_forced = is_forced;
    }
}
