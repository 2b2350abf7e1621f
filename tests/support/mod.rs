//! Runs `lfcc` and the programs that it builds, for every kind of test.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use tempfile::TempDir;

/// Only turns a hang into a failure; no test should come near it.
const PATIENCE: Duration = Duration::from_secs(120);
/// Keeps a runaway program from filling the memory.
const MOST_OUTPUT: u64 = 64 << 20;

#[derive(Debug)]
pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

/// The ways to run a program, all of which must agree.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub name: &'static str,
    pub native: bool,
    /// Collect and drain as often as possible.
    pub stress: bool,
}

pub const MODES: [Mode; 4] = [
    Mode { name: "interpreted", native: false, stress: false },
    Mode { name: "interpreted_stress", native: false, stress: true },
    Mode { name: "native", native: true, stress: false },
    Mode { name: "native_stress", native: true, stress: true },
];

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the driver lies in the workspace")
}

/// The source files of one of the project's folders, in order.
pub fn sources_in(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = entries
        .filter(|path| {
            path.extension().is_some_and(|ending| {
                ["lf", "ghc", "par", "kl1", "akl"].iter().any(|known| ending == *known)
            })
        })
        .collect();
    assert!(!paths.is_empty(), "{folder} holds no programs");
    paths.sort();
    paths
}

pub fn scratch() -> TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

/// A command with piped streams that does not inherit the developer's runtime settings.
pub fn command(program: impl AsRef<Path>) -> Command {
    let mut command = Command::new(program.as_ref());
    for (name, _) in env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"LF_"))
    {
        command.env_remove(name);
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn lfcc() -> Command {
    command(env!("CARGO_BIN_EXE_lfcc"))
}

pub fn finish(command: &mut Command) -> Finished {
    wait(command.spawn().unwrap(), "")
}

/// Feeds `input` to `child` and collects whichever of its streams are still piped.
pub fn wait(mut child: Child, input: &str) -> Finished {
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    thread::scope(|scope| {
        // A program is free to exit without reading its input.
        scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input.as_bytes()).ok()));
        let (stdout, stderr) = (scope.spawn(|| drain(stdout)), scope.spawn(|| drain(stderr)));
        let start = Instant::now();
        let status = loop {
            if let Some(status) = child.try_wait().unwrap() {
                break status;
            }
            if start.elapsed() > PATIENCE {
                child.kill().unwrap();
            }
            thread::sleep(Duration::from_millis(2));
        };
        Finished { status, stdout: stdout.join().unwrap(), stderr: stderr.join().unwrap() }
    })
}

fn drain(stream: Option<impl Read>) -> String {
    let mut bytes = Vec::new();
    if let Some(stream) = stream {
        stream.take(MOST_OUTPUT).read_to_end(&mut bytes).unwrap();
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
