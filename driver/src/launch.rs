//! Starts a freshly linked program for `lfcc run`.

use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use crate::error::Error;

/// Replaces this process with the program, which so inherits its streams, receives its signals and
/// gives its exit status. Returns only if that cannot be done.
pub fn become_program(executable: &File, source: &Path, arguments: &[OsString]) -> Error {
    let cause = Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd()))
        .arg0(source.with_extension(""))
        .args(arguments)
        .exec();
    Error::failed(
        format!("cannot start the compiled program: {cause}"),
        "point TMPDIR at a folder from which programs may run, or build with `lfcc FILE -o OUT`",
    )
}
