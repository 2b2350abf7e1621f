//! The rules of reduction, judged by exit status. A query checks its own answers with `==`.

use lfcc_frontend::{Dialect, Input, Options, load};

const SUCCESS: u8 = 0;
const FAILURE: u8 = 1;
const DEADLOCK: u8 = 2;

const COMMON: &str = "set(X, V) :- true | X = V.\n";

#[track_caller]
fn check(clauses: &str, cases: &[(&str, u8)]) {
    for &(goal, status) in cases {
        let text = format!("{COMMON}{clauses}");
        let input = Input { name: "test.lf".to_owned(), text, dialect: Dialect::Lf };
        let loaded = load(
            vec![input],
            &Options { goal: Some(goal.to_owned()), require_entry: true, ..Default::default() },
        );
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
