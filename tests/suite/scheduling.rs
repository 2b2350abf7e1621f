//! A sequential computation runs as native calls, however often the stack drains or another task has its turn.

use crate::project::Project;
use crate::support::wait;

/// Runs a program on one worker, and gives what it prints and how often a goal waited.
fn run(program: &str) -> (String, u64) {
    let project = Project::new(program);
    let mut command = project.command(&["run", "prog.lf"]);
    let run = wait(command.envs([("LF_STATS", "1"), ("LF_WORKERS", "1")]).spawn().unwrap(), "");
    let count = run.stderr.lines().find_map(|line| line.strip_prefix("suspensions: "));
    let count = count.unwrap_or_else(|| panic!("{run:?}")).parse().unwrap();
    (run.stdout, count)
}

#[test]
fn a_tree_of_calls_does_not_run_ahead_of_its_state() {
    // Only the leaves look at the state, so the whole tree could unfold without it.
    let (printed, suspensions) = run("
        main :- walk(26, s(0), S), show(S).
        walk(0, s(N), S) :- M := N + 1, S = s(M).
        walk(D, S0, S) :- D > 0 | E := D - 1, walk(E, S0, S1), walk(E, S1, S).
        show(s(N)) :- writeln(N).");
    assert_eq!(printed, "67108864\n");
    assert!(suspensions < 20_000, "{suspensions}");
}

#[test]
fn a_goal_of_low_priority_has_whole_quanta() {
    let (printed, suspensions) = run("
        main :- fib(25, N)@lower_priority, writeln(N).
        fib(N, F) :- N < 2 | F = N.
        fib(N, F) :- N >= 2 | A := N - 1, B := N - 2, fib(A, X), fib(B, Y), F := X + Y.");
    assert_eq!(printed, "75025\n");
    assert!(suspensions < 500, "{suspensions}");
}

#[test]
fn the_codes_of_a_long_text_come_as_they_are_wanted() {
    // The reader waits for each of the 256 pieces, unless they are made ahead of it.
    let (printed, suspensions) = run(r#"
        main :- doubled(22, "a", Text), start(Text).
        start(Text) :- wait(Text) | string_codes(Text, Codes), slowly(Codes, 9, 0).
        doubled(0, T, R) :- R = T.
        doubled(N, T, R) :- N > 0 | string_concat(T, T, U), M := N - 1, doubled(M, U, R).
        slowly([], _, Sum) :- writeln(Sum).
        slowly([C|Cs], 0, Sum) :- Next := Sum + C, slowly(Cs, 9, Next).
        slowly([C|Cs], N, Sum) :- N > 0 | M := N - 1, slowly([C|Cs], M, Sum)."#);
    assert_eq!(printed, "406847488\n");
    assert!(suspensions > 230, "{suspensions}");
}
