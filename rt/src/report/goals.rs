//! Shows a goal as the user wrote it. A goal of the library's bookkeeping, whose name begins with `$`,
//! is shown as the call that it works for.

use std::sync::atomic::AtomicU64;

use lfcc_abi::Atom;
use lfcc_abi::layout::{Descriptor, position, tag};

use super::wards;
use crate::arithmetic::substitute;
use crate::machine::Machine;
use crate::writer::Writer;
use crate::{Allocate, Goal, Permanent, Term, View};

/// Stands for an argument that the bookkeeping has not kept.
const LOST: usize = usize::MAX;

/// The name of the call that a bookkeeping goal works for, where that call's arguments are, and which
/// argument holds its position.
fn public_form(name: &str) -> Option<(&'static str, &'static [usize], Option<usize>)> {
    Some(match name {
        "$not" => ("not", &[1], Some(2)),
        "$call" | "$undefined" => ("call", &[1], Some(2)),
        "$apply" => ("apply", &[1, 2], Some(3)),
        "$extend" => ("apply", &[0, 1], None),
        "$primitive" => ("primitive", &[1], None),
        "$clauses" => ("clauses", &[1, 2], None),
        "$length" => ("length", &[0, 2], None),
        "$reverse" => ("reverse", &[0, 2], None),
        "$prolog_watch" => ("prolog", &[0], None),
        "$prolog_raise" | "$prolog_expect" => ("prolog", &[1], None),
        "$prolog_lazy" => ("lazy", &[LOST, 2, 0], None),
        "$prolog_subset" => ("subset", &[0, LOST, 2], None),
        "$start" => ("call", &[1], None),
        "$status" => ("call", &[LOST, 1], None),
        "$supervise" => ("call", &[LOST, 4, 1], None),
        "$obey" => ("call", &[LOST, 5, 2], None),
        "$grant" => ("meta", &[LOST, 1, 5], None),
        "$relay" => ("meta", &[LOST, 2, 4], None),
        _ => return None,
    })
}

/// Nothing for a goal that the runtime has made for itself.
pub(super) fn name_of(machine: &Machine, descriptor: &Descriptor) -> Option<&'static str> {
    match Term(descriptor.template).view() {
        View::Atom(name) | View::Structure(name, _) => Some(machine.atoms.name(name)),
        _ => None,
    }
}

/// Whether it is a hidden goal of the library that works on data, as opposed to control. Reports show
/// it as it is written, for it may be all that is left of the user's call.
fn is_library_step(machine: &Machine, descriptor: &Descriptor) -> bool {
    name_of(machine, descriptor).is_some_and(|name| name.starts_with('$'))
        && machine.files.get(descriptor.file as usize).is_some_and(|file| {
            file.starts_with("lib/")
                && !file.ends_with("/control.lf")
                && !file.ends_with("/jobs.lf")
                && !file.starts_with("lib/prolog")
        })
}

/// Whether a deadlock report lists it. Bookkeeping is listed only if it waits for the user's data.
pub(super) fn is_listed(machine: &Machine, goal: Goal) -> bool {
    if wards::is_generated(machine, goal.descriptor()) {
        return wards::is_released(goal);
    }
    goal.descriptor().flags & Descriptor::HIDDEN == 0
        || is_library_step(machine, goal.descriptor())
        || matches!(
            name_of(machine, goal.descriptor()),
            Some(
                "$call"
                    | "$extend"
                    | "$primitive"
                    | "$clauses"
                    | "$length"
                    | "$reverse"
                    | "$grant"
                    | "$prolog_watch"
                    | "$prolog_lazy"
                    | "$prolog_subset"
            )
        )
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
    let site = goal.descriptor();
    if wards::is_generated(machine, site) {
        return placed(machine, [site.file, site.line, site.column], wards::describe(writer, goal));
    }
    describe_call(machine, writer, site, goal.arguments())
}

/// The same for a goal that has no record.
pub(crate) fn describe_call<'a>(
    machine: &'a Machine,
    writer: &mut Writer<'a>,
    descriptor: &Descriptor,
    operands: &'a [Term],
) -> String {
    let Some(name) = name_of(machine, descriptor) else {
        return "a goal of the runtime".to_owned();
    };
    let template = Term(descriptor.template);
    let mut place = [descriptor.file, descriptor.line, descriptor.column];
    let is_users = machine.files.get(descriptor.file as usize).is_some_and(|file| {
        !file.starts_with("lib/") && !matches!(name, "$entry" | "$race" | "$stop")
    });
    let lost = Term::atom(Atom::OPERAND);
    let shown = if template.arguments().contains(&lost) {
        let blank = blank(writer);
        let arguments: Vec<Term> =
            template.arguments().iter().map(|&own| if own == lost { blank } else { own }).collect();
        writer.abbreviate(Permanent.compound(machine.atoms.intern(name), &arguments), operands)
    } else if is_users || !name.starts_with('$') {
        writer.abbreviate(template, operands)
    } else if let Some((public, positions, holder)) = public_form(name) {
        let own = template.arguments();
        let held = holder.and_then(|index| substitute(*own.get(index)?, operands).0.as_small());
        place = held.map_or(place, position::unpack);
        let blank = blank(writer);
        let arguments: Vec<Term> =
            positions.iter().map(|&index| own.get(index).copied().unwrap_or(blank)).collect();
        writer.abbreviate(Permanent.compound(machine.atoms.intern(public), &arguments), operands)
    } else if is_library_step(machine, descriptor) {
        writer.abbreviate(template, operands)
    } else {
        match name {
            "$entry" => "the query",
            "$race" => "a choice between guards",
            _ => "the control of a job",
        }
        .to_owned()
    };
    placed(machine, place, shown)
}

fn placed(machine: &Machine, [file, line, column]: [u32; 3], shown: String) -> String {
    match machine.files.get(file as usize) {
        Some(file) if line > 0 => format!("{file}:{line}:{column}: {shown}"),
        _ => shown,
    }
}
