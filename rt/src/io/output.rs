//! A buffered output.

use std::io::{Error, ErrorKind};
use std::time::{Duration, Instant};

use super::Source;
use crate::events::await_writable;
use crate::machine::{Ending, Machine};

/// The capacity of a pipe.
const BUFFER: usize = 64 << 10;
/// Too short for a person to notice, and long enough that the extra writes cost nothing.
const PATIENCE: Duration = Duration::from_millis(30);

pub(super) struct Output {
    pub(super) source: Source,
    pub(super) column: usize,
    buffer: String,
    /// When the first text in the buffer was written.
    since: Option<Instant>,
    is_terminal: bool,
    is_broken: bool,
}

impl Output {
    pub(super) fn new(source: Source) -> Output {
        // SAFETY: this only asks about the descriptor.
        let is_terminal = unsafe { libc::isatty(source.channel.0) } == 1;
        Output {
            source,
            column: 0,
            buffer: String::new(),
            since: None,
            is_terminal,
            is_broken: false,
        }
    }

    pub(super) fn write(&mut self, machine: &Machine, text: &str) {
        let last_line = text.rsplit_once('\n').map(|(_, line)| line);
        self.column = last_line
            .map_or_else(|| self.column + text.chars().count(), |line| line.chars().count());
        self.buffer.push_str(text);
        self.since.get_or_insert_with(Instant::now);
        if self.buffer.len() >= BUFFER || self.is_terminal && last_line.is_some() {
            self.flush(machine);
        }
    }

    pub(super) fn is_stale(&self) -> bool {
        self.since.is_some_and(|since| since.elapsed() >= PATIENCE)
    }

    pub(super) fn flush(&mut self, machine: &Machine) {
        if !self.is_broken
            && let Err(error) = self.send()
        {
            self.is_broken = true;
            machine.end(if error.kind() == ErrorKind::BrokenPipe && self.source.opened.is_none() {
                Ending::Success
            } else {
                Ending::Error(format!("error: cannot write to {}: {error}", self.source.name))
            });
        }
        self.buffer.clear();
        self.buffer.shrink_to(2 * BUFFER);
        self.since = None;
    }

    fn send(&self) -> Result<(), Error> {
        let (fd, mut rest) = (self.source.channel.0, self.buffer.as_bytes());
        while !rest.is_empty() {
            // SAFETY: the pointer and the length describe `rest`.
            match usize::try_from(unsafe { libc::write(fd, rest.as_ptr().cast(), rest.len()) }) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => rest = &rest[written..],
                Err(_) => match Error::last_os_error() {
                    error if error.kind() == ErrorKind::Interrupted => {}
                    error if error.kind() == ErrorKind::WouldBlock => await_writable(fd),
                    error => return Err(error),
                },
            }
        }
        Ok(())
    }
}
