//! What `lfcc` prints for the files of `tests/diagnostics/` and `tests/ir/`, beside their source.

use std::fs;

use crate::support::{self, Finished};

fn snapshot_each(folder: &str, words: &[&str], shown: fn(Finished) -> String) {
    for path in support::sources_in(folder) {
        let (home, file) = (path.parent().unwrap(), path.file_name().unwrap());
        let run = support::finish(support::lfcc().current_dir(home).args(words).arg(file));
        let text = format!("{}\n{}", fs::read_to_string(&path).unwrap(), shown(run));
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(home);
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings.bind(|| insta::assert_snapshot!(path.file_stem().unwrap().to_str(), text));
    }
}

#[test]
fn diagnostics() {
    snapshot_each("tests/diagnostics", &["check"], |run| {
        assert!(!run.stderr.is_empty() && run.stdout.is_empty(), "{run:?}");
        format!("----- {}\n\n{}", run.status, run.stderr)
    });
}

#[test]
fn ir() {
    snapshot_each("tests/ir", &["--emit", "ir"], |run| {
        assert!(run.status.success() && run.stderr.is_empty(), "{run:?}");
        format!("----- IR\n\n{}", run.stdout)
    });
}
