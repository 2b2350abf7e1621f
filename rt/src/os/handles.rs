//! Open files, pipes and sockets. A program knows each by a number that is never used again, so a
//! closed handle cannot reach a descriptor that has been reused.

use std::fs::File;
use std::io::{self, Error, ErrorKind, Seek, SeekFrom, Write};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use super::{Call, Fault, Outcome, check};
use crate::events::Direction;
use crate::io::{BUFFER, Input, column_after};
use crate::machine::{Ending, Machine};

/// The numbers below this are the standard streams, which `crate::io` keeps.
pub(crate) const FIRST: i64 = 3;
/// How long a program that has ended waits for readers that take nothing.
const LINGER: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    Both,
    Listen,
}

pub(crate) struct Handle {
    pub(crate) file: File,
    pub(crate) access: Access,
    pub(crate) input: Input,
    pub(crate) column: usize,
    /// In a regular file, reading and writing share one position.
    is_regular: bool,
    /// A child has the descriptor too, and expects it to block.
    is_lent: bool,
    output: Vec<u8>,
    /// How much of `output` has been sent.
    sent: usize,
    /// The error that ended sending.
    broken: Option<i32>,
    /// The program has yet to be told of that.
    is_unreported: bool,
}

impl Handle {
    pub(crate) fn fd(&self) -> RawFd {
        self.file.as_raw_fd()
    }

    fn queued(&self) -> usize {
        self.output.len() - self.sent
    }

    /// Sends what can go at once, and tells whether anything changed.
    fn send(&mut self) -> bool {
        let before = self.queued();
        while self.queued() > 0 {
            let rest = &self.output[self.sent..];
            let written = if self.is_lent {
                super::write_gently(self.fd(), rest)
            } else {
                (&self.file).write(rest)
            };
            match written {
                Ok(count) if count > 0 => self.sent += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                other => self.break_off(other.err()),
            }
        }
        if self.sent >= self.queued() {
            self.output = self.output.split_off(std::mem::take(&mut self.sent));
        }
        self.queued() < before
    }

    fn break_off(&mut self, error: Option<Error>) {
        self.broken = Some(error.and_then(|error| error.raw_os_error()).unwrap_or(libc::EIO));
        (self.sent, self.is_unreported) = (self.output.len(), true);
    }

    /// Moves a regular file back over what was read ahead.
    fn give_back_input(&mut self) -> io::Result<()> {
        if self.is_regular && !self.input.unread().is_empty() {
            self.file.seek(SeekFrom::Current(-(self.input.unread().len() as i64)))?;
            self.input.restart();
        }
        Ok(())
    }
}

#[derive(Default)]
pub(crate) struct Handles {
    open: FxHashMap<i64, Handle>,
    issued: i64,
    /// Those with output that has not been tried yet.
    unsent: Vec<i64>,
    /// Those with output that waits for room.
    blocked: FxHashMap<RawFd, i64>,
}

pub(crate) fn set_blocking(fd: RawFd, blocks: bool) -> io::Result<()> {
    let wanted = libc::c_int::from(!blocks);
    // SAFETY: the request reads one integer.
    check(unsafe { libc::ioctl(fd, libc::FIONBIO, &wanted) }).map(drop)
}

impl Handles {
    /// `name` is for messages.
    pub(crate) fn add(
        &mut self,
        fd: impl Into<OwnedFd>,
        access: Access,
        name: &str,
    ) -> Outcome<i64> {
        let file = File::from(fd.into());
        set_blocking(file.as_raw_fd(), false)?;
        let handle = Handle {
            input: Input::borrowing(file.as_raw_fd(), name),
            is_regular: file.metadata()?.is_file(),
            file,
            access,
            column: 0,
            is_lent: false,
            output: Vec::new(),
            sent: 0,
            broken: None,
            is_unreported: false,
        };
        let number = FIRST + self.issued;
        self.issued += 1;
        self.open.insert(number, handle);
        Ok(number)
    }

    pub(crate) fn get(&mut self, number: i64) -> Outcome<&mut Handle> {
        self.open.get_mut(&number).ok_or_else(|| Fault::code(libc::EBADF))
    }

    pub(crate) fn input(&mut self, number: i64) -> Outcome<&mut Input> {
        let handle = self.get(number)?;
        if !matches!(handle.access, Access::Read | Access::Both) {
            return Err(Fault::code(libc::EBADF));
        }
        if handle.is_regular {
            handle.send();
            // The file may have grown.
            handle.input.ended = false;
        }
        Ok(&mut handle.input)
    }

    /// Queues `bytes`, once little enough is queued.
    pub(crate) fn write(&mut self, call: &Call, number: i64, bytes: &[u8]) -> Outcome<()> {
        if !matches!(self.get(number)?.access, Access::Write | Access::Both) {
            return Err(Fault::code(libc::EBADF));
        }
        self.drain(call, number, BUFFER)?;
        let handle = self.get(number)?;
        handle.give_back_input()?;
        let is_first = handle.queued() == 0;
        handle.column = column_after(handle.column, bytes);
        handle.output.extend_from_slice(bytes);
        self.unsent.extend(is_first.then_some(number));
        Ok(())
    }

    /// Waits until at most `most` bytes are queued.
    pub(crate) fn drain(&mut self, call: &Call, number: i64, most: usize) -> Outcome<()> {
        if self.get(number)?.queued() > most {
            self.send(call.machine, number);
        }
        let handle = self.get(number)?;
        if let Some(code) = handle.broken {
            handle.is_unreported = false;
            return Err(Fault::code(code));
        }
        if handle.queued() > most {
            Err(call.wait_for(handle.fd(), Direction::Out))
        } else {
            Ok(())
        }
    }

    fn send(&mut self, machine: &Machine, number: i64) {
        let Some(handle) = self.open.get_mut(&number) else { return };
        let fd = handle.fd();
        if handle.send() {
            machine.events().rouse(fd);
        }
        if handle.queued() > 0 {
            self.blocked.insert(fd, number);
            if let Err(error) = machine.events().watch(fd, Direction::Out, None) {
                handle.break_off(Some(error));
            }
        }
    }

    /// Closes a handle at once. The goals that wait for it find it closed.
    pub(crate) fn discard(&mut self, machine: &Machine, number: i64) -> Outcome<()> {
        let handle = self.open.remove(&number).ok_or_else(|| Fault::code(libc::EBADF))?;
        self.blocked.remove(&handle.fd());
        machine.events().forget(handle.fd());
        Ok(())
    }

    /// A copy of the descriptor, for a child.
    pub(crate) fn lend(&mut self, number: i64) -> Outcome<File> {
        let handle = self.get(number)?;
        if handle.access == Access::Listen {
            return Err(Fault::code(libc::EINVAL));
        }
        handle.give_back_input()?;
        set_blocking(handle.fd(), true)?;
        handle.is_lent = true;
        Ok(super::with_room_for_descriptors(|| handle.file.try_clone())?)
    }

    pub(crate) fn tend(&mut self, machine: &Machine, ready: &[RawFd]) {
        self.unsent.extend(ready.iter().filter_map(|fd| self.blocked.remove(fd)));
        for number in std::mem::take(&mut self.unsent) {
            self.send(machine, number);
        }
    }

    /// Sends what is queued for as long as somebody takes it, and closes everything.
    pub(super) fn finish(&mut self, machine: &Machine) {
        let mut last_progress = Instant::now();
        while !self.open.is_empty() && last_progress.elapsed() < LINGER {
            self.open.retain(|_, handle| {
                if handle.send() {
                    last_progress = Instant::now();
                }
                // A reader that has gone away is not an error of this program's.
                if let Some(code) = handle.broken.filter(|_| handle.is_unreported)
                    && !matches!(code, libc::EPIPE | libc::ECONNRESET)
                {
                    let (name, error) = (handle.input.name(), Error::from_raw_os_error(code));
                    machine.end(Ending::Error(format!("error: cannot write to {name}: {error}")));
                }
                handle.queued() > 0
            });
            if let Some(handle) = self.open.values().next() {
                crate::events::is_ready(handle.fd(), Direction::Out, 10);
            }
        }
        self.open.clear();
    }
}
