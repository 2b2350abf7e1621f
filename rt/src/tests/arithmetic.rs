//! Values and errors of expressions.

use lfcc_abi::Atom;
use lfcc_rt_builtins::arithmetic::{Number, evaluate};
use lfcc_rt_core::{Allocate, Term};
use num_bigint::BigInt;
use num_integer::Integer;

use super::{Fixture, check, run};

#[test]
fn functions_give_their_values() {
    for (expression, value) in [
        ("7 / 2", "3"),
        ("-7 // 2", "-3"),
        ("-7 div 2", "-4"),
        ("-7 mod 2", "1"),
        ("-7 rem 2", "-1"),
        ("7 / 2.0", "3.5"),
        ("2 ** 3", "8.0"),
        ("2 ^ 70", "1180591620717411303424"),
        ("(-6) ^ 27", "-1023490369077469249536"),
        ("-1 ^ -3", "-1"),
        ("1 ^ (10 ^ 30)", "1"),
        ("0 ^ 0", "1"),
        ("1 << 64", "18446744073709551616"),
        ("1 << -1", "0"),
        ("-5 >> (10 ^ 30)", "-1"),
        ("-(2 ^ 64) >> (10 ^ 30)", "-1"),
        ("0 << (10 ^ 30)", "0"),
        ("1 >> -2", "4"),
        ("abs(-9223372036854775808)", "9223372036854775808"),
        ("msb(2 ^ 80)", "80"),
        ("\\ (2 ^ 64)", "-18446744073709551617"),
        ("truncate(1.0e20)", "100000000000000000000"),
        ("round(-2.5)", "-3"),
        ("ceiling(0.1)", "1"),
        ("sign(-2.5)", "-1.0"),
        ("max(1, 2.5)", "2.5"),
        ("min(2 ^ 70, 3)", "3"),
        ("float(2 ^ 70)", "1.1805916207174113e21"),
        ("cos(pi)", "-1.0"),
        ("float_fractional_part(-1.5)", "-0.5"),
        ("gcd(2 ^ 70, -12)", "4"),
        ("atan2(0, 1)", "0.0"),
    ] {
        assert_eq!(run(&format!("X := {expression}")), format!("X = {value}"), "{expression}");
    }
}

#[test]
fn errors_say_what_is_wrong() {
    for (expression, message) in [
        ("1 / 0", "division by zero"),
        ("1.0 / 0", "division by zero"),
        ("2 ^ 70 mod 0", "division by zero"),
        ("0 ^ -1", "division by zero"),
        ("2 ^ -1", "not negative"),
        ("oops + 1", "`oops` is not a number"),
        ("sqrt(-1)", "undefined"),
        ("log(0)", "undefined"),
        ("msb(0)", "undefined"),
        ("exp(1000)", "too large for a float"),
        ("float(10 ^ 400)", "too large for a float"),
        ("1.5 mod 2", "takes integers"),
        ("\\ 1.0", "takes integers"),
        ("2 ^ (10 ^ 12)", "too large for the heap"),
        ("1 << (10 ^ 30)", "too large for the heap"),
    ] {
        let report = run(&format!("X := {expression}"));
        assert!(report.starts_with("error: ") && report.contains(message), "{report}");
    }
}

#[test]
fn waiting_comes_before_errors_and_comparison_is_exact() {
    check(&[
        ("_ := 1 / 0 + _", "deadlock"),
        ("oops < _", "deadlock"),
        ("X := _E * 2, _E = 1 + 2", "X = 6"),
        ("_E = 1 + _E, _ := _E", "error"),
        ("9007199254740993 > 9007199254740992.0, 9223372036854775807 < 9223372036854775808.0", ""),
        ("2 ^ 70 + 1 > 2.0 ^ 70, 2 ^ 70 =:= 2.0 ^ 70, 10 ^ 400 > 1.0e300, -0.0 =:= 0", ""),
    ]);
}

#[test]
fn operands_stand_only_in_the_expression_itself() {
    let mut fixture = Fixture::new();
    let [expression, sum, nested] =
        ["'$operand'(0) * '$operand'(1)", "2 ^ 64 + 1", "'$operand'(1)"]
            .map(|text| fixture.term(text));
    let heap = fixture.worker.nursery_bytes();
    let product = evaluate(&mut fixture.worker, expression, &[sum, Term::small(2)]).ok();
    assert_eq!(product, Some(BigInt::from((1i128 << 65) + 2).into()));
    assert!(evaluate(&mut fixture.worker, expression, &[nested, Term::small(2)]).is_err());
    assert_eq!(fixture.worker.nursery_bytes(), heap);
}

#[test]
fn deep_and_shared_expressions_take_linear_time() {
    let (worker, one) = (&mut Fixture::new().worker, Term::small(1));
    let deep = (0..300_000).fold(one, |inner, _| worker.compound(Atom::PLUS, &[inner, one]));
    assert_eq!(evaluate(worker, deep, &[]).ok(), Some(Number::Small(300_001)));
    let shared = (0..200).fold(one, |inner, _| worker.compound(Atom::PLUS, &[inner, inner]));
    assert_eq!(evaluate(worker, shared, &[]).ok(), Some((BigInt::from(1) << 200u32).into()));
}

#[test]
fn machine_integers_agree_with_big_ones_at_the_edges() {
    type Model = fn(&BigInt, &BigInt) -> BigInt;
    let models: [(Atom, Model); 9] = [
        (Atom::PLUS, |left, right| left + right),
        (Atom::MINUS, |left, right| left - right),
        (Atom::STAR, |left, right| left * right),
        (Atom::SLASH, |left, right| left / right),
        (Atom::REM, |left, right| left % right),
        (Atom::XOR, |left, right| left ^ right),
        (Atom::DIV, Integer::div_floor),
        (Atom::MOD, Integer::mod_floor),
        (Atom::GCD, Integer::gcd),
    ];
    let magnitudes = [2i128, 1 << 31, 1 << 60, 1 << 63, 1 << 64]
        .into_iter()
        .flat_map(|edge| edge - 1..=edge + 1);
    let edges: Vec<BigInt> = magnitudes.flat_map(|value| [value.into(), (-value).into()]).collect();
    let worker = &mut Fixture::new().worker;
    for (name, model) in models {
        for (left, right) in
            edges.iter().flat_map(|left| edges.iter().map(move |right| (left, right)))
        {
            let arguments = [worker.big_integer(left), worker.big_integer(right)];
            let expression = worker.compound(name, &arguments);
            assert_eq!(
                evaluate(worker, expression, &[]).ok(),
                Some(model(left, right).into()),
                "{left} {name:?} {right}"
            );
        }
    }
}
