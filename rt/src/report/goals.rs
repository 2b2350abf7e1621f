//! Shows a goal as the user wrote it. A goal of the library is placed at the user's call that it works
//! for, and if it is hidden, that call speaks for it.

use std::sync::atomic::AtomicU64;

use lfcc_abi::Atom;
use lfcc_abi::layout::{Descriptor, position, tag};

use super::wards;
use crate::arithmetic::substitute;
use crate::machine::Machine;
use crate::sites::{Attribution, attribution, place};
use crate::writer::Writer;
use crate::{Allocate, Goal, Permanent, Term, View};

/// No abbreviated term shows more levels than this.
const DEEPEST_SHOWN: usize = 12;

/// Nothing for a goal that the runtime has made for itself.
pub(super) fn name_of(machine: &Machine, descriptor: &Descriptor) -> Option<&'static str> {
    match Term(descriptor.template).view() {
        View::Atom(name) | View::Structure(name, _) => Some(machine.atoms.name(name)),
        _ => None,
    }
}

/// Whether a deadlock report lists it. Bookkeeping is listed only if it waits for the user's data.
pub(super) fn is_listed(machine: &Machine, goal: Goal) -> bool {
    if wards::is_generated(machine, goal.descriptor()) {
        return wards::is_released(goal);
    }
    goal.descriptor().flags & Descriptor::HIDDEN == 0
}

/// Whether a goal of the library has no name that the user would know.
pub(super) fn is_nameless(machine: &Machine, site: &Descriptor) -> bool {
    site.flags & (Descriptor::MESSAGE | Descriptor::MESSAGES) != 0
        || name_of(machine, site).is_none_or(|name| name.starts_with('$'))
        // The rest of a sequence or of a long body.
        || site.flags & Descriptor::HIDDEN != 0 && Term(site.template).arguments().is_empty()
}

/// A variable that `writer` shows as `_`. No program can reach it, so it stays unbound.
pub(crate) fn blank(writer: &mut Writer<'_>) -> Term {
    static CELL: AtomicU64 = AtomicU64::new(tag::UNBOUND);
    let variable = Term(CELL.as_ptr() as u64 | tag::VARIABLE);
    writer.name_variable(variable, "_");
    variable
}

/// `file:line:column: goal`.
pub(super) fn describe<'a>(machine: &'a Machine, writer: &mut Writer<'a>, goal: Goal) -> String {
    let (shown, within) = describe_apart(machine, writer, goal);
    shown + &within
}

/// The same, and apart from it the words that name the user's call, if the goal is not that call.
pub(super) fn describe_apart<'a>(
    machine: &'a Machine,
    writer: &mut Writer<'a>,
    goal: Goal,
) -> (String, String) {
    let site = goal.descriptor();
    let Some(own) = attribution(site) else {
        let shown = if wards::is_generated(machine, site) {
            placed(machine, [site.file, site.line, site.column], wards::describe(writer, goal))
        } else {
            describe_call(machine, writer, site, goal.arguments())
        };
        return (shown, String::new());
    };
    let call = match Term(own.call.goal).view() {
        View::String(text) => text.to_owned(),
        _ => unreachable!("a call into the library is quoted from the source"),
    };
    let mut within = format!(", in the call {call}");
    let message = served(machine, own, goal)
        .map(|(message, operands)| format!("the message {}", show(writer, message, operands)));
    let shown = match (is_nameless(machine, site), message) {
        (true, Some(message)) => message,
        (true, None) => {
            within.clear();
            call
        }
        (false, message) => {
            within.insert_str(0, &message.map_or(String::new(), |own| format!(", for {own}")));
            show(writer, Term(site.template), goal.arguments())
        }
    };
    (placed(machine, position::unpack(own.call.position), shown), within)
}

/// The user's message that a goal of a KL1 server works for, as a template and its operands.
fn served<'a>(machine: &Machine, own: &Attribution, goal: Goal) -> Option<(Term, &'a [Term])> {
    let site = goal.descriptor();
    let (held, operands) = substitute(Term(site.template), goal.arguments());
    let name = |message: Term| match message.view() {
        View::Atom(name) | View::Structure(name, _) => Some(name),
        _ => None,
    };
    let held = match held.view() {
        View::List(first, _) if site.flags & Descriptor::MESSAGES != 0 => Some(first.resolve()),
        _ => (site.flags & Descriptor::MESSAGE != 0).then_some(held),
    };
    // A server may pass a message on in another form, and only the first is the user's.
    let message = match (own.message(), held) {
        (Some(first), Some(held)) if name(first) == name(held) => held,
        (first, held) => first.or(held)?,
    };
    let is_hidden = name(message).is_some_and(|name| machine.atoms.name(name).starts_with('$'));
    (!is_hidden).then_some((message, operands))
}

/// A template, with `_` for each argument that it has lost.
fn show<'a>(writer: &mut Writer<'a>, template: Term, operands: &'a [Term]) -> String {
    let lost = Term::atom(Atom::OPERAND);
    let whole = match template.view() {
        View::Structure(name, arguments) if arguments.contains(&lost) => {
            let blank = blank(writer);
            let filled = arguments.iter().map(|&own| if own == lost { blank } else { own });
            Permanent.compound(name, &Vec::from_iter(filled))
        }
        _ => template,
    };
    writer.abbreviate(whole, operands)
}

/// Arithmetic without the `'$wrap'` that keeps KL1's integers to their size.
fn unwrapped(term: Term, operands: &[Term], depth: usize) -> Term {
    let (inner, operands) = substitute(term, operands);
    match inner.view() {
        _ if depth == 0 => inner,
        View::Structure(Atom::WRAP, &[own]) => unwrapped(own, operands, depth - 1),
        View::Structure(name, parts @ ([_] | [_, _])) => {
            let parts = parts.iter().map(|&own| unwrapped(own, operands, depth - 1));
            Permanent.compound(name, &Vec::from_iter(parts))
        }
        _ => inner,
    }
}

/// `file:line:column: goal` for a goal that may have no record, at its own place.
pub(crate) fn describe_call<'a>(
    machine: &'a Machine,
    writer: &mut Writer<'a>,
    site: &Descriptor,
    operands: &'a [Term],
) -> String {
    let shown = match name_of(machine, site) {
        None => return "a goal of the runtime".to_owned(),
        Some("$entry") => "the query".to_owned(),
        Some("$race" | "$stop") => "a choice between guards".to_owned(),
        Some(":=") => {
            show(writer, unwrapped(Term(site.template), operands, DEEPEST_SHOWN), operands)
        }
        Some(_) => show(writer, Term(site.template), operands),
    };
    placed(machine, [site.file, site.line, site.column], shown)
}

fn placed(machine: &Machine, position: [u32; 3], shown: String) -> String {
    place(machine, position).map_or(shown.clone(), |place| format!("{place}: {shown}"))
}
