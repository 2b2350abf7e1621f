//! The `prolog/1` directive, as far as it works with no Prolog installed.

use std::fs;

use crate::project::Project;
use crate::support;

const PROGRAM: &str = ":- prolog('base.pl').\nmain :- fact(_).\n";

#[test]
fn every_dialect_finds_the_file_beside_its_source() {
    let project = Project::new("");
    fs::create_dir(project.path("inner")).unwrap();
    project.write("inner/base.pl", "fact(X) :- X #= 1 + .\n");
    for name in ["inner/a.lf", "inner/a.ghc", "inner/a.par", "inner/a.kl1"] {
        project.write(name, PROGRAM);
        support::finish(project.command(&["check", name]).env("PATH", "")).prints("");
        let run = project.lfcc(&["check", name, "--goal", "fact(1, 2)"]);
        run.complains(1, "undefined relation `fact/2`");
    }
}

#[test]
fn a_missing_file_is_one_error_with_its_position() {
    let run = Project::new(PROGRAM).lfcc(&["check", "prog.lf"]);
    run.complains(1, "cannot read `base.pl`");
    run.complains(1, "prog.lf:1:11");
    assert!(!run.stderr.contains("undefined"), "{run:?}");
    Project::new(":- prolog(f(x)).").lfcc(&["check", "prog.lf"]).complains(1, "name is an atom");
}

#[test]
fn the_output_cannot_replace_the_file() {
    let project = Project::new(PROGRAM);
    project.write("base.pl", "fact(1).");
    project.lfcc(&["prog.lf", "-o", "./base.pl"]).complains(2, "would overwrite an input");
    assert_eq!(project.read("base.pl"), "fact(1).");
}

#[test]
fn the_programs_own_relation_comes_first_and_starts_no_prolog() {
    let project = Project::new(&format!("{PROGRAM}fact(_) :- writeln(lf)."));
    project.write("base.pl", "fact(1).");
    let mut command = project.command(&["run", "--interpret", "prog.lf"]);
    support::finish(command.env("PATH", "")).prints("lf\n");
}

#[test]
fn the_repl_knows_the_files_predicates() {
    let project = Project::new(PROGRAM);
    project.write("base.pl", "fact(1).");
    let repl = project.command(&["repl", "prog.lf"]).env("LF_PROLOG", "./absent").spawn();
    let run = support::wait(repl.unwrap(), "fact(X).\n");
    assert!(run.stderr.contains("cannot start Prolog"), "{run:?}");
}

#[test]
fn only_a_program_that_calls_prolog_carries_the_coupling() {
    let project = Project::new("main :- read(Goal), call(Goal).");
    let carries = |goal| {
        let run = project.lfcc(&["prog.lf", "--emit", "ir", "--goal", goal]);
        assert!(run.status.success(), "{run:?}");
        run.stdout.contains("$prolog")
    };
    assert!(!carries("main"));
    assert!(carries("prolog(true)"));
}
