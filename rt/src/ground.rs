//! Waiting until a term is ground, in time linear in its size however it arrives.
//!
//! A primitive that waits starts again from the top, which would be quadratic for a list that grows
//! one cell at a time. So after a long walk it waits for a flag instead. A *watcher* goal carries the
//! walk on from where it stopped, and binds the flag at the end.

use lfcc_abi::Atom;
use lfcc_abi::layout::{Descriptor, tag};

use crate::goal::{Internal, internal};
use crate::suspension::goals_waiting_for;
use crate::unify::Revisits;
use crate::versions::snapshots::Mark;
use crate::{Allocate, Goal, Step, Term, View, Worker};

/// Repeating a walk of this many objects costs about as much as a watcher.
const SHORT_WALK: usize = 32;
/// How many of a variable's waiters to search for a watcher that can be shared.
const NEARBY: usize = 8;

/// Its arguments are the flag, the whole term, the [`Extent`] and a list of the parts yet to be seen.
/// It belongs to no box and is not enrolled, so it holds up nothing and is freed with its variable.
static WATCHER: Internal = internal(watch, 4, Descriptor::HIDDEN | Descriptor::DAEMON);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    Whole,
    /// The cells of a list, without its elements.
    Spine,
}

impl Extent {
    fn term(self) -> Term {
        Term::small(self as i64)
    }
}

struct Walk {
    extent: Extent,
    unseen: Vec<Term>,
    revisits: Revisits<Term>,
    steps: usize,
}

impl Walk {
    fn new(extent: Extent) -> Walk {
        Walk { extent, unseen: Vec::new(), revisits: Revisits::new(), steps: 0 }
    }

    /// The first unbound variable of `term`. What comes after it is left in `unseen`.
    fn first_unbound(&mut self, term: Term) -> Option<Term> {
        let (mut next, snapshots) = (Some(term), Mark::now());
        loop {
            snapshots.tidy();
            let term = next.take().or_else(|| self.unseen.pop())?.resolve();
            let parts = match (term.tag(), self.extent) {
                (tag::VARIABLE, _) => return Some(term),
                (tag::LIST, Extent::Spine) => &term.arguments()[1..],
                (tag::LIST | tag::STRUCTURE, Extent::Whole) => term.arguments(),
                _ => continue,
            };
            self.steps += parts.len().div_ceil(2);
            if self.revisits.again(term) {
                continue;
            }
            for part in parts.iter().rev().map(|part| part.resolve()) {
                if matches!(part.tag(), tag::VARIABLE | tag::LIST | tag::STRUCTURE) {
                    self.unseen.extend(next.replace(part));
                }
            }
        }
    }
}

impl Worker {
    /// Succeeds if `term` has no unbound variable, and otherwise waits.
    #[inline]
    pub(crate) fn ground(&mut self, term: Term) -> Step {
        self.complete(term, Extent::Whole)
    }

    /// Succeeds if the cells of `list` do not end in an unbound variable, and otherwise waits.
    pub(crate) fn whole_list(&mut self, list: Term) -> Step {
        self.complete(list, Extent::Spine)
    }

    fn complete(&mut self, term: Term, extent: Extent) -> Step {
        let term = term.resolve();
        let mut walk = Walk::new(extent);
        let unbound = walk.first_unbound(term);
        self.charge(walk.steps);
        let Some(variable) = unbound else { return Ok(()) };
        if walk.steps <= SHORT_WALK {
            return Err(self.wait_for(variable));
        }
        // A goal that other variables keep waking must not leave a watcher behind each time.
        let shared = goals_waiting_for(variable)
            .take(NEARBY)
            .find(|goal| goal.is(&WATCHER) && goal.arguments()[1..3] == [term, extent.term()]);
        let flag = shared.map(|watcher| watcher.arguments()[0]).unwrap_or_else(|| {
            let flag = self.new_variable();
            self.post_watcher([flag, term, extent.term(), Term::NIL], &walk, variable);
            flag
        });
        Err(self.wait_for(flag))
    }

    fn post_watcher(&mut self, mut arguments: [Term; 4], walk: &Walk, variable: Term) {
        for &part in walk.unseen.iter().chain([&variable]) {
            arguments[3] = self.cons(part, arguments[3]);
        }
        let watcher = self.new_goal(WATCHER.descriptor(), &arguments);
        if !self.hook(variable, watcher) {
            self.queue.ready.push(watcher);
        }
    }
}

extern "C" fn watch(worker: &mut Worker, watcher: Goal) {
    let &[flag, whole, extent, mut rest] = watcher.arguments() else { return };
    if goals_waiting_for(flag).next().is_none() {
        // A goal on another worker may be about to wait for it.
        worker.bind(flag, Term::atom(Atom::TRUE));
        return;
    }
    let mut walk =
        Walk::new(if extent == Extent::Whole.term() { Extent::Whole } else { Extent::Spine });
    while let View::List(part, later) = rest.view() {
        rest = later;
        if let Some(variable) = walk.first_unbound(part) {
            worker.charge(walk.steps);
            return worker.post_watcher([flag, whole, extent, rest], &walk, variable);
        }
    }
    worker.charge(walk.steps);
    worker.bind(flag, Term::atom(Atom::TRUE));
}

/// The goals that wait for an unbound variable, themselves or through a watcher.
pub(crate) fn goals_held_up_by(variable: Term) -> impl Iterator<Item = Goal> {
    goals_waiting_for(variable).flat_map(|goal| {
        let flag = goal.is(&WATCHER).then(|| goal.arguments()[0]);
        flag.into_iter().flat_map(goals_waiting_for).chain(flag.is_none().then_some(goal))
    })
}
