//! Shows a goal as the user wrote it. A goal of the library is placed at the user's call that it works
//! for, and if it is hidden, that call speaks for it.

use lfcc_abi::layout::{Descriptor, position};
use lfcc_abi::{Atom, Primitive};
use lfcc_rt_core::attribution::{Attribution, attribution};
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::{Allocate, Goal, Permanent, Site, Term, View};

use super::wards;
use crate::arithmetic::substitute;
use crate::sites::place;
use crate::writer::Writer;

/// No abbreviated term shows more levels than this.
const DEEPEST_SHOWN: usize = 12;

/// Nothing for a goal that the runtime has made for itself.
pub(super) fn name_of(machine: &Machine, descriptor: &Site) -> Option<&'static str> {
    match descriptor.template().view() {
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
pub(super) fn is_nameless(machine: &Machine, site: &Site) -> bool {
    site.flags & (Descriptor::MESSAGE | Descriptor::MESSAGES) != 0
        || name_of(machine, site).is_none_or(|name| name.starts_with('$'))
        // The rest of a sequence or of a long body.
        || site.flags & Descriptor::HIDDEN != 0 && site.template().arguments().is_empty()
}

/// A variable that `writer` shows as `_`.
pub(crate) fn blank(writer: &mut Writer<'_>) -> Term {
    let variable = Term::placeholder();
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
    let Some(attribution) = attribution(site) else {
        let shown = if wards::is_generated(machine, site) {
            placed(machine, [site.file, site.line, site.column], wards::describe(writer, goal))
        } else {
            describe_call(machine, writer, site, goal.arguments())
        };
        return (shown, String::new());
    };
    let call = match attribution.call.goal().view() {
        View::String(text) => text.to_owned(),
        _ => unreachable!("a call into the library is quoted from the source"),
    };
    let mut within = format!(", in the call {call}");
    let message = served(machine, attribution, goal)
        .map(|(message, operands)| format!("the message {}", show(writer, message, operands)));
    let shown = match (is_nameless(machine, site), message) {
        (true, Some(message)) => message,
        (true, None) => {
            within.clear();
            call
        }
        (false, message) => {
            within.insert_str(0, &message.map_or(String::new(), |text| format!(", for {text}")));
            show(writer, site.template(), goal.arguments())
        }
    };
    (placed(machine, position::unpack(attribution.call.position), shown), within)
}

/// The user's message that a goal of a server of the library works for, as a template and its operands.
fn served<'a>(
    machine: &Machine,
    attribution: &Attribution,
    goal: Goal,
) -> Option<(Term, &'a [Term])> {
    let site = goal.descriptor();
    let (held, operands) = substitute(site.template(), goal.arguments());
    let name = |message: Term| match message.view() {
        View::Atom(name) | View::Structure(name, _) => Some(name),
        _ => None,
    };
    let held = match held.view() {
        View::List(first, _) if site.flags & Descriptor::MESSAGES != 0 => Some(first.resolve()),
        _ => (site.flags & Descriptor::MESSAGE != 0).then_some(held),
    };
    // A server may pass a message on in another form, and only the first is the user's.
    let message = match (attribution.message(), held) {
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
            let filled =
                arguments.iter().map(|&argument| if argument == lost { blank } else { argument });
            Permanent.compound(name, &Vec::from_iter(filled))
        }
        _ => template,
    };
    writer.abbreviate(whole, operands)
}

/// Arithmetic without the `'$wrap'` that keeps integers to a fixed size.
fn unwrapped(term: Term, operands: &[Term], depth: usize) -> Term {
    let (inner, operands) = substitute(term, operands);
    match inner.view() {
        _ if depth == 0 => inner,
        View::Structure(Atom::WRAP, &[wrapped]) => unwrapped(wrapped, operands, depth - 1),
        View::Structure(name, parts @ ([_] | [_, _])) => {
            let parts = parts.iter().map(|&part| unwrapped(part, operands, depth - 1));
            Permanent.compound(name, &Vec::from_iter(parts))
        }
        _ => inner,
    }
}

/// `file:line:column: goal` for a goal that may have no record, at its own place.
pub(crate) fn describe_call<'a>(
    machine: &'a Machine,
    writer: &mut Writer<'a>,
    site: &Site,
    operands: &'a [Term],
) -> String {
    let is = |name: &str, primitive: Primitive| name == primitive.name();
    let shown = match name_of(machine, site) {
        None => return "a goal of the runtime".to_owned(),
        _ if site.flags & Descriptor::QUERY != 0 => "the query".to_owned(),
        Some(name) if is(name, Primitive::RaceGuards) || is(name, Primitive::StopGuards) => {
            "a choice between guards".to_owned()
        }
        Some(name) if is(name, Primitive::Assign) => {
            show(writer, unwrapped(site.template(), operands, DEEPEST_SHOWN), operands)
        }
        Some(_) => show(writer, site.template(), operands),
    };
    placed(machine, [site.file, site.line, site.column], shown)
}

fn placed(machine: &Machine, position: [u32; 3], shown: String) -> String {
    place(machine, position).map_or(shown.clone(), |place| format!("{place}: {shown}"))
}
