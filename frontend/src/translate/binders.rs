//! Asks the safety analysis about the clauses of one file, as they stand in the lingua franca.

use rustc_hash::FxHashSet;

use crate::source::{Sources, Span};
use crate::surface::{Item, Unit};
use crate::{library, resolve, safety};

/// The heads of the clauses whose guards may bind their caller. Calls of relations that the file
/// does not define are passed over.
pub fn find(unit: &Unit, sources: &Sources) -> FxHashSet<Span> {
    let (mut sources, mut ignored, mut warnings) = (sources.clone(), Vec::new(), Vec::new());
    let library = library::read(&mut sources);
    let units = std::slice::from_ref(unit);
    let parts = resolve::Parts {
        units,
        library: &library.units,
        prolog: &Default::default(),
        query: None,
        require_entry: false,
    };
    let mut program = resolve::program(sources, parts, &mut ignored);
    safety::analyse(&mut program, |file| file == unit.file, &mut warnings);
    let head_around = |place: Span| match unit
        .items
        .get(unit.items.partition_point(|(_, span)| span.end <= place.start))?
    {
        &(Item::Clause(at), _) => Some(unit.clauses[at].head.span),
        _ => None,
    };
    warnings.iter().filter_map(|warning| head_around(warning.span?)).collect()
}
