//! Limits on memory, and what a program says when it meets one.

use std::io::Read;

use crate::project::Project;
use crate::support::{Finished, command, finish, wait};

const HOARD: &str = "\
main([Text]) :- atom_string(Text, Digits), number_string(N, Digits), up(N, [], Xs), idle(_, Xs).
up(0, Xs, Ys) :- Ys = Xs.
up(N, Xs, Ys) :- N > 0 | M := N - 1, up(M, [N|Xs], Ys).
idle(_, [X|_]) :- writeln(X).
";

fn built(text: &str) -> Project {
    let project = Project::new(text);
    project.lfcc(&["prog.lf", "-o", "prog"]).prints("");
    project
}

fn in_shell(project: &Project, script: &str) -> Finished {
    finish(command("sh").args(["-c", script]).current_dir(project.path("")))
}

#[test]
fn a_program_fits_itself_to_the_limits_on_address_space() {
    let project = built(HOARD);
    for option in ["-v", "-d"] {
        for (kilobytes, workers) in [(300_000, 1), (600_000, 2), (2_450_000, 64)] {
            let script =
                format!("ulimit {option} {kilobytes}; LF_WORKERS={workers} ./prog 2000000");
            in_shell(&project, &script).prints("1\n");
        }
        let starved = in_shell(&project, &format!("ulimit {option} 204800; ./prog 100000000"));
        starved.complains(3, &format!("`ulimit {option}` limits"));
        starved.complains(3, " to 200M");
        in_shell(&project, &format!("ulimit {option} 20000; ./prog 1")).complains(3, "`ulimit");
    }
}

#[test]
fn memory_outside_the_heap_runs_out_with_a_message() {
    let project = built("main :- read_file(\"/dev/zero\", R), writeln(R).\n");
    let finished = in_shell(&project, "ulimit -v 150000; ./prog");
    assert!(matches!(finished.status.code(), Some(0 | 3)), "{finished:?}");
    let said = finished.stdout + &finished.stderr;
    assert!(said.contains("memory") || said.contains("too large"), "{said}");
}

#[test]
fn the_report_names_the_goals_that_hold_the_most() {
    let crowd = "main :- crowd(_).\ncrowd(Go) :- member(Go), crowd(Go).\nmember(go).\n";
    for (text, argument, holder) in [
        (HOARD, "100000000", " is held by prog.lf:2:1: up("),
        (crowd, "", "goals like prog.lf:3:1: member("),
    ] {
        let finished = in_shell(&built(text), &format!("LF_MAX_HEAP=16M ./prog {argument}"));
        finished.complains(3, "the heap limit is 16M\n  LF_MAX_HEAP sets");
        finished.complains(3, holder);
        finished.complains(3, "more was being made by prog.lf:2:");
    }
}

#[test]
fn atoms_count_against_the_heap_limit() {
    let project = built(
        "main :- atoms(0).
         atoms(K) :- K < 3000000 | format(\"atom_~d\", [K], S), atom_string(A, S), next(A, K).
         next(A, K) :- atom(A) | J := K + 1, atoms(J).\n",
    );
    in_shell(&project, "LF_MAX_HEAP=16M ./prog").complains(3, "is held by atoms made at run time");
}

#[test]
fn a_pipeline_with_a_late_reader_stays_small_with_no_limit() {
    let project = built(
        "main :- numbers(0, Xs), lines(Xs, Out), outstream(Out).
         numbers(I, Xs) :- I >= 5000000 | Xs = [].
         numbers(I, Xs) :- I < 5000000 | Xs = [I|T], J := I + 1, numbers(J, T).
         lines([], Out) :- Out = [].
         lines([X|Xs], Out) :- Y := X mod 10, Out = [write(Y)|T], lines(Xs, T).\n",
    );
    for workers in ["1", "2", "8"] {
        let settings = [("LF_STATS", "1"), ("LF_WORKERS", workers)];
        let mut child = command(project.path("prog")).envs(settings).spawn().unwrap();
        std::thread::sleep(std::time::Duration::from_millis(500));
        assert_eq!(child.stdout.take().unwrap().read_to_end(&mut Vec::new()).unwrap(), 5_000_000);
        let statistics = wait(child, "").stderr;
        let peak = statistics.split_whitespace().rev().nth(1).unwrap().parse::<usize>().unwrap();
        // All of the two streams would take 240,000.
        assert!(peak < 100_000, "{statistics}");
    }
}
