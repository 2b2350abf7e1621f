//! Takes programs from the pages of `docs/`, so that their examples are run.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support;

pub fn is_page(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "md")
}

pub fn with_cases() -> Vec<PathBuf> {
    let entries = fs::read_dir(support::root().join("docs")).unwrap();
    let mut pages: Vec<PathBuf> = (entries.map(|entry| entry.unwrap().path()))
        .filter(|path| is_page(path))
        .filter(|path| program(&fs::read_to_string(path).unwrap()).contains("\n%?- "))
        .collect();
    assert!(!pages.is_empty(), "no page states a case");
    pages.sort();
    pages
}

/// A page in AKL states its spelling.
pub fn file_name(page: &str) -> &'static str {
    if page.contains("\n:- akl(") { "page.akl" } else { "page.lf" }
}

/// The `prolog` blocks of a page. Its other lines are left blank, so that line numbers agree.
pub fn program(page: &str) -> String {
    let mut inside = false;
    let mut program = String::new();
    for line in page.lines() {
        if line.starts_with("```") {
            inside = line == "```prolog";
        } else if inside {
            program += line;
        }
        program.push('\n');
    }
    program
}
