//! Gathers clauses into relations, and holds the rule for what a call refers to.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

use lfcc_abi::Primitive;
use rustc_hash::{FxHashMap, FxHashSet};

use super::control::Control;
use crate::diagnostic::Diagnostic;
use crate::library;
use crate::prolog::Embedded;
use crate::source::Span;
use crate::surface::{Clause, DEFAULT_MODULE, GUARD_MODULE, Indicator, Unit};

/// Other names of `ward/3` and `satisfy/2`, which a program's own relations do not hide. Translated GHC
/// clauses call them, so every clause and every meta-call can.
pub const IN_TRANSLATIONS: &[Indicator<'static>] =
    &[Indicator { name: "$ward", arity: 3 }, Indicator { name: "$satisfy", arity: 2 }];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    User,
    Library,
    /// Made by the compiler. It sees what the user's clauses see, and the names that begin with `$`.
    Generated,
}

pub struct Definition<'a> {
    pub origin: Origin,
    /// At least one.
    pub clauses: Vec<&'a Clause>,
}

/// Where a call is made from.
#[derive(Clone, Copy)]
pub struct Caller<'a> {
    pub module: &'a str,
    pub origin: Origin,
}

#[derive(Clone, Copy)]
pub enum Target {
    /// An index into [`Definitions::all`].
    Definition(usize),
    Control(Control),
    Primitive(Primitive),
    /// A predicate of an embedded Prolog file.
    Prolog,
}

#[derive(Default)]
pub struct Definitions<'a> {
    pub all: Vec<Definition<'a>>,
    by_module: FxHashMap<(Origin, &'a str, Indicator<'a>), usize>,
    /// The library's relations that need no qualifier.
    library: FxHashMap<Indicator<'a>, usize>,
    modules: FxHashSet<(Origin, &'a str)>,
    damaged: FxHashSet<&'a str>,
    prolog: FxHashSet<Indicator<'a>>,
}

/// For a clause that does not follow the previous one of its relation.
pub fn scattered(indicator: Indicator<'_>, head: Span, previous: Span) -> Diagnostic {
    if previous.file == head.file {
        let message = format!("the clauses of `{indicator}` are not together");
        Diagnostic::warning(message, head).with_related(previous, "the previous clause is here")
    } else {
        Diagnostic::error(format!("`{indicator}` is defined in two files"), head)
            .with_related(previous, "it is also defined here")
            .with_help("rename one, or give each file its own `:- module name.`")
    }
}

impl<'a> Definitions<'a> {
    pub fn gather(
        units: &'a [Unit],
        library: &'a [Unit],
        prolog: &'a Embedded,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Definitions<'a> {
        let mut definitions =
            Definitions { prolog: prolog.predicates().collect(), ..Definitions::default() };
        definitions.modules.insert((Origin::User, DEFAULT_MODULE));
        for (origin, units) in [(Origin::User, units), (Origin::Library, library)] {
            for (position, unit) in units.iter().enumerate() {
                definitions.modules.extend(unit.modules.iter().map(|name| (origin, name.as_str())));
                definitions.damaged.extend(unit.damaged.iter().map(String::as_str));
                for run in unit.clauses.chunk_by(Clause::same_relation) {
                    let is_common = origin == Origin::Library
                        && !library::needs_qualifier(position, &run[0].head.name);
                    diagnostics.extend(definitions.add(run, origin, is_common));
                }
            }
        }
        definitions
    }

    /// Adds neighbouring clauses of one relation. Every module sees a common one.
    fn add(&mut self, run: &'a [Clause], origin: Origin, is_common: bool) -> Option<Diagnostic> {
        let head = &run[0].head;
        match self.by_module.entry((origin, &run[0].module, head.indicator())) {
            Entry::Vacant(vacant) => {
                let index = *vacant.insert(self.all.len());
                if is_common {
                    self.library.entry(head.indicator()).or_insert(index);
                }
                self.all.push(Definition { origin, clauses: run.iter().collect() });
                None
            }
            Entry::Occupied(occupied) => {
                let clauses = &mut self.all[*occupied.get()].clauses;
                let previous = clauses[clauses.len() - 1].head.span;
                clauses.extend(run);
                Some(scattered(head.indicator(), head.span, previous))
            }
        }
    }

    pub fn has_module(&self, origin: Origin, name: &str) -> bool {
        self.modules.contains(&(origin, name))
    }

    pub fn is_module(&self, name: &str) -> bool {
        self.has_module(Origin::User, name) || self.has_module(Origin::Library, name)
    }

    /// Whether a clause of that name was lost to an error.
    pub fn is_damaged(&self, name: &str) -> bool {
        self.damaged.contains(name)
    }

    /// The first clause of each of the user's relations.
    pub fn user_relations(&self) -> impl Iterator<Item = &'a Clause> {
        let by_user = self.all.iter().filter(|definition| definition.origin == Origin::User);
        by_user.map(|definition| definition.clauses[0])
    }

    pub fn library_relations(&self) -> impl Iterator<Item = Indicator<'a>> {
        self.library.keys().copied()
    }

    /// Whether a definition is one of the library's that need no qualifier.
    pub fn is_common(&self, index: usize) -> bool {
        self.library.get(&self.all[index].clauses[0].head.indicator()) == Some(&index)
    }

    /// The index of a relation that the library is known to have.
    pub fn in_library(&self, indicator: Indicator<'_>) -> usize {
        *self.library.get(&indicator).expect("the library defines what the compiler calls")
    }

    pub fn module_names(&self) -> BTreeSet<&'a str> {
        self.modules.iter().map(|&(_, name)| name).collect()
    }

    /// Looks in the module named or else the caller's, then Prolog, the library and what is built in.
    /// The library never sees the user's relations, so hiding one of its names cannot break it.
    pub fn find(
        &self,
        caller: Caller<'_>,
        qualifier: Option<&str>,
        indicator: Indicator<'_>,
    ) -> Option<Target> {
        if qualifier == Some(GUARD_MODULE) {
            let name = indicator.name;
            let is_visible =
                !name.starts_with('$') || name.starts_with("$kl1_") || name.starts_with("$akl_");
            let primitive = Primitive::find(name, indicator.arity).filter(|_| is_visible);
            return primitive.map(Target::Primitive);
        }
        if qualifier.is_some_and(|module| !self.is_module(module)) {
            return None;
        }
        let module = qualifier.unwrap_or(caller.module);
        let private = indicator.name.starts_with('$') && !IN_TRANSLATIONS.contains(&indicator);
        let sees_user = match caller.origin {
            Origin::User => true,
            Origin::Library => false,
            Origin::Generated => !private,
        };
        let in_module = |origin| self.by_module.get(&(origin, module, indicator));
        if sees_user && let Some(&index) = in_module(Origin::User) {
            return Some(Target::Definition(index));
        } else if private && caller.origin == Origin::User {
            return None;
        } else if sees_user
            && self.prolog.contains(&indicator)
            && self.has_module(Origin::User, module)
        {
            return Some(Target::Prolog);
        }
        match in_module(Origin::Library).or_else(|| self.library.get(&indicator)) {
            Some(&index) => Some(Target::Definition(index)),
            None => (Control::find(indicator).map(Target::Control)).or_else(|| {
                Primitive::find(indicator.name, indicator.arity).map(Target::Primitive)
            }),
        }
    }
}
