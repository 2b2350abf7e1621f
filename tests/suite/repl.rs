//! `lfcc repl`, through a pseudo-terminal and through pipes.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Child;
use std::ptr;
use std::time::{Duration, Instant};

use crate::project::Project;
use crate::support::{self, Finished};

const PROGRAM: &str = "double(X, Y) :- Y := 2 * X.\nspin :- spin.\nlonely(Unused).\n";
const PATIENCE: Duration = Duration::from_secs(60);
const UP: &str = "\x1b[A";
const LEFT: &str = "\x1b[D";
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";

struct Terminal {
    child: Child,
    keyboard: File,
    /// What has been shown since the last text that was expected.
    unread: String,
}

impl Terminal {
    fn open(project: &Project) -> Terminal {
        let (mut ours, mut theirs) = (0, 0);
        let size = libc::winsize { ws_row: 24, ws_col: 200, ws_xpixel: 0, ws_ypixel: 0 };
        // SAFETY: the pointers are valid or null, and the new descriptors have no other owner.
        let (keyboard, device) = unsafe {
            assert_eq!(
                libc::openpty(&mut ours, &mut theirs, ptr::null_mut(), ptr::null(), &size),
                0
            );
            libc::fcntl(ours, libc::F_SETFD, libc::FD_CLOEXEC);
            libc::fcntl(theirs, libc::F_SETFD, libc::FD_CLOEXEC);
            (File::from_raw_fd(ours), OwnedFd::from_raw_fd(theirs))
        };
        let mut command = project.command(&["repl", "prog.lf"]);
        command
            .env("TERM", "xterm")
            .env("NO_COLOR", "1")
            .env("XDG_STATE_HOME", project.path("state"));
        command
            .stdin(device.try_clone().unwrap())
            .stdout(device.try_clone().unwrap())
            .stderr(device);
        // SAFETY: both calls are safe between fork and exec. They let Ctrl-C become a signal.
        unsafe {
            command.pre_exec(|| {
                libc::setsid();
                libc::ioctl(0, libc::TIOCSCTTY, 0);
                Ok(())
            })
        };
        let mut terminal =
            Terminal { child: command.spawn().unwrap(), keyboard, unread: String::new() };
        terminal.expect("?- ");
        terminal
    }

    fn press(&mut self, keys: &str) {
        self.keyboard.write_all(keys.as_bytes()).unwrap();
    }

    /// Waits for `text`, and gives what came before it.
    fn expect(&mut self, text: &str) -> String {
        let start = Instant::now();
        while !self.unread.contains(text) {
            assert!(start.elapsed() < PATIENCE, "no {text:?} in {:?}", self.unread);
            let mut request =
                libc::pollfd { fd: self.keyboard.as_raw_fd(), events: libc::POLLIN, revents: 0 };
            // SAFETY: the pointer is to one request.
            if unsafe { libc::poll(&mut request, 1, 100) } > 0 {
                let mut bytes = [0; 4096];
                let count = self.keyboard.read(&mut bytes).expect(&self.unread);
                self.unread += &String::from_utf8_lossy(&bytes[..count]).replace('\r', "");
            }
        }
        let (before, after) = self.unread.split_once(text).unwrap();
        let before = before.to_owned();
        self.unread = after.to_owned();
        before
    }

    /// Types `keys`, and waits for `answer` and the next prompt.
    fn ask(&mut self, keys: &str, answer: &str) -> String {
        self.press(keys);
        let before = self.expect(answer);
        self.expect("?- ");
        before
    }

    fn leave(mut self, keys: &str) {
        self.press(keys);
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn piped(project: &Project, arguments: &[&str], input: &str) -> Finished {
    let finished =
        support::wait(project.command(&["repl"]).args(arguments).spawn().unwrap(), input);
    assert!(finished.status.success(), "{finished:?}");
    finished
}

#[test]
fn lines_are_edited_completed_and_remembered() {
    let project = Project::new(PROGRAM);
    let mut terminal = Terminal::open(&project);
    terminal.ask("doub\t(4, X).\r", "X = 8\nyes\n");
    terminal.ask("rever\t([1,2], X), sati\t(true, F).\r", "X = [2,1]\nF = true\nyes\n");
    terminal.ask(&format!("X := 13.{LEFT}{LEFT}2\r"), "X = 123\nyes\n");
    terminal.ask(":lo\t pro\t\r", "% loaded prog.lf\n");
    terminal.press("double(5,\r");
    terminal.expect("|  ");
    terminal.ask("Y).\r", "Y = 10\nyes\n");
    terminal.leave(CTRL_D);
    let mut terminal = Terminal::open(&project);
    terminal.ask(&format!("{UP}\r"), "Y = 10\nyes\n");
    terminal.leave("halt.\r");
}

#[test]
fn control_c_stops_the_query_and_not_the_session() {
    let project = Project::new(PROGRAM);
    let mut terminal = Terminal::open(&project);
    for endless in ["spin", "read(_)"] {
        terminal.press(&format!("N := 111 * 3, write(N), {endless}.\r"));
        terminal.expect("333");
        terminal.ask(CTRL_C, "\ninterrupted\n");
    }
    terminal.press("double(1,\r");
    terminal.expect("|  ");
    terminal.ask(&format!("nonsense{CTRL_C}"), "\n");
    terminal.ask("double(2, X).\r", "X = 4\nyes\n");
    terminal.leave(":quit\r");
}

#[test]
fn a_query_reads_from_the_terminal() {
    let project = Project::new(PROGRAM);
    let mut terminal = Terminal::open(&project);
    terminal.press("N := 111 * 3, writeln(N), read(X), double(X, Y).\r");
    terminal.expect("333");
    terminal.ask("21.\r", "Y = 42\nyes\n");
}

#[test]
fn a_failed_reload_keeps_the_program() {
    let project = Project::new("version(V) :- V = 1.");
    let mut terminal = Terminal::open(&project);
    project.write("prog.lf", "version(V) :- V = (2.");
    let report = terminal.ask(":reload\r", "keeping the previous program");
    assert!(report.contains("prog.lf:1:"), "{report}");
    terminal.ask(":load absent.lf\r", "cannot read `absent.lf`");
    project.write("prog.lf", "version(V) :- V = 3.");
    terminal.ask("version(V).\r", "V = 1\n");
    terminal.ask(":r\r", "% loaded prog.lf\n");
    terminal.ask("version(V).\r", "V = 3\n");
}

#[test]
fn piped_queries_survive_every_ending() {
    let input = "% a comment\ndouble(1,\n X). write('a. b').\n1 = 2.\nwait(_).\nX := 1 / 0.\n\
                 doubel(1, X).\nf(.\n:what\nread(X).\n?- X = last";
    let finished = piped(&Project::new(PROGRAM), &["prog.lf"], input);
    let answers =
        "% loaded prog.lf\nX = 2\nyes\na. b\nyes\nno\nX = end_of_file\nyes\nX = last\nyes\n";
    assert_eq!(finished.stdout, answers);
    for report in ["failure", "deadlock", "zero", "query:1:1", "`double/2`", "no command `:what`"] {
        assert!(finished.stderr.contains(report), "{report}: {}", finished.stderr);
    }
    assert_eq!(finished.stderr.matches("warning").count(), 1, "{}", finished.stderr);
}

#[test]
fn a_bare_session_has_nothing_to_warn_of() {
    let query = "( 1 > 0 -> X = yes ; X = no ).";
    piped(&Project::new(PROGRAM), &[], query).prints("X = yes\nyes\n");
}

#[test]
fn queries_follow_the_dialect_of_the_first_file() {
    let project = Project::new(PROGRAM);
    project.write("my file.par", ":- op(700, xfx, ~>).\nmode one(^).\none(1).\n");
    let input =
        ":load 'my file'\n[prog, prog].\none(X) & double(X, Y), Z = (\"a\" ~> b).\nhalt.\nfail.\n";
    let answers =
        "% loaded my file.par\n% loaded my file.par, prog.lf\nX = 1\nY = 2\nZ = ([97]~>b)\nyes\n";
    assert_eq!(piped(&project, &[], input).stdout, answers);
    assert_eq!(piped(&project, &["--dialect", "ghc"], "X = \"a\".").stdout, "X = [97]\nyes\n");
}
