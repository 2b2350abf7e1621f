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
fn each_encoding_directive_holds_as_far_as_the_next() {
    let wide = "\u{feff}:- encoding(utf16le). é.".encode_utf16().flat_map(u16::to_le_bytes);
    let files: [(&[u8], &str); 4] = [
        (
            b"a\xC3\xA9.\r\n:- encoding(iso_latin_1).\r\n'\xC3\xA9\x80'. ?-(encoding(utf8)). c\xC3\xA9.",
            r"aé, 'Ã©\x80\', cé",
        ),
        (b"% :- encoding(octet).\na('. :- encoding(octet). '). encoding(octet). \xC3\xA9.", "é"),
        (b"\xEF\xBB\xBF:- encoding(octet). \xE9.", "é"),
        (&Vec::from_iter(wide), "é"),
    ];
    let project = Project::new(":- prolog('base.pl').");
    for (bytes, defined) in files {
        fs::write(project.path("base.pl"), bytes).unwrap();
        project.lfcc(&["check", "prog.lf", "--goal", defined]).prints("");
    }
}

#[test]
fn a_byte_outside_the_declared_encoding_has_its_line() {
    let project = Project::new(PROGRAM);
    fs::write(project.path("base.pl"), b":- encoding(utf8).\n% \xE9\nfact('\xE9').\n").unwrap();
    project.lfcc(&["check", "prog.lf"]).complains(1, "line 3: byte 0xE9 is not valid UTF-8");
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
