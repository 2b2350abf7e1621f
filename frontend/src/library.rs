//! The library: the files of `lib/`, embedded in the compiler.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::diagnostic::Diagnostic;
use crate::source::Sources;
use crate::surface::{Indicator, Unit};
use crate::{Dialect, read};

/// To add a file, add a row. Its relations are visible everywhere, unless their names begin with `$`.
/// Those of a file in `lib/kl1/` are visible only through the name of their module.
const FILES: &[(&str, &str)] = &[
    ("lib/control.lf", include_str!("../../lib/control.lf")),
    ("lib/conditionals.lf", include_str!("../../lib/conditionals.lf")),
    ("lib/files.lf", include_str!("../../lib/files.lf")),
    ("lib/perform.lf", include_str!("../../lib/perform.lf")),
    ("lib/network.lf", include_str!("../../lib/network.lf")),
    ("lib/processes.lf", include_str!("../../lib/processes.lf")),
    ("lib/system.lf", include_str!("../../lib/system.lf")),
    ("lib/jobs.lf", include_str!("../../lib/jobs.lf")),
    ("lib/kl1/io.lf", include_str!("../../lib/kl1/io.lf")),
    ("lib/kl1/unix.lf", include_str!("../../lib/kl1/unix.lf")),
    ("lib/kl1/timer.lf", include_str!("../../lib/kl1/timer.lf")),
    ("lib/kl1/klicio.lf", include_str!("../../lib/kl1/klicio.lf")),
    ("lib/kl1/byte_streams.lf", include_str!("../../lib/kl1/byte_streams.lf")),
    ("lib/kl1/system_control.lf", include_str!("../../lib/kl1/system_control.lf")),
    ("lib/lists.lf", include_str!("../../lib/lists.lf")),
    ("lib/maps.lf", include_str!("../../lib/maps.lf")),
    ("lib/prolog.lf", include_str!("../../lib/prolog.lf")),
    ("lib/prolog_database.lf", include_str!("../../lib/prolog_database.lf")),
    ("lib/random.lf", include_str!("../../lib/random.lf")),
    ("lib/sorting.lf", include_str!("../../lib/sorting.lf")),
    ("lib/terms.lf", include_str!("../../lib/terms.lf")),
    ("lib/kl1/queues.lf", include_str!("../../lib/kl1/queues.lf")),
    ("lib/kl1/random_numbers.lf", include_str!("../../lib/kl1/random_numbers.lf")),
    ("lib/kl1/bags.lf", include_str!("../../lib/kl1/bags.lf")),
    ("lib/kl1/splay_tree.lf", include_str!("../../lib/kl1/splay_tree.lf")),
    ("lib/kl1/atom_table.lf", include_str!("../../lib/kl1/atom_table.lf")),
    ("lib/kl1/builtin.lf", include_str!("../../lib/kl1/builtin.lf")),
    ("lib/kl1/functor_table.lf", include_str!("../../lib/kl1/functor_table.lf")),
    ("lib/kl1/unparser.lf", include_str!("../../lib/kl1/unparser.lf")),
    ("lib/kl1/generic.lf", include_str!("../../lib/kl1/generic.lf")),
];

/// The name, arity and position from 0 of each argument of a library relation that is a goal. The
/// caller passes it as `Module:Goal`, so that `call/1` finds the caller's relations.
const GOAL_ARGUMENTS: &[(&str, usize, usize)] = &[
    ("call", 3, 0),
    ("meta", 3, 0),
    ("maplist", 2, 0),
    ("maplist", 3, 0),
    ("maplist", 4, 0),
    ("foldl", 4, 0),
    ("include", 3, 0),
    ("exclude", 3, 0),
    ("partition", 4, 0),
    ("sort_by", 3, 0),
];

pub struct Library {
    /// One for each file, in order.
    pub units: Vec<Unit>,
    pub diagnostics: Vec<Diagnostic>,
}

pub fn goal_arguments(relation: Indicator<'_>) -> impl Iterator<Item = usize> {
    let is_its_row = move |&&(name, arity, _): &&_| relation == Indicator { name, arity };
    GOAL_ARGUMENTS.iter().filter(is_its_row).map(|row| row.2)
}

/// Whether other modules must name the module of this relation of the file at `position`.
pub fn needs_qualifier(position: usize, name: &str) -> bool {
    FILES[position].0.starts_with("lib/kl1/") && !name.starts_with('$')
}

/// Adds the library to `sources`. Parsing it is most of the work for a small program, so a process
/// that loads many, as the top level does, keeps the result.
pub fn read(sources: &mut Sources) -> Arc<Library> {
    // Spans hold the number of their file, so the key is the number of the first.
    static PARSED: Mutex<BTreeMap<usize, Arc<Library>>> = Mutex::new(BTreeMap::new());
    let first = sources.files().len();
    let files: Vec<_> =
        FILES.iter().map(|&(name, text)| sources.add(name.to_owned(), text.to_owned())).collect();
    let parse = || {
        let mut diagnostics = Vec::new();
        let parse_file = |&file| read::file(sources, file, Dialect::Lf, &mut diagnostics);
        Arc::new(Library { units: files.iter().map(parse_file).collect(), diagnostics })
    };
    let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
    Arc::clone(parsed.entry(first).or_insert_with(parse))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, load, singletons};

    /// A program checks only the part of the library that it reaches, so this one reaches it all.
    #[test]
    fn the_whole_library_is_free_of_errors_and_warnings() {
        let mut diagnostics = Vec::new();
        let mut calls = Vec::new();
        for clause in read(&mut Sources::default()).units.iter().flat_map(|unit| &unit.clauses) {
            singletons::check(clause, &mut diagnostics);
            let name = lfcc_syntax::spelling::quote_atom(&clause.head.name);
            let module = lfcc_syntax::spelling::quote_atom(&clause.module);
            match clause.head.arguments.len() {
                _ if clause.head.name.starts_with('$') => {}
                0 => calls.push(format!("{module}:{name}")),
                arity => calls.push(format!("{module}: {name}({})", vec!["_"; arity].join(", "))),
            }
        }
        let options =
            Options { goal: Some(calls.join(", ")), require_entry: true, ..Default::default() };
        diagnostics.extend(load(Vec::new(), &options).diagnostics);
        assert_eq!(diagnostics, []);
    }
}
