//! Terms and waiting goals come through collections unchanged.

use lfcc_abi::Atom;
use lfcc_rt_core::{Allocate, Term, testing};

use super::{Fixture, random_term};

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
            testing::collect(&mut fixture.worker);
        }
    }
    assert!(testing::major_collections(&fixture.worker) > 0);
    let roots = machine.heap().roots.clone();
    for (root, text) in roots.into_iter().zip(expected) {
        let elements = lfcc_rt_core::path::elements(root).unwrap();
        assert_eq!((fixture.show(elements[0]), elements[0]), (text, elements[49]));
    }
}

#[test]
fn a_deep_term_is_kept_and_garbage_is_not() {
    let worker = &mut Fixture::new().worker;
    let build = |worker: &mut lfcc_rt_core::Worker| {
        (0..300_000).fold(Term::NIL, |inner, index| {
            worker.compound(Atom::PLUS, &[inner, Term::small(index)])
        })
    };
    let (kept, _) = (build(worker), build(worker));
    worker.machine.heap().roots.push(kept);
    testing::collect(worker);
    assert_eq!(worker.machine.heap().retained(), 300_000 * 3 * 8);
    testing::collect(worker);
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
        (0..3).for_each(|_| testing::collect(&mut fixture.worker));
        fixture.run(goal);
        assert_eq!(testing::waiting_goals(&mut fixture.worker).len(), stuck, "{goal}");
    }
    assert_eq!(fixture.outcome(), "X = 3, O = (<)");
}

#[test]
fn a_stream_that_flows_after_standing_still_is_not_promoted() {
    let worker = &mut Fixture::new().worker;
    let machine = worker.machine.clone();
    machine.heap().roots = vec![worker.new_variable()];
    (0..3).for_each(|_| testing::collect(worker));
    for turn in 0..8 {
        let (tail, next) = (machine.heap().roots[0], worker.new_variable());
        let messages = worker.list(&[Term::NIL; 5_000], next);
        assert!(worker.unify(tail, messages));
        machine.heap().roots[0] = next;
        testing::collect(worker);
        assert!(turn == 0 || machine.heap().retained() < 100, "turn {turn}");
    }
}

#[test]
fn waiting_again_and_again_for_a_quiet_variable_leaves_it_one_waiter() {
    let mut fixture = Fixture::new();
    let (quiet, site) = (fixture.term("Quiet"), fixture.site("nl", 0, 1));
    let worker = &mut fixture.worker;

    for turn in 0..=10 {
        let (busy, goal) = (worker.new_variable(), worker.new_goal(site, &[]));
        _ = [busy, quiet].map(|variable| worker.wait_for(variable));
        worker.suspend(goal);
        assert_eq!(lfcc_rt_core::suspension::waiters_of(quiet).count(), 1);
        let variable = if turn < 10 { busy } else { quiet };
        assert!(worker.unify_quickly(variable, Term::NIL) || worker.unify(variable, Term::NIL));
        assert_eq!((testing::pop_ready(worker), testing::pop_ready(worker)), (Some(goal), None));
    }
}
