//! Runs a query on the interpreter in a child process, which can be stopped at any moment and takes
//! its heap and open files with it. Its output passes through here, so that what follows it can
//! start on a new line.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{mem, ptr};

use lfcc_frontend::program::Program;
use libc::{c_int, pid_t};

use crate::error::{Error, Result};

/// How long a query outlives Ctrl-C, which lets the runtime flush what it has buffered.
const GRACE: Duration = Duration::from_millis(150);
/// The signal may go to another thread, so waiting for output cannot count on being interrupted.
const POLL_MILLISECONDS: c_int = 25;
const PANIC_STATUS: u8 = 101;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub enum Outcome {
    Success,
    Failure,
    /// A deadlock or an error, which the runtime has described.
    Reported,
    Interrupted,
}

/// While this lives, Ctrl-C is for the query.
pub struct CatchingInterrupts {
    previous: libc::sigaction,
}

extern "C" fn note_interrupt(_: c_int) {
    INTERRUPTED.store(true, Ordering::SeqCst);
}

impl CatchingInterrupts {
    pub fn begin() -> CatchingInterrupts {
        INTERRUPTED.store(false, Ordering::SeqCst);
        // SAFETY: zeros are a valid `sigaction`, and the handler only stores to an atomic.
        unsafe {
            let [mut action, mut previous]: [libc::sigaction; 2] = mem::zeroed();
            action.sa_sigaction = note_interrupt as extern "C" fn(c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(libc::SIGINT, &action, &mut previous);
            CatchingInterrupts { previous }
        }
    }
}

impl Drop for CatchingInterrupts {
    fn drop(&mut self) {
        // SAFETY: this puts back what `sigaction` gave for the same signal.
        unsafe { libc::sigaction(libc::SIGINT, &self.previous, ptr::null_mut()) };
    }
}

/// Unless it `shares_input`, the query reads nothing: it would swallow the queries after it.
pub fn run(program: Program, shares_input: bool) -> Result<Outcome> {
    let cannot_start = |cause| Error::io("cannot start the query", &cause);
    let input =
        (!shares_input).then(|| File::open("/dev/null")).transpose().map_err(cannot_start)?;
    let (output, output_end) = output_channel().map_err(cannot_start)?;
    let (reports, reports_end) = pipe().map_err(cannot_start)?;
    // SAFETY: the only other thread is waiting to join this one, and so holds no lock.
    let child = match unsafe { libc::fork() } {
        -1 => return Err(cannot_start(io::Error::last_os_error())),
        0 => {
            drop((output, reports));
            be_child(program, [input.map(OwnedFd::from), Some(output_end), Some(reports_end)])
        }
        child => child,
    };
    drop((output_end, reports_end));
    let was_stopped = relay(child, [output, reports]);
    let mut status = 0;
    // SAFETY: `status` is there to be written.
    if unsafe { libc::waitpid(child, &mut status, 0) } == -1 {
        return Err(Error::io("cannot learn how the query ended", &io::Error::last_os_error()));
    }
    match libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status)) {
        Some(0) => Ok(Outcome::Success),
        Some(1) => Ok(Outcome::Failure),
        Some(_) => Ok(Outcome::Reported),
        None if was_stopped => Ok(Outcome::Interrupted),
        None => Err(Error::failed(
            format!("the query was ended by signal {}", libc::WTERMSIG(status)),
            "if the system ran out of memory, set a lower LF_MAX_HEAP",
        )),
    }
}

/// `streams` replace standard input, output and error.
fn be_child(program: Program, streams: [Option<OwnedFd>; 3]) -> ! {
    // SAFETY: these calls take no pointers, and the descriptors are open.
    unsafe {
        libc::signal(libc::SIGINT, libc::SIG_IGN);
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
        for (number, stream) in (0..).zip(streams) {
            if let Some(stream) = stream {
                libc::dup2(stream.as_raw_fd(), number);
            }
        }
    }
    let status = panic::catch_unwind(AssertUnwindSafe(|| lfcc_interp::run(program, Vec::new())));
    // SAFETY: the runtime has flushed its output, and all else belongs to the parent.
    unsafe { libc::_exit(status.unwrap_or(PANIC_STATUS).into()) }
}

fn pipe() -> io::Result<(File, OwnedFd)> {
    io::pipe().map(|(reader, writer)| (OwnedFd::from(reader).into(), writer.into()))
}

/// A pseudo-terminal if our own output is a terminal, since the runtime then flushes every line.
fn output_channel() -> io::Result<(File, OwnedFd)> {
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: each pointer is null where that is allowed, or points to a local of the right type.
    // After `openpty` succeeds, both descriptors are open and have no other owner.
    unsafe {
        if !io::stdout().is_terminal()
            || libc::openpty(&mut ours, &mut theirs, ptr::null_mut(), ptr::null(), ptr::null()) != 0
        {
            return pipe();
        }
        let mut settings = mem::zeroed();
        libc::tcgetattr(theirs, &mut settings);
        libc::cfmakeraw(&mut settings);
        libc::tcsetattr(theirs, libc::TCSANOW, &settings);
        Ok((File::from_raw_fd(ours), OwnedFd::from_raw_fd(theirs)))
    }
}

/// Copies the child's output and reports until it has closed both. Tells whether it was stopped.
fn relay(child: pid_t, mut streams: [File; 2]) -> bool {
    let request =
        |file: &File| libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let mut requests = streams.each_ref().map(request);
    let mut screen = Screen::default();
    let mut buffer = vec![0; 64 << 10];
    let mut deadline = None;
    let mut was_stopped = false;
    while requests.iter().any(|request| request.fd >= 0) {
        if deadline.is_none() && INTERRUPTED.load(Ordering::SeqCst) {
            deadline = Some(Instant::now() + GRACE);
        }
        if !was_stopped && (screen.is_gone || deadline.is_some_and(|end| Instant::now() >= end)) {
            // SAFETY: the child has not been waited for, so the number is still its own.
            unsafe { libc::kill(child, libc::SIGKILL) };
            was_stopped = true;
        }
        // SAFETY: the pointer and the length describe `requests`.
        if unsafe { libc::poll(requests.as_mut_ptr(), 2, POLL_MILLISECONDS) } <= 0 {
            continue;
        }
        // Output first: a report comes after all that the query printed.
        let Some(ready) = requests.iter().position(|request| request.revents != 0) else {
            continue;
        };
        match streams[ready].read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            // A pseudo-terminal ends with an error.
            Ok(0) | Err(_) => requests[ready].fd = -1,
            Ok(count) if ready == 0 => screen.show(&buffer[..count]),
            Ok(count) => screen.report(&buffer[..count]),
        }
    }
    // The terminal has echoed `^C`.
    screen.is_within_line |= INTERRUPTED.load(Ordering::SeqCst);
    screen.end_line();
    was_stopped
}

#[derive(Default)]
struct Screen {
    is_within_line: bool,
    is_gone: bool,
}

impl Screen {
    fn show(&mut self, bytes: &[u8]) {
        let mut output = io::stdout().lock();
        self.is_gone |= output.write_all(bytes).and_then(|()| output.flush()).is_err();
        self.is_within_line = !bytes.ends_with(b"\n");
    }

    fn report(&mut self, bytes: &[u8]) {
        self.end_line();
        // If standard error is gone there is nobody to tell.
        let _ = io::stderr().write_all(bytes);
    }

    fn end_line(&mut self) {
        if self.is_within_line {
            self.show(b"\n");
        }
    }
}
