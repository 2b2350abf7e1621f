//! The library: the files of `lib/`, embedded in the compiler.

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::surface::Unit;
use crate::{Dialect, read};

/// To add a file, add a row. Its relations are visible everywhere, unless their names begin with `$`.
const FILES: &[(&str, &str)] = &[("lib/lists.lf", include_str!("../../lib/lists.lf"))];

pub fn read(sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Vec<Unit> {
    let read_file = |&(name, text): &(&str, &str)| {
        let file = sources.add(name.to_owned(), text.to_owned());
        read::file(sources, file, Dialect::Lf, diagnostics)
    };
    FILES.iter().map(read_file).collect()
}
