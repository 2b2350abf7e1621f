//! Flags, files and exit statuses of `lfcc` itself.

use std::fs;
use std::os::unix::fs::symlink;

use crate::project::{Project, names_in};
use crate::support::{self, Finished, finish};

const HELLO: &str = "main :- writeln(hello).\n";

#[test]
fn the_executable_is_named_after_the_source_and_stands_alone() {
    let project = Project::new(HELLO);
    project.lfcc(&["prog.lf"]).prints("");
    assert_eq!(project.files(), ["prog", "prog.lf"]);
    assert!(names_in(project.temporary.path()).is_empty());
    fs::remove_file(project.path("prog.lf")).unwrap();
    project.execute("prog").prints("hello\n");
}

#[test]
fn unoptimised_and_debug_builds_give_the_same_answer() {
    let project = Project::new("f(0, R) :- R = 1 ;\nf(N, R) :- M := N - 1, f(M, S), R := N * S.\n");
    for flag in ["-O0", "-g"] {
        let run = project.lfcc(&["run", flag, "prog.lf", "--goal", "f(21, R)"]);
        run.prints("R = 51090942171709440000\n");
    }
}

#[test]
fn several_files_with_awkward_names_make_one_program() {
    let project = Project::new("main :- words:greet.\n");
    project.write("-it's here.lf", ":- module words.\ngreet :- writeln(hi).\n");
    project.lfcc(&["--output=-a \"b\"", "--", "prog.lf", "-it's here.lf"]).prints("");
    project.execute("-a \"b\"").prints("hi\n");
}

#[test]
fn text_forms_go_to_standard_output_or_to_the_named_file() {
    let project = Project::new("main :- greet(_).\ngreet(a) :- writeln(hello).\n");
    for form in ["ir", "clif", "asm"] {
        let shown = project.lfcc(&["prog.lf", "--emit", form]);
        assert!(shown.status.success() && shown.stdout.contains("greet"), "{form}: {shown:?}");
        project.lfcc(&["prog.lf", "--emit", form, "-o", "out"]).prints("");
        assert_eq!(project.read("out"), shown.stdout);
    }
    assert_eq!(project.files(), ["out", "prog.lf"]);
}

#[test]
fn an_object_file_needs_no_linker() {
    let project = Project::new(HELLO);
    finish(project.command(&["prog.lf", "--emit", "obj"]).env("CC", "false")).prints("");
    assert!(fs::read(project.path("prog.o")).unwrap().starts_with(b"\x7fELF"));
}

#[test]
fn check_builds_nothing_and_needs_no_main() {
    let project = Project::new("helper(_).\n");
    project.lfcc(&["check", "prog.lf"]).prints("");
    project.lfcc(&["check", "prog.lf", "--goal", "helper(1, 2)"]).complains(1, "helper/1");
    project.lfcc(&["prog.lf"]).complains(1, "main");
    assert_eq!(project.files(), ["prog.lf"]);
}

#[test]
fn a_warning_does_not_stop_the_program() {
    let run = Project::new("main :- p(Lonely).\np(_) :- writeln(ran).\n").lfcc(&["run", "prog.lf"]);
    run.complains(0, "Lonely");
    assert_eq!(run.stdout, "ran\n");
}

#[test]
fn wrong_usage_exits_with_2() {
    let project = Project::new(HELLO);
    project.lfcc(&[]).complains(2, "Usage");
    project.lfcc(&["run"]).complains(2, "FILE");
    project.lfcc(&["-o", "out"]).complains(2, "FILE");
    project.lfcc(&["prog.lf", "--fast"]).complains(2, "--fast");
    project.lfcc(&["prog.lf", "--emit", "wasm"]).complains(2, "clif");
    project.lfcc(&["prog.lf", "--dialect", "cobol"]).complains(2, "cobol");
    project.lfcc(&["prog.lf", "-o", "."]).complains(2, "folder");
}

#[test]
fn an_unknown_extension_needs_a_dialect() {
    let project = Project::new("");
    project.write("notes.txt", HELLO);
    project.lfcc(&["check", "notes.txt"]).complains(2, "--dialect");
    project.lfcc(&["run", "--interpret", "--dialect", "lf", "notes.txt"]).prints("hello\n");
}

#[test]
fn unreadable_sources_are_named() {
    let project = Project::new("");
    project.lfcc(&["absent.lf"]).complains(1, "cannot read `absent.lf`");
    project.write("prog.lf", b"\xEF\xBB\xBFmain.\np('\xC3\xA9\xFF').\n");
    project.lfcc(&["check", "prog.lf"]).complains(1, "prog.lf:2:5");
}

#[test]
fn the_output_never_replaces_a_source() {
    let project = Project::new(HELLO);
    project.write("bare", HELLO);
    project.write("other.lf", HELLO);
    symlink("prog.lf", project.path("soft")).unwrap();
    fs::hard_link(project.path("prog.lf"), project.path("hard")).unwrap();
    for name in ["prog.lf", "./prog.lf", "soft", "hard", "other.lf"] {
        project.lfcc(&["prog.lf", "-o", name]).complains(2, "would overwrite");
        assert_eq!(project.read(name), HELLO);
    }
    project.lfcc(&["bare", "--dialect", "lf"]).complains(2, "would overwrite");
    assert_eq!(project.read("bare"), HELLO);
}

#[test]
fn a_failed_build_leaves_the_old_output() {
    let project = Project::new(HELLO);
    project.write("broken.lf", "main :- (.\n");
    project.write("out", "old");
    project.lfcc(&["broken.lf", "-o", "out"]).complains(1, "broken.lf:1:");
    finish(project.command(&["prog.lf", "-o", "out"]).env("CC", "false")).complains(1, "`false`");
    project.lfcc(&["prog.lf", "-o", "absent/out"]).complains(1, "cannot write `absent/out`");
    assert_eq!(project.read("out"), "old");
    assert_eq!(project.files(), ["broken.lf", "out", "prog.lf"]);
    assert!(names_in(project.temporary.path()).is_empty());
}

#[test]
fn an_output_that_is_a_link_stays_one() {
    let project = Project::new(HELLO);
    project.write("real", "old");
    symlink("real", project.path("link")).unwrap();
    project.lfcc(&["prog.lf", "--emit", "ir", "-o", "link"]).prints("");
    assert!(project.path("link").is_symlink());
    assert!(project.read("real").contains("main"));
}

#[test]
fn without_a_c_compiler_lfcc_says_what_to_install_and_still_interprets() {
    let project = Project::new(HELLO);
    let bare = |arguments| {
        finish(project.command(arguments).env_remove("CC").env("PATH", project.path("nowhere")))
    };
    bare(&["prog.lf"]).complains(1, "install gcc or clang");
    bare(&["run", "--interpret", "prog.lf"]).prints("hello\n");
    finish(project.command(&["prog.lf"]).env("CC", "./absent")).complains(1, "./absent");
}

#[test]
fn a_broken_fast_linker_gives_way_to_the_default() {
    let project = Project::new(HELLO);
    project.write("ld.mold", "not a program");
    let path = format!("{}:{}", project.path("").display(), std::env::var("PATH").unwrap());
    finish(project.command(&["run", "prog.lf"]).env_remove("CC").env("PATH", path))
        .prints("hello\n");
}

#[test]
fn cc_may_carry_arguments() {
    let project = Project::new(HELLO);
    finish(project.command(&["run", "prog.lf"]).env("CC", "cc -s")).prints("hello\n");
}

#[test]
fn diagnostics_stay_brief_for_huge_lines_and_floods_of_errors() {
    let items = "é,".repeat(100_000);
    let project = Project::new(&format!("main :- p([{items}a]), absent, p([{items}a]).\np(_).\n"));
    let check = project.lfcc(&["check", "prog.lf"]);
    check.complains(1, "prog.lf:1:200017");
    assert!(check.stderr.contains("^^^^^^") && check.stderr.len() < 1000, "{check:?}");

    project.write("prog.lf", "p(Lonely).\n".repeat(5000) + &"q :- ).\n".repeat(5000));
    let check = project.lfcc(&["check", "prog.lf"]);
    check.complains(1, "prog.lf:5001:");
    assert!(check.stderr.lines().count() < 1500);
}

#[test]
fn absurd_nesting_is_refused_without_a_crash() {
    let nested = format!("main :- _ = {}a{}.\n", "f(".repeat(1_000_000), ")".repeat(1_000_000));
    let check = Project::new(&nested).lfcc(&["check", "prog.lf"]);
    check.complains(1, "prog.lf:1:");
    assert!(check.stderr.len() < 2000);
}

/// A project with an executable file `name` that prints its arguments, and a module beside it.
fn with_script(name: &str) -> Project {
    let project = Project::new(":- module other.\nanswer(X) :- X = 42.\n");
    let lfcc = env!("CARGO_BIN_EXE_lfcc");
    let script =
        format!("#!/usr/bin/env -S '{lfcc}' run --interpret\nmain(Words) :- writeln(Words).\n");
    project.write("text", script);
    // A file that this process had written could still be open in a child of another test.
    shell(&project, &format!("cp text {name} && chmod +x {name}")).prints("");
    project
}

fn shell(project: &Project, line: &str) -> Finished {
    let mut shell = support::command("bash");
    finish(
        shell
            .current_dir(project.path(""))
            .env("LFCC", env!("CARGO_BIN_EXE_lfcc"))
            .args(["-c", line]),
    )
}

#[test]
fn a_script_takes_plain_arguments() {
    let project = with_script("script.lf");
    shell(&project, "./script.lf").prints("[]\n");
    shell(&project, "./script.lf prog.lf --help -O0 -- x").prints("[prog.lf,--help,-O0,--,x]\n");
    shell(&project, "./script.lf -- one").prints("[one]\n");
    shell(&with_script("tool"), "PATH=$PWD:$PATH tool one").prints("[one]\n");
}

#[test]
fn a_script_is_an_ordinary_source_for_the_run_command() {
    let project = with_script("script.lf");
    let words = ["run", "--interpret", "script.lf", "prog.lf", "--goal", "other:answer(X)"];
    project.lfcc(&words).prints("X = 42\n");
    shell(&project, "\"$LFCC\" run --interpret ./script.lf prog.lf --goal 'other:answer(X)'")
        .prints("X = 42\n");
}
