//! The rules of reduction, judged by exit status. A query checks its own answers with `==`.

use lfcc_frontend::{Dialect, Input, Options, load};

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
const DEADLOCK: u8 = 2;
const ERROR: u8 = 3;

const COMMON: &str = "
    set(X, V) :- true | X = V.
    when(Signal, X, V) :- wait(Signal) | X = V.
    spin :- true | spin.
    count(0, Done) :- true | Done = done.
    count(N, Done) :- N > 0 | M := N - 1, count(M, Done).
";

#[track_caller]
fn check(clauses: &str, cases: &[(&str, u8)]) {
    for &(goal, status) in cases {
        let text = format!("{COMMON}{clauses}");
        let input = Input { name: "test.lf".to_owned(), text, dialect: Dialect::Lf };
        let loaded =
            load(vec![input], &Options { goal: Some(goal.to_owned()), require_entry: true });
        assert!(!loaded.has_errors(), "{:?}", loaded.diagnostics);
        assert_eq!(lfcc_interp::run(loaded.program, Vec::new()), status, "{goal}");
    }
}

#[test]
fn a_mismatch_fails_a_head_that_also_waits() {
    check(
        "p(a, f([1, 2], b)).  twice(f(X), X, X).",
        &[
            ("p(_, f([1, 2], b))", DEADLOCK),
            ("p(_, f([1|_], c))", FAILURE),
            ("p(_, f([_, 3], _))", FAILURE),
            ("p(_A, f([1|_T], b)), set(_T, [2]), set(_A, a)", SUCCESS),
            ("twice(_, 1, 1)", DEADLOCK),
            ("twice(_, 1, 2)", FAILURE),
            ("twice(f(_X), _X, _Y), set(_X, _Y)", SUCCESS),
        ],
    );
}

#[test]
fn a_group_is_tried_only_once_the_earlier_ones_have_failed() {
    check(
        "p(a, _, R) :- R = 1.  p(_, b, R) :- R = 2 ;  p(_, _, R) :- R = 3.",
        &[
            ("p(a, b, _R), _R == 1", SUCCESS),
            ("p(_, b, _R), _R == 2", SUCCESS),
            ("p(_, c, _)", DEADLOCK),
            ("p(_A, _B, _R), set(_B, c), set(_A, c), _R == 3", SUCCESS),
        ],
    );
}

#[test]
fn a_flat_guard_is_a_parallel_conjunction() {
    check(
        "p(N, X) :- X = bound, K > 0, K := M - 1, M := 8 / N | true ;  p(_, X) :- X = spared.
         q(A, B) :- A > 0, B > 0 | true.",
        &[
            ("p(2, _X), _X == bound", SUCCESS),
            ("p(8, _X), _X == spared", SUCCESS),
            ("p(0, _X), _X == spared", SUCCESS),
            ("p(_N, _), set(_N, 1)", SUCCESS),
            ("q(_, 0)", FAILURE),
            ("q(_, 1)", DEADLOCK),
        ],
    );
}

#[test]
fn a_deep_guard_starts_only_when_it_is_needed() {
    check(
        "p(N, X, R) :- set(X, started), N > 0 | R = deep.  p(9, _, R) :- R = flat.",
        &[
            ("p(9, _X, _R), var(_X), _R == flat", SUCCESS),
            ("p(_N, _X, _R), var(_X), set(_N, 1), _R == deep", SUCCESS),
        ],
    );
}

#[test]
fn guards_race_with_each_other_and_with_waiting_clauses() {
    check(
        "p(_, _, R) :- spin | R = never.
         p(go, _, R) :- R = flat.
         p(_, S, R) :- when(S, X, deep) | R = X.",
        &[
            ("p(_A, _, _R), count(300000, _D), when(_D, _A, go), _R == flat", SUCCESS),
            ("p(_, _S, _R), count(300000, _S), _R == deep", SUCCESS),
        ],
    );
}

#[test]
fn a_loser_has_no_further_effect() {
    check(
        "p(S, X, _, _) :- inner(S, X) | true.
         p(_, _, Go, R) :- when(Go, _, _) | R = won.
         inner(S, X) :- when(S, X, leaked) | true.
         failing(X) :- set(a, b), X = leaked, set(X, leaked).
         q(X) :- failing(X) | true ;  q(X) :- X = clean.",
        &[
            ("p(_S, _X, _G, _S), set(_G, go), count(300000, _D), when(_D, _X, clean)", SUCCESS),
            ("q(_X), _X == clean", SUCCESS),
        ],
    );
}

#[test]
fn a_failed_guard_never_runs_again() {
    check(
        "first_time_fails(X) :- var(X) | X = seen, fail ;  first_time_fails(_).
         same_group(X, _, R) :- first_time_fails(X) | R = again.
         same_group(_, go, R) :- R = once.
         later_group(X, _, R) :- first_time_fails(X) | R = again ;
         later_group(_, go, R) :- R = once.",
        &[
            ("same_group(_, _G, _R), set(_G, go), _R == once", SUCCESS),
            ("later_group(_, _G, _R), set(_G, go), _R == once", SUCCESS),
        ],
    );
}

#[test]
fn an_arithmetic_error_fails_a_guard_but_ends_a_body() {
    check(
        "invert(N, R) :- R := 1 / N.
         p(N, R) :- invert(N, X) | R = X ;  p(_, R) :- R = undefined.
         q(N) :- when(N, _, _) | invert(N, _).",
        &[("p(_N, _R), set(_N, 0), _R == undefined", SUCCESS), ("q(_N), set(_N, 0)", ERROR)],
    );
}

#[test]
fn guards_nest_beyond_the_native_stack() {
    check(
        "down(0, Last, D) :- Last == ok | D = 0.
         down(N, Last, D) :- N > 0, M := N - 1, down(M, Last, E) | D := E + 1.",
        &[("down(200000, ok, _D), _D == 200000", SUCCESS), ("down(200000, no, _)", FAILURE)],
    );
}
