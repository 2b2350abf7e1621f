//! Waiting until a term is ground, or a list has its end.

use lfcc_abi::layout::tag;

use super::{SHORT_WALK, shared_flag, watcher};
use crate::path::Terms;
use crate::resume::Internal;
use crate::term::snapshots::Mark;
use crate::unify::Revisits;
use crate::{Allocate, Goal, Step, Term, View, Worker};

/// Its arguments are the flag, the whole term, the [`Extent`] and a list of the parts yet to be seen.
pub(super) static WATCHER: Internal = watcher(watch, 4);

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
    unseen: Terms,
    revisits: Revisits<Term>,
    steps: usize,
}

impl Walk {
    fn new(extent: Extent) -> Walk {
        Walk { extent, unseen: Terms::new(), revisits: Revisits::default(), steps: 0 }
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
                    next.replace(part).into_iter().for_each(|later| self.unseen.push(later));
                }
            }
        }
    }
}

impl Worker {
    /// Succeeds if `term` has no unbound variable, and otherwise waits.
    #[inline]
    pub fn ground(&mut self, term: Term) -> Step {
        self.complete(term, Extent::Whole)
    }

    /// Succeeds if the cells of `list` do not end in an unbound variable, and otherwise waits.
    pub fn whole_list(&mut self, list: Term) -> Step {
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
        let shared =
            shared_flag(variable, &WATCHER, |arguments| arguments[1..3] == [term, extent.term()]);
        let flag = shared.unwrap_or_else(|| {
            let flag = self.new_variable();
            self.watch_rest([flag, term, extent.term(), Term::NIL], &walk, variable);
            flag
        });
        Err(self.wait_for(flag))
    }

    fn watch_rest(&mut self, mut arguments: [Term; 4], walk: &Walk, variable: Term) {
        for &part in walk.unseen.iter().chain([&variable]) {
            arguments[3] = self.cons(part, arguments[3]);
        }
        super::post_watcher(self, &WATCHER, &arguments, [variable, Term::NIL]);
    }
}

extern "C" fn watch(worker: &mut Worker, watcher: Goal) {
    let &[_, whole, extent, mut rest] = watcher.arguments() else { return };
    let Some(flag) = super::wanted_flag(worker, watcher) else { return };
    let mut walk =
        Walk::new(if extent == Extent::Whole.term() { Extent::Whole } else { Extent::Spine });
    while let View::List(part, later) = rest.view() {
        rest = later;
        if let Some(variable) = walk.first_unbound(part) {
            worker.charge(walk.steps);
            return worker.watch_rest([flag, whole, extent, rest], &walk, variable);
        }
    }
    worker.charge(walk.steps);
    super::raise_flag(worker, flag);
}
