//! `outstream/1` and `instream/1`: streams of the input and output commands of DEC-10 Prolog.

use std::ffi::OsString;
use std::os::fd::RawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use lfcc_abi::Atom;
use lfcc_rt_builtins::arithmetic::{self, Number};
use lfcc_rt_builtins::codes;
use lfcc_rt_builtins::writer::{REDIRECTED, Style, Writer};
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};

use super::io::{formatted_text, send, send_term};
use crate::call::Call;
use crate::errors::{Fault, Outcome};
use crate::io::{Channel, Io, Source, backlog, input};
use crate::outside::WithOutside;

/// What `prompt/2` finds before a program has chosen another.
const FIRST_PROMPT: &str = "|: ";

/// Obeys commands until it must stop, and then leaves a goal for the rest of them.
pub fn stream(worker: &mut Worker, arguments: &[Term]) -> Step {
    let site = worker
        .site
        .ok_or_else(|| Stop::error("a stream of commands cannot run in a flat guard"))?;
    let mut stream = Stream::unpack(worker, arguments[0]);
    let stop = loop {
        match stream.step(worker) {
            Ok(false) => return Ok(()),
            Ok(true) if worker.must_yield() || !worker.may_act() => break None,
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

/// Runs an action that may have to wait for the other end of a pipe.
fn attempt<T>(worker: &mut Worker, action: impl FnOnce(&Call) -> Outcome<T>) -> Result<T, Stop> {
    let signal = worker.new_variable();
    let outcome = action(&Call { worker, machine: &worker.machine, signal });
    outcome.map_err(|fault| match fault {
        Fault::Wait => worker.wait_for(signal),
        Fault::Refused { message, .. } => Stop::error(message),
        Fault::Stop(stop) => stop,
    })
}

fn close(worker: &mut Worker, chosen: &dyn Fn(&Source) -> bool) -> Step {
    attempt(worker, |call| Io::close(call, chosen))
}

fn file_name(worker: &mut Worker, file: Term) -> Result<OsString, Stop> {
    worker.ground(file)?;
    let name = match file.view() {
        View::Atom(name) => Some(worker.machine.atoms.bytes(name).to_vec()),
        _ => codes::text(file).map(Vec::from),
    };
    name.map(OsString::from_vec)
        .ok_or_else(|| Stop::error("the name of a file must be an atom or a string"))
}

/// Runs `read`, and shows the prompt if it must wait for a person.
fn prompted<T>(
    worker: &mut Worker,
    channel: Channel,
    read: fn(&mut Worker, Channel) -> Result<T, Stop>,
) -> Result<T, Stop> {
    let result = read(worker, channel);
    if matches!(result, Err(Stop::Wait)) && channel == Channel::INPUT {
        worker.machine.io().show_prompt(&worker.machine);
    }
    result
}

/// The code of the next character, or -1 at the end.
fn read_code(worker: &mut Worker, channel: Channel) -> Result<i64, Stop> {
    let character = prompted(worker, channel, input::read_character)?;
    Ok(character.map_or(-1, |character| character.code().into()))
}

fn change_prompt(worker: &mut Worker, old: Term, new: Term) -> Step {
    let present = worker.machine.io().conventions().prompt;
    let present = present.unwrap_or_else(|| worker.machine.atoms.intern(FIRST_PROMPT));
    // This comes first, so that `prompt(P, P)` only asks.
    holds(worker.unify(old, Term::atom(present)))?;
    let View::Atom(new) = worker.bound(new)?.view() else {
        return Err(Stop::error("a prompt must be an atom"));
    };
    worker.machine.io().conventions().prompt = Some(new);
    Ok(())
}

/// Obeys a command if writing is all that it does, and tells whether the reader lags.
fn write(
    worker: &mut Worker,
    output: Channel,
    name: &str,
    arguments: &[Term],
) -> Result<Option<bool>, Stop> {
    Ok(Some(match (name, arguments) {
        ("write" | "print", &[term]) => send_term(worker, output, term, Style::PLAIN, b"")?,
        ("writeq", &[term]) => send_term(worker, output, term, Style::QUOTED, b"")?,
        ("display", &[term]) => send_term(worker, output, term, Style::FUNCTIONAL, b"")?,
        ("writeln", &[term]) => send_term(worker, output, term, Style::PLAIN, b"\n")?,
        ("format", &[control, values]) => {
            let text = formatted_text(worker, output, control, values)?;
            send(worker, output, &text)
        }
        ("nl", []) => send(worker, output, b"\n"),
        ("put" | "ttyput", &[code]) => {
            let character =
                arithmetic::evaluate(worker, code, &[])?.as_small().and_then(codes::character);
            let refusal = || Stop::error(format!("`{name}` takes a character code"));
            send(worker, output, character.ok_or_else(refusal)?.encode(&mut [0; 4]))
        }
        ("tab" | "ttytab", &[count]) => match arithmetic::evaluate(worker, count, &[])? {
            Number::Small(count) if worker.has_room(count.max(0) as usize) => {
                send(worker, output, &b" ".repeat(count.max(0) as usize))
            }
            _ => return Err(Stop::error(format!("`{name}` takes an integer of moderate size"))),
        },
        _ => return Ok(None),
    }))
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

    /// Works on the next command. False at the end of the stream.
    fn step(&mut self, worker: &mut Worker) -> Result<bool, Stop> {
        match worker.bound(self.commands)?.view() {
            View::List(command, rest) => {
                worker.charge(1);
                let command = worker.bound(command)?;
                let name = name_of(worker, command);
                let is_for_terminal = matches!(name, "display" | "ttyput" | "ttytab");
                let output = if is_for_terminal { Channel::OUTPUT } else { self.output };
                let Some(lags) = write(worker, output, name, command.arguments())? else {
                    if self.obey(worker, name, command)? {
                        self.commands = rest;
                    }
                    return Ok(true);
                };
                self.commands = rest;
                let room = lags.then(|| backlog::signal_of_room(worker, output)).flatten();
                room.map_or(Ok(true), |signal| Err(worker.wait_for(signal)))
            }
            View::Atom(Atom::NIL) if self.identity == 0 => Ok(false),
            View::Atom(Atom::NIL) => {
                close(worker, &|source| source.belongs_to(self.identity)).map(|()| false)
            }
            _ => Err(Stop::error("a stream of commands must be a list")),
        }
    }

    /// False if the command is to be repeated. One that skips takes a character at a time, so that a
    /// long input holds up no other goal.
    fn obey(&mut self, worker: &mut Worker, name: &str, command: Term) -> Result<bool, Stop> {
        let input = if name.starts_with("tty") { Channel::INPUT } else { self.input };
        match (name, command.arguments()) {
            ("ttyflush", []) => worker.machine.io().press(&worker.machine),
            ("ttynl", []) => {
                send(worker, Channel::OUTPUT, b"\n");
                worker.machine.io().press(&worker.machine);
                backlog::limit_backlog(&worker.machine);
            }
            ("read", &[wanted]) => {
                let term = prompted(worker, input, input::read_term)?;
                holds(worker.unify(wanted, term))?;
            }
            ("get0" | "ttyget0" | "get" | "ttyget", &[wanted]) => {
                let code = read_code(worker, input)?;
                if !name.ends_with('0') && matches!(code, 0..=32 | 127) {
                    return Ok(false);
                }
                holds(worker.unify(wanted, Term::small(code)))?;
            }
            ("skip" | "ttyskip", &[last]) => {
                let last =
                    arithmetic::evaluate(worker, last, &[])?.as_small().and_then(Term::as_small);
                let last =
                    last.ok_or_else(|| Stop::error(format!("`{name}` takes a character code")))?;
                return Ok([last, -1].contains(&read_code(worker, input)?));
            }
            ("prompt", &[old, new]) => change_prompt(worker, old, new)?,
            ("fileerrors" | "nofileerrors", []) => {
                worker.machine.io().conventions().file_errors_fail = name == "nofileerrors";
            }
            _ => self.choose_files(worker, name, command)?,
        }
        Ok(true)
    }

    /// Obeys a command that opens, names or closes a file.
    fn choose_files(&mut self, worker: &mut Worker, name: &str, command: Term) -> Step {
        match (name, command.arguments()) {
            ("see" | "tell", &[file]) => {
                let file = file_name(worker, file)?;
                if self.identity == 0 {
                    self.identity = worker.machine.io().new_identity();
                }
                if name == "see" {
                    self.input =
                        attempt(worker, |call| Io::open_input(call, self.identity, &file))?;
                } else {
                    self.output =
                        attempt(worker, |call| Io::open_output(call, self.identity, &file))?;
                }
            }
            ("seeing" | "telling", &[wanted]) => {
                let channel = if name == "seeing" { self.input } else { self.output };
                let file = worker.machine.io().name_of(channel).unwrap_or_default();
                let file = worker.machine.atoms.intern_bytes(file.as_bytes());
                holds(worker.unify(wanted, Term::atom(file)))?;
            }
            ("seen", []) => {
                close(worker, &|source| source.channel == self.input)?;
                self.input = Channel::INPUT;
            }
            ("told", []) => {
                close(worker, &|source| source.channel == self.output)?;
                self.output = Channel::OUTPUT;
            }
            ("close", &[file]) => {
                let file = file_name(worker, file)?;
                let [ends_input, ends_output] = [self.input, self.output]
                    .map(|channel| worker.machine.io().name_of(channel).as_ref() == Some(&file));
                close(worker, &|source| source.is_called(self.identity, &file))?;
                self.input = if ends_input { Channel::INPUT } else { self.input };
                self.output = if ends_output { Channel::OUTPUT } else { self.output };
            }
            _ => {
                let command = Writer::new(&worker.machine).abbreviate(command, &[]);
                return Err(Stop::error(format!(
                    "`{command}` is not a command of an input or output stream"
                )));
            }
        }
        Ok(())
    }
}
