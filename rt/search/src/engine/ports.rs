//! Ports and cells, which change in place. Only the box that holds one may change it.

use lfcc_abi::Atom;
use lfcc_rt_core::{self as core, Stop};

use super::{Engine, Halt, holds};
use crate::word::{CELL, PORT, Word};

/// What a closed port holds in place of the end of its stream.
const CLOSED: Word = Word::atom(Atom::STOPPED);
/// Before a split, ports are looked at only if a step has passed for so many words that that may go through.
const WORDS_PER_STEP: usize = 16;

impl Engine {
    pub(super) fn open_port(&mut self, port: Word, stream: Word) -> core::Step {
        let end = self.store.cons(stream, Word::NIL);
        let new = self.store.structure(PORT, &[end]);
        self.tally.ports = self.store.cons(new, self.tally.ports);
        self.tally.has_sent = true;
        core::holds(self.store.unify(port, new))
    }

    /// The index of the field of a port or a cell. One that is external makes the goal wait for promotion.
    fn own_field(&mut self, object: Word, name: Atom) -> Result<usize, Stop> {
        let object = self.store.bound(object)?;
        match self.store.callable(object) {
            Some((found, _)) if found == name && object.index() < self.store.base => {
                Err(Stop::Wait)
            }
            Some((found, _)) if found == name => Ok(object.index() + 1),
            _ => Err(Stop::error("a port is needed, and one that has left its search is none")),
        }
    }

    pub(super) fn send(&mut self, message: Word, port: Word) -> core::Step {
        let field = self.own_field(port, PORT)?;
        let &[end, _] = self.store.fields(self.store.heap[field]) else {
            return Err(Stop::error("the port is closed"));
        };
        let rest = self.store.fresh();
        let [more, next] = [(message, rest), (rest, Word::NIL)].map(|(a, b)| self.store.cons(a, b));
        self.store.set(field, next);
        self.tally.has_sent = true;
        core::holds(self.store.unify(end, more))
    }

    pub(super) fn close_port(&mut self, port: Word) -> core::Step {
        let field = self.own_field(port, PORT)?;
        let &[end, _] = self.store.fields(self.store.heap[field]) else { return Ok(()) };
        self.store.set(field, CLOSED);
        core::holds(self.store.unify(end, Word::NIL))
    }

    pub(super) fn exchange_contents(&mut self, cell: Word, old: Word, new: Word) -> core::Step {
        let field = self.own_field(cell, CELL)?;
        let contents = self.store.heap[field];
        self.store.set(field, new);
        core::holds(self.store.unify(old, contents))
    }

    /// Takes over a list of ports from a box that has been promoted or thawed.
    pub(super) fn adopt_ports(&mut self, ports: Word) {
        if ports != Word::NIL {
            let ports: Vec<Word> = self.store.elements(ports).collect();
            self.tally.ports = self.store.list(&ports, self.tally.ports);
            self.tally.has_sent = true;
        }
    }

    /// Closes the ports of the running box that nothing can reach, and tells whether there were any. Unless it
    /// `must`, it looks only if that is cheap and may be of use.
    #[inline]
    pub(super) fn close_ports(&mut self, must: bool) -> Result<bool, Halt> {
        let has_sent = std::mem::take(&mut self.tally.has_sent);
        if self.tally.ports == Word::NIL {
            return Ok(false);
        }
        let cost = ((self.store.heap.len() - self.store.base) / WORDS_PER_STEP) as u64;
        if !must && (!has_sent || self.clock.now < self.root.ports_seen + cost) {
            return Ok(false);
        }
        self.root.ports_seen = self.clock.now;
        let marks = self.reachable();
        let (open, lost): (Vec<Word>, Vec<Word>) =
            self.store.elements(self.tally.ports).partition(|port| marks.contains(port.index()));
        if !lost.is_empty() {
            self.tally.ports = self.store.list(&open, Word::NIL);
        }
        lost.iter().try_for_each(|&port| holds(self.close_port(port).is_ok()))?;
        Ok(!lost.is_empty())
    }
}
