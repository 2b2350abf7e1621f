//! The many-way merge, whose delay does not depend on the number of inputs.
//!
//! Each input has a goal of its own, and all share a [`Port`] that holds the unbound end of the
//! output. To send a message, a goal swaps a new variable for that end and binds the old one. The swap
//! is atomic, so workers need no lock.

use lfcc_abi::Atom;
use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::mutable::Mutable;
use lfcc_rt_core::resume::{Internal, internal};
use lfcc_rt_core::{Allocate, Goal, Step, Stop, Term, View, Worker, holds};

use super::vectors;

/// Its arguments are what is left of an input, the port and the [`Carries`]. An input that never ends
/// does not keep a program from ending.
static INPUT: Internal = internal(resume, 3, Descriptor::HIDDEN | Descriptor::DAEMON);

/// What the elements of an input are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Carries {
    Messages,
    Inputs,
}

/// The number of open inputs, and the end of the output.
#[derive(Clone, Copy)]
struct Port(Mutable);

impl Port {
    const OPEN: usize = 0;
    const END: usize = 1;

    fn send(self, worker: &mut Worker, message: Term) -> Step {
        let (previous, end) = self.0.renew(worker, Port::END);
        let cell = worker.cons(message, end);
        worker.answer(previous, cell)
    }

    fn open(self, worker: &mut Worker, input: Term, carries: Carries) {
        self.0.add(Port::OPEN, 1);
        let goal = self.goal(worker, input, carries);
        worker.defer(goal);
    }

    fn close(self, worker: &mut Worker) -> Step {
        let was_last = self.0.add(Port::OPEN, -1) == 1;
        let end = self.0.get(Port::END);
        holds(!was_last || worker.unify(end, Term::NIL))
    }

    fn goal(self, worker: &mut Worker, input: Term, carries: Carries) -> Goal {
        worker.new_goal(INPUT.descriptor(), &[input, self.0.term(), Term::small(carries as i64)])
    }

    /// Passes on what has arrived, and leaves a goal for the rest.
    fn forward(self, worker: &mut Worker, input: &mut Term, carries: Carries) -> Step {
        while let Some((head, tail)) = input.resolve().as_cell() {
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
        match input.glance() {
            View::Variable(variable) => {
                let goal = self.goal(worker, variable, carries);
                worker.suspend_on(goal, variable);
                Ok(())
            }
            View::Atom(Atom::NIL) => self.close(worker),
            // Another worker has just bound it.
            View::List(..) => self.forward(worker, input, carries),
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
    let port = Port(Mutable::of(port));
    let is_inputs = carries == Term::small(Carries::Inputs as i64);
    let carries = if is_inputs { Carries::Inputs } else { Carries::Messages };
    if let Err(stop) = port.forward(worker, &mut input, carries) {
        let output = worker.new_variable();
        let goal = worker.new_goal(port.0.site(), &[input, output]);
        worker.halt(goal, stop);
    }
}

fn start(worker: &mut Worker, arguments: &[Term], carries: Carries) -> Step {
    let site = worker.site.ok_or_else(|| Stop::error("a merge must be a goal of its own"))?;
    let port = Port(Mutable::new(worker, site, [Term::small(0), arguments[1]]));
    port.open(worker, arguments[0], carries);
    Ok(())
}

/// `merge(Streams, Output)`.
pub fn streams(worker: &mut Worker, arguments: &[Term]) -> Step {
    start(worker, arguments, Carries::Inputs)
}

/// KL1's merger, which starts with one input.
pub fn merger(worker: &mut Worker, arguments: &[Term]) -> Step {
    start(worker, arguments, Carries::Messages)
}
