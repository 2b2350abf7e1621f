//! The system calls on processes and terminals that the standard library lacks.
//!
//! They rely on lfcc running one thread at a time: the main thread starts the compiler's and then
//! only waits for it, and the passes join every thread that they start.

use std::fs::File;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitStatus;
use std::{env, io, mem, ptr, thread};

const PANIC_STATUS: u8 = 101;

pub fn remove_variable(name: &str) {
    assert_eq!(thread::current().name(), Some("main"));
    // SAFETY: the main thread never runs beside another.
    unsafe { env::remove_var(name) };
}

/// A copy of this process that has not been waited for.
pub struct Child(libc::pid_t);

impl Child {
    /// Runs `body`, which gives the exit status, in a process that dies when this one does.
    /// `streams` replace its standard input, output and error.
    pub fn fork(streams: [Option<OwnedFd>; 3], body: impl FnOnce() -> u8) -> io::Result<Child> {
        // SAFETY: the only other thread is waiting to join this one, and so holds no lock.
        match unsafe { libc::fork() } {
            -1 => return Err(io::Error::last_os_error()),
            0 => {}
            child => return Ok(Child(child)),
        }
        // SAFETY: these calls take no pointers, and the descriptors are open.
        unsafe {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
            for (number, stream) in (0..).zip(streams) {
                if let Some(stream) = stream {
                    libc::dup2(stream.as_raw_fd(), number);
                }
            }
        }
        let status = panic::catch_unwind(AssertUnwindSafe(body));
        // SAFETY: `body` has flushed its output, and all else belongs to the parent.
        unsafe { libc::_exit(status.unwrap_or(PANIC_STATUS).into()) }
    }

    pub fn kill(&self) {
        // SAFETY: the child has not been waited for, so no other process has its number.
        unsafe { libc::kill(self.0, libc::SIGKILL) };
    }

    pub fn wait(self) -> io::Result<ExitStatus> {
        let mut status = 0;
        // SAFETY: `status` is there to be written.
        match unsafe { libc::waitpid(self.0, &mut status, 0) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(ExitStatus::from_raw(status)),
        }
    }
}

/// A pseudo-terminal that passes bytes on unchanged: the end to read, and the end to write.
pub fn raw_terminal() -> Option<(File, OwnedFd)> {
    let (mut reader, mut writer) = (0, 0);
    // SAFETY: each pointer is null where that is allowed, or points to a local of the right type.
    // After `openpty` succeeds, both descriptors are open and have no other owner.
    unsafe {
        if libc::openpty(&mut reader, &mut writer, ptr::null_mut(), ptr::null(), ptr::null()) != 0 {
            return None;
        }
        let mut settings = mem::zeroed();
        libc::tcgetattr(writer, &mut settings);
        libc::cfmakeraw(&mut settings);
        libc::tcsetattr(writer, libc::TCSANOW, &settings);
        Some((File::from_raw_fd(reader), OwnedFd::from_raw_fd(writer)))
    }
}

/// The first of `files` that has input or has ended, and its index, if one does in that time.
pub fn first_readable<const N: usize>(
    files: &[Option<File>; N],
    milliseconds: u16,
) -> Option<(usize, &File)> {
    let mut requests = files.each_ref().map(|file| libc::pollfd {
        fd: file.as_ref().map_or(-1, File::as_raw_fd),
        events: libc::POLLIN,
        revents: 0,
    });
    // SAFETY: the pointer and the length describe `requests`.
    if unsafe { libc::poll(requests.as_mut_ptr(), N as libc::nfds_t, milliseconds.into()) } <= 0 {
        return None;
    }
    let index = requests.iter().position(|request| request.revents != 0)?;
    Some((index, files[index].as_ref()?))
}
