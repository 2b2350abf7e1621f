//! Files by their paths.

use std::ffi::CStr;
use std::io;

use crate::{check, opened};

pub fn access(path: &CStr, mode: libc::c_int) -> io::Result<()> {
    // SAFETY: the path ends in a zero byte.
    check(unsafe { libc::access(path.as_ptr(), mode) }).map(drop)
}

/// Gives the mask as it was.
pub fn set_umask(mask: u32) -> u32 {
    // SAFETY: this touches no memory.
    unsafe { libc::umask(mask) }
}

/// Makes a new, empty file whose path begins with `prefix`, and gives that path.
pub fn make_temporary(prefix: &CStr) -> io::Result<Vec<u8>> {
    let mut path = [prefix.to_bytes(), b"XXXXXX\0"].concat();
    // SAFETY: the path ends in a zero byte, and nothing else owns the descriptor.
    unsafe { opened(libc::mkostemp(path.as_mut_ptr().cast(), libc::O_CLOEXEC)) }?;
    path.pop();
    Ok(path)
}
