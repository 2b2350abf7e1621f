//! Open files, pipes and sockets. A program knows each by a number that is never used again, so a
//! closed handle cannot reach a descriptor that has been reused.

use std::fs::File;
use std::io::{self, Error, ErrorKind, Seek, SeekFrom, Write};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::fs::FileTypeExt;

use lfcc_rt_core::machine::Machine;
use lfcc_rt_sys::descriptors::{self, bytes_in, set_blocking, with_room_for_descriptors};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::call::{Call, write_gently};
use crate::errors::{Fault, Outcome};
use crate::events::{Direction, has_error};
use crate::io::{BUFFER, Input, column_after, portions};
use crate::linger::{STALLED, linger};
use crate::outside::WithOutside;
use crate::{files, sockets};

/// The numbers below this are the standard streams, which `crate::io` keeps.
pub(crate) const FIRST: i64 = 3;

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
    /// The child whose input it is, if that will be killed when the program ends.
    pub(crate) reader: Option<i32>,
    /// In a regular file, reading and writing share one position.
    is_regular: bool,
    is_socket: bool,
    was_written: bool,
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

    fn is_writable(&self) -> bool {
        matches!(self.access, Access::Write | Access::Both)
    }

    /// Sends what can go at once, and tells whether anything changed.
    fn send(&mut self) -> bool {
        let before = self.queued();
        while self.queued() > 0 {
            let rest = &self.output[self.sent..];
            let written =
                if self.is_lent { write_gently(self.fd(), rest) } else { (&self.file).write(rest) };
            match written {
                Ok(count) if count > 0 => self.sent += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                other => self.break_off(other.err()),
            }
        }
        if self.is_regular && self.queued() == 0 {
            self.output.clear();
            self.output.shrink_to(2 * BUFFER);
            self.sent = 0;
        } else if self.sent >= self.queued() {
            self.output = self.output.split_off(std::mem::take(&mut self.sent));
        }
        self.queued() < before
    }

    fn break_off(&mut self, error: Option<Error>) {
        self.broken = Some(error.and_then(|error| error.raw_os_error()).unwrap_or(libc::EIO));
        (self.sent, self.is_unreported) = (self.output.len(), true);
    }

    /// A socket takes output at once, and learns only later that its peer has refused it.
    fn check_delivery(&mut self) {
        if self.is_socket && self.was_written && self.broken.is_none() && has_error(self.fd()) {
            self.break_off(Some(Error::from_raw_os_error(libc::EPIPE)));
        }
    }

    /// Some file systems tell only here that they could not store what was written.
    fn close(self) -> io::Result<()> {
        if self.is_socket && self.was_written {
            sockets::drop_input(self.fd());
        }
        descriptors::close(self.file)
    }

    /// Closes it, and has the run report any loss of output that the program does not know of.
    fn close_unheard(self, machine: &Machine) {
        let name = self.input.name().to_string();
        // A reader that has gone away wanted no more.
        let is_loss =
            |code: &i32| self.is_unreported && !matches!(*code, libc::EPIPE | libc::ECONNRESET);
        let earlier = self.broken.filter(is_loss).map(Error::from_raw_os_error);
        if let Some(error) = earlier.or(self.close().err()) {
            machine.io().note_loss(&name, &error);
        }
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
    /// The [`Handle::reader`]s that have been written to.
    pub(super) fed: FxHashSet<i32>,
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
        let kind = file.metadata()?.file_type();
        let handle = Handle {
            input: Input::borrowing(file.as_raw_fd(), name),
            reader: None,
            is_regular: kind.is_file(),
            is_socket: kind.is_socket(),
            was_written: false,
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
            if handle.queued() > 0 {
                handle.send();
            }
            // The file may have grown.
            handle.input.ended = false;
        }
        Ok(&mut handle.input)
    }

    /// Queues a text, once little enough is queued.
    pub(crate) fn write(&mut self, call: &Call, number: i64, parts: &[&[u8]]) -> Outcome<()> {
        if !self.get(number)?.is_writable() {
            return Err(Fault::code(libc::EBADF));
        }
        self.drain(call, number, BUFFER)?;
        for bytes in portions(parts) {
            let handle = self.get(number)?;
            if handle.is_regular && handle.queued() > BUFFER {
                handle.send();
            }
            // The next call gives the error.
            if handle.broken.is_some() {
                break;
            }
            self.queue(number, &mut |output| output.extend_from_slice(bytes))?;
        }
        Ok(())
    }

    /// Has `fill` add to the queue, if little enough is queued and no error is due.
    pub(crate) fn write_if_room(&mut self, number: i64, fill: &mut dyn FnMut(&mut Vec<u8>)) {
        let has_room = |handle: &Handle| {
            handle.is_writable() && handle.broken.is_none() && handle.queued() <= BUFFER
        };
        if self.open.get(&number).is_some_and(has_room) {
            // A caller that sees nothing added tries `write`, and meets the error there.
            _ = self.queue(number, fill);
        }
    }

    fn queue(&mut self, number: i64, fill: &mut dyn FnMut(&mut Vec<u8>)) -> Outcome<()> {
        let handle = self.get(number)?;
        handle.give_back_input()?;
        let (is_first, start) = (handle.queued() == 0, handle.output.len());
        fill(&mut handle.output);
        let added = &handle.output[start..];
        handle.column = column_after(handle.column, added);
        if !added.is_empty() && !std::mem::replace(&mut handle.was_written, true) {
            let reader = handle.reader;
            self.fed.extend(reader);
        }
        self.unsent.extend(is_first.then_some(number));
        Ok(())
    }

    /// Waits until at most `most` bytes are queued.
    pub(crate) fn drain(&mut self, call: &Call, number: i64, most: usize) -> Outcome<()> {
        if self.get(number)?.queued() > most {
            self.send(call.machine, number);
        }
        let handle = self.get(number)?;
        if most == 0 {
            handle.check_delivery();
        }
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
                machine.events().rouse(fd);
            }
        }
    }

    /// The goals that wait for it find it closed.
    fn remove(&mut self, machine: &Machine, number: i64) -> Outcome<Handle> {
        let handle = self.open.remove(&number).ok_or_else(|| Fault::code(libc::EBADF))?;
        self.blocked.remove(&handle.fd());
        machine.events().forget(handle.fd());
        Ok(handle)
    }

    /// Closes a handle at once.
    pub(crate) fn discard(&mut self, machine: &Machine, number: i64) -> Outcome<()> {
        self.remove(machine, number).map(drop)
    }

    /// Closes a handle once its output has gone, or cannot go.
    pub(crate) fn close(&mut self, call: &Call, number: i64) -> Outcome<()> {
        match self.drain(call, number, 0) {
            Err(Fault::Wait) => Err(Fault::Wait),
            drained => drained.and(self.remove(call.machine, number)?.close().map_err(Fault::from)),
        }
    }

    /// Likewise, but leaves an error for the end of the run to report.
    pub(crate) fn release(&mut self, call: &Call, number: i64) -> Outcome<()> {
        self.send(call.machine, number);
        let handle = self.get(number)?;
        if handle.queued() > 0 {
            return Err(call.wait_for(handle.fd(), Direction::Out));
        }
        self.remove(call.machine, number).map(|handle| handle.close_unheard(call.machine))
    }

    /// A copy of the descriptor, for a child.
    pub(crate) fn lend(&mut self, call: &Call, number: i64) -> Outcome<File> {
        let handle = self.get(number)?;
        match handle.access {
            Access::Listen => return Err(Fault::code(libc::EINVAL)),
            Access::Read if files::awaits_writer(&handle.file)? => return Err(call.retry_soon()),
            _ => {}
        }
        handle.give_back_input()?;
        set_blocking(handle.fd(), true)?;
        handle.is_lent = true;
        Ok(with_room_for_descriptors(|| handle.file.try_clone())?)
    }

    pub(crate) fn tend(&mut self, machine: &Machine, ready: &[RawFd]) {
        self.unsent.extend(ready.iter().filter_map(|fd| self.blocked.remove(fd)));
        for number in std::mem::take(&mut self.unsent) {
            self.send(machine, number);
        }
    }

    /// Sends what is queued for as long as somebody takes it, and closes everything.
    pub(super) fn finish(&mut self, machine: &Machine) {
        // What a pipe still holds is lost too, if its reader is about to be killed.
        let undelivered = |handle: &Handle| {
            let is_fed = handle.reader.is_some_and(|child| self.fed.contains(&child));
            let is_read = is_fed && !has_error(handle.fd());
            handle.queued() + if is_read { bytes_in(handle.fd()) } else { 0 }
        };
        linger(|| {
            self.open.values_mut().for_each(|handle| _ = handle.send());
            let done = self.open.extract_if(|_, handle| undelivered(handle) == 0);
            done.for_each(|(_, handle)| handle.close_unheard(machine));
            self.open.values().map(|handle| undelivered(handle).max(1)).sum()
        });
        for (_, handle) in self.open.drain() {
            machine.io().note_loss(&handle.input.name(), &STALLED);
        }
    }
}
