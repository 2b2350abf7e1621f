//! The files that a program has open, which all its workers share.
//!
//! Nothing may allocate on the heap while they are locked, since running out of it flushes them.

pub(crate) mod backlog;
pub(crate) mod input;
mod output;
mod redirection;

use std::ffi::OsString;
use std::fmt::Display;
use std::fs::File;
use std::os::fd::RawFd;
use std::sync::{Mutex, MutexGuard};

use lfcc_rt_core::machine::{Ending, Machine};
use lfcc_rt_core::sync::lock;

use crate::call::Call;
use crate::errors::Outcome;
use crate::events::Direction;
use crate::linger::linger;
use crate::outside::WithOutside;
use output::Output;

pub use input::Input;
pub(crate) use input::whole_characters;
pub(crate) use output::{BUFFER, column_after};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Channel(pub(crate) RawFd);

impl Channel {
    pub(crate) const INPUT: Channel = Channel(0);
    pub(crate) const OUTPUT: Channel = Channel(1);
    pub(crate) const ERRORS: Channel = Channel(2);
}

/// What an input or an output is connected to.
pub(crate) struct Source {
    pub(crate) channel: Channel,
    name: OsString,
    /// The identity of the stream that opened it, and the file, unless it is a standard one.
    opened: Option<(i64, File)>,
}

impl Source {
    fn standard(channel: Channel, name: &str) -> Source {
        Source { channel, name: name.into(), opened: None }
    }
}

struct Files {
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    identities: i64,
}

impl Files {
    fn index_of(&self, channel: Channel) -> Option<usize> {
        self.outputs.iter().position(|output| output.source.channel == channel)
    }

    /// The output that takes what is written to `channel`. If standard output and standard error go to one
    /// place they share a buffer, which keeps their order.
    fn carrier(&mut self, mut channel: Channel) -> Option<&mut Output> {
        if channel == Channel::ERRORS && self.outputs[0].identity == self.outputs[1].identity {
            channel = Channel::OUTPUT;
        }
        self.outputs.iter_mut().find(|output| output.source.channel == channel)
    }

    /// Queues the text that `fill` adds, and has `send` deal with what is due. Standard error is due at once,
    /// after standard output, since one person may be reading both.
    fn append(
        &mut self,
        channel: Channel,
        fill: impl FnOnce(&mut Vec<u8>),
        mut send: impl FnMut(&mut Output),
    ) {
        let Some(own) = self.index_of(channel) else { return };
        let mut column = self.outputs[own].column;
        let Some(carrier) = self.carrier(channel) else { return };
        let is_due = carrier.append(&mut column, fill);
        if channel == Channel::ERRORS {
            self.outputs[..2].iter_mut().for_each(send);
        } else if is_due {
            send(carrier);
        }
        self.outputs[own].column = column;
    }
}

/// A long text is queued and sent a buffer at a time, so that it is copied whole only if its reader lags.
pub(crate) fn portions<'a>(parts: &[&'a [u8]]) -> impl Iterator<Item = &'a [u8]> {
    parts.iter().flat_map(|part| part.chunks(BUFFER))
}

pub(crate) struct Io {
    files: Mutex<Files>,
    conventions: Mutex<redirection::Conventions>,
    losses: Mutex<Vec<String>>,
}

impl Default for Io {
    fn default() -> Io {
        let outputs = [(Channel::OUTPUT, "standard output"), (Channel::ERRORS, "standard error")];
        let files = Mutex::new(Files {
            inputs: vec![Input::new(Source::standard(Channel::INPUT, "standard input"))],
            outputs: outputs
                .map(|(channel, name)| Output::new(Source::standard(channel, name)))
                .into(),
            identities: 0,
        });
        Io { files, conventions: Mutex::default(), losses: Mutex::default() }
    }
}

impl Io {
    fn files(&self) -> MutexGuard<'_, Files> {
        lock(&self.files)
    }

    /// Takes the text whether or not there is room, and tells whether the reader lags. The writer cannot
    /// be given an error, so the run ends if standard output has had one.
    pub(crate) fn write(&self, machine: &Machine, channel: Channel, parts: &[&[u8]]) -> bool {
        let mut files = self.files();
        if channel == Channel::OUTPUT && files.outputs[0].error.is_some() {
            machine.end(Ending::Unheard);
        }
        let fill =
            |queue: &mut Vec<u8>| parts.iter().for_each(|part| queue.extend_from_slice(part));
        files.append(channel, fill, |output| output.press(machine));
        files.carrier(channel).is_some_and(|output| output.lags && output.queued() >= BUFFER)
    }

    /// Waits until at most `most` bytes are queued for a standard channel, and then queues a text. Gives
    /// the error that has ended sending, if one has.
    pub(crate) fn put(call: &Call, channel: Channel, most: usize, parts: &[&[u8]]) -> Outcome<()> {
        let mut files = call.machine.io().files();
        if let Some(output) = files.carrier(channel).filter(|output| output.queued() > most) {
            output.offer(call.machine);
            if output.queued() > most {
                return Err(call.wait_for(output.source.channel.0, Direction::Out));
            }
        }
        files.carrier(channel).map_or(Ok(()), Output::check)?;
        for bytes in portions(parts) {
            let fill = |queue: &mut Vec<u8>| queue.extend_from_slice(bytes);
            files.append(channel, fill, |output| output.offer(call.machine));
        }
        Ok(())
    }

    /// Has `fill` add to the queue of a standard channel, if [`Io::put`] would neither wait nor refuse.
    pub(crate) fn put_if_room(
        &self,
        machine: &Machine,
        channel: Channel,
        fill: &mut dyn FnMut(&mut Vec<u8>),
    ) {
        let mut files = self.files();
        if files.carrier(channel).is_some_and(|it| it.error.is_none() && it.queued() <= BUFFER) {
            files.append(channel, fill, |output| output.offer(machine));
        }
    }

    /// How many characters the current line has.
    pub(crate) fn column(&self, channel: Channel) -> usize {
        let files = self.files();
        files.index_of(channel).map_or(0, |index| files.outputs[index].column)
    }

    /// Sends all that is queued for the standard streams, and what can go at once to other files.
    pub(crate) fn flush(&self, machine: &Machine) {
        let mut files = self.files();
        let (standard, others) = files.outputs.split_at_mut(2);
        standard.iter_mut().for_each(|output| output.flush(machine));
        others.iter_mut().for_each(|output| output.offer(machine));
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

    /// Has the run end with status 3, because output has not arrived.
    pub(crate) fn note_loss(&self, name: &dyn Display, reason: &dyn Display) {
        let report = format!("error: cannot write to {name}: {reason}");
        let mut losses = lock(&self.losses);
        if !losses.contains(&report) {
            losses.push(report);
        }
    }

    /// At the end of a run: sends what is left.
    pub(crate) fn finish(&self, machine: &Machine, has_succeeded: bool) {
        self.flush(machine);
        let outputs = &mut self.files().outputs;
        linger(|| {
            outputs.iter_mut().for_each(|output| output.offer(machine));
            outputs.iter().map(Output::queued).sum()
        });
        outputs.iter().for_each(|output| output.account_for(machine, has_succeeded));
    }

    /// The reports of the output that was lost.
    pub(crate) fn losses(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.losses))
    }
}
