//! Programs so large that the back end compiles them in another way than small ones.

use crate::project::Project;
use crate::support::{self, MODES};

fn repeated(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect()
}

/// Checks the answers in every mode, with one build.
fn check(text: &str, answers: &str) {
    let project = Project::new(text);
    let built = project.lfcc(&["prog.lf"]);
    assert!(built.status.success(), "{}", built.stderr);
    for mode in MODES {
        let mut command =
            if mode.native { support::command(project.path("prog")) } else { project.run(mode) };
        let run = support::finish(command.envs(mode.stress.then_some(("LF_STRESS", "1"))));
        assert_eq!(run.stdout, answers, "{}: {}", mode.name, run.stderr);
    }
}

#[test]
fn a_relation_in_pieces_commits_waits_and_falls_through() {
    let keyed = repeated(700, |n| {
        format!("t(k{n}(X), Y, R) :- X > Y | Z := X + {n}, R = [Z|T], t(end, Y, T).\n")
    });
    let ordered = repeated(700, |n| format!("u([X|_], R) :- X < {n} | R = {n} ;\n"));
    let main = "
        later(0, X, V) :- X = V.
        later(N, X, V) :- N > 0, wait(V) | M := N - 1, later(M, X, V).
        main :- t(k650(2), 1, A), t(K, Y, B), t(k3(Y), 9, C), t(k700(5), 1, D), u([Y], E), u([698], F),
            u([a], G), after(A, K, k99(8)), after(K, Y, 4), writeln([A, B, C, D, E, F, G]).
        after(Signal, X, V) :- ground(Signal) | later(3, X, V).";
    let text = format!(
        "{keyed}t(end, _, R) :- R = [] ;\nt(_, _, R) :- R = none.\n{ordered}u(_, R) :- R = none.\n{main}"
    );
    check(&text, "[[652],[107],none,none,5,699,none]\n");
}

#[test]
fn huge_terms_with_variables_are_built_and_matched() {
    let items = |name: &str| repeated(600, |n| format!("f({name}, {n}, '$VAR'(0)), "));
    let text = format!(
        "make(X, L) :- L = [{}last(_)].
         take([{}last(_)|Rest], Y, R) :- R = Rest ;
         take(_, _, R) :- R = other.
         main :- make(X, L), take(L, 1, A), take(L, 2, B), take([], 1, C), bind(L, X), writeln([A, B, C]).
         bind([_|_], X) :- X = 1.",
        items("X"),
        items("Y"),
    );
    check(&text, "[[],other,other]\n");
}

#[test]
fn a_long_body_passes_values_between_its_parts() {
    let steps = repeated(2500, |n| format!("step(X{n}, X{}), ", n + 1));
    check(
        &format!("main :- {steps}writeln(X2500), X0 = 0.\nstep(A, B) :- B := A + 2.\n"),
        "5000\n",
    );
}

#[test]
fn a_deep_recursion_pays_for_the_frame_of_its_widest_clause() {
    let [ones, variables] = [", 1", ", _"].map(|argument| argument.repeat(200));
    let project = Project::new(&format!(
        "depth(0, R) :- wide(R, 0{ones}).
         depth(N, R) :- N > 0 | M := N - 1, depth(M, S), R := S + 1.
         wide(R, 0{variables}) :- wide(R, 1{ones}).
         wide(R, 1{variables}) :- R = 0.
         main :- depth(600000, R), outstream([writeln(R)])."
    ));
    for level in ["-O0", "-O2"] {
        assert_eq!(project.lfcc(&["run", level, "prog.lf"]).stdout, "600000\n");
    }
}
