//! The runtime of compiled and interpreted programs. This crate puts its layers together, and holds the
//! table of primitives and the entry points of compiled code. `docs/runtime.md` describes the layers.

mod allocator;
mod native;
pub mod primitives;
#[cfg(test)]
mod tests;

use lfcc_rt_builtins::report;
pub use lfcc_rt_builtins::sites::fail_call;
pub use lfcc_rt_builtins::trace;
use lfcc_rt_core::machine::{Ending, Reporter};
pub use lfcc_rt_core::{
    Allocate, Enclosing, Error, Goal, Image, Permanent, Resume, Step, Stop, Term, Trusted, View,
    Worker,
};

static REPORTER: Reporter = Reporter {
    failure: report::failure,
    error: report::error,
    deadlock: report::deadlock,
    out_of_memory: report::out_of_memory,
    answers: |machine, answers| match report::answers(machine, answers) {
        Ok(lines) => lfcc_rt_os::print(machine, lines.as_bytes()),
        Err(report) => machine.end(Ending::Error(report)),
    },
};

/// Runs a program to its end and gives its exit status.
///
/// # Safety
/// The program's code keeps the rules of [`lfcc_rt_core::run`].
pub unsafe fn run(image: Image) -> u8 {
    lfcc_rt_sys::descriptors::occupy_standard_descriptors();
    trace::start(&image.atoms);
    // SAFETY: the caller vouches for the program, and the layers keep the same rules.
    unsafe { lfcc_rt_core::run(image, &REPORTER) }
}
