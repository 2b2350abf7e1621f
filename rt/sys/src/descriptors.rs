//! File descriptors: keeping the three standard ones taken, making room for more, and using them.

use std::fs::File;
use std::io::{self, PipeWriter};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, IntoRawFd, RawFd};

use crate::check;

/// Rust's own start-up, which `lfcc` has and compiled programs lack, would make a closed standard output
/// swallow everything. This runs before it.
#[used]
#[unsafe(link_section = ".init_array")]
static AT_START: extern "C" fn() = occupy_standard_descriptors;

/// Puts `/dev/null` in the place of each standard descriptor that is closed, so that no file that is
/// opened later is mistaken for it. Input is then empty and errors go unread, but standard output still
/// refuses what is written, since results must not vanish in silence.
pub extern "C" fn occupy_standard_descriptors() {
    for (fd, access) in [(0, libc::O_RDONLY), (1, libc::O_RDONLY), (2, libc::O_WRONLY)] {
        // SAFETY: the paths end in a zero byte. Each call gives the lowest free number, which is `fd`.
        unsafe {
            if libc::fcntl(fd, libc::F_GETFD) < 0 && libc::open(c"/dev/null".as_ptr(), access) < 0 {
                libc::open(c"/".as_ptr(), libc::O_RDONLY);
            }
        }
    }
}

/// Runs `open`, and raises the soft limit on open files if that is in its way.
pub fn with_room_for_descriptors<T>(mut open: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    match open() {
        // Another worker may have raised the limit since, so the second try does not depend on this one.
        Err(error) if error.raw_os_error() == Some(libc::EMFILE) => {
            raise_limit();
            open()
        }
        result => result,
    }
}

fn raise_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls touch only `limit`.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}

/// Reads once into the spare capacity of `bytes`, and tells how much came.
pub fn read_more(fd: RawFd, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let room = bytes.spare_capacity_mut();
    // SAFETY: the pointer and the length describe `room`, and the call says how much it has written.
    unsafe {
        let count = check(libc::read(fd, room.as_mut_ptr().cast(), room.len()))? as usize;
        bytes.set_len(bytes.len() + count);
        Ok(count)
    }
}

pub fn write(fd: RawFd, bytes: &[u8]) -> io::Result<usize> {
    // SAFETY: the pointer and the length describe `bytes`.
    Ok(check(unsafe { libc::write(fd, bytes.as_ptr().cast(), bytes.len()) })? as usize)
}

/// Does not block even if the descriptor does. Not every kind of file allows that.
pub fn write_without_waiting(fd: RawFd, bytes: &[u8]) -> io::Result<usize> {
    let piece = libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
    // SAFETY: the piece describes `bytes`, which the call only reads.
    Ok(check(unsafe { libc::pwritev2(fd, &piece, 1, -1, libc::RWF_NOWAIT) })? as usize)
}

/// Copies a byte from one pipe to another, without consuming it or blocking.
pub fn copy_next_byte(fd: RawFd, copy: &PipeWriter) -> io::Result<isize> {
    // SAFETY: this touches no memory.
    check(unsafe { libc::tee(fd, copy.as_raw_fd(), 1, libc::SPLICE_F_NONBLOCK) })
}

pub fn seek(fd: RawFd, offset: i64, origin: libc::c_int) -> io::Result<i64> {
    // SAFETY: this touches no memory.
    check(unsafe { libc::lseek(fd, offset, origin) })
}

/// Unlike dropping the file, this gives the error.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: nothing else owns the descriptor.
    check(unsafe { libc::close(file.into_raw_fd()) }).map(drop)
}

/// How much a pipe or a socket holds that has yet to be read.
pub fn bytes_in(fd: RawFd) -> usize {
    let mut count: libc::c_int = 0;
    // SAFETY: the request writes one integer, or nothing.
    unsafe { libc::ioctl(fd, libc::FIONREAD, &mut count) };
    count as usize
}

pub fn set_blocking(fd: RawFd, blocks: bool) -> io::Result<()> {
    let wanted = libc::c_int::from(!blocks);
    // SAFETY: the request reads one integer.
    check(unsafe { libc::ioctl(fd, libc::FIONBIO, &wanted) }).map(drop)
}

pub fn is_terminal(fd: RawFd) -> bool {
    // SAFETY: this only asks about the descriptor.
    unsafe { libc::isatty(fd) == 1 }
}

pub fn status_if_writable(fd: RawFd) -> Option<libc::stat> {
    let mut status = MaybeUninit::uninit();
    // SAFETY: both calls only ask about the descriptor, and if the second succeeds it fills in the status.
    unsafe {
        let is_writable = libc::fcntl(fd, libc::F_GETFL) & libc::O_ACCMODE != libc::O_RDONLY;
        (is_writable && libc::fstat(fd, status.as_mut_ptr()) == 0).then(|| status.assume_init())
    }
}
