//! How primitives are called. `lfcc_abi::primitives` has their table.
//!
//! A primitive that waits is run again from the start, so it acts only once nothing can make it wait.

mod arithmetic;
mod basic;
mod byte_strings;
mod commands;
mod conversion;
mod guards;
mod io;
mod jobs;
mod kl1_order;
mod kl1_system;
mod kl1_terms;
mod kl1_text;
mod melt;
mod merge;
mod meta_call;
mod one_way;
mod order;
mod os;
mod os_files;
mod os_network;
mod os_processes;
mod os_stdio;
mod os_streams;
mod os_system;
mod pieces;
mod prolog;
mod prolog_terms;
mod random;
mod random_stream;
mod rebuild;
mod terms;
mod text;
mod vectors;
mod ward;

pub(crate) use kl1_system::LastTurns;
pub(crate) use ward::shadowing;

use lfcc_abi::Primitive;
use lfcc_abi::layout::Descriptor;

use crate::priorities;
use crate::{Goal, Term, Worker};
pub use one_way::one_way_apart;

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
fn holds(condition: bool) -> Step {
    if condition { Ok(()) } else { Err(Stop::Fail) }
}

pub type Function = fn(&mut Worker, &[Term]) -> Step;

macro_rules! export_primitives {
    ($($variant:ident $name:literal / $arity:literal, $class:ident, [$($binds:literal),*],
       $module:ident :: $function:ident;)*) => {
        /// Compiled programs name each primitive by its symbol instead, so they carry only those they use.
        pub fn function(primitive: Primitive) -> Function {
            match primitive { $(Primitive::$variant => exported::$variant,)* }
        }

        #[allow(non_snake_case)]
        mod exported {
            use super::{Step, Stop, Term, Worker};
            use lfcc_abi::Class;

            $(#[unsafe(export_name = concat!("lf_primitive_", stringify!($variant)))]
            pub(super) fn $variant(worker: &mut Worker, arguments: &[Term]) -> Step {
                if Class::$class == Class::Effect && !worker.may_act() {
                    return Err(Stop::Fail);
                }
                let step = super::$module::$function(worker, arguments);
                if crate::versions::snapshots::are_large() {
                    worker.fuel = worker.fuel.min(-1);
                }
                step
            })*
        }
    };
}

lfcc_abi::for_each_primitive!(export_primitives);

/// The primitive in a descriptor whose `resume` is [`resume_primitive`].
#[inline]
pub(crate) fn function_of(site: &Descriptor) -> Function {
    // SAFETY: the `data` of such a descriptor is the address of a primitive.
    unsafe { std::mem::transmute::<usize, Function>(site.data) }
}

#[unsafe(export_name = "lf_resume_primitive")]
pub extern "C" fn resume_primitive(worker: &mut Worker, goal: Goal) {
    worker.call_primitive(goal.descriptor(), goal.arguments());
}

impl Worker {
    /// Resolves a term, and waits if it is unbound.
    #[inline]
    fn bound(&mut self, term: Term) -> Result<Term, Stop> {
        let term = term.resolve();
        if term.is_variable() { Err(self.wait_for(term)) } else { Ok(term) }
    }

    /// Unifies an output, which is nearly always a new variable.
    #[inline(always)]
    fn answer(&mut self, output: Term, value: Term) -> Step {
        holds(self.unify_quickly(output, value) || self.unify(output, value))
    }

    /// Runs a primitive in a body. The `resume` of `site` is [`resume_primitive`].
    #[inline]
    pub fn call_primitive(&mut self, site: &'static Descriptor, arguments: &[Term]) {
        self.noted.clear();
        let outer = self.site.replace(site);
        let step = function_of(site)(self, arguments);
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
