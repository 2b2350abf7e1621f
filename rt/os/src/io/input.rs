//! Reading bytes, characters and terms. A goal whose input has not arrived waits, and has consumed
//! nothing.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::os::fd::RawFd;

use lfcc_abi::Atom;
use lfcc_rt_builtins::import::{TermText, newlines};
use lfcc_rt_builtins::operators::WithOperators;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::{Stop, Term, Worker};
use lfcc_rt_sys::{descriptors, text};
use lfcc_syntax::characters::Character;
use lfcc_syntax::{Operators, StreamReader};

use super::{Channel, Source};
use crate::events::{Direction, is_ready};
use crate::outside::WithOutside;

const CHUNK: usize = 64 << 10;

/// What has been read from a descriptor, and not yet by the program.
pub struct Input {
    pub(super) source: Source,
    bytes: Vec<u8>,
    /// How many of `bytes` have been consumed.
    start: usize,
    /// The line there, from 1.
    pub(crate) line: i64,
    /// How many unread bytes are known to hold no newline.
    searched: usize,
    pub(crate) ended: bool,
    /// How far the search for the end of a term has come, if one has begun.
    reader: Option<StreamReader>,
}

/// The length of `bytes` without the beginning of a character whose other bytes would follow.
pub(crate) fn whole_characters(bytes: &[u8]) -> usize {
    let is_cut_short = |&start: &usize| {
        str::from_utf8(&bytes[start..])
            .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
    };
    (bytes.len().saturating_sub(3)..bytes.len()).find(is_cut_short).unwrap_or(bytes.len())
}

impl Input {
    pub(super) fn new(source: Source) -> Input {
        Input {
            source,
            bytes: Vec::new(),
            start: 0,
            line: 1,
            searched: 0,
            ended: false,
            reader: None,
        }
    }

    /// For a descriptor that the caller keeps open.
    pub(crate) fn borrowing(fd: RawFd, name: &str) -> Input {
        Input::new(Source::standard(Channel(fd), name))
    }

    pub(crate) fn name(&self) -> Cow<'_, str> {
        self.source.name.to_string_lossy()
    }

    pub(crate) fn fd(&self) -> RawFd {
        self.source.channel.0
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.line += newlines(&self.unread()[..count]);
        self.start += count;
        self.searched = 0;
        if self.reader.is_some() {
            self.reader = None;
        }
    }

    pub fn take(&mut self, count: usize) -> Vec<u8> {
        let start = self.start;
        self.skip(count);
        if count <= CHUNK.max(self.unread().len()) {
            return self.bytes[start..self.start].to_vec();
        }
        // A buffer that has grown for one long text goes with it.
        let rest = self.bytes.split_off(std::mem::take(&mut self.start));
        let mut taken = std::mem::replace(&mut self.bytes, rest);
        taken.drain(..start);
        taken
    }

    pub(crate) fn push_back(&mut self, machine: &Machine, bytes: &[u8]) {
        if let Some(start) = self.start.checked_sub(bytes.len()) {
            self.bytes[start..self.start].copy_from_slice(bytes);
            self.start = start;
        } else {
            self.bytes.splice(..std::mem::take(&mut self.start), bytes.iter().copied());
        }
        self.line -= newlines(bytes);
        self.skip(0);
        machine.events().rouse(self.fd());
    }

    /// Drops what was read ahead, because the position in the file has changed.
    pub(crate) fn restart(&mut self) {
        (self.start, self.ended) = (self.bytes.len(), false);
        self.skip(0);
    }

    /// Where the first newline is, among at most `most` unread bytes.
    pub(crate) fn find_newline(&mut self, most: usize) -> Option<usize> {
        let end = self.unread().len().min(most);
        let start = self.searched.min(end);
        let found = text::find_byte(&self.unread()[start..end], b'\n');
        self.searched = found.map_or(end, |offset| start + offset);
        found.map(|_| self.searched)
    }

    /// Reads once. False if that would block; `signal` is then bound when it would not.
    pub(crate) fn fill(&mut self, machine: &Machine, signal: Term) -> io::Result<bool> {
        // A stream that is winding down leaves the input to whoever reads it next.
        if machine.has_ended() {
            return Ok(false);
        }
        self.bytes.drain(..std::mem::take(&mut self.start));
        // Asking first suits descriptors that block, and named pipes that have yet to get a writer.
        if !is_ready(self.fd(), Direction::In, 0) {
            if self.bytes.is_empty() {
                self.bytes = Vec::new();
            }
            machine.events().watch(self.fd(), Direction::In, Some(signal))?;
            return Ok(false);
        }
        self.bytes.reserve(CHUNK);
        let fd = self.fd();
        match descriptors::read_more(fd, &mut self.bytes) {
            Ok(0) => self.ended = true,
            Ok(_) => {}
            Err(error)
                if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::WouldBlock) => {}
            Err(error) => return Err(error),
        }
        machine.events().rouse(fd);
        Ok(true)
    }

    /// Nothing if more input is needed, and otherwise the character unless the input has ended.
    fn character(&mut self) -> Option<Option<Character>> {
        let front = &self.unread()[..self.unread().len().min(4)];
        let character =
            Character::first(front).filter(|_| self.ended || whole_characters(front) > 0);
        self.skip(character.map_or(0, Character::width));
        (character.is_some() || self.ended).then_some(character)
    }

    /// Like [`Input::character`].
    pub(crate) fn term(&mut self, operators: &Operators) -> Option<Option<TermText>> {
        let unread = &self.bytes[self.start..];
        let text = if self.ended { unread } else { &unread[..whole_characters(unread)] };
        let length = self.reader.get_or_insert_default().extent(text, self.ended, operators)?;
        let (line, text) = (self.line, self.take(length));
        let is_term = !lfcc_syntax::is_layout(&text);
        Some(is_term.then(|| TermText { text, line, source: self.name().into_owned() }))
    }
}

/// Nothing at the end of the input.
pub(crate) fn read_character(
    worker: &mut Worker,
    channel: Channel,
) -> Result<Option<Character>, Stop> {
    read_with(worker, channel, Input::character)
}

/// `end_of_file` at the end of the input.
pub(crate) fn read_term(worker: &mut Worker, channel: Channel) -> Result<Term, Stop> {
    let machine = worker.machine.clone();
    let term = read_with(worker, channel, |input| input.term(machine.operators()))?;
    let Some(text) = term else { return Ok(Term::atom(Atom::END_OF_FILE)) };
    text.build(worker).map_err(|unread| Stop::error(unread.message))
}

/// Reads until `take` finds what it wants.
fn read_with<T>(
    worker: &mut Worker,
    channel: Channel,
    mut take: impl FnMut(&mut Input) -> Option<T>,
) -> Result<T, Stop> {
    let signal = worker.new_variable();
    let mut files = worker.machine.io().files();
    let input = files.inputs.iter_mut().find(|input| input.source.channel == channel);
    let input = input.ok_or_else(|| Stop::error("the file is not open"))?;
    loop {
        if let Some(found) = take(input) {
            return Ok(found);
        }
        if !worker.has_room(input.unread().len()) {
            return Err(Stop::error(format!(
                "a term in {} is too large for the heap",
                input.name()
            )));
        }
        let filled = input.fill(&worker.machine, signal);
        let name = input.name();
        if !filled.map_err(|error| Stop::error(format!("cannot read {name}: {error}")))? {
            drop(files);
            return Err(worker.wait_for(signal));
        }
    }
}
