//! Decides what of the library a meta-call can reach, so that a larger library costs a program neither
//! compile time nor size: the core of the language, and whatever the program names.

use lfcc_abi::Primitive;
use lfcc_syntax::TermKind;
use rustc_hash::FxHashSet;

use super::control::Control;
use crate::surface::{Clause, Indicator};

/// The library relations that belong to the language itself.
const CORE_RELATIONS: &[(&str, usize)] =
    &[("append", 3), ("length", 2), ("reverse", 2), ("call", 3), ("meta", 3)];

/// Whether a goal can be called although the program never names it, as when it is read as input.
pub fn is_core(goal: Indicator<'_>) -> bool {
    CORE_RELATIONS.contains(&(goal.name, goal.arity))
        || Control::find(goal).is_some_and(Control::is_core)
        || Primitive::find(goal.name, goal.arity).is_some_and(Primitive::is_core)
}

/// Every atom and functor of these clauses. The names of their goals count, since `clauses/2` makes
/// terms of them.
pub fn names<'a>(clauses: impl Iterator<Item = &'a Clause>) -> FxHashSet<&'a str> {
    let mut names = FxHashSet::default();
    let (mut terms, mut qualifiers) = (Vec::new(), Vec::new());
    for clause in clauses {
        for goal in [&clause.head].into_iter().chain(&clause.guard).chain(&clause.body) {
            names.insert(goal.name.as_str());
            qualifiers.extend(goal.module.as_deref());
            terms.extend(&goal.arguments);
        }
        while let Some(term) = terms.pop() {
            if let Some((name, arguments)) = term.callable() {
                names.insert(name);
                terms.extend(arguments);
            } else if let TermKind::List(elements, tail) = &term.kind {
                terms.extend(elements.iter().chain(tail.as_deref()));
            }
        }
    }
    if names.contains("clauses") {
        names.extend(qualifiers);
    }
    // This library relation gives the program a predicate that it may never name.
    if names.contains("default_comparator") {
        names.extend(["comparator", "sort"]);
    }
    names
}

#[cfg(test)]
mod tests {
    use crate::{Options, load};

    fn carries(goal: &str, relation: &str) -> bool {
        let options =
            Options { goal: Some(goal.to_owned()), require_entry: true, ..Default::default() };
        let program = load(Vec::new(), &options).program;
        program.relations.iter().any(|defined| program.atoms.name(defined.name) == relation)
    }

    #[test]
    fn a_meta_call_carries_only_the_core_and_what_is_named() {
        assert!(carries("read(G), call(G)", "reverse"));
        assert!(!carries("read(G), call(G)", "map_put"));
        assert!(carries("read(G), call(G), _ = [f(map_put)]", "map_put"));
    }
}
