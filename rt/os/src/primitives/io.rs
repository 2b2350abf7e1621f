//! The primitives that write to standard output and read from standard input.

use lfcc_rt_builtins::format;
use lfcc_rt_builtins::writer::{Digits, Style, Writer, plain_constant};
use lfcc_rt_core::{Step, Stop, Term, Worker, holds};

use crate::io::{Channel, backlog, input};
use crate::outside::WithOutside;

/// Writes a term once it is ground, and then `end`. Tells whether the reader lags.
pub(super) fn send_term(
    worker: &mut Worker,
    channel: Channel,
    term: Term,
    style: Style,
    end: &[u8],
) -> Result<bool, Stop> {
    let digits = &mut Digits::new();
    if let Some(text) = plain_constant(&worker.machine, term, digits).filter(|_| !style.quoted) {
        return Ok(send_parts(worker, channel, [text, end]));
    }
    worker.ground(term)?;
    let text = Writer::new(&worker.machine).write(term, style)?;
    Ok(send_parts(worker, channel, [&text, end]))
}

pub(super) fn formatted_text(
    worker: &mut Worker,
    channel: Channel,
    control: Term,
    values: Term,
) -> Result<Vec<u8>, Stop> {
    worker.ground(control)?;
    worker.ground(values)?;
    format::format(worker, control, values, &|| worker.machine.io().column(channel))
}

/// Tells whether the reader lags.
pub(super) fn send(worker: &mut Worker, channel: Channel, text: &[u8]) -> bool {
    send_parts(worker, channel, [text, b""])
}

fn send_parts(worker: &mut Worker, channel: Channel, parts: [&[u8]; 2]) -> bool {
    worker.charge(1 + (parts[0].len() + parts[1].len()) / 4);
    worker.machine.io().write(&worker.machine, channel, &parts)
}

fn hold_back_if(lags: bool, worker: &mut Worker) -> Step {
    if lags {
        backlog::hold_back_sequel(worker, Channel::OUTPUT);
    }
    Ok(())
}

pub fn write(worker: &mut Worker, arguments: &[Term]) -> Step {
    hold_back_if(send_term(worker, Channel::OUTPUT, arguments[0], Style::PLAIN, b"")?, worker)
}

pub fn writeq(worker: &mut Worker, arguments: &[Term]) -> Step {
    hold_back_if(send_term(worker, Channel::OUTPUT, arguments[0], Style::QUOTED, b"")?, worker)
}

pub fn writeln(worker: &mut Worker, arguments: &[Term]) -> Step {
    hold_back_if(send_term(worker, Channel::OUTPUT, arguments[0], Style::PLAIN, b"\n")?, worker)
}

pub fn format(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = formatted_text(worker, Channel::OUTPUT, arguments[0], arguments[1])?;
    hold_back_if(send(worker, Channel::OUTPUT, &text), worker)
}

pub fn nl(worker: &mut Worker, _: &[Term]) -> Step {
    hold_back_if(send(worker, Channel::OUTPUT, b"\n"), worker)
}

pub fn read(worker: &mut Worker, arguments: &[Term]) -> Step {
    let term = input::read_term(worker, Channel::INPUT)?;
    holds(worker.unify(arguments[0], term))
}
