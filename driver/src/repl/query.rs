//! Runs a query on the interpreter in a child process, which can be stopped at any moment and takes
//! its heap and open files with it. Its output passes through here, so that what follows it can
//! start on a new line.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, Instant};

use lfcc_frontend::program::Program;

use crate::error::{Error, Result};
use crate::process::{self, Child};
use crate::signals;

/// How long a query outlives Ctrl-C, which lets the runtime flush what it has buffered.
const GRACE: Duration = Duration::from_millis(150);
/// The signal may go to another thread, so waiting for output cannot count on being interrupted.
const POLL_MILLISECONDS: u16 = 25;

pub enum Outcome {
    Success,
    Failure,
    /// A deadlock or an error, which the runtime has described.
    Reported,
    Interrupted,
}

/// Unless it `shares_input`, the query reads nothing: it would swallow the queries after it.
pub fn run(program: Program, shares_input: bool) -> Result<Outcome> {
    let cannot_start = |cause| Error::io("cannot start the query", &cause);
    let input =
        (!shares_input).then(|| File::open("/dev/null")).transpose().map_err(cannot_start)?;
    let (output, output_end) = output_channel().map_err(cannot_start)?;
    let (reports, reports_end) = pipe().map_err(cannot_start)?;
    let streams = [input.map(OwnedFd::from), Some(output_end), Some(reports_end)];
    let mut readers = [Some(output), Some(reports)];
    let child = Child::fork(streams, || {
        readers = [None, None];
        signals::ignore_interrupts();
        lfcc_interp::run(program, Vec::new())
    });
    let child = child.map_err(cannot_start)?;
    let was_stopped = relay(&child, readers);
    let status =
        child.wait().map_err(|cause| Error::io("cannot learn how the query ended", &cause))?;
    match status.code() {
        Some(0) => Ok(Outcome::Success),
        Some(1) => Ok(Outcome::Failure),
        Some(_) => Ok(Outcome::Reported),
        None if was_stopped => Ok(Outcome::Interrupted),
        None => Err(Error::failed(
            format!("the query was ended by signal {}", status.signal().unwrap_or_default()),
            "if the system ran out of memory, set a lower LF_MAX_HEAP",
        )),
    }
}

fn pipe() -> io::Result<(File, OwnedFd)> {
    io::pipe().map(|(reader, writer)| (OwnedFd::from(reader).into(), writer.into()))
}

/// A pseudo-terminal if our own output is a terminal, since the runtime then flushes every line.
fn output_channel() -> io::Result<(File, OwnedFd)> {
    io::stdout().is_terminal().then(process::raw_terminal).flatten().map_or_else(pipe, Ok)
}

/// Copies the child's output and reports until it has closed both. Tells whether it was stopped.
fn relay(child: &Child, mut streams: [Option<File>; 2]) -> bool {
    let mut screen = Screen::default();
    let mut buffer = vec![0; 64 << 10];
    let mut deadline = None;
    let mut was_stopped = false;
    while streams.iter().any(Option::is_some) {
        if deadline.is_none() && signals::is_interrupted() {
            deadline = Some(Instant::now() + GRACE);
        }
        if !was_stopped && (screen.is_gone || deadline.is_some_and(|end| Instant::now() >= end)) {
            child.kill();
            was_stopped = true;
        }
        // Output first: a report comes after all that the query printed.
        let Some((ready, mut stream)) = process::first_readable(&streams, POLL_MILLISECONDS) else {
            continue;
        };
        match stream.read(&mut buffer) {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            // A pseudo-terminal ends with an error.
            Ok(0) | Err(_) => streams[ready] = None,
            Ok(count) if ready == 0 => screen.show(&buffer[..count]),
            Ok(count) => screen.report(&buffer[..count]),
        }
    }
    // The terminal has echoed `^C`.
    screen.is_within_line |= signals::is_interrupted();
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
