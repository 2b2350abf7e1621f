//! Lists that are made from a text. A list can take sixteen times the room of its text, so that of a
//! long one comes in pieces, and the scheduler paces it like any other stream.

use lfcc_syntax::characters::Character;

use super::text::{too_large, whole_text};
use super::{Step, Stop, holds};
use crate::versions::Version;
use crate::writer::UNFINISHED;
use crate::{Allocate, Term, View, Worker};

/// How many bytes of text make one piece. Its list fits the smallest heap.
const PIECE: usize = 16 << 10;

/// A text, and how much of it is in the list already.
pub(super) struct Source<'a> {
    term: Term,
    text: std::borrow::Cow<'a, [u8]>,
    at: usize,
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
        mut self,
        worker: &mut Worker,
        arguments: &[Term],
        next: impl Fn(&mut Worker, &[u8]) -> Option<(Term, usize)>,
    ) -> Step {
        let output = arguments.len() - 1;
        let (start, mut piece_end) = (worker.heap as usize, self.at + PIECE);
        let mut list = Growing::EMPTY;
        while let Some(rest) = self.text.get(self.at..) {
            if self.at > piece_end {
                // A flat guard can leave no goal, so it needs the whole list.
                if let Some(site) = worker.site {
                    let tail = worker.new_variable();
                    holds(worker.unify(arguments[output], list.end(tail)))?;
                    let mut arguments = arguments.to_vec();
                    (arguments[0], arguments[output]) = (self.rest(worker), tail);
                    let goal = worker.new_goal(site, &arguments);
                    worker.defer(goal);
                    return Ok(());
                } else if !worker.has_room(worker.heap as usize - start) {
                    return Err(too_large());
                }
                piece_end = self.at + PIECE;
            }
            let Some((element, used)) = next(worker, rest) else { break };
            list.push(worker, element);
            self.at += used;
        }
        holds(worker.unify(arguments[output], list.end(Term::NIL)))
    }

    pub(super) fn give_codes(self, worker: &mut Worker, arguments: &[Term]) -> Step {
        self.give(worker, arguments, |_, rest| {
            Character::first(rest).map(|own| (Term::small(own.code().into()), own.width()))
        })
    }

    /// Holds the text as a plain string, whose bytes the next piece finds at no cost.
    fn rest(&self, worker: &mut Worker) -> Term {
        let term = self.term.resolve();
        let is_plain = Version::of(term).is_none() && term.as_bytes().is_some();
        let string = if is_plain { term } else { worker.bytes(&self.text) };
        let name = worker.machine.atoms.intern(UNFINISHED);
        worker.compound(name, &[string, Term::small(self.at as i64)])
    }
}

/// A list that is built from its front, and that nothing else has seen yet.
struct Growing {
    first: Term,
    last: Term,
}

impl Growing {
    const EMPTY: Growing = Growing { first: Term::NIL, last: Term::NIL };

    #[inline]
    fn push(&mut self, worker: &mut Worker, element: Term) {
        let cell = worker.cons(element, Term::NIL);
        self.first = self.end(cell);
        self.last = cell;
    }

    /// The list, with this tail.
    #[inline]
    fn end(&self, tail: Term) -> Term {
        if self.last == Term::NIL {
            return tail;
        }
        // SAFETY: this is the tail of a cell that the running goal has made and not yet shared.
        unsafe { self.last.address().add(1).write(tail.word()) };
        self.first
    }
}
