//! Tests of the Prolog process itself. They are here, and not in the suite, because this harness can
//! decide as it starts that a test is ignored.

use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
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
    main([_, First, Second]) :- main([First]), main([Second]).
    show(error(Error)) :- writeln(Error).";

type Test = fn(Mode);

pub fn swipl() -> Option<PathBuf> {
    let folders = env::var_os("PATH")?;
    env::split_paths(&folders).map(|folder| folder.join("swipl")).find(|path| path.is_file())
}

pub fn trials() -> Vec<Trial> {
    let tests: [(&str, Test); 8] = [
        ("prolog_comes_from_the_path_or_lf_prolog", prolog_comes_from_the_path_or_lf_prolog),
        ("a_syntax_error_has_its_position", a_syntax_error_has_its_position),
        ("a_dying_prolog_is_an_error", a_dying_prolog_is_an_error),
        ("leaving_a_thread_is_an_error", leaving_a_thread_is_an_error),
        ("prolog_shuts_down_quietly", prolog_shuts_down_quietly),
        ("text_is_the_same_in_any_locale", text_is_the_same_in_any_locale),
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

/// Its argument names a Prolog goal, which it runs bare or, after `catch`, under `call/3`. After
/// `both` come two goals.
struct Program {
    folder: TempDir,
    mode: Mode,
}

impl Program {
    /// An executable must do without the Prolog file.
    fn new(prolog: impl AsRef<[u8]>, mode: Mode) -> Program {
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
    Program::new("fact.\n:- encoding(unheard).\n", mode).raises("fact", &[], "base.pl:2:");
}

fn a_dying_prolog_is_an_error(mode: Mode) {
    let text = ":- dynamic waiting/0.
        :- getenv('EARLY', _) -> halt(8) ; true.
        :- at_halt(format(user_error, 'farewell~n', [])).
        leave :- halt(7).
        bystander :- assertz(waiting), sleep(100).
        leave_later :- repeat, sleep(0.01), waiting, catch(halt(7), _, true).
        die :- current_prolog_flag(pid, Pid), process_kill(Pid, kill), sleep(100).";
    let program = Program::new(text, mode);
    program.raises("leave", &[], "died with exit status 7");
    program.raises("leave", &[("EARLY", "")], "died with exit status 8");
    program.raises("die", &[], "died of signal");
    let run = finish(&mut program.command(&["both", "bystander", "leave_later"]));
    assert!(run.stderr.starts_with("farewell\n"), "{run:?}");
    assert!(run.stderr.contains("died with exit status 7"), "{run:?}");
}

fn leaving_a_thread_is_an_error(mode: Mode) {
    let program = Program::new("fact.", mode);
    program.raises("thread_exit(gone)", &[], "ended its own thread");
    program.raises("abort", &[], "Prolog exception");
}

/// Behind a script that does not `exec` it, Prolog is not killed, and sees the end of its input.
fn prolog_shuts_down_quietly(mode: Mode) {
    let text = ":- initialization(main, main).
        main :- writeln(main).
        linger :- thread_self(Query),
            thread_create(call_cleanup((thread_send_message(Query, started), sleep(100)),
                                       print_message(error, format('interrupted', []))),
                          _, [detached(true)]),
            thread_get_message(started), write(last).";
    let program = Program::new(text, mode);
    let script = program.folder.path().join("script");
    fs::write(&script, "#!/bin/sh\n(swipl \"$@\"; echo \" status $?\" >&2)\nexit\n").unwrap();
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    let run = finish(program.command(&["linger"]).env("LF_PROLOG", script));
    succeeds(&run);
    assert_eq!(run.stderr, "last status 0\n");
}

fn text_is_the_same_in_any_locale(mode: Mode) {
    let text = b"\xEF\xBB\xBF:- encoding(utf8).
        word('\xC3\xA9'). :- include('\xC3\xA9.pl').
        :- encoding(iso_latin_1).
        word('\xC3\xA9').
        words :- forall(word(Word), (upcase_atom(Word, Upper), writeln(Upper))).";
    let program = Program::new(text, mode);
    fs::write(program.folder.path().join("é.pl"), "word(ü).").unwrap();
    let home = program.folder.path().join("é");
    fs::create_dir(&home).unwrap();
    for (name, locale) in [("LC_ALL", "C"), ("LANG", "POSIX"), ("LANG", ""), ("LC_ALL", "absent")] {
        let mut command = program.command(&["words"]);
        command.env_remove("LC_ALL").env_remove("LC_CTYPE").env(name, locale);
        if locale != "absent" {
            command.env("HOME", &home);
        }
        let run = finish(&mut command);
        succeeds(&run);
        assert_eq!(run.stderr, "É\nÜ\nÃ©\n");
    }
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
