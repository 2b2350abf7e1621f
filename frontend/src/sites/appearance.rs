//! How reports show a goal. A hidden goal of the library is shown as the message that it serves, as the
//! call that it stands for, or not at all, which leaves the user's own call to speak for it.

use lfcc_abi::Primitive;
use lfcc_abi::layout::Descriptor;

use super::{BLANK, Sites, callable};
use crate::atoms::Atoms;
use crate::program::{RelationId, Term, Variable};
use crate::source::Span;

/// The `template` and the `flags` of a [`Descriptor`].
#[derive(Clone)]
pub struct Appearance {
    /// Variable `N` stands for argument `N`.
    pub template: Term,
    pub flags: u32,
}

/// Stands for an argument that the hidden goal has not kept.
const LOST: usize = usize::MAX;

/// It only waits for goals that a deadlock report lists for themselves.
const UNLISTED: u32 = Descriptor::HIDDEN;
const JOB: u32 = Descriptor::JOB;

/// A hidden name, the call that it stands for, where that call's arguments are, and flags.
const PUBLIC_FORMS: &[(&str, &str, &[usize], u32)] = &[
    ("$not", "not", &[1], UNLISTED),
    ("$call", "call", &[1], 0),
    ("$undefined", "call", &[1], UNLISTED),
    ("$apply", "apply", &[1, 2], UNLISTED),
    ("$extend", "apply", &[0, 1], 0),
    ("$primitive", "primitive", &[1], 0),
    ("$clauses", "clauses", &[1, 2], 0),
    ("$length", "length", &[0, 2], 0),
    ("$reverse", "reverse", &[0, 2], 0),
    ("$prolog_watch", "prolog", &[0], 0),
    ("$prolog_raise", "prolog", &[1], UNLISTED),
    ("$prolog_expect", "prolog", &[1], UNLISTED),
    ("$prolog_lazy", "lazy", &[LOST, 2, 0], 0),
    ("$prolog_subset", "subset", &[0, LOST, 2], 0),
    ("$start", "call", &[1], UNLISTED | JOB),
    ("$status", "call", &[LOST, 1], UNLISTED),
    ("$supervise", "call", &[LOST, 4, 1], UNLISTED | JOB),
    ("$obey", "call", &[LOST, 5, 2], UNLISTED),
    ("$grant", "meta", &[LOST, 1, 5], JOB),
    ("$relay", "meta", &[LOST, 2, 4], UNLISTED | JOB),
];

/// The files whose other hidden goals control goals, as opposed to working on data.
const CONTROL_FILES: &[&str] = &["lib/control.lf", "lib/jobs.lf", "lib/prolog"];

/// The files whose goals obey streams of output.
const STREAM_SERVERS: &[&str] =
    &["lib/perform.lf", "lib/kl1/byte_streams.lf", "lib/kl1/io.lf", "lib/kl1/klicio.lf"];
/// Its goals open KL1's standard streams, but its calls of the system are no output.
const STREAM_OPENER: &str = "lib/kl1/unix.lf";

fn operand(index: usize) -> Term {
    Term::Variable(Variable(index as u32))
}

impl Sites<'_> {
    pub fn relation(&self, relation: RelationId) -> &Appearance {
        &self.appearances[relation.index()]
    }

    pub(super) fn appearance_of(&self, id: RelationId, atoms: &mut Atoms) -> Appearance {
        let relation = self.program.relation(id);
        let conditional = relation.conditional.clone().filter(|_| !self.is_library(id));
        let plain = conditional
            .unwrap_or_else(|| callable(relation.name, (0..relation.arity).map(operand).collect()));
        let name = self.program.atoms.name(relation.name);
        self.appearance(name, plain, self.servers.relation(id), relation.span, atoms)
    }

    /// The names that it needs are added to `atoms`.
    pub fn primitive(&self, primitive: Primitive, span: Span, atoms: &mut Atoms) -> Appearance {
        // Compiled code does not tell the two apart.
        let primitive = if primitive == Primitive::Is { Primitive::Assign } else { primitive };
        let shown = self.program.shown(primitive, span, atoms);
        let arguments = shown.arguments.iter().map(|index| index.map_or(BLANK, operand));
        let name = atoms.name(shown.name).to_owned();
        // The tests of KL1's guards go by their own names.
        let written = name.strip_prefix("$kl1_").filter(|_| !self.is_in_library(span));
        let plain =
            callable(written.map_or(shown.name, |name| atoms.intern(name)), arguments.collect());
        let mut appearance =
            self.appearance(&name, plain, self.servers.primitive(span), span, atoms);
        if matches!(primitive, Primitive::Outstream | Primitive::Instream) {
            appearance.flags |= Descriptor::STREAM_SERVER;
        }
        appearance
    }

    /// The flags that every goal written at `span` has.
    pub fn flags_at(&self, span: Span) -> u32 {
        match self.program.sources.file(span.file).name.as_str() {
            _ if !self.is_in_library(span) => 0,
            STREAM_OPENER => Descriptor::LIBRARY | Descriptor::STREAM_OPENER,
            file if STREAM_SERVERS.contains(&file) => {
                Descriptor::LIBRARY | Descriptor::STREAM_SERVER
            }
            _ => Descriptor::LIBRARY,
        }
    }

    fn appearance(
        &self,
        name: &str,
        plain: Term,
        message: Option<Appearance>,
        span: Span,
        atoms: &mut Atoms,
    ) -> Appearance {
        let file = &self.program.sources.file(span.file).name;
        let (template, flags) = if let Some(Appearance { template, flags }) = message {
            (template, flags)
        } else if !name.starts_with('$') {
            (plain, 0)
        } else if name == "$entry" {
            (plain, Descriptor::HIDDEN | Descriptor::QUERY)
        } else if !self.is_in_library(span) {
            (plain, Descriptor::HIDDEN)
        } else if let Term::Compound(_, hidden) = &plain
            && let Some(&(_, public, places, flags)) = PUBLIC_FORMS.iter().find(|row| row.0 == name)
        {
            let arguments = places.iter().map(|&index| hidden.get(index).cloned().unwrap_or(BLANK));
            (callable(atoms.intern(public), arguments.collect()), flags)
        } else if CONTROL_FILES.iter().any(|prefix| file.starts_with(prefix)) {
            (plain, UNLISTED)
        } else {
            (plain, 0)
        };
        Appearance { template, flags: flags | self.flags_at(span) }
    }
}
