//! Tests of the Prolog process itself. They are here, and not in the suite, because this harness can
//! decide as it starts that a test is ignored.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use libtest_mimic::Trial;
use tempfile::TempDir;

use crate::support::{self, Finished, MODES, Mode, finish};

const MAIN: &str = ":- prolog('base.pl').
    main([Goal]) :- wait(prolog((term_to_atom(G, Goal), G)), [], D), wait(writeln(done), D, _).
    main([_, Goal]) :- call(main([Goal]), Status, _), show(Status).
    show(error(Error)) :- writeln(Error).";

type Test = fn(Mode);

pub fn swipl() -> Option<PathBuf> {
    let folders = env::var_os("PATH")?;
    env::split_paths(&folders).map(|folder| folder.join("swipl")).find(|path| path.is_file())
}

pub fn trials() -> Vec<Trial> {
    let tests: [(&str, Test); 5] = [
        ("prolog_comes_from_the_path_or_lf_prolog", prolog_comes_from_the_path_or_lf_prolog),
        ("a_syntax_error_has_its_position", a_syntax_error_has_its_position),
        ("a_dying_prolog_is_an_error", a_dying_prolog_is_an_error),
        ("printing_leaves_the_channel_alone", printing_leaves_the_channel_alone),
        ("no_child_outlives_the_program", no_child_outlives_the_program),
    ];
    let mut trials = Vec::new();
    for mode in MODES.into_iter().filter(|mode| !mode.stress) {
        for (name, test) in tests {
            let run = move || {
                test(mode);
                Ok(())
            };
            let trial = Trial::test(format!("coupling::{name}::{}", mode.name), run);
            trials.push(trial.with_ignored_flag(swipl().is_none()));
        }
    }
    trials
}

/// Its argument names a Prolog goal, which it runs bare or, after `catch`, under `call/3`.
struct Program {
    folder: TempDir,
    mode: Mode,
}

impl Program {
    /// An executable must do without the Prolog file.
    fn new(prolog: &str, mode: Mode) -> Program {
        let folder = support::scratch();
        fs::write(folder.path().join("prog.lf"), MAIN).unwrap();
        fs::write(folder.path().join("base.pl"), prolog).unwrap();
        if mode.native {
            let built = finish(support::lfcc().current_dir(&folder).arg("prog.lf"));
            assert!(built.status.success(), "{built:?}");
            fs::remove_file(folder.path().join("base.pl")).unwrap();
        }
        Program { folder, mode }
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = support::command(self.folder.path().join("prog"));
        if !self.mode.native {
            command = support::lfcc();
            command.args(["run", "--interpret", "prog.lf", "--"]);
        }
        command.current_dir(&self.folder).args(arguments);
        command
    }

    /// The goal is an error that ends the program, and one that `call/3` catches.
    #[track_caller]
    fn raises(&self, goal: &str, environment: &[(&str, &str)], fragment: &str) {
        let run = |arguments| finish(self.command(arguments).envs(environment.iter().copied()));
        let (bare, caught) = ([goal], ["catch", goal]);
        let (bare, caught) = (run(&bare), run(&caught));
        assert!(bare.status.code() == Some(3) && bare.stderr.contains(fragment), "{bare:?}");
        assert!(caught.status.success() && caught.stdout.contains(fragment), "{caught:?}");
    }
}

#[track_caller]
fn succeeds(run: &Finished) {
    assert!(run.status.success() && run.stdout == "done\n", "{run:?}");
}

fn prolog_comes_from_the_path_or_lf_prolog(mode: Mode) {
    let program = Program::new("fact.", mode);
    let empty = program.folder.path().to_str().unwrap();
    program.raises("fact", &[("PATH", empty)], "install SWI-Prolog");
    program.raises("fact", &[("LF_PROLOG", "./absent")], "LF_PROLOG");
    let renamed = program.folder.path().join("other-prolog");
    symlink(swipl().unwrap(), &renamed).unwrap();
    succeeds(&finish(program.command(&["fact"]).env("PATH", empty).env("LF_PROLOG", renamed)));
}

fn a_syntax_error_has_its_position(mode: Mode) {
    Program::new("fact.\nbroken :- a b.\n", mode).raises("fact", &[], "base.pl:2:");
}

fn a_dying_prolog_is_an_error(mode: Mode) {
    let text = "leave :- halt(7).
        die :- current_prolog_flag(pid, Pid), process_kill(Pid, kill), sleep(100).";
    let program = Program::new(text, mode);
    program.raises("leave", &[], "died with exit status 7");
    program.raises("die", &[], "died of signal");
}

fn printing_leaves_the_channel_alone(mode: Mode) {
    let text = r#"noisy :- format("c2 i1 a6 faileda4 last~n"), format(user_output, "'(~n", []),
        shell('echo child'), read(end_of_file)."#;
    let run = finish(&mut Program::new(text, mode).command(&["noisy"]));
    succeeds(&run);
    assert!(["faileda4", "'(", "child"].iter().all(|part| run.stderr.contains(part)), "{run:?}");
}

fn no_child_outlives_the_program(mode: Mode) {
    let text = "idle :- current_prolog_flag(pid, Pid), writeln(Pid).
        failing :- idle, fail.
        raising :- idle, throw(ball).
        stuck :- idle, clp(wait(_)).
        busy :- idle, repeat, fail.";
    let program = Program::new(text, mode);
    for goal in ["idle", "failing", "raising", "stuck", "busy"] {
        let mut child = program.command(&[goal]).spawn().unwrap();
        let mut report = BufReader::new(child.stderr.take().unwrap());
        let mut line = String::new();
        report.read_line(&mut line).unwrap();
        let prolog: u32 = line.trim().parse().unwrap_or_else(|_| panic!("{goal}: {line}"));
        if goal == "busy" {
            child.kill().unwrap();
        }
        child.wait().unwrap();
        let start = Instant::now();
        while is_alive(prolog) {
            assert!(start.elapsed() < Duration::from_secs(20), "Prolog outlives `{goal}`");
            thread::sleep(Duration::from_millis(10));
        }
    }
}

/// A zombie has ended, and only waits for its new parent to notice.
fn is_alive(process: u32) -> bool {
    fs::read_to_string(format!("/proc/{process}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}
