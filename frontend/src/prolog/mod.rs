//! The Prolog files that `:- prolog('file.pl').` embeds in a program.

mod scan;
mod tokens;

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use lfcc_abi::Primitive;

use crate::diagnostic::Diagnostic;
use crate::resolve::Control;
use crate::source::Sources;
use crate::surface::{Indicator, Unit};

pub use scan::declared_encodings;

/// The Prolog side of the coupling.
pub const SERVER: &str = include_str!("../../../lib/prolog_server.pl");

/// Gives the text of a file, or the reason why it cannot.
pub type ReadFile<'a> = &'a mut dyn FnMut(&Path) -> Result<String, String>;

#[derive(Default)]
pub struct Embedded {
    /// The name and text of each file, in the order of the directives.
    pub files: Vec<(String, String)>,
    /// Every atom and functor in them.
    pub names: BTreeSet<String>,
    predicates: BTreeSet<(String, usize)>,
    /// Whether a file could not be read, so that nobody knows what it defines.
    pub is_incomplete: bool,
}

impl Embedded {
    /// A file that several directives name is embedded once.
    pub fn gather(
        units: &[Unit],
        sources: &Sources,
        read_file: ReadFile<'_>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Embedded {
        let mut embedded = Embedded::default();
        let mut seen = BTreeSet::new();
        for (written, span) in units.iter().flat_map(|unit| &unit.prolog_files) {
            let source = Path::new(&sources.file(span.file).name);
            let path = source.parent().unwrap_or(source).join(written);
            let name = path.display().to_string();
            if !seen.insert(without_dots(&path)) {
                continue;
            }
            match read_file(&path) {
                Ok(text) => {
                    let found = scan::file(&text);
                    embedded.predicates.extend(found.predicates);
                    embedded.names.extend(found.names);
                    embedded.files.push((name, text));
                }
                Err(reason) => {
                    embedded.is_incomplete = true;
                    let error = Diagnostic::error(format!("cannot read `{name}`: {reason}"), *span);
                    diagnostics.push(error.with_help("the path is relative to this source file"));
                }
            }
        }
        embedded.predicates.retain(|(name, arity)| {
            !name.starts_with('$')
                && Control::find(Indicator { name, arity: *arity }).is_none()
                && Primitive::find(name, *arity).is_none()
        });
        embedded
    }

    /// What a plain call can reach: never a primitive or a control construct.
    pub fn predicates(&self) -> impl Iterator<Item = Indicator<'_>> {
        self.predicates.iter().map(|(name, arity)| Indicator { name, arity: *arity })
    }
}

fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            other => plain.push(other),
        }
    }
    plain
}
