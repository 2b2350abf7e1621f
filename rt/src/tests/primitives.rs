//! Tests, inspection of terms, their order, and waiting until they are ground.

use lfcc_rt_core::{Allocate, Term, testing};

use super::{Fixture, check};

#[test]
fn tests_wait_and_then_decide() {
    check(&[
        (
            "integer(X), X := 2 ^ 64, atomic(\"s\"), string(\"s\"), compound([a]), atom([]), var(_)",
            "X = 18446744073709551616",
        ),
        ("float(1)", "failure"),
        ("instantiated(_)", "failure"),
        ("f(_, a) \\= f(_, b)", ""),
        ("f(_) \\== f(a)", "deadlock"),
        ("_X = f(_X), _Y = f(f(_Y)), _X == _Y, _X = _Y, ground(_X)", ""),
        ("_X = f(_X, _), ground(_X)", "deadlock"),
        ("ground(_X), _X = f(_X, Y, _X), Y = 1", "Y = 1"),
        ("'$arguments'(A)", "A = [first,[]]"),
    ]);
}

#[test]
fn terms_are_taken_apart_and_built() {
    check(&[
        ("functor([a], N, A), functor(1.5, M, B)", "N = '.', A = 2, M = 1.5, B = 0"),
        ("functor(T, _N, 2), _N = f", "T = f(_G1,_G2)"),
        ("functor(_T, N, A), _T = g(x)", "N = g, A = 1"),
        ("functor(_, f, -1)", "error"),
        ("functor(_, f, 1000000000000)", "error"),
        ("arg(2, f(a,b), X)", "X = b"),
        ("arg(0, f(a), _)", "failure"),
        ("f(a,b) =.. L, T =.. ['.',a|_R], _R = [[]], U =.. [1]", "L = [f,a,b], T = [a], U = 1"),
        ("_T =.. [f|L], _T = f(1)", "L = [1]"),
        ("_L = [f|_L], _ =.. _L", "error"),
        (
            "name(é1, C), name(N, [45,49]), name(A, [_C]), _C = 97, name(B, \"1x\")",
            "C = [233,49], N = -1, A = a, B = '1x'",
        ),
        ("name(_, [a])", "error"),
    ]);
}

#[test]
fn the_standard_order_waits_only_where_it_must() {
    let ascending = [
        "-1180591620717411303424",
        "-1",
        "1.0",
        "1",
        "a",
        "b",
        "\"a\"",
        "z(z)",
        "[a]",
        "f(a,b)",
        "f(b,a)",
    ];
    for (index, left) in ascending.iter().enumerate() {
        for right in &ascending[index + 1..] {
            check(&[(&format!("{left} @< {right}, {right} @> {left}, {left} @=< {left}"), "")]);
        }
    }
    check(&[
        ("compare(O, f(_X, 1, _), f(_X, 2, _))", "O = (<)"),
        ("compare(_, f(_, 1), f(_, 2))", "deadlock"),
        ("compare(O, _X, _Y), _X = _Y", "O = (=)"),
        ("_X = [1|_X], _Y = [1,1|_Y], compare(O, _X, _Y)", "O = (=)"),
    ]);
}

/// The fuel that `goal` uses while the list `_L` arrives one element at a time.
fn fuel_to_consume(goal: &str, length: i64) -> i64 {
    let mut fixture = Fixture::new();
    let (call, mut tail) = (fixture.term(goal), fixture.term("_L"));
    let goal = fixture.goal(call, 1);
    let worker = &mut fixture.worker;
    worker.spawn(goal);
    for index in 0..=length {
        let rest = worker.new_variable();
        let cell = if index < length { worker.cons(Term::small(97), rest) } else { Term::NIL };
        assert!(worker.unify(std::mem::replace(&mut tail, rest), cell));
        testing::run_ready(worker);
        assert!(!worker.machine.has_ended());
    }
    assert!(testing::waiting_goals(worker).is_empty());
    -testing::fuel(worker)
}

#[test]
fn waiting_for_a_growing_list_is_linear() {
    for goal in ["ground(f(_L, a))", "name(_, _L)", "_ =.. [f|_L]"] {
        assert!(fuel_to_consume(goal, 20_000) < 20_000 * 40, "{goal}");
    }
}
