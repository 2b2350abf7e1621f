//! The primitives that write to standard output and read from standard input.

use lfcc_rt_builtins::format;
use lfcc_rt_builtins::writer::{Style, Writer};
use lfcc_rt_core::{Step, Stop, Term, Worker, holds};

use crate::io::{Channel, backlog, input};
use crate::outside::WithOutside;

pub(super) fn term_text(worker: &mut Worker, term: Term, style: Style) -> Result<Vec<u8>, Stop> {
    worker.ground(term)?;
    Writer::new(&worker.machine).write(term, style)
}

pub(super) fn line_text(worker: &mut Worker, term: Term) -> Result<Vec<u8>, Stop> {
    let mut text = term_text(worker, term, Style::PLAIN)?;
    text.push(b'\n');
    Ok(text)
}

pub(super) fn formatted_text(
    worker: &mut Worker,
    channel: Channel,
    control: Term,
    values: Term,
) -> Result<Vec<u8>, Stop> {
    worker.ground(control)?;
    worker.ground(values)?;
    let column = worker.machine.io().column(channel);
    format::format(worker, control, values, column)
}

/// Tells whether the reader lags.
pub(super) fn send(worker: &mut Worker, channel: Channel, text: &[u8]) -> bool {
    worker.charge(1 + text.len() / 4);
    worker.machine.io().write(&worker.machine, channel, text)
}

fn print(worker: &mut Worker, text: &[u8]) -> Step {
    if send(worker, Channel::OUTPUT, text) {
        backlog::hold_back_sequel(worker, Channel::OUTPUT);
    }
    Ok(())
}

pub fn write(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = term_text(worker, arguments[0], Style::PLAIN)?;
    print(worker, &text)
}

pub fn writeq(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = term_text(worker, arguments[0], Style::QUOTED)?;
    print(worker, &text)
}

pub fn writeln(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = line_text(worker, arguments[0])?;
    print(worker, &text)
}

pub fn format(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = formatted_text(worker, Channel::OUTPUT, arguments[0], arguments[1])?;
    print(worker, &text)
}

pub fn nl(worker: &mut Worker, _: &[Term]) -> Step {
    print(worker, b"\n")
}

pub fn read(worker: &mut Worker, arguments: &[Term]) -> Step {
    let term = input::read_term(worker, Channel::INPUT)?;
    holds(worker.unify(arguments[0], term))
}
