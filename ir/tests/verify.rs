//! What the verifier of procedures rejects. Each case damages a procedure that is right.

use lfcc_frontend::{Dialect, Input, Options, load};
use lfcc_ir::procedure::{Body, Destination, Node, Procedure, Step};
use lfcc_ir::{Term, Variable, lower, verify};

const COPY: &str = "main :- read(Xs), copy(Xs, Ys), write(Ys).
    copy([X|Xs], Ys) :- Ys = [X|Zs], copy(Xs, Zs).";

#[track_caller]
fn rejects(fault: &str, damage: impl FnOnce(&mut Procedure)) {
    let input = Input { name: "test.lf".to_owned(), text: COPY.to_owned(), dialect: Dialect::Lf };
    let program =
        load(vec![input], &Options { goal: None, require_entry: true, ..Default::default() })
            .program;
    let mut module = lower(&program, lfcc_ir::Options::default());
    assert_eq!(verify(&module), Ok(()));
    damage(
        module
            .procedures
            .iter_mut()
            .find(|procedure| procedure.origin.symbol == "main:copy/2")
            .unwrap(),
    );
    let found = verify(&module).unwrap_err();
    assert!(found.contains(fault), "{found}");
}

#[track_caller]
fn rejects_body(fault: &str, damage: impl FnOnce(&mut Body)) {
    rejects(fault, |procedure| damage(&mut procedure.bodies[0]));
}

#[test]
fn a_tree_is_acyclic_and_in_range() {
    let note = |next| Node::Note { slot: Variable(0), keep: false, next };
    rejects("edge is out of range", |procedure| procedure.tree[0] = note(99));
    rejects("cycle", |procedure| procedure.tree[0] = note(0));
    rejects("commitment is out of range", |procedure| procedure.tree[0] = Node::Commit(1));
}

#[test]
fn a_slot_is_defined_before_it_is_used() {
    rejects("v1 is used", |procedure| procedure.tree[0] = Node::Suspend(Some(Variable(1))));
    rejects_body("may be undefined", |body| body.steps.clear());
}

#[test]
fn calls_boxes_results_and_holes_must_fit() {
    rejects_body("callee's modes", |body| body.tail.as_mut().unwrap().inputs.clear());
    rejects_body("not left", |body| body.steps.push((Step::EnterBox { flags: 0 }, body.span)));
    rejects_body("not entered", |body| body.steps.push((Step::LeaveBox(Variable(9)), body.span)));
    rejects_body("do not fit the modes", |body| body.results.clear());
    rejects_body("exactly one source", |body| {
        body.tail.as_mut().unwrap().outputs[0] = Destination::Result(0)
    });
    rejects_body("hole is misused", |body| body.results[0] = Some(Term::Variable(Variable(0))));
}
