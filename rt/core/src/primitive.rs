//! How primitives are called. The layers above define them, and `lfcc_abi::primitives` has their table.
//!
//! A primitive that waits is run again from the start, so it acts only once nothing can make it wait.

use lfcc_abi::Class;
use lfcc_abi::layout::Descriptor;

use crate::term::snapshots;
use crate::{Goal, Site, Term, Worker};

/// Why a primitive did not succeed.
pub enum Stop {
    Fail,
    /// It has noted the variables that it needs, with [`Worker::wait_for`].
    Wait,
    Error(Box<Error>),
}

pub struct Error {
    /// What is wrong, such as "division by zero". The report adds the goal and its position.
    pub message: String,
    /// A guard and `call/2` take an arithmetic error for a failure.
    pub is_arithmetic: bool,
}

impl Stop {
    #[cold]
    pub fn error(message: impl Into<String>) -> Stop {
        Stop::Error(Box::new(Error { message: message.into(), is_arithmetic: false }))
    }

    #[cold]
    pub fn arithmetic_error(message: impl Into<String>) -> Stop {
        Stop::Error(Box::new(Error { message: message.into(), is_arithmetic: true }))
    }
}

pub type Step = Result<(), Stop>;

#[inline]
pub fn holds(condition: bool) -> Step {
    if condition { Ok(()) } else { Err(Stop::Fail) }
}

pub type Function = fn(&mut Worker, &[Term]) -> Step;

/// The primitive of a descriptor.
///
/// # Safety
/// Its `resume` is [`resume_primitive`], unless it is an attributed copy of such a one.
#[inline]
pub unsafe fn function_of(site: &Site) -> Function {
    // SAFETY: the `data` of such a descriptor is the address of a primitive.
    unsafe { std::mem::transmute::<usize, Function>(site.data) }
}

#[unsafe(export_name = "lf_resume_primitive")]
pub extern "C" fn resume_primitive(worker: &mut Worker, goal: Goal) {
    worker.call_primitive(goal.descriptor(), goal.arguments());
}

impl Worker {
    /// Whether the primitive that is running may have an effect.
    #[inline]
    pub fn may_act(&self) -> bool {
        !self.is_stopped() && (!self.machine.has_ended() || self.is_winding_down())
    }

    /// Whether the primitive that is running serves a stream that may still write, though the run has ended.
    #[cold]
    fn is_winding_down(&self) -> bool {
        self.machine.winds_down()
            && self.site.is_some_and(|site| site.flags & Descriptor::STREAM_SERVER != 0)
    }

    /// Resolves a term, and waits if it is unbound.
    #[inline]
    pub fn bound(&mut self, term: Term) -> Result<Term, Stop> {
        let term = term.resolve();
        if term.is_variable() { Err(self.wait_for(term)) } else { Ok(term) }
    }

    /// Unifies an output, which is nearly always a new variable.
    #[inline(always)]
    pub fn answer(&mut self, output: Term, value: Term) -> Step {
        holds(self.unify_quickly(output, value) || self.unify(output, value))
    }

    /// Runs a primitive in a body. The `resume` of `site` is [`resume_primitive`].
    #[inline]
    pub fn call_primitive(&mut self, site: &'static Site, arguments: &[Term]) {
        self.noted.clear();
        let outer = self.site.replace(site);
        // SAFETY: whoever lent out the worker has vouched that the site is such a one.
        let step = unsafe { function_of(site) }(self, arguments);
        self.site = outer;
        if let Err(stop) = step {
            let goal = self.new_goal(site, arguments);
            self.halt(goal, stop);
        }
    }

    /// Deals with a new goal record whose goal did not succeed.
    #[inline]
    pub fn halt(&mut self, goal: Goal, stop: Stop) {
        match stop {
            Stop::Wait => self.suspend(goal),
            Stop::Fail => self.fail(goal),
            Stop::Error(error) => self.raise(goal, &error),
        }
    }
}

/// What surrounds the function of every primitive.
#[inline(always)]
pub fn invoke(
    function: impl FnOnce(&mut Worker, &[Term]) -> Step,
    class: Class,
    worker: &mut Worker,
    arguments: &[Term],
) -> Step {
    if class == Class::Effect && !worker.may_act() {
        return Err(Stop::Fail);
    }
    let step = function(worker, arguments);
    if snapshots::are_large() {
        worker.fuel = worker.fuel.min(-1);
    }
    step
}
