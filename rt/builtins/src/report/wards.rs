//! Lets a deadlock report speak of a GHC guard, and not of the ward that was generated for it.

use lfcc_abi::Primitive;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::{Goal, Site, Term, View};

use crate::primitives::ward::shadowing;
use crate::writer::Writer;

const MOST_BINDINGS: usize = 4;
/// The two sides may be cyclic.
const MOST_STEPS: usize = 10_000;

pub(super) fn is_generated(machine: &Machine, site: &Site) -> bool {
    site.template != 0
        && matches!(site.template().view(), View::Structure(name, [_, _, _])
            if machine.atoms.name(name) == Primitive::HiddenWard.name())
}

/// Whether the guard of this ward has succeeded, so that only the ward holds its clause back.
pub(super) fn is_released(ward: Goal) -> bool {
    !ward.arguments()[2].resolve().is_variable()
}

/// Makes each variable of a guard's copy go by the name of the caller's variable.
pub(super) fn name_copies(machine: &Machine, writer: &mut Writer<'_>, stuck: &[Goal]) {
    for (site, variable, shadow) in stuck.iter().copied().filter_map(shadowing) {
        if is_generated(machine, site) {
            writer.alias_variable(shadow, variable);
        }
    }
}

/// What the guard of a released ward would bind if it could.
pub(super) fn describe(writer: &mut Writer<'_>, ward: Goal) -> String {
    let mut pending = vec![(ward.arguments()[0], ward.arguments()[1])];
    let mut pairs = Vec::new();
    for _ in 0..MOST_STEPS {
        let Some((left, right)) = pending.pop() else { break };
        let (left, right) = (left.resolve(), right.resolve());
        if left.is_variable() {
            pairs.push((left, right));
        } else if !right.is_variable() {
            let parts = left.arguments().iter().zip(right.arguments());
            pending.extend(parts.rev().map(|(&left, &right)| (left, right)));
        }
    }
    // If the guard gives none of them a value, it needs some of them to be the same.
    if pairs.iter().any(|(_, value)| !value.is_variable()) {
        pairs.retain(|(_, value)| !value.is_variable());
    }
    let mut show = |term: Term| writer.abbreviate(term, &[]);
    let bindings: Vec<String> = (pairs.into_iter().take(MOST_BINDINGS))
        .map(|(variable, value)| format!("{}={}", show(variable), show(value)))
        .collect();
    if bindings.is_empty() {
        "a guard".to_owned()
    } else {
        format!("a guard that needs {}", bindings.join(", "))
    }
}
