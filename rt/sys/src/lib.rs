//! Safe wrappers around the calls of the C library that Rust's own library lacks. They keep no state,
//! and know nothing of the runtime.

pub mod descriptors;
pub mod paths;
pub mod processes;
pub mod readiness;
pub mod sockets;
pub mod text;

use std::io::{self, Error};
use std::os::fd::{FromRawFd, OwnedFd, RawFd};

/// The result of a C function that gives a negative number for an error.
fn check<T: Default + PartialOrd>(result: T) -> io::Result<T> {
    if result < T::default() { Err(Error::last_os_error()) } else { Ok(result) }
}

/// The same for one that opens a descriptor.
///
/// # Safety
/// Nothing else owns that descriptor.
unsafe fn opened(result: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: by the contract.
    check(result).map(|fd| unsafe { OwnedFd::from_raw_fd(fd) })
}
