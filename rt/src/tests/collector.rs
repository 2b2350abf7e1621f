//! Terms and waiting goals come through collections unchanged.

use lfcc_abi::Atom;

use super::{Fixture, random_term};
use crate::{Allocate, Term};

#[test]
fn terms_bound_to_old_variables_survive_minor_and_major_collections() {
    let (mut fixture, mut random) = (Fixture::new(), fastrand::Rng::with_seed(2));
    let machine = fixture.worker.machine.clone();
    machine.heap().roots = (0..3_000).map(|_| fixture.worker.new_variable()).collect();
    let mut expected = Vec::new();
    for index in 0..3_000 {
        let term = random_term(&mut fixture.worker, &mut random, 5);
        expected.push(fixture.show(term));
        let (variable, ballast) =
            (machine.heap().roots[index], fixture.worker.list(&[term; 50], Term::NIL));
        assert!(fixture.worker.unify(variable, ballast));
        if random.u32(..20) == 0 {
            fixture.worker.collect();
        }
    }
    assert!(machine.heap().statistics.major_collections > 0);
    let roots = machine.heap().roots.clone();
    for (root, text) in roots.into_iter().zip(expected) {
        let elements = crate::path::elements(root).unwrap();
        assert_eq!((fixture.show(elements[0]), elements[0]), (text, elements[49]));
    }
}

#[test]
fn a_deep_term_is_kept_and_garbage_is_not() {
    let worker = &mut Fixture::new().worker;
    let build = |worker: &mut crate::Worker| {
        (0..300_000).fold(Term::NIL, |inner, index| {
            worker.compound(Atom::PLUS, &[inner, Term::small(index)])
        })
    };
    let (kept, _) = (build(worker), build(worker));
    worker.machine.heap().roots.push(kept);
    worker.collect();
    assert_eq!(worker.machine.heap().retained(), 300_000 * 3 * 8);
    worker.collect();
    let kept = worker.machine.heap().roots[0];
    let again = build(worker);
    assert!(worker.identical(kept, again).is_ok());
}

#[test]
fn waiting_goals_and_cycles_survive() {
    let mut fixture = Fixture::new();
    let long = ["a"; 100].join(",");
    let outcome =
        fixture.run(&format!("X := _A + _B, compare(O, _A, _B), ground([{long}|_T]), _C = f(_C)"));
    assert!(outcome.starts_with("deadlock: 3 goals"), "{outcome}");
    for (goal, stuck) in
        [("_A = 1", 3), ("_T = [b|_U]", 3), ("_B = 2", 1), ("_U = [_C], _C == f(f(_C))", 0)]
    {
        (0..3).for_each(|_| fixture.worker.collect());
        fixture.run(goal);
        assert_eq!(fixture.worker.waiting_goals().len(), stuck, "{goal}");
    }
    assert_eq!(fixture.outcome(), "X = 3, O = (<)");
}
