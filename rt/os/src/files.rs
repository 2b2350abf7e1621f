//! Opening files by their paths, and the ways of named pipes, which may have no other end yet.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::Path;

use lfcc_rt_sys::descriptors::{self, with_room_for_descriptors};

use crate::events::{Direction, is_ready};

/// Nothing if it is a named pipe that has no reader yet. No event tells when one comes.
pub(crate) fn open(path: &Path, options: &mut OpenOptions) -> io::Result<Option<File>> {
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    match with_room_for_descriptors(|| options.open(path)) {
        Err(error)
            if error.raw_os_error() == Some(libc::ENXIO)
                && fs::metadata(path)?.file_type().is_fifo() =>
        {
            Ok(None)
        }
        opened => opened.map(Some),
    }
}

/// Refuses a directory, which the system lets a program open but not read.
pub(crate) fn unless_directory(file: File) -> io::Result<File> {
    if file.metadata()?.is_dir() {
        Err(io::Error::from_raw_os_error(libc::EISDIR))
    } else {
        Ok(file)
    }
}

/// Whether `file` is a named pipe that has never had a writer, where a read would find a false end.
pub(crate) fn awaits_writer(file: &File) -> io::Result<bool> {
    let fd = file.as_raw_fd();
    if !file.metadata()?.file_type().is_fifo() || is_ready(fd, Direction::In, 0) {
        return Ok(false);
    }
    let (_reader, copy) = with_room_for_descriptors(io::pipe)?;
    // This answers as a read would, and consumes nothing.
    match descriptors::copy_next_byte(fd, &copy) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(false),
        copied => Ok(copied? == 0),
    }
}
