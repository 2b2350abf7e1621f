//! The time and peak memory of one child process.

use std::io::{self, Read, Seek};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Instant;

use crate::Result;

#[derive(Clone, Copy)]
pub struct Usage {
    /// By the wall clock, from start to exit.
    pub seconds: f64,
    /// The peak resident set.
    pub megabytes: f64,
}

/// Runs `command`, which must succeed, and returns what it wrote to either stream.
pub fn run(command: &mut Command) -> Result<(Usage, String)> {
    let mut log = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?);
    // A hook makes the standard library fork. A child that shared our memory until `exec` would
    // have our resident set counted in its peak.
    // SAFETY: the hook does nothing.
    unsafe { command.pre_exec(|| Ok(())) };
    let start = Instant::now();
    let id = command.spawn()?.id() as libc::pid_t;
    let mut status = 0;
    // SAFETY: `rusage` holds only integers, for which zero is valid.
    let mut resources: libc::rusage = unsafe { std::mem::zeroed() };
    // SAFETY: both pointers lead to live locals, and nothing else waits for this child.
    if unsafe { libc::wait4(id, &mut status, 0, &mut resources) } != id {
        return Err(io::Error::last_os_error().into());
    }
    let seconds = start.elapsed().as_secs_f64();

    let mut printed = String::new();
    log.rewind()?;
    log.read_to_string(&mut printed)?;
    let status = ExitStatus::from_raw(status);
    if !status.success() {
        return Err(format!("{command:?} ended with {status}\n{printed}").into());
    }
    Ok((Usage { seconds, megabytes: resources.ru_maxrss as f64 / 1024.0 }, printed))
}
