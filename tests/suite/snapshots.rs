//! What `lfcc` prints for the files of `tests/diagnostics/` and `tests/ir/`, beside their source.

use std::fs;
use std::path::Path;

use crate::support::{self, Finished};

pub fn assert_snapshot_beside(path: &Path, text: &str) {
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(path.parent().unwrap());
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(path.file_stem().unwrap().to_str(), text));
}

/// Runs `lfcc` with these words on the file at hand.
type Lfcc<'a> = &'a dyn Fn(&[&str]) -> Finished;

fn snapshot_each(folder: &str, shown: fn(Lfcc<'_>) -> String) {
    for path in support::sources_in(folder) {
        let (home, file) = (path.parent().unwrap(), path.file_name().unwrap());
        let lfcc = |words: &[&str]| {
            support::finish(support::lfcc().current_dir(home).args(words).arg(file))
        };
        assert_snapshot_beside(
            &path,
            &format!("{}\n{}", fs::read_to_string(&path).unwrap(), shown(&lfcc)),
        );
    }
}

#[test]
fn diagnostics() {
    snapshot_each("tests/diagnostics", |lfcc| {
        let run = lfcc(&["check"]);
        assert!(!run.stderr.is_empty() && run.stdout.is_empty(), "{run:?}");
        format!("----- {}\n\n{}", run.status, run.stderr)
    });
}

#[test]
fn ir() {
    snapshot_each("tests/ir", |lfcc| {
        let form = |form: &str| {
            let run = lfcc(&["--emit", form]);
            assert!(run.status.success() && run.stderr.is_empty(), "{run:?}");
            format!("----- {form}\n\n{}", run.stdout)
        };
        ["flat", "trees"].map(form).join("\n")
    });
}
