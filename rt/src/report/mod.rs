//! What a run says at its end: its answers, or why it stopped.

mod blame;
mod deadlock;
mod goals;
mod memory;
mod waits;
mod wards;

use crate::io::Channel;
use crate::machine::{Ending, Machine};
use crate::writer::Writer;
use crate::{Error, Goal, Stop, Term};
pub(crate) use deadlock::deadlock;
use goals::describe;
pub(crate) use goals::{blank, describe_call};
pub(crate) use memory::{Refusal, no_room_to_start, nursery_limit, out_of_memory};

pub(crate) fn failure(machine: &Machine, goal: Goal) -> String {
    format!("failure: this goal failed\n  {}", describe(machine, &mut Writer::new(machine), goal))
}

pub(crate) fn error(machine: &Machine, goal: Goal, error: &Error) -> String {
    format!("error: {}\n  {}", error.message, describe(machine, &mut Writer::new(machine), goal))
}

/// Prints `Name = term` for each answer whose name does not begin with `_`, or none if one is cyclic.
pub(crate) fn print_answers(machine: &Machine, answers: &[(&str, Term)]) {
    let mut writer = Writer::new(machine);
    let mut lines = String::new();
    for &(name, term) in answers.iter().filter(|(name, _)| !name.starts_with('_')) {
        match writer.answer(term) {
            Ok(text) => lines.extend([name, " = ", &text, "\n"]),
            Err(stop) => {
                let message = if let Stop::Error(error) = &stop { &error.message } else { "" };
                let shown = writer.abbreviate(term, &[]);
                return machine.end(Ending::Error(format!("error: {message}\n  {name} = {shown}")));
            }
        }
    }
    machine.io.write(machine, Channel::OUTPUT, lines.as_bytes());
}
