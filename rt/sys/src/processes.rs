//! Child processes, and the time that processes have taken.

use std::io;
use std::os::fd::{OwnedFd, RawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

use crate::{check, opened};

/// A descriptor that is readable once the process has ended.
pub fn descriptor_of(pid: i32) -> io::Result<OwnedFd> {
    // SAFETY: this touches no memory, and gives a descriptor that nothing else owns.
    unsafe { opened(libc::syscall(libc::SYS_pidfd_open, pid, 0) as RawFd) }
}

pub fn kill_when_this_thread_ends(command: &mut Command) {
    let parent = std::process::id() as i32;
    // SAFETY: the closure only makes system calls, which are safe between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
            if libc::getppid() != parent {
                libc::_exit(1);
            }
            Ok(())
        });
    }
}

/// Gives `SIGCHLD` its default action.
pub fn stop_ignoring_children() {
    // SAFETY: no handler is installed.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

/// The status of a child, if it has ended.
pub fn reap(pid: i32, waits: bool) -> io::Result<Option<ExitStatus>> {
    let (mut status, options) = (0, if waits { 0 } else { libc::WNOHANG });
    // SAFETY: the call writes one integer.
    let reaped = check(unsafe { libc::waitpid(pid, &mut status, options) })?;
    Ok((reaped != 0).then(|| ExitStatus::from_raw(status)))
}

pub fn kill(pid: i32, signal: i32) -> io::Result<()> {
    // SAFETY: sending a signal touches no memory.
    check(unsafe { libc::kill(pid, signal) }).map(drop)
}

/// The microseconds that the program or its children have run, in user mode and in the system.
pub fn processor_time(whose: libc::c_int) -> [i64; 2] {
    // SAFETY: the structure holds only integers, and the call writes nothing else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(whose, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime].map(|time| time.tv_sec * 1_000_000 + time.tv_usec)
}
