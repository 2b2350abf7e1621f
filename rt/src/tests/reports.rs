//! The text of reports.

use lfcc_rt_core::{Allocate, Term};

use super::{Fixture, run};

#[test]
fn failures_and_errors_show_the_goal_and_its_place() {
    assert_eq!(run("true, f(_) = g"), "failure: this goal failed\n  test.lf:2:1: f(_G1)=g");
    assert_eq!(run("_ := 1 / 0"), "error: division by zero\n  test.lf:1:1: _G1:=1/0");
    let machine = &Fixture::new().worker.machine;
    assert!(
        lfcc_rt_core::shortage::nursery_limit(&machine.settings.budget, 64 << 20)
            .contains("at most 64M at once")
    );
}

#[test]
fn the_goal_that_others_wait_behind_comes_first() {
    let expected = "deadlock: 3 goals wait, and nothing can wake them
  test.lf:3:1: B:=A+1 waits for A
waiting behind it:
  test.lf:2:1: C:=B+1 waits for B
  test.lf:1:1: C>0 waits for C";
    assert_eq!(run("C > 0, C := B + 1, B := A + 1"), expected);
}

#[test]
fn goals_that_wait_for_each_other_come_first() {
    let expected = "deadlock: 3 goals wait, and nothing can wake them
  test.lf:2:1: f(A,C):=B waits for B
  test.lf:3:1: B:=A waits for A
waiting behind them:
  test.lf:1:1: C==D waits for C or D";
    assert_eq!(run("C == D, f(A, C) := B, B := A").replace("D or C", "C or D"), expected);
}

#[test]
fn a_goal_waits_for_the_end_of_a_long_list_and_not_for_its_watcher() {
    let report = run(&format!("ground([{}|T])", ["a"; 100].join(",")));
    assert!(
        report.starts_with("deadlock: 1 goal waits")
            && report.ends_with("ground([a,a,a,a,a,a,a,a|...]) waits for T"),
        "{report}"
    );
}

#[test]
fn many_goals_that_share_a_large_term_make_a_short_report() {
    let mut fixture = Fixture::new();
    let variable = fixture.term("Go");
    let sites: Vec<_> = (1..=50).map(|line| fixture.site("stuck", 2, line)).collect();
    let large = fixture.worker.list(&vec![Term::small(0); 100_000], Term::NIL);
    for &site in sites.iter().cycle().take(200_000) {
        let goal = fixture.worker.new_goal(site, &[variable, large]);
        fixture.worker.suspend_on(goal, variable);
    }
    let report = fixture.outcome();
    assert!(
        report.starts_with("deadlock: 200000 goals") && report.lines().count() < 30,
        "{report}"
    );
    assert!(report.contains("waits for Go\n    and 3998 more of the same"), "{report}");
}
