//! What a run says at its end: its answers, or why it stopped.

mod blame;
mod deadlock;
mod goals;
mod memory;
mod waits;
mod wards;

use lfcc_rt_core::machine::{Answer, Machine};
use lfcc_rt_core::{Error, Goal, Stop, Worker};

use crate::sites::unification::as_reported;
use crate::writer::Writer;
use goals::describe;

pub use deadlock::deadlock;
pub(crate) use goals::{blank, describe_call};
pub use memory::out_of_memory;

pub fn failure(worker: &mut Worker, goal: Goal) -> String {
    let goal = as_reported(worker, goal);
    failed_goal(&worker.machine, goal)
}

pub(crate) fn failed_goal(machine: &Machine, goal: Goal) -> String {
    format!("failure: this goal failed\n  {}", describe(machine, &mut Writer::new(machine), goal))
}

pub fn error(machine: &Machine, goal: Goal, error: &Error) -> String {
    format!("error: {}\n  {}", error.message, describe(machine, &mut Writer::new(machine), goal))
}

/// `Name = term` for each answer whose name does not begin with `_`, or an error if one is cyclic.
pub fn answers(machine: &Machine, answers: &[Answer]) -> Result<String, String> {
    let mut writer = Writer::new(machine);
    let mut lines = String::new();
    for &(name, term) in answers.iter().filter(|(name, _)| !name.starts_with('_')) {
        match writer.answer(term) {
            Ok(text) => lines.extend([name, " = ", &text, "\n"]),
            Err(stop) => {
                let message = if let Stop::Error(error) = &stop { &error.message } else { "" };
                let shown = writer.abbreviate(term, &[]);
                return Err(format!("error: {message}\n  {name} = {shown}"));
            }
        }
    }
    Ok(lines)
}
