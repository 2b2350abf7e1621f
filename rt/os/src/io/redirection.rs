//! The files that streams of commands open with `see` and `tell`, and the settings that they share.

use std::ffi::{OsStr, OsString};
use std::fs::{File, OpenOptions};
use std::io::IsTerminal;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::sync::MutexGuard;

use lfcc_abi::Atom;
use lfcc_rt_core::Stop;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::sync::lock;

use super::{Channel, Files, Input, Io, Output, Source};
use crate::call::Call;
use crate::errors::Outcome;
use crate::events::Direction;
use crate::files;
use crate::outside::WithOutside;

#[derive(Default)]
pub(crate) struct Conventions {
    /// None is shown until the program has chosen one.
    pub(crate) prompt: Option<Atom>,
    /// A file that cannot be opened is a failure, not an error.
    pub(crate) file_errors_fail: bool,
}

impl Source {
    fn open(
        call: &Call,
        stream: i64,
        name: &OsStr,
        options: &mut OpenOptions,
        purpose: &str,
    ) -> Outcome<Source> {
        let file = files::open(Path::new(name), options).transpose();
        let file = file.ok_or_else(|| call.retry_soon())?.and_then(files::unless_directory);
        let file = file.map_err(|error| {
            if call.machine.io().conventions().file_errors_fail {
                Stop::Fail
            } else {
                Stop::error(format!("cannot {purpose} {}: {error}", name.display()))
            }
        })?;
        let channel = Channel(file.as_raw_fd());
        Ok(Source { channel, name: name.to_owned(), opened: Some((stream, file)) })
    }

    pub(crate) fn belongs_to(&self, stream: i64) -> bool {
        self.opened.as_ref().is_some_and(|&(owner, _)| owner == stream)
    }

    pub(crate) fn is_called(&self, stream: i64, name: &OsStr) -> bool {
        self.belongs_to(stream) && self.name == name
    }
}

impl Files {
    fn sources(&self) -> impl Iterator<Item = &Source> {
        let inputs = self.inputs.iter().map(|input| &input.source);
        inputs.chain(self.outputs.iter().map(|output| &output.source))
    }
}

impl Io {
    pub(crate) fn conventions(&self) -> MutexGuard<'_, Conventions> {
        lock(&self.conventions)
    }

    pub(crate) fn show_prompt(&self, machine: &Machine) {
        let prompt = self.conventions().prompt;
        if let Some(prompt) = prompt.filter(|_| std::io::stdin().is_terminal()) {
            self.write(machine, Channel::OUTPUT, &[machine.atoms.bytes(prompt)]);
        }
    }

    /// A positive number for a stream of commands to mark its files with.
    pub(crate) fn new_identity(&self) -> i64 {
        let mut files = self.files();
        files.identities += 1;
        files.identities
    }

    /// The name by which `see` or `tell` chooses an open channel.
    pub(crate) fn name_of(&self, channel: Channel) -> Option<OsString> {
        match channel {
            Channel::INPUT | Channel::OUTPUT => Some("user".into()),
            Channel::ERRORS => Some("user_error".into()),
            _ => self
                .files()
                .sources()
                .find(|source| source.channel == channel)
                .map(|source| source.name.clone()),
        }
    }

    /// A file that the stream has open already carries on where it was.
    pub(crate) fn open_input(call: &Call, stream: i64, name: &OsStr) -> Outcome<Channel> {
        if matches!(name.to_str(), Some("user" | "user_input")) {
            return Ok(Channel::INPUT);
        }
        let inputs = &mut call.machine.io().files().inputs;
        if let Some(open) = inputs.iter().find(|input| input.source.is_called(stream, name)) {
            return Ok(open.source.channel);
        }
        let source = Source::open(call, stream, name, File::options().read(true), "read")?;
        let channel = source.channel;
        inputs.push(Input::new(source));
        Ok(channel)
    }

    /// Likewise.
    pub(crate) fn open_output(call: &Call, stream: i64, name: &OsStr) -> Outcome<Channel> {
        match name.to_str() {
            Some("user" | "user_output") => return Ok(Channel::OUTPUT),
            Some("user_error") => return Ok(Channel::ERRORS),
            _ => {}
        }
        let outputs = &mut call.machine.io().files().outputs;
        if let Some(open) = outputs.iter().find(|output| output.source.is_called(stream, name)) {
            return Ok(open.source.channel);
        }
        let mut options = File::options();
        options.write(true).create(true).truncate(true);
        let source = Source::open(call, stream, name, &mut options, "write to")?;
        let channel = source.channel;
        outputs.push(Output::new(source));
        Ok(channel)
    }

    /// Closes the chosen files together, once all their output has gone. The standard ones stay open.
    pub(crate) fn close(call: &Call, chosen: &dyn Fn(&Source) -> bool) -> Outcome<()> {
        let chosen = |source: &Source| source.opened.is_some() && chosen(source);
        let mut files = call.machine.io().files();
        let mut lagging = None;
        for output in files.outputs.iter_mut().filter(|output| chosen(&output.source)) {
            output.offer(call.machine);
            lagging = lagging.or((output.queued() > 0).then_some(output.source.channel));
        }
        if let Some(channel) = lagging {
            return Err(call.wait_for(channel.0, Direction::Out));
        }
        for source in files.sources().filter(|source| chosen(source)) {
            call.machine.events().forget(source.channel.0);
        }
        files.inputs.retain(|input| !chosen(&input.source));
        files.outputs.retain(|output| !chosen(&output.source));
        Ok(())
    }
}
