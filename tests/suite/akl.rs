//! AKL beside the other dialects and the tools.

use crate::project::Project;
use crate::support::{self, MODES};

const SEARCH: &str = "\
among(X, [X|_]).
among(X, [_|Xs]) :- among(X, Xs).
factors(N, L, A) :- among(X, L), among(Y, L), X * Y =:= N -> A = X-Y.
factors(_, _, A) :- -> A = none.
endless(N) :- ? N < 0.
endless(N) :- ? M is N + 1, endless(M).
";

fn project(text: &str) -> Project {
    let project = Project::new(text);
    project.write("search.akl", SEARCH);
    project
}

fn prints_in_every_mode(project: &Project, expected: &str) {
    for mode in MODES {
        support::finish(project.run(mode).arg("search.akl")).prints(expected);
    }
}

#[test]
fn a_server_in_lf_answers_by_search() {
    let text = "main :- serve(Ns, Out), outstream(Out), Ns = [6, 7, 12].\n\
                serve([], Out) :- Out = [].\n\
                serve([N|Ns], Out) :- factors(N, [2,3,4], A), Out = [writeln(A)|Rest], serve(Ns, Rest).\n";
    prints_in_every_mode(&project(text), "2-3\nnone\n3-4\n");
}

#[test]
fn a_search_stops_when_its_guard_in_lf_loses() {
    let text = "main :- race(Go), count(5000, Go).\n\
                race(_) :- endless(0) | writeln(search).\n\
                race(go) :- true | writeln(signal).\n\
                count(0, Go) :- Go = go.\n\
                count(N, Go) :- N > 0 | M := N - 1, count(M, Go).\n";
    prints_in_every_mode(&project(text), "signal\n");
}

#[test]
fn a_goal_of_another_dialect_runs_after_the_search() {
    let project =
        project("main :- chosen(R), outstream([writeln(R)]).\ntwice(X, Y) :- Y := 2 * X.\n");
    project.write(
        "search.akl",
        format!("{SEARCH}chosen(R) :- among(X, [1,2]), X > 1 & twice(X, R).\n"),
    );
    prints_in_every_mode(&project, "4\n");
    project.write("search.akl", format!("{SEARCH}chosen(R) :- twice(1, X) -> R = X.\n"));
    let refusal = "`twice/2` is in another dialect, so it cannot run in a guard";
    project.lfcc(&["check", "prog.lf", "search.akl"]).complains(1, refusal);
}

#[test]
fn habits_from_prolog_get_a_remedy() {
    let project = project("");
    project.write(
        "bad.akl",
        "p(X) :- X > 1, !, q(X).\nq(1) :- ? true.\nq(2) :- -> true.\nr(X) :- \\+ X = 1, var(X).\n",
    );
    let checked = project.lfcc(&["check", "bad.akl"]);
    for fragment in [
        "bad.akl:1:16",
        "`Head :- Guard ! Body.`",
        "two kinds of guard",
        "`not(Goal)`",
        "`data(X)`",
    ] {
        checked.complains(1, fragment);
    }
}

#[test]
fn the_repl_gives_more_solutions_on_request() {
    let project = project("");
    let repl = project.command(&["repl", "search.akl"]).spawn().unwrap();
    let finished = support::wait(repl, "write(once), nl, among(X, [a,b]).\n;\n;\n");
    assert_eq!(finished.stdout, "% loaded search.akl\nonce\nX = a\nyes\nX = b\nyes\nno\n");
}

#[test]
fn a_trace_shows_splits() {
    let project = project("");
    let goal = ["run", "-g", "search.akl", "--goal", "among(X, [1,2]), X > 1"];
    let finished = support::finish(project.command(&goal).env("LF_TRACE", "among"));
    assert_eq!(finished.stdout, "X = 2\n");
    finished.complains(0, "split");
}
