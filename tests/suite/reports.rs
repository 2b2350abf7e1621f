//! Compiled code and the interpreter give the same report, word for word.
//!
//! The argument of each program in `tests/reports/` chooses one of its `case/1` clauses. The snapshot
//! shows each case beside its report.

use std::fmt::Write;

use crate::project::Project;
use crate::support;

fn compare(name: &str) {
    let folder = support::root().join("tests/reports");
    let text = std::fs::read_to_string(folder.join(name)).unwrap();
    let project = Project::new("");
    project.write(name, &text);
    let built = project.lfcc(&[name, "-o", "program"]);
    assert!(built.status.success(), "{}", built.stderr);

    let mut listing = String::new();
    let cases = (1..).zip(text.lines()).filter(|(_, line)| line.starts_with("case("));
    for (number, line) in cases {
        let case = &line["case(".len()..line.find(')').unwrap()];
        let mut native = support::command(project.path("program"));
        let mut interpreted = project.command(&["run", "--interpret", name, "--"]);
        let [native, interpreted] = [&mut native, &mut interpreted]
            .map(|command| support::finish(command.arg(case).env("LF_WORKERS", "1")));
        assert_eq!(native.stderr, interpreted.stderr, "{line}");
        assert_eq!(native.status, interpreted.status, "{line}");
        assert!(!native.stderr.contains("lib/") && !native.stderr.contains('$'), "{native:?}");
        writeln!(listing, "{number}: {line}\n{}", native.stderr).unwrap();
    }
    insta::with_settings!({snapshot_path => &folder, prepend_module_to_snapshot => false, omit_expression => true}, {
        insta::assert_snapshot!(name, listing);
    });
}

#[test]
fn a_goal_with_no_clause_names_its_call() {
    compare("calls.lf");
}

#[test]
fn a_value_that_does_not_unify_is_shown_alike() {
    compare("unifications.lf");
}

#[test]
fn the_library_names_the_users_call() {
    compare("library.lf");
}

#[test]
fn a_server_names_the_users_message() {
    compare("servers.kl1");
}

#[test]
fn a_copy_for_a_closure_is_shown_as_its_source() {
    compare("closures.lf");
}

#[test]
fn a_difference_list_is_shown_alike() {
    compare("differences.lf");
}
