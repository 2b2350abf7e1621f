//! Input and output: the direct primitives, and streams of commands.

use std::os::fd::RawFd;

use lfcc_abi::Atom;

use super::{Step, Stop, holds};
use crate::arithmetic::{self, Number};
use crate::io::{Channel, REDIRECTED};
use crate::writer::{Style, Writer};
use crate::{Allocate, Term, View, Worker, path};

fn print(worker: &mut Worker, channel: Channel, text: &str) -> Step {
    worker.charge(1 + text.len() / 4);
    worker.machine.io.write(&worker.machine, channel, text);
    Ok(())
}

fn print_term(worker: &mut Worker, channel: Channel, term: Term, style: Style, end: &str) -> Step {
    worker.ground(term)?;
    let text = Writer::new(&worker.machine).write(term, style)? + end;
    print(worker, channel, &text)
}

fn print_formatted(worker: &mut Worker, channel: Channel, control: Term, values: Term) -> Step {
    worker.ground(control)?;
    worker.ground(values)?;
    let column = worker.machine.io.column(channel);
    let text = crate::io::format(worker, control, values, column)?;
    print(worker, channel, &text)
}

pub(super) fn write(worker: &mut Worker, arguments: &[Term]) -> Step {
    print_term(worker, Channel::OUTPUT, arguments[0], Style::PLAIN, "")
}

pub(super) fn writeq(worker: &mut Worker, arguments: &[Term]) -> Step {
    print_term(worker, Channel::OUTPUT, arguments[0], Style::QUOTED, "")
}

pub(super) fn writeln(worker: &mut Worker, arguments: &[Term]) -> Step {
    print_term(worker, Channel::OUTPUT, arguments[0], Style::PLAIN, "\n")
}

pub(super) fn format(worker: &mut Worker, arguments: &[Term]) -> Step {
    print_formatted(worker, Channel::OUTPUT, arguments[0], arguments[1])
}

pub(super) fn nl(worker: &mut Worker, _: &[Term]) -> Step {
    print(worker, Channel::OUTPUT, "\n")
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
                self.obey(worker, command)?;
                self.commands = rest;
                Ok(true)
            }
            View::Atom(Atom::NIL) => {
                worker.machine.io.close_all(&worker.machine, self.identity);
                Ok(false)
            }
            _ => Err(Stop::error("a stream of commands must be a list")),
        }
    }

    fn obey(&mut self, worker: &mut Worker, command: Term) -> Step {
        let command = worker.bound(command)?;
        let name = match command.view() {
            View::Atom(name) | View::Structure(name, _) => worker.machine.atoms.name(name),
            _ => "",
        };
        match (name, command.arguments()) {
            ("write", &[term]) => print_term(worker, self.output, term, Style::PLAIN, "")?,
            ("writeq", &[term]) => print_term(worker, self.output, term, Style::QUOTED, "")?,
            ("writeln", &[term]) => print_term(worker, self.output, term, Style::PLAIN, "\n")?,
            ("format", &[control, values]) => {
                print_formatted(worker, self.output, control, values)?
            }
            ("nl", []) => print(worker, self.output, "\n")?,
            ("put", &[code]) => {
                let character =
                    arithmetic::evaluate(worker, code, &[])?.as_small().and_then(path::character);
                let character =
                    character.ok_or_else(|| Stop::error("`put` takes a character code"))?;
                print(worker, self.output, character.encode_utf8(&mut [0; 4]))?;
            }
            ("tab", &[count]) => match arithmetic::evaluate(worker, count, &[])? {
                Number::Small(count) if worker.has_room(count.max(0) as usize) => {
                    print(worker, self.output, &" ".repeat(count.max(0) as usize))?;
                }
                _ => return Err(Stop::error("`tab` takes an integer of moderate size")),
            },
            ("ttyflush", []) => worker.machine.io.flush(&worker.machine),
            ("read", &[wanted]) => {
                let term = worker.read_term(self.input)?;
                holds(worker.unify(wanted, term))?;
            }
            ("get0", &[wanted]) => {
                let code =
                    worker.read_character(self.input)?.map_or(-1, |character| character as i64);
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
    fn file_name(&mut self, worker: &mut Worker, file: Term) -> Result<String, Stop> {
        worker.ground(file)?;
        if self.identity == 0 {
            self.identity = worker.machine.io.new_identity();
        }
        match file.view() {
            View::Atom(name) => Ok(worker.machine.atoms.name(name).to_owned()),
            _ => path::text(file)
                .ok_or_else(|| Stop::error("the name of a file must be an atom or a string")),
        }
    }
}
