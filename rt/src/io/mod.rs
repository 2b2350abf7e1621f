//! The files that a program has open, which all its workers share.
//!
//! Nothing may allocate on the heap while they are locked, since running out of it flushes them.

mod backlog;
mod format;
pub(crate) mod import;
mod input;
mod output;

use std::ffi::{OsStr, OsString};
use std::fs::{File, OpenOptions};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use lfcc_syntax::Operators;

use crate::Stop;
use crate::events::Direction;
use crate::machine::Machine;
use crate::os::{Call, Outcome};
pub(crate) use format::format;
pub(crate) use import::TermText;
pub(crate) use input::{Input, whole_characters};
use output::Output;
pub(crate) use output::{BUFFER, column_after};

/// The name of the structure that holds the rest of a stream of commands, and then the files that
/// the stream has chosen. Reports show only the commands.
pub(crate) const REDIRECTED: &str = "$redirected";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Channel(pub(crate) RawFd);

impl Channel {
    pub(crate) const INPUT: Channel = Channel(0);
    pub(crate) const OUTPUT: Channel = Channel(1);
    pub(crate) const ERRORS: Channel = Channel(2);
}

/// What an input or an output is connected to.
struct Source {
    channel: Channel,
    name: OsString,
    /// The identity of the stream that opened it, and the file, unless it is a standard one.
    opened: Option<(i64, File)>,
}

impl Source {
    fn standard(channel: Channel, name: &str) -> Source {
        Source { channel, name: name.into(), opened: None }
    }

    fn open(
        stream: i64,
        name: &OsStr,
        options: &OpenOptions,
        purpose: &str,
    ) -> Result<Source, Stop> {
        let file = options.open(name).map_err(|error| {
            Stop::error(format!("cannot {purpose} {}: {error}", name.display()))
        })?;
        Ok(Source {
            channel: Channel(file.as_raw_fd()),
            name: name.to_owned(),
            opened: Some((stream, file)),
        })
    }

    fn belongs_to(&self, stream: i64) -> bool {
        self.opened.as_ref().is_some_and(|&(owner, _)| owner == stream)
    }
}

struct Files {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    identities: i64,
}

impl Files {
    /// The output that takes what is written to `channel`. If standard output and standard error go to one
    /// place they share a buffer, which keeps their order.
    fn carrier(&mut self, mut channel: Channel) -> Option<&mut Output> {
        if channel == Channel::ERRORS && self.outputs[0].identity == self.outputs[1].identity {
            channel = Channel::OUTPUT;
        }
        self.outputs.iter_mut().find(|output| output.source.channel == channel)
    }

    /// Queues text, and has `send` deal with what is due. Standard error is due at once, after standard
    /// output, since one person may be reading both.
    fn append(&mut self, channel: Channel, text: &[u8], mut send: impl FnMut(&mut Output)) {
        if let Some(own) = self.outputs.iter_mut().find(|own| own.source.channel == channel) {
            own.column = column_after(own.column, text);
        }
        let Some(carrier) = self.carrier(channel) else { return };
        let is_due = carrier.append(text);
        if channel == Channel::ERRORS {
            self.outputs[..2].iter_mut().for_each(send);
        } else if is_due {
            send(carrier);
        }
    }
}

pub(crate) struct Io(Mutex<Files>);

impl Default for Io {
    fn default() -> Io {
        let outputs = [(Channel::OUTPUT, "standard output"), (Channel::ERRORS, "standard error")];
        Io(Mutex::new(Files {
            inputs: vec![Input::new(Source::standard(Channel::INPUT, "standard input"))],
            outputs: outputs
                .map(|(channel, name)| Output::new(Source::standard(channel, name)))
                .into(),
            identities: 0,
        }))
    }
}

impl Io {
    fn files(&self) -> MutexGuard<'_, Files> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the text whether or not there is room, and tells whether the reader lags. If the text
    /// cannot be written, now or when it is flushed, the run ends.
    pub(crate) fn write(&self, machine: &Machine, channel: Channel, text: &[u8]) -> bool {
        let mut files = self.files();
        files.append(channel, text, |output| output.press(machine));
        files.carrier(channel).is_some_and(|output| output.lags && output.queued() >= BUFFER)
    }

    /// Waits until at most `most` bytes are queued for a standard channel, and then queues `bytes`.
    pub(crate) fn put(call: &Call, channel: Channel, most: usize, bytes: &[u8]) -> Outcome<()> {
        let mut files = call.machine.io.files();
        if let Some(output) = files.carrier(channel).filter(|output| output.queued() > most) {
            output.offer(call.machine);
            if output.queued() > most {
                return Err(call.wait_for(output.source.channel.0, Direction::Out));
            }
        }
        if !bytes.is_empty() {
            files.append(channel, bytes, |output| output.offer(call.machine));
        }
        Ok(())
    }

    /// How many characters the current line has.
    pub(crate) fn column(&self, channel: Channel) -> usize {
        self.files()
            .outputs
            .iter()
            .find(|output| output.source.channel == channel)
            .map_or(0, |output| output.column)
    }

    pub(crate) fn flush(&self, machine: &Machine) {
        self.files().outputs.iter_mut().for_each(|output| output.flush(machine));
    }

    /// Sends all output but that whose reader lags.
    pub(crate) fn press(&self, machine: &Machine) {
        self.files().outputs.iter_mut().for_each(|output| output.press(machine));
    }

    /// Sends as much output as can go without blocking.
    pub(crate) fn offer(&self, machine: &Machine) {
        self.files().outputs.iter_mut().for_each(|output| output.offer(machine));
    }

    pub(crate) fn with_standard_input<T>(&self, action: impl FnOnce(&mut Input) -> T) -> T {
        action(&mut self.files().inputs[0])
    }

    /// Offers what has waited long enough for someone to miss it.
    pub(crate) fn flush_if_stale(&self, machine: &Machine) {
        self.files()
            .outputs
            .iter_mut()
            .filter(|output| output.is_stale())
            .for_each(|output| output.offer(machine));
    }

    /// A positive number for a stream of commands to mark its files with.
    pub(crate) fn new_identity(&self) -> i64 {
        let mut files = self.files();
        files.identities += 1;
        files.identities
    }

    /// A file that the stream has open already carries on where it was.
    pub(crate) fn open_input(&self, stream: i64, name: &OsStr) -> Result<Channel, Stop> {
        if matches!(name.to_str(), Some("user" | "user_input")) {
            return Ok(Channel::INPUT);
        }
        let mut files = self.files();
        if let Some(channel) =
            find_open(files.inputs.iter().map(|input| &input.source), stream, name)
        {
            return Ok(channel);
        }
        // Opening a named pipe would otherwise stop every goal until it has a writer.
        let source = Source::open(
            stream,
            name,
            File::options().read(true).custom_flags(libc::O_NONBLOCK),
            "read",
        )?;
        let channel = source.channel;
        files.inputs.push(Input::new(source));
        Ok(channel)
    }

    /// A file that the stream has open already carries on where it was.
    pub(crate) fn open_output(&self, stream: i64, name: &OsStr) -> Result<Channel, Stop> {
        match name.to_str() {
            Some("user" | "user_output") => return Ok(Channel::OUTPUT),
            Some("user_error") => return Ok(Channel::ERRORS),
            _ => {}
        }
        let mut files = self.files();
        if let Some(channel) =
            find_open(files.outputs.iter().map(|output| &output.source), stream, name)
        {
            return Ok(channel);
        }
        let source = Source::open(
            stream,
            name,
            File::options().write(true).create(true).truncate(true),
            "write to",
        )?;
        let channel = source.channel;
        files.outputs.push(Output::new(source));
        Ok(channel)
    }

    /// The standard files stay open.
    pub(crate) fn close(&self, machine: &Machine, channel: Channel) {
        self.close_where(machine, |source| source.channel == channel && source.opened.is_some());
    }

    pub(crate) fn close_all(&self, machine: &Machine, stream: i64) {
        self.close_where(machine, |source| source.belongs_to(stream));
    }

    fn close_where(&self, machine: &Machine, chosen: impl Fn(&Source) -> bool) {
        let mut files = self.files();
        files.inputs.retain(|input| !chosen(&input.source));
        files
            .outputs
            .extract_if(.., |output| chosen(&output.source))
            .for_each(|mut output| output.flush(machine));
    }
}

fn find_open<'a>(
    mut sources: impl Iterator<Item = &'a Source>,
    stream: i64,
    name: &OsStr,
) -> Option<Channel> {
    sources
        .find(|source| source.belongs_to(stream) && source.name == name)
        .map(|source| source.channel)
}

/// The standard operators and a program's own, which come as a priority, a kind and a name each.
pub(crate) fn operators(declared: &[&str]) -> Operators {
    let mut operators = Operators::default();
    for [priority, kind, name] in declared.as_chunks().0 {
        // The front end has refused any declaration that is wrong.
        let _ = operators.declare(priority.parse().unwrap_or(0), kind, name);
    }
    operators
}
