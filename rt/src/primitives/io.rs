//! Input and output: the direct primitives, and streams of commands.

use std::borrow::Cow;
use std::ffi::OsString;
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStringExt;

use lfcc_abi::Atom;

use super::{Step, Stop, holds};
use crate::arithmetic::{self, Number};
use crate::io::{Channel, REDIRECTED};
use crate::writer::{Style, Writer};
use crate::{Allocate, Term, View, Worker, path};

fn term_text(worker: &mut Worker, term: Term, style: Style) -> Result<Vec<u8>, Stop> {
    worker.ground(term)?;
    Writer::new(&worker.machine).write(term, style)
}

fn line_text(worker: &mut Worker, term: Term) -> Result<Vec<u8>, Stop> {
    let mut text = term_text(worker, term, Style::PLAIN)?;
    text.push(b'\n');
    Ok(text)
}

fn formatted_text(
    worker: &mut Worker,
    channel: Channel,
    control: Term,
    values: Term,
) -> Result<Vec<u8>, Stop> {
    worker.ground(control)?;
    worker.ground(values)?;
    let column = worker.machine.io.column(channel);
    crate::io::format(worker, control, values, column)
}

/// Tells whether the reader lags.
fn send(worker: &mut Worker, channel: Channel, text: &[u8]) -> bool {
    worker.charge(1 + text.len() / 4);
    worker.machine.io.write(&worker.machine, channel, text)
}

fn print(worker: &mut Worker, text: &[u8]) -> Step {
    if send(worker, Channel::OUTPUT, text) {
        worker.hold_back_sequel(Channel::OUTPUT);
    }
    Ok(())
}

pub(super) fn write(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = term_text(worker, arguments[0], Style::PLAIN)?;
    print(worker, &text)
}

pub(super) fn writeq(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = term_text(worker, arguments[0], Style::QUOTED)?;
    print(worker, &text)
}

pub(super) fn writeln(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = line_text(worker, arguments[0])?;
    print(worker, &text)
}

pub(super) fn format(worker: &mut Worker, arguments: &[Term]) -> Step {
    let text = formatted_text(worker, Channel::OUTPUT, arguments[0], arguments[1])?;
    print(worker, &text)
}

pub(super) fn nl(worker: &mut Worker, _: &[Term]) -> Step {
    print(worker, b"\n")
}

pub(super) fn read(worker: &mut Worker, arguments: &[Term]) -> Step {
    let term = worker.read_term(Channel::INPUT)?;
    holds(worker.unify(arguments[0], term))
}

/// Obeys commands until it must stop, and then leaves a goal for the rest of them.
pub(super) fn stream(worker: &mut Worker, arguments: &[Term]) -> Step {
    let site = worker
        .site
        .ok_or_else(|| Stop::error("a stream of commands cannot run in a flat guard"))?;
    let mut stream = Stream::unpack(worker, arguments[0]);
    let stop = loop {
        match stream.step(worker) {
            Ok(false) => return Ok(()),
            Ok(true) if worker.must_yield() || worker.is_stopped() => break None,
            Ok(true) => {}
            Err(stop) => break Some(stop),
        }
    };
    let rest = stream.pack(worker);
    let goal = worker.new_goal(site, &[rest]);
    match stop {
        Some(stop) => worker.halt(goal, stop),
        None => worker.defer(goal),
    }
    Ok(())
}

fn name_of(worker: &Worker, command: Term) -> &'static str {
    match command.view() {
        View::Atom(name) | View::Structure(name, _) => worker.machine.atoms.name(name),
        _ => "",
    }
}

struct Stream {
    commands: Term,
    /// Marks the files that it has opened. Zero until it opens one.
    identity: i64,
    input: Channel,
    output: Channel,
}

impl Stream {
    /// The argument of the goal that continues it.
    fn pack(&self, worker: &mut Worker) -> Term {
        if self.identity == 0 {
            return self.commands;
        }
        let [identity, input, output] =
            [self.identity, self.input.0.into(), self.output.0.into()].map(Term::small);
        let name = worker.machine.atoms.intern(REDIRECTED);
        worker.compound(name, &[self.commands, identity, input, output])
    }

    fn unpack(worker: &Worker, term: Term) -> Stream {
        if let View::Structure(name, &[commands, identity, input, output]) = term.view()
            && worker.machine.atoms.name(name) == REDIRECTED
            && let [Some(identity), Some(input), Some(output)] =
                [identity, input, output].map(Term::as_small)
        {
            return Stream {
                commands,
                identity,
                input: Channel(input as RawFd),
                output: Channel(output as RawFd),
            };
        }
        Stream { commands: term, identity: 0, input: Channel::INPUT, output: Channel::OUTPUT }
    }

    /// Obeys the next command. False at the end of the stream.
    fn step(&mut self, worker: &mut Worker) -> Result<bool, Stop> {
        match worker.bound(self.commands)?.view() {
            View::List(command, rest) => {
                worker.charge(1);
                let command = worker.bound(command)?;
                let lags = match self.text_of(worker, command)? {
                    Some(text) => send(worker, self.output, &text),
                    None => self.obey(worker, command).map(|()| false)?,
                };
                self.commands = rest;
                let room = lags.then(|| worker.signal_of_room(self.output)).flatten();
                room.map_or(Ok(true), |signal| Err(worker.wait_for(signal)))
            }
            View::Atom(Atom::NIL) => {
                worker.machine.io.close_all(&worker.machine, self.identity);
                Ok(false)
            }
            _ => Err(Stop::error("a stream of commands must be a list")),
        }
    }

    /// What a command writes, if it is one that does.
    fn text_of(&self, worker: &mut Worker, command: Term) -> Result<Option<Cow<'_, [u8]>>, Stop> {
        let text = match (name_of(worker, command), command.arguments()) {
            ("write", &[term]) => term_text(worker, term, Style::PLAIN)?,
            ("writeq", &[term]) => term_text(worker, term, Style::QUOTED)?,
            ("writeln", &[term]) => line_text(worker, term)?,
            ("format", &[control, values]) => formatted_text(worker, self.output, control, values)?,
            ("nl", []) => return Ok(Some(b"\n".into())),
            ("put", &[code]) => {
                let character =
                    arithmetic::evaluate(worker, code, &[])?.as_small().and_then(path::character);
                character.ok_or_else(|| Stop::error("`put` takes a character code"))?.repeat(1)
            }
            ("tab", &[count]) => match arithmetic::evaluate(worker, count, &[])? {
                Number::Small(count) if worker.has_room(count.max(0) as usize) => {
                    b" ".repeat(count.max(0) as usize)
                }
                _ => return Err(Stop::error("`tab` takes an integer of moderate size")),
            },
            _ => return Ok(None),
        };
        Ok(Some(text.into()))
    }

    fn obey(&mut self, worker: &mut Worker, command: Term) -> Step {
        match (name_of(worker, command), command.arguments()) {
            ("ttyflush", []) => worker.machine.io.press(&worker.machine),
            ("read", &[wanted]) => {
                let term = worker.read_term(self.input)?;
                holds(worker.unify(wanted, term))?;
            }
            ("get0", &[wanted]) => {
                let code = worker
                    .read_character(self.input)?
                    .map_or(-1, |character| character.code().into());
                holds(worker.unify(wanted, Term::small(code)))?;
            }
            ("see", &[file]) => {
                let file = self.file_name(worker, file)?;
                self.input = worker.machine.io.open_input(self.identity, &file)?;
            }
            ("tell", &[file]) => {
                let file = self.file_name(worker, file)?;
                self.output = worker.machine.io.open_output(self.identity, &file)?;
            }
            ("seen", []) => worker
                .machine
                .io
                .close(&worker.machine, std::mem::replace(&mut self.input, Channel::INPUT)),
            ("told", []) => worker
                .machine
                .io
                .close(&worker.machine, std::mem::replace(&mut self.output, Channel::OUTPUT)),
            _ => {
                let command = Writer::new(&worker.machine).abbreviate(command, &[]);
                return Err(Stop::error(format!(
                    "`{command}` is not a command of an input or output stream"
                )));
            }
        }
        Ok(())
    }

    /// The name of a file that is about to be opened.
    fn file_name(&mut self, worker: &mut Worker, file: Term) -> Result<OsString, Stop> {
        worker.ground(file)?;
        if self.identity == 0 {
            self.identity = worker.machine.io.new_identity();
        }
        let name = match file.view() {
            View::Atom(name) => Some(worker.machine.atoms.bytes(name).to_vec()),
            _ => path::text(file),
        };
        name.map(OsString::from_vec)
            .ok_or_else(|| Stop::error("the name of a file must be an atom or a string"))
    }
}
