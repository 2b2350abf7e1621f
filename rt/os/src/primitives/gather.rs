//! The bytes of a text: a string, an atom, a byte, or a list of any of these.
//!
//! A text is written only once it is whole. While a long one grows, the part that has arrived is packed into a
//! string, so that its cells and pieces can die young.

use std::borrow::Cow;

use lfcc_abi::Atom;
use lfcc_rt_builtins::codes::USUAL_LENGTH;
use lfcc_rt_builtins::writer::UNFINISHED;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Allocate, Site, Step, Term, View, Worker};

use super::reply::{Reply, answer};
use crate::call::Call;
use crate::errors::{Fault, Outcome};

/// Fewer cells are cheaper to go over again than to pack.
const FEWEST_PACKED: usize = 16;
/// Longer pieces are left as they are. They may be one shared string, which packing would multiply.
const MOST_BYTES_PER_CELL: usize = 64;

/// The bytes of a text, in order.
type Parts<'a> = &'a [&'a [u8]];

/// Why a text has not been gathered to its end.
enum Obstacle {
    /// An unbound variable, or a term that is no text.
    Part(Term),
    Cycle,
    TooLarge,
}

struct Gathering {
    bytes: Vec<u8>,
    /// The tails of the lists that enclose the place that it has reached, innermost last.
    later: Vec<(Term, Path)>,
    cells: usize,
}

impl Gathering {
    fn new() -> Gathering {
        Gathering { bytes: Vec::with_capacity(USUAL_LENGTH), later: Vec::new(), cells: 0 }
    }

    fn add(&mut self, machine: &Machine, text: Term) -> Result<(), Obstacle> {
        let mut next = Some((text, Path::ROOT));
        while let Some((mut part, mut path)) = next.take().or_else(|| self.later.pop()) {
            part = part.resolve();
            while let Some((head, tail)) = part.as_cell() {
                path = path.enter(part).ok_or(Obstacle::Cycle)?;
                self.cells += 1;
                part = head.resolve();
                if self.add_leaf(machine, part)? {
                    part = tail.resolve();
                } else {
                    self.later.push((tail, path));
                }
            }
            if !self.add_leaf(machine, part)? {
                return Err(Obstacle::Part(part));
            }
        }
        Ok(())
    }

    /// False unless the resolved part is a string, an atom or a byte.
    #[inline(always)]
    fn add_leaf(&mut self, machine: &Machine, part: Term) -> Result<bool, Obstacle> {
        if let Some(byte) = part.as_small() {
            return Ok(u8::try_from(byte).map(|byte| self.bytes.push(byte)).is_ok());
        }
        if let Some(text) = part.as_plain_bytes()
            && let Some(&[_, word]) = part.as_string_words()
        {
            // Most pieces fit one word, and copying all of that takes no call.
            let end = self.bytes.len() + text.len();
            self.bytes.extend_from_slice(&word.to_ne_bytes());
            self.bytes.truncate(end);
        } else {
            let bytes = match part.as_atom() {
                Some(Atom::NIL) => return Ok(true),
                Some(name) => Some(machine.atoms.bytes(name)),
                None => part.as_plain_bytes().or_else(|| part.as_bytes()),
            };
            let Some(bytes) = bytes else { return Ok(false) };
            self.bytes.extend_from_slice(bytes);
        }
        if self.bytes.len() > machine.settings.budget.max_heap {
            return Err(Obstacle::TooLarge);
        }
        Ok(true)
    }

    fn is_worth_packing(&self, worker: &Worker) -> bool {
        self.cells >= FEWEST_PACKED
            && self.bytes.len() <= MOST_BYTES_PER_CELL * self.cells
            && worker.has_room(self.bytes.len() + size_of::<[Term; 2]>() * self.later.len())
    }

    /// Leaves the running primitive waiting for `variable`, with `'$unfinished'(Rest, Packed)` for its text.
    /// `Packed` is a list of strings, newest first.
    fn wait(
        &self,
        worker: &mut Worker,
        site: &'static Site,
        arguments: &[Term],
        packed: Term,
        variable: Term,
    ) {
        let later = self.later.iter().fold(Term::NIL, |later, &(tail, _)| worker.cons(tail, later));
        let rest = if later == Term::NIL { variable } else { worker.cons(variable, later) };
        let piece = worker.bytes(&self.bytes);
        let parts = [rest, worker.cons(piece, packed)];
        let mut arguments = arguments.to_vec();
        let text = arguments.len() - 2;
        arguments[text] = worker.compound(worker.machine.atoms.intern(UNFINISHED), &parts);
        let goal = worker.new_goal(site, &arguments);
        worker.suspend_on(goal, variable);
    }
}

/// Like [`answer`], for a primitive whose last input is a text. `action` gets its bytes, in parts.
pub(super) fn answer_for_text(
    worker: &mut Worker,
    arguments: &[Term],
    action: &dyn Fn(&Call, Parts) -> Outcome<Reply>,
) -> Step {
    let [others @ .., text, result] = arguments else { unreachable!("it has a text and a result") };
    others.iter().try_for_each(|&input| worker.ground(input))?;
    let (rest, packed) = match text.view() {
        View::String(text) => {
            return answer(worker, &[*result], &|call| action(call, &[text.as_bytes()]));
        }
        View::Structure(name, &[rest, packed]) if worker.machine.atoms.name(name) == UNFINISHED => {
            (rest, packed)
        }
        _ => (*text, Term::NIL),
    };
    let mut gathering = Gathering::new();
    let outcome = gathering.add(&worker.machine, rest);
    worker.charge(gathering.cells);
    let finish = |call: &Call, last: &[u8]| {
        if packed == Term::NIL {
            return action(call, &[last]);
        }
        let earlier = call.elements(packed)?.into_iter().rev().filter_map(Term::as_bytes);
        action(call, &Vec::from_iter(earlier.chain([last])))
    };
    match (outcome, worker.site) {
        (Ok(()), _) => answer(worker, &[*result], &|call| finish(call, &gathering.bytes)),
        (Err(Obstacle::Part(part)), Some(site))
            if part.is_variable() && gathering.is_worth_packing(worker) =>
        {
            gathering.wait(worker, site, arguments, packed, part);
            Ok(())
        }
        _ => answer(worker, &[rest, *result], &|call| finish(call, &call.bytes(rest)?)),
    }
}

impl Call<'_> {
    /// Takes a ground term.
    pub(super) fn bytes<'t>(&self, text: Term) -> Outcome<Cow<'t, [u8]>> {
        if let Some(bytes) = text.as_bytes() {
            return Ok(bytes.into());
        }
        let mut gathering = Gathering::new();
        match gathering.add(self.machine, text) {
            Ok(()) => Ok(gathering.bytes.into()),
            Err(Obstacle::Part(part)) => {
                Err(self.expected("a string, an atom, a byte or a list of them", part))
            }
            Err(Obstacle::Cycle) => Err(Fault::misuse("the list contains itself")),
            Err(Obstacle::TooLarge) => Err(Fault::code(libc::ENOMEM)),
        }
    }
}
