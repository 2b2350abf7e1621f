//! Warns of variables that occur only once in a clause, which are usually misspelt.

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::surface::Clause;

pub fn check(clause: &Clause, diagnostics: &mut Vec<Diagnostic>) {
    if clause.incomplete {
        return;
    }
    let mut only_places: FxHashMap<&str, Option<Span>> = FxHashMap::default();
    clause.for_each_variable(&mut |name, span| {
        if !name.starts_with('_') {
            only_places.entry(name).and_modify(|place| *place = None).or_insert(Some(span));
        }
    });
    diagnostics.extend(only_places.into_iter().filter_map(|(name, place)| {
        let warning = Diagnostic::warning(format!("singleton variable `{name}`"), place?);
        Some(
            warning
                .with_label("occurs only once in this clause")
                .with_help(format!("if that is meant, write `_{name}` or `_`")),
        )
    }));
}
