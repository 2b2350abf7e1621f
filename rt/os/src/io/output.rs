//! A buffered output.

use std::io::{Error, ErrorKind};
use std::time::{Duration, Instant};

use lfcc_rt_core::machine::{Ending, Machine};
use lfcc_rt_sys::descriptors;

use super::{Channel, Source};
use crate::call::write_gently;
use crate::errors::{Fault, Outcome};
use crate::events::{Direction, is_ready};
use crate::linger::STALLED;
use crate::outside::WithOutside;

/// The capacity of a pipe.
pub(crate) const BUFFER: usize = 64 << 10;
/// How long text may wait to be sent, and how long a reader may hold up every goal. Too short for a
/// person to notice, and long enough that the extra writes cost nothing.
const PATIENCE: Duration = Duration::from_millis(30);

pub(crate) struct Output {
    pub(super) source: Source,
    pub(super) column: usize,
    buffer: Vec<u8>,
    /// How much of `buffer` has been sent.
    sent: usize,
    /// When the first text in the buffer was written.
    since: Option<Instant>,
    /// The device and the inode, if it is open for writing.
    pub(super) identity: Option<(u64, u64)>,
    is_terminal: bool,
    /// No reader can hold it up, and epoll cannot watch it.
    is_regular: bool,
    /// Its reader has outlasted the patience of [`Output::press`], and has yet to catch up.
    pub(super) lags: bool,
    /// The error that ended sending. What is written after it is dropped.
    pub(super) error: Option<i32>,
    /// The program has been given that error.
    is_reported: bool,
}

/// How many characters the last line has once `text` is written at `column`.
pub(crate) fn column_after(column: usize, text: &[u8]) -> usize {
    let (column, line) = match text.iter().rposition(|&byte| byte == b'\n') {
        Some(newline) => (0, &text[newline + 1..]),
        None => (column, text),
    };
    column + lfcc_syntax::characters::count(line)
}

impl Output {
    pub(super) fn new(source: Source) -> Output {
        let is_terminal = descriptors::is_terminal(source.channel.0);
        let writable = descriptors::status_if_writable(source.channel.0);
        Output {
            source,
            column: 0,
            buffer: Vec::new(),
            sent: 0,
            since: None,
            identity: writable.map(|status| (status.st_dev, status.st_ino)),
            is_terminal,
            is_regular: writable
                .is_none_or(|status| status.st_mode & libc::S_IFMT == libc::S_IFREG),
            lags: false,
            error: None,
            is_reported: false,
        }
    }

    pub(crate) fn queued(&self) -> usize {
        self.buffer.len() - self.sent
    }

    /// Has `fill` add to the buffer, moves `column` past that, and tells whether it is now due to be sent.
    pub(crate) fn append(&mut self, column: &mut usize, fill: impl FnOnce(&mut Vec<u8>)) -> bool {
        let start = self.buffer.len();
        fill(&mut self.buffer);
        let text = &self.buffer[start..];
        *column = column_after(*column, text);
        self.since.get_or_insert_with(Instant::now);
        self.queued() >= BUFFER || self.is_terminal && text.contains(&b'\n')
    }

    /// Sends everything, unless the reader takes more than a moment. So while it keeps up, no goal waits
    /// and the order of goals does not depend on it.
    pub(super) fn press(&mut self, machine: &Machine) {
        let deadline = Instant::now() + if self.lags { Duration::ZERO } else { PATIENCE };
        loop {
            self.send_at_once(machine);
            let left = deadline.saturating_duration_since(Instant::now()).as_millis() as i32;
            if self.queued() == 0 || left == 0 {
                break;
            }
            is_ready(self.source.channel.0, Direction::Out, left);
        }
        self.lags = self.queued() > 0;
        self.watch_for_room(machine);
    }

    pub(super) fn is_stale(&self) -> bool {
        self.since.is_some_and(|since| since.elapsed() >= PATIENCE)
    }

    /// Sends everything, however long that takes.
    pub(super) fn flush(&mut self, machine: &Machine) {
        self.send_with(machine, |fd, bytes| match descriptors::write(fd, bytes) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                is_ready(fd, Direction::Out, -1);
                Err(ErrorKind::Interrupted.into())
            }
            written => written,
        });
    }

    /// Sends what can go at once. The event loop takes a turn when more can.
    pub(crate) fn offer(&mut self, machine: &Machine) {
        self.send_at_once(machine);
        self.watch_for_room(machine);
    }

    fn send_at_once(&mut self, machine: &Machine) {
        if self.is_regular { self.flush(machine) } else { self.send_with(machine, write_gently) }
    }

    fn watch_for_room(&mut self, machine: &Machine) {
        if self.queued() > 0
            && machine.events().watch(self.source.channel.0, Direction::Out, None).is_err()
        {
            self.flush(machine);
        }
    }

    fn send_with(&mut self, machine: &Machine, write: fn(i32, &[u8]) -> Result<usize, Error>) {
        while self.error.is_none() && self.queued() > 0 {
            match write(self.source.channel.0, &self.buffer[self.sent..]) {
                Ok(0) => self.fail(machine, &ErrorKind::WriteZero.into()),
                Ok(written) => self.sent += written,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    if self.sent > self.queued() {
                        self.buffer.drain(..std::mem::take(&mut self.sent));
                    }
                    return;
                }
                Err(error) => self.fail(machine, &error),
            }
        }
        self.buffer.clear();
        self.buffer.shrink_to(2 * BUFFER);
        (self.sent, self.since, self.lags) = (0, None, false);
    }

    /// The run goes on after an error on a standard stream, which the program may yet ask for, unless the
    /// reader of its results has gone.
    fn fail(&mut self, machine: &Machine, error: &Error) {
        self.error = Some(error.raw_os_error().unwrap_or(libc::EIO));
        if self.source.opened.is_some() {
            machine.io().note_loss(&self.source.name.display(), error);
            machine.end(Ending::Unheard);
        } else if self.source.channel == Channel::OUTPUT && error.kind() == ErrorKind::BrokenPipe {
            machine.end(Ending::Unheard);
        }
    }

    /// Gives the program the error that has ended sending.
    pub(super) fn check(&mut self) -> Outcome<()> {
        self.is_reported = self.error.is_some();
        self.error.map_or(Ok(()), |code| Err(Fault::code(code)))
    }

    /// At the end of a run: notes a loss, unless the program knows of it and fails by itself.
    pub(super) fn account_for(&self, machine: &Machine, has_succeeded: bool) {
        let name = self.source.name.display();
        match self.error {
            None if self.queued() > 0 => machine.io().note_loss(&name, &STALLED),
            None | Some(libc::EPIPE) => {}
            Some(_) if self.is_reported && !has_succeeded => {}
            Some(code) => machine.io().note_loss(&name, &Error::from_raw_os_error(code)),
        }
    }
}
