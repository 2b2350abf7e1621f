//! `LF_TRACE`: a line on standard error for each commit, suspension and wake-up of the chosen
//! relations. Only the interpreter and code built with `-g` call this.

use std::io::Write;
use std::sync::{Mutex, OnceLock, PoisonError};

use lfcc_abi::layout::trace;
use lfcc_rt_core::observed::observed;
use lfcc_rt_core::{Goal, Site, Term, Worker};
use lfcc_syntax::spelling::quote_atom;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::report::{blank, describe_call};
use crate::writer::Writer;

struct Tracer {
    /// The indices of the atoms that name the chosen relations.
    chosen: FxHashSet<u32>,
    /// The descriptors that traced goals have while they wait, by the address of the original.
    observed: Mutex<FxHashMap<usize, &'static Site>>,
}

/// The tracer of the latest run, if it has one.
static TRACER: Mutex<Option<&'static Tracer>> = Mutex::new(None);

fn request() -> Option<&'static str> {
    static REQUEST: OnceLock<Option<String>> = OnceLock::new();
    REQUEST.get_or_init(|| lfcc_rt_core::settings::variable("LF_TRACE")).as_deref()
}

/// Whether `LF_TRACE` is set.
#[inline]
pub fn is_requested() -> bool {
    request().is_some()
}

fn say(line: &str) {
    // There is nowhere left to report a failure to write this.
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Chooses among the relations that the program's atoms list.
pub fn start(atoms: &[&str]) {
    let Some(request) = request() else { return };
    let relations: Vec<(u32, &str)> = ((0..).zip(atoms))
        .filter_map(|(index, atom)| Some((index, atom.strip_prefix(trace::PREFIX)?)))
        .collect();
    if relations.is_empty() {
        return say("note: LF_TRACE is set, but this program was built without -g\n  \
                    build it with -g, or use `lfcc run --interpret`");
    }
    let mut chosen = FxHashSet::default();
    for pattern in request.split(',').map(str::trim).filter(|pattern| !pattern.is_empty()) {
        let mut named = relations.iter().filter(|(_, full)| is_named(full, pattern)).peekable();
        if named.peek().is_none() && pattern != "all" {
            say(&format!(
                "note: LF_TRACE names `{pattern}`, but the program has no such relation\n  \
                 it takes `all`, or a list such as `merge,append/3,main:go/1`"
            ));
        }
        chosen.extend(named.map(|&(index, _)| index));
    }
    let tracer = Box::leak(Box::new(Tracer { chosen, observed: Mutex::default() }));
    *TRACER.lock().unwrap_or_else(PoisonError::into_inner) = Some(tracer);
}

/// `full` is `module:name/arity`.
fn is_named(full: &str, pattern: &str) -> bool {
    let Some((qualified, arity)) = full.rsplit_once('/') else { return false };
    let Some((module, name)) = qualified.split_once(':') else { return false };
    let rest = pattern.strip_prefix(module).and_then(|rest| rest.strip_prefix(':'));
    let rest = rest.unwrap_or(pattern);
    let rest = rest.strip_suffix(arity).and_then(|rest| rest.strip_suffix('/')).unwrap_or(rest);
    pattern == "all" || rest == name || rest == quote_atom(name)
}

/// Whether the relation that has this atom is to be traced.
pub fn is_chosen(relation: lfcc_abi::Atom) -> bool {
    let tracer = *TRACER.lock().unwrap_or_else(PoisonError::into_inner);
    tracer.is_some_and(|tracer| tracer.chosen.contains(&relation.0))
}

#[inline]
fn tracer_of(site: &Site) -> Option<&'static Tracer> {
    request()?;
    let tracer = (*TRACER.lock().unwrap_or_else(PoisonError::into_inner))?;
    tracer.chosen.contains(&trace::relation(site.flags)).then_some(tracer)
}

/// A call has committed to the clause at `site`. `known` may lack the last operands.
pub fn commit(worker: &Worker, site: &Site, known: &[Term]) {
    if tracer_of(site).is_some() {
        trace(worker, "commit ", site, known, None);
    }
}

/// A call is about to wait for `variable`, or else for the noted ones. Gives the descriptor that
/// its record must have.
pub fn suspension(
    worker: &mut Worker,
    site: &'static Site,
    known: &[Term],
    variable: Option<Term>,
) -> &'static Site {
    let site = worker.attributed(site);
    let Some(tracer) = tracer_of(site) else { return site };
    let awaited = if variable.is_some() { variable.as_slice() } else { worker.noted_variables() };
    trace(worker, "suspend", site, known, Some(awaited));
    let mut copies = tracer.observed.lock().unwrap_or_else(PoisonError::into_inner);
    copies.entry(std::ptr::from_ref(site) as usize).or_insert_with(|| observed(site, wake))
}

#[cold]
fn trace(worker: &Worker, event: &str, site: &Site, known: &[Term], awaited: Option<&[Term]>) {
    if worker.is_stopped() || worker.machine.has_ended() {
        return;
    }
    let mut operands: Vec<Term> = known.iter().map(|term| term.resolve()).collect();
    let mut writer = Writer::new(&worker.machine);
    let blank = blank(&mut writer);
    // Compiled code has no variable for an output, so neither engine names one.
    let all = [&operands, awaited.unwrap_or_default()].concat();
    for operand in operands.iter_mut().filter(|operand| operand.is_variable()) {
        if all.iter().filter(|other| *other == operand).count() == 1 {
            *operand = blank;
        }
    }
    operands.resize(site.arity, blank);
    let mut line =
        format!("{event} {}", describe_call(&worker.machine, &mut writer, site, &operands));
    match awaited {
        // Only a call whose deep guards have started keeps more than its arguments.
        Some(_) if site.arity > site.template().arguments().len() => {
            line += " waits for its guard";
        }
        Some(variables) => {
            let mut names: Vec<String> =
                variables.iter().map(|&variable| writer.abbreviate(variable, &[])).collect();
            names.sort_unstable();
            names.dedup();
            line += &format!(" waits for {}", names.join(" or "));
        }
        None => {}
    }
    // What the program has written so far belongs before this line.
    worker.machine.extensions.iter().for_each(|extension| extension.flush(&worker.machine));
    say(&line);
}

fn wake(worker: &Worker, goal: Goal) {
    trace(worker, "wake   ", goal.descriptor(), goal.arguments(), None);
}
