//! Tests of cross-compiling that are not about one source file. They are here, and not in the suite,
//! because this harness can decide as it starts that a test is ignored.

use std::fs;
use std::path::Path;

use libtest_mimic::Trial;

use crate::foreign::{self, ARCHITECTURE, TRIPLE};
use crate::support::{self, Finished, finish};

pub fn trials(ready: bool) -> impl Iterator<Item = Trial> {
    let tests: [(&str, fn()); 3] = [
        ("a_static_program_needs_no_library", a_static_program_needs_no_library),
        ("a_missing_compiler_names_its_packages", a_missing_compiler_names_its_packages),
        ("builds_are_reproducible", builds_are_reproducible),
    ];
    tests.into_iter().map(move |(name, test)| {
        let run = move || {
            test();
            Ok(())
        };
        Trial::test(format!("crossing::{name}::{ARCHITECTURE}"), run).with_ignored_flag(!ready)
    })
}

fn build(folder: &Path, flags: &[&str], variable: (&str, &Path)) -> Finished {
    fs::write(folder.join("prog.lf"), "main :- X := 1 << 70, outstream([writeln(X)]).").unwrap();
    let mut lfcc = support::lfcc();
    lfcc.current_dir(folder).env(variable.0, variable.1);
    finish(lfcc.args(["prog.lf", "--target", TRIPLE]).args(flags))
}

fn a_static_program_needs_no_library() {
    let folder = support::scratch();
    // CC names the host's compiler, which a cross build must leave alone.
    let built = build(folder.path(), &["--static"], ("CC", Path::new("false")));
    assert!(built.status.success(), "{built:?}");
    let run = finish(&mut foreign::command(&folder.path().join("prog"), false));
    assert_eq!((run.status.code(), &*run.stdout), (Some(0), "1180591620717411303424\n"));
}

fn a_missing_compiler_names_its_packages() {
    let folder = support::scratch();
    let built = build(folder.path(), &[], ("PATH", folder.path()));
    assert_eq!(built.status.code(), Some(1));
    let packages =
        format!("apt install gcc-{}-linux-gnu libc6-dev-", ARCHITECTURE.replace('_', "-"));
    assert!(built.stderr.contains(&packages), "{built:?}");
}

fn builds_are_reproducible() {
    let [first, second] = [support::scratch(), support::scratch()].map(|folder| {
        let built = build(folder.path(), &[], ("TMPDIR", folder.path()));
        assert!(built.status.success(), "{built:?}");
        fs::read(folder.path().join("prog")).unwrap()
    });
    assert!(first == second, "the executables differ");
}
