//! The order within the core, which the compiler does not keep as it does that of crates.

use std::fs;
use std::path::{Path, PathBuf};

/// The modules that hold data, each with the names by which others reach it. They come before workers
/// and the scheduler.
const ORDER: &[&[&str]] = &[
    &["sync"],
    &["cache"],
    &["stack"],
    &["limits"],
    &["settings"],
    &["shortage"],
    &["atoms"],
    &["term", "Allocate", "Permanent", "Term", "View"],
    &["path"],
    &["trusted", "Site", "Trusted"],
    &["goal", "Goal"],
    &["box_record"],
    &["heap"],
];

fn files_of(module: &str) -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(module);
    match fs::read_dir(&folder) {
        Ok(entries) => entries.map(|entry| entry.unwrap().path()).collect(),
        Err(_) => vec![folder.with_extension("rs")],
    }
}

/// The names that follow `crate::` outside comments.
fn names_used(source: &str) -> Vec<String> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let first_word = |path: &str| {
        path.trim()
            .split(|next: char| !next.is_alphanumeric() && next != '_')
            .next()
            .map(str::to_owned)
    };
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list[..list.find('}').unwrap()].split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(first_word).filter(|name| !name.is_empty()).collect()
}

#[test]
fn the_heap_and_what_it_holds_use_only_earlier_modules() {
    assert_eq!(
        names_used("use crate::{Goal, Term};\ncrate::scheduler::unmark"),
        ["Goal", "Term", "scheduler"]
    );
    for (index, names) in ORDER.iter().enumerate() {
        let allowed = ORDER[..=index].concat();
        for file in files_of(names[0]) {
            for name in names_used(&fs::read_to_string(&file).unwrap()) {
                assert!(allowed.contains(&name.as_str()), "{} uses {name}", file.display());
            }
        }
    }
}
