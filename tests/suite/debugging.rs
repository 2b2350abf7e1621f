//! `LF_TRACE`, `LF_STATS`, and the tables that gdb reads.

use std::fs;

use tempfile::TempDir;

use crate::support::{Finished, command, finish, lfcc, scratch};

const PROGRAM: &str = "\
double([], Out) :- true | Out = [].
double([X|Xs], Out) :- true |
    show(X),
    Y := 2 * X, Out = [Y|Ys], double(Xs, Ys).
show(X) :- small(X) | writeln(X), nl.
small(X) :- X < 9 | true.
close(Tail) :- true | Tail = [].
main :- true | double([1|Tail], _), G = close(Tail), call(G).
grow(List) :- true | grow([x|List]).
";

const ENGINES: [&str; 2] = ["-g", "--interpret"];

fn folder() -> TempDir {
    let folder = scratch();
    fs::write(folder.path().join("prog.lf"), PROGRAM).unwrap();
    folder
}

fn run(arguments: &[&str], variables: &[(&str, &str)]) -> Finished {
    let folder = folder();
    let mut lfcc = lfcc();
    lfcc.current_dir(&folder).args(["run", "prog.lf"]).args(arguments);
    finish(lfcc.envs(variables.iter().copied()))
}

fn build(flags: &[&str]) -> TempDir {
    let folder = folder();
    let built = finish(lfcc().current_dir(&folder).args(["prog.lf", "-o", "prog"]).args(flags));
    assert!(built.status.success(), "{built:?}");
    folder
}

#[test]
fn both_engines_trace_alike() {
    let expected = "\
commit  prog.lf:2:1: double([1|_G1],_)
commit  prog.lf:5:1: show(1)
suspend prog.lf:1:1: double(_G1,_) waits for _G1
wake    prog.lf:1:1: double([],_)
commit  prog.lf:1:1: double([],_)
";
    for engine in ENGINES {
        assert_eq!(run(&[engine], &[("LF_TRACE", "main:double/2, show")]).stderr, expected);
        let all = run(&[engine], &[("LF_TRACE", "all")]).stderr;
        assert!(all.contains("prog.lf:6:1: small(1)") && !all.contains('$'), "{all}");
    }
}

#[test]
fn a_trace_that_can_show_nothing_says_why() {
    assert!(run(&[], &[("LF_TRACE", "all")]).stderr.contains("built without -g"));
    for engine in ENGINES {
        let note = run(&[engine], &[("LF_TRACE", "double/3")]).stderr;
        assert!(note.contains("`double/3`") && !note.contains("commit"), "{note}");
    }
}

#[test]
fn statistics_follow_every_ending() {
    for (goal, status) in [("main", 0), ("small(9)", 1), ("small(_)", 2), ("grow([])", 3)] {
        let run = run(&["--goal", goal], &[("LF_STATS", "1"), ("LF_MAX_HEAP", "4M")]);
        assert_eq!(run.status.code(), Some(status), "{run:?}");
        for label in ["time:", "suspensions:", "collections:", "peak heap:"] {
            assert!(run.stderr.contains(label), "{run:?}");
        }
        assert!(status != 2 || run.stderr.contains("suspensions: 1\n"), "{run:?}");
    }
}

#[test]
fn debug_builds_do_not_depend_on_their_folder() {
    let [first, second] = [(); 2].map(|()| fs::read(build(&["-g"]).path().join("prog")).unwrap());
    assert!(first == second);
}

/// Runs gdb on the program, and checks that it says these things in this order.
fn expect_of_gdb(flags: &[&str], commands: &[&str], expected: &[&str]) {
    if command("gdb").arg("--version").output().is_err() {
        // The test harness would swallow `eprintln!`.
        let note = b"skipped a test: gdb is not installed\n";
        return std::io::Write::write_all(&mut std::io::stderr(), note).unwrap();
    }
    let folder = build(flags);
    let mut gdb = command("gdb");
    gdb.current_dir(&folder).args(["-nx", "-batch", "prog"]).env_remove("DEBUGINFOD_URLS");
    let said = finish(gdb.args(commands.iter().flat_map(|command| ["-ex", command])));
    expected.iter().fold(said.stdout.as_str(), |rest, fragment| {
        let found = rest.split_once(fragment);
        found.unwrap_or_else(|| panic!("no `{fragment}` in\n{}{}", said.stdout, said.stderr)).1
    });
}

#[test]
fn gdb_stops_at_clauses_and_goals() {
    let breaks = ["break prog.lf:1", "break prog.lf:3", "break prog.lf:6"];
    let commands = [&breaks[..], &["run", "continue", "backtrace", "continue"]].concat();
    let expected = [
        "Breakpoint 2, main:double/2 () at prog.lf:3",
        "Breakpoint 3, main:small/1 () at prog.lf:6",
        "main:show/1 () at prog.lf:5",
        "main:double/2 () at prog.lf:3",
        "main:main/0 () at prog.lf:8",
        "Breakpoint 1, main:double/2 () at prog.lf:1",
    ];
    expect_of_gdb(&["-g"], &commands, &expected);
}

#[test]
fn gdb_unwinds_from_the_runtime_through_optimised_relations() {
    let commands = ["break lf_primitive_Writeln", "run", "backtrace"];
    expect_of_gdb(&[], &commands, &["#0", "lf_call", "main:double/2", "resume", "lfcc_rt"]);
}

#[test]
fn a_thread_starts_only_when_there_is_work_to_share() {
    let folder = scratch();
    let program = "
        fib(N, R) :- N < 2 | R = N.
        fib(N, R) :- N >= 2 | A := N - 1, B := N - 2, fib(A, X), fib(B, Y), R := X + Y.
        count(0).
        count(N) :- N > 0 | M := N - 1, count(M).
        rows(0, _).
        rows(N, S) :- N > 0 | row(30000, S, T), M := N - 1, rows(M, T).
        row(0, S, T) :- T := S + 1.
        row(N, S, T) :- N > 0 | M := N - 1, row(M, S, T).
        main([tree]) :- fib(27, _).
        main([job]) :- call(fib(27, _), _, _).
        main([rows]) :- rows(100, 0).
        main([loop]) :- count(3000000).";
    fs::write(folder.path().join("prog.lf"), program).unwrap();
    assert!(finish(lfcc().current_dir(&folder).arg("prog.lf")).status.success());
    for (work, workers, started) in
        [("tree", "2", 2), ("tree", "1", 1), ("job", "2", 2), ("rows", "2", 2), ("loop", "8", 1)]
    {
        let variables = [("LF_STATS", "1"), ("LF_WORKERS", workers)];
        let run = finish(command(folder.path().join("prog")).arg(work).envs(variables));
        assert!(run.stderr.contains(&format!("workers:     {started}\n")), "{work}: {run:?}");
    }
    let run = finish(command(folder.path().join("prog")).env("LF_WORKERS", "none"));
    assert!(run.status.code() == Some(3) && run.stderr.contains("LF_WORKERS"), "{run:?}");
}
