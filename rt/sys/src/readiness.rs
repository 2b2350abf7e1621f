//! Waiting for descriptors to be ready. A wait is in milliseconds, and -1 is for ever.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};

use crate::{check, opened};

/// How many descriptors one wait gives.
const BATCH: usize = 1024;

pub struct Epoll(OwnedFd);

impl Epoll {
    pub fn new() -> io::Result<Epoll> {
        // SAFETY: this touches no memory, and gives a descriptor that nothing else owns.
        unsafe { opened(libc::epoll_create1(libc::EPOLL_CLOEXEC)) }.map(Epoll)
    }

    pub fn control(&self, operation: libc::c_int, fd: RawFd, events: u32) -> io::Result<()> {
        let mut event = libc::epoll_event { events, u64: fd as u64 };
        // SAFETY: the event outlives the call.
        check(unsafe { libc::epoll_ctl(self.0.as_raw_fd(), operation, fd, &mut event) }).map(drop)
    }

    pub fn wait(&self, milliseconds: libc::c_int) -> Vec<RawFd> {
        let mut events = Vec::<libc::epoll_event>::with_capacity(BATCH);
        // SAFETY: there is room for `BATCH` events, and the call says how many it has written.
        unsafe {
            let count = libc::epoll_wait(
                self.0.as_raw_fd(),
                events.as_mut_ptr(),
                BATCH as i32,
                milliseconds,
            );
            events.set_len(count.max(0) as usize);
        }
        events.iter().map(|event| event.u64 as RawFd).collect()
    }
}

/// Waits for `events` on one descriptor, and gives those that have happened.
pub fn poll(fd: RawFd, events: i16, milliseconds: libc::c_int) -> i16 {
    let mut request = libc::pollfd { fd, events, revents: 0 };
    // SAFETY: the pointer is to one request.
    unsafe { libc::poll(&mut request, 1, milliseconds) };
    request.revents
}
