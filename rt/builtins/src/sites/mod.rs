//! Ties a goal to the place where the user wrote it, from the tables of `lfcc_abi::sites`.

mod callers;
pub(crate) mod unification;

use lfcc_abi::Atom;
use lfcc_abi::layout::{position, tag};
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::{Term, View};

use crate::arithmetic::substitute;

pub use callers::fail_call;
pub use unification::fail_output;

/// In an outline, it stands for any term.
const BLANK: Term = Term::atom(Atom::OPERAND);

/// `file:line:column`, if it is a place.
pub(crate) fn place(machine: &Machine, [file, line, column]: [u32; 3]) -> Option<String> {
    let file = machine.files.get(file as usize).filter(|_| line > 0)?;
    Some(format!("{file}:{line}:{column}"))
}

fn packed_place(machine: &Machine, packed: i64) -> String {
    place(machine, position::unpack(packed)).unwrap_or_default()
}

/// Whether a term, which may be a template, could have been written as `outline`.
fn fits(outline: Term, term: Term, operands: &[Term]) -> bool {
    let (term, operands) = substitute(term, operands);
    // Compiled code has a new variable in place of an output.
    if outline == BLANK || term.is_variable() {
        return true;
    }
    let all_fit = |outlines: &[Term], parts: &[Term]| {
        outlines.len() == parts.len()
            && outlines.iter().zip(parts).all(|(&outline, &part)| fits(outline, part, operands))
    };
    match outline.view() {
        View::List(..) => term.tag() == tag::LIST && all_fit(outline.arguments(), term.arguments()),
        View::Structure(name, outlines) => {
            matches!(term.view(), View::Structure(found, parts) if found == name && all_fit(outlines, parts))
        }
        _ => outline == term,
    }
}
