//! How `lfcc` and its programs behave among other processes: pipes, signals, files and statuses.

use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;

use crate::project::{Project, names_in};
use crate::support::{MODES, Mode, finish, wait};

fn engines() -> impl Iterator<Item = Mode> {
    MODES.into_iter().filter(|mode| !mode.stress)
}

#[test]
fn run_passes_on_arguments_and_status_and_leaves_nothing() {
    let project = Project::new(
        "main([fail]) :- fail.\nmain([stall]) :- wait(_).\nmain([crash]) :- _ := 1 // 0 ;\n\
         main(Arguments) :- outstream([writeq(Arguments), nl]).\n",
    );
    for mode in engines() {
        finish(project.run(mode).args(["--", "a b", "", "--goal"])).prints("['a b','','--goal']\n");
        for (argument, status) in [("fail", 1), ("stall", 2), ("crash", 3)] {
            finish(project.run(mode).args(["--", argument])).complains(status, "prog.lf:");
        }
    }
    assert_eq!(project.files(), ["prog.lf"]);
    assert!(names_in(project.temporary.path()).is_empty());
}

#[test]
fn a_prompt_shows_before_input_is_awaited_and_a_signal_ends_the_program() {
    let project =
        Project::new("main :- instream([writeln(ready), read(X), writeln(X), read(_)]).\n");
    for mode in engines() {
        let mut child = project.run(mode).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let id = child.id() as libc::pid_t;
        // `wait` kills a child that hangs, which ends the reads below.
        let waiter = std::thread::spawn(move || wait(child, ""));
        assert_eq!(lines.next().unwrap().unwrap(), "ready");
        stdin.write_all(b"again.\n").unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), "again");
        // SAFETY: sending a signal touches no memory.
        assert_eq!(unsafe { libc::kill(id, libc::SIGTERM) }, 0);
        assert_eq!(waiter.join().unwrap().status.signal(), Some(libc::SIGTERM));
    }
    assert!(names_in(project.temporary.path()).is_empty());
}

#[test]
fn a_signal_during_the_link_leaves_nothing() {
    let project = Project::new("main.\n");
    project.write("interrupt", "kill -TERM $PPID\n");
    let run = finish(project.command(&["prog.lf"]).env("CC", "sh interrupt"));
    assert_eq!(run.status.signal(), Some(libc::SIGTERM), "{run:?}");
    assert_eq!(project.files(), ["interrupt", "prog.lf"]);
    assert!(names_in(project.temporary.path()).is_empty());
}

#[test]
fn an_endless_writer_ends_quietly_on_a_closed_pipe() {
    let project = Project::new(
        "main :- outstream(S), yes(S).\nyes(S) :- S = [writeln(y)|Rest], yes(Rest).\n",
    );
    for mode in engines() {
        let (_, closed) = io::pipe().unwrap();
        let run = finish(project.run(mode).stdout(closed));
        assert_eq!(run.stderr, "");
        assert!(run.status.success() || run.status.signal() == Some(libc::SIGPIPE), "{run:?}");
    }
}

#[test]
fn emit_ends_quietly_on_a_closed_pipe() {
    let (_, closed) = io::pipe().unwrap();
    finish(Project::new("main.\n").command(&["prog.lf", "--emit", "ir"]).stdout(closed)).prints("");
}

#[test]
fn a_full_disk_is_an_error() {
    let project = Project::new("main :- writeln(hello).\n");
    let full = || File::options().write(true).open("/dev/full").unwrap();
    finish(project.command(&["prog.lf", "--emit", "ir"]).stdout(full())).complains(1, "space");
    for mode in engines() {
        finish(project.run(mode).stdout(full())).complains(3, "space");
    }
}

#[test]
fn files_are_written_read_back_and_flushed_without_told() {
    let project = Project::new(
        "term(T) :- T = f('it''s', \"a\\tb\", -(1), - a, 1 - -1, 1.0e100, 1.0e-7, [-|+], (a :- b, c)).\n\
         main :- term(T), outstream([tell(saved), writeq(T), write(' .'), nl, told,\n\
             see(saved), read(U), seen, tell(open), write(R)]), same(T, U, R).\n\
         same(X, X, R) :- R = same.\n",
    );
    for mode in MODES {
        finish(&mut project.run(mode)).prints("");
        assert_eq!(project.read("open"), "same");
        fs::remove_file(project.path("open")).unwrap();
    }
}

#[test]
fn a_running_program_can_be_rebuilt() {
    let project = Project::new("main :- read(X), writeln(old(X)).\n");
    project.write("prog", "not executable");
    fs::set_permissions(project.path("prog"), Permissions::from_mode(0o600)).unwrap();
    project.lfcc(&["prog.lf"]).prints("");
    let running = crate::support::command(project.path("prog")).spawn().unwrap();
    project.write("prog.lf", "main :- writeln(new).\n");
    project.lfcc(&["prog.lf"]).prints("");
    wait(running, "1.\n").prints("old(1)\n");
    project.execute("prog").prints("new\n");
}
