//! The many-way merge, whose delay does not depend on the number of inputs.
//!
//! Each input has a goal of its own, and all share a [`Port`] that holds the unbound end of the
//! output. To send a message, a goal swaps a new variable for that end and binds the old one. The swap
//! is atomic, so workers need no lock.

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::Atom;
use lfcc_abi::layout::Descriptor;

use super::{Step, Stop, holds, vectors};
use crate::goal::{Internal, internal};
use crate::{Allocate, Goal, Term, View, Worker};

/// Its arguments are what is left of an input, the port and the [`Carries`]. An input that never ends
/// does not keep a program from ending.
static INPUT: Internal = internal(resume, 3, Descriptor::HIDDEN | Descriptor::DAEMON);

const ONE: u64 = Term::small(1).0;

/// What the elements of an input are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Carries {
    Messages,
    Inputs,
}

/// A structure of the number of open inputs, the end of the output, and for reports the address of the
/// call that made it, which looks like an integer. It has the functor of a box, since that is the one
/// that parallel collectors never duplicate. No program sees it.
#[derive(Clone, Copy)]
struct Port(Term);

impl Port {
    const OPEN: usize = 1;
    const END: usize = 2;
    const SITE: usize = 3;

    fn field<'a>(self, index: usize) -> &'a AtomicU64 {
        // SAFETY: the structure has three arguments, and between collections only this reads them.
        unsafe { AtomicU64::from_ptr(self.0.address().add(index)) }
    }

    fn send(self, worker: &mut Worker, message: Term) -> Step {
        let (slot, end) = (self.field(Port::END), worker.new_variable());
        let previous = slot.swap(end.0, Ordering::AcqRel);
        // If the previous end was young, the slot is remembered already.
        if !worker.nursery.young.contains(previous) {
            worker.remember(slot.as_ptr());
        }
        let cell = worker.cons(message, end);
        holds(worker.unify(Term(previous), cell))
    }

    fn open(self, worker: &mut Worker, input: Term, carries: Carries) {
        self.field(Port::OPEN).fetch_add(ONE, Ordering::AcqRel);
        let goal = self.goal(worker, input, carries);
        worker.defer(goal);
    }

    fn close(self, worker: &mut Worker) -> Step {
        let was_last = self.field(Port::OPEN).fetch_sub(ONE, Ordering::AcqRel) == ONE;
        let end = Term(self.field(Port::END).load(Ordering::Acquire));
        holds(!was_last || worker.unify(end, Term::NIL))
    }

    fn goal(self, worker: &mut Worker, input: Term, carries: Carries) -> Goal {
        worker.new_goal(INPUT.descriptor(), &[input, self.0, Term::small(carries as i64)])
    }

    /// Passes on what has arrived, and leaves a goal for the rest.
    fn forward(self, worker: &mut Worker, input: &mut Term, carries: Carries) -> Step {
        while let View::List(head, tail) = input.view() {
            match carries {
                Carries::Messages => self.send(worker, head)?,
                Carries::Inputs => self.open(worker, head, Carries::Messages),
            }
            *input = tail;
            if worker.must_yield() {
                let goal = self.goal(worker, tail, carries);
                worker.defer(goal);
                return Ok(());
            }
        }
        match input.view() {
            View::Atom(Atom::NIL) => self.close(worker),
            // Another worker has just bound it.
            View::List(..) => self.forward(worker, input, carries),
            View::Variable(variable) => Err(worker.wait_for(variable)),
            View::Atom(Atom::VECTOR) | View::Structure(Atom::VECTOR, _) => {
                for &branch in vectors::elements(worker, *input)? {
                    self.open(worker, branch, carries);
                }
                self.close(worker)
            }
            _ => Err(Stop::error("an input of a merge must be a list or a vector of inputs")),
        }
    }
}

extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    let &[mut input, port, carries] = goal.arguments() else { return };
    let port = Port(port);
    let is_inputs = carries == Term::small(Carries::Inputs as i64);
    let carries = if is_inputs { Carries::Inputs } else { Carries::Messages };
    worker.noted.clear();
    let Err(stop) = port.forward(worker, &mut input, carries) else { return };
    let goal = if matches!(stop, Stop::Wait) {
        port.goal(worker, input, carries)
    } else {
        let site = port.field(Port::SITE).load(Ordering::Relaxed) as *const Descriptor;
        let output = worker.new_variable();
        // SAFETY: `start` stored the address of a descriptor, which is never freed.
        worker.new_goal(unsafe { &*site }, &[input, output])
    };
    worker.halt(goal, stop);
}

fn start(worker: &mut Worker, arguments: &[Term], carries: Carries) -> Step {
    let site = worker.site.ok_or_else(|| Stop::error("a merge must be a goal of its own"))?;
    let fields = [Term::small(0), arguments[1], Term(std::ptr::from_ref(site) as u64)];
    let port = Port(worker.compound(Atom::CURLY, &fields));
    port.open(worker, arguments[0], carries);
    Ok(())
}

/// `merge(Streams, Output)`.
pub(super) fn streams(worker: &mut Worker, arguments: &[Term]) -> Step {
    start(worker, arguments, Carries::Inputs)
}

/// KL1's merger, which starts with one input.
pub(super) fn merger(worker: &mut Worker, arguments: &[Term]) -> Step {
    start(worker, arguments, Carries::Messages)
}
