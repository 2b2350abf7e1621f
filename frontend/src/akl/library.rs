//! AKL's own library: the files of `lib/akl/`. Only a program with a file of AKL reads them.

use lfcc_abi::search::Builtin;

use super::read;
use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::surface::Unit;

macro_rules! files {
    ($($name:literal)*) => {
        &[$((concat!("lib/akl/", $name, ".akl"), include_str!(concat!("../../../lib/akl/", $name, ".akl")))),*]
    };
}

const FILES: &[(&str, &str)] = files!("control" "terms" "numbers" "ports" "streams" "domains" "lists" "assoc" "ordsets" "ugraphs" "random");

pub(super) fn read(sources: &mut Sources, diagnostics: &mut Vec<Diagnostic>) -> Vec<Unit> {
    let read_file = |&(name, text): &(&str, &str)| {
        read::file(text, sources.add(name.to_owned(), text.to_owned()), diagnostics)
    };
    FILES.iter().map(read_file).collect()
}

/// The names that every program in AKL can call.
pub(crate) fn names() -> Vec<String> {
    let files =
        read(&mut Sources::default(), &mut Vec::new()).into_iter().filter_map(|unit| unit.akl);
    let defined = files.flat_map(|file| file.clauses).map(|clause| clause.head.name);
    let built_in = Builtin::ALL.iter().map(|builtin| builtin.name().to_owned());
    defined.chain(built_in).filter(|name| !name.starts_with('$')).collect()
}
