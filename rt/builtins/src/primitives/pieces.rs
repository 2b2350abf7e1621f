//! Lists that are made from a text. A list can take sixteen times the room of its text, so that of a
//! long one comes in pieces. While no goal waits for the next piece, the others go first.

use lfcc_rt_core::list_builder::ListBuilder;
use lfcc_rt_core::sequence::Sequence;
use lfcc_rt_core::suspension::waiters_of;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};
use lfcc_syntax::characters::Character;

use super::text::{too_large, whole_text};
use crate::writer::UNFINISHED;

/// How many bytes of text make one piece. Its list fits the smallest heap.
const PIECE: usize = 16 << 10;
/// How many bytes of ASCII become codes at a time.
const ASCII_RUN: usize = 16;

/// A text, and how much of it is in the list already.
pub(super) struct Source<'a> {
    term: Term,
    text: std::borrow::Cow<'a, [u8]>,
    at: usize,
}

/// Whether a list is still unbound, and no goal waits for it.
fn is_unwanted(list: Term) -> bool {
    let list = list.resolve();
    list.is_variable() && waiters_of(list).next().is_none()
}

impl<'a> Source<'a> {
    /// Takes a text, or what an earlier piece has left.
    pub(super) fn new(worker: &mut Worker, term: Term) -> Result<Source<'a>, Stop> {
        let (term, at) = Source::unfinished(worker, term).unwrap_or((term, 0));
        Ok(Source { term, text: whole_text(worker, term)?, at })
    }

    /// For a text that is not the one that `term` spells as an argument of a string relation.
    pub(super) fn of(term: Term, text: Vec<u8>) -> Source<'a> {
        Source { term, text: text.into(), at: 0 }
    }

    pub(super) fn unfinished(worker: &Worker, term: Term) -> Option<(Term, usize)> {
        match term.glance() {
            View::Structure(name, &[text, at]) if worker.machine.atoms.name(name) == UNFINISHED => {
                Some((text, at.as_small()?.try_into().ok()?))
            }
            _ => None,
        }
    }

    /// Unifies the last argument with the list, and leaves a goal for all but its first piece. The
    /// text is the first argument. `next` makes the element that the rest of the text begins with,
    /// and says how many bytes that uses; one more than there are ends the list.
    #[inline]
    pub(super) fn give(
        self,
        worker: &mut Worker,
        arguments: &[Term],
        next: impl Fn(&mut Worker, &[u8]) -> Option<(Term, usize)>,
    ) -> Step {
        self.give_runs(worker, arguments, |worker, rest, list| {
            let (element, used) = next(worker, rest)?;
            list.push(worker, element);
            Some(used)
        })
    }

    /// The same with a `next` that adds any number of elements to the list.
    #[inline]
    fn give_runs(
        mut self,
        worker: &mut Worker,
        arguments: &[Term],
        next: impl Fn(&mut Worker, &[u8], &mut ListBuilder) -> Option<usize>,
    ) -> Step {
        let output = arguments.len() - 1;
        let (start, mut piece_end) = (worker.nursery_bytes(), self.at + PIECE);
        let mut list = ListBuilder::EMPTY;
        while let Some(rest) = self.text.get(self.at..) {
            if self.at > piece_end {
                // A flat guard can leave no goal, so it needs the whole list.
                if let Some(site) = worker.site {
                    let tail = worker.new_variable();
                    let is_ahead = is_unwanted(arguments[output]);
                    holds(worker.unify(arguments[output], list.end(tail)))?;
                    let mut arguments = arguments.to_vec();
                    (arguments[0], arguments[output]) = (self.rest(worker), tail);
                    let goal = worker.new_goal(site, &arguments);
                    if is_ahead {
                        worker.postpone(goal)
                    } else {
                        worker.defer(goal)
                    }
                    return Ok(());
                } else if !worker.has_room(worker.nursery_bytes() - start) {
                    return Err(too_large());
                }
                piece_end = self.at + PIECE;
            }
            let Some(used) = next(worker, rest, &mut list) else { break };
            self.at += used;
        }
        holds(worker.unify(arguments[output], list.end(Term::NIL)))
    }

    pub(super) fn give_codes(self, worker: &mut Worker, arguments: &[Term]) -> Step {
        self.give_runs(worker, arguments, |worker, rest, list| {
            if let Some(run) = rest.first_chunk::<ASCII_RUN>().filter(|run| run.is_ascii()) {
                list.push_bytes(worker, run);
                return Some(run.len());
            }
            let first = Character::first(rest)?;
            list.push(worker, Term::small(first.code().into()));
            Some(first.width())
        })
    }

    /// Holds the text as a plain string, whose bytes the next piece finds at no cost.
    fn rest(&self, worker: &mut Worker) -> Term {
        let term = self.term.resolve();
        let is_plain = Sequence::string(term).is_some_and(|string| !string.is_version());
        let string = if is_plain { term } else { worker.bytes(&self.text) };
        let name = worker.machine.atoms.intern(UNFINISHED);
        worker.compound(name, &[string, Term::small(self.at as i64)])
    }
}
