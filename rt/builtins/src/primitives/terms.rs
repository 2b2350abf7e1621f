//! Taking terms apart and building them: `functor/3`, `arg/3`, `=../2` and `name/2`.
//!
//! As in arithmetic, an argument of the wrong type fails a guard and is an error elsewhere.

use lfcc_abi::Atom;
use lfcc_abi::layout::WORD;
use lfcc_abi::layout::functor::MAX_ARITY;
use lfcc_rt_core::path::Terms;
use lfcc_rt_core::{Allocate, Step, Stop, Term, View, Worker, holds};

use super::pieces::Source;
use super::vectors::list_elements;
use crate::writer::{Style, Writer};
use crate::{codes, import};

/// The name of a resolved compound term, or else the constant itself.
fn principal(term: Term) -> Term {
    match term.view() {
        View::List(..) => Term::atom(Atom::DOT),
        View::Structure(name, _) => Term::atom(name),
        _ => term,
    }
}

/// The term with a resolved name and these arguments.
fn build(worker: &mut Worker, name: Term, arguments: &[Term]) -> Result<Term, Stop> {
    match name.view() {
        _ if arguments.len() > MAX_ARITY => Err(too_many_arguments()),
        View::Atom(name) => Ok(worker.compound(name, arguments)),
        _ if arguments.is_empty() && name.arguments().is_empty() => Ok(name),
        _ => Err(Stop::arithmetic_error("the name of a structure must be an atom")),
    }
}

fn too_many_arguments() -> Stop {
    Stop::error(format!("a structure has at most {MAX_ARITY} arguments"))
}

/// While `step` waits for what `term` is to be made of, `term` itself may arrive instead.
fn or_wait_for<T>(worker: &mut Worker, term: Term, step: Result<T, Stop>) -> Result<T, Stop> {
    step.map_err(|stop| if matches!(stop, Stop::Wait) { worker.wait_for(term) } else { stop })
}

pub fn functor(worker: &mut Worker, arguments: &[Term]) -> Step {
    let [term, name, arity] = [0, 1, 2].map(|index| arguments[index].resolve());
    if !term.is_variable() {
        let count = Term::small(term.arguments().len() as i64);
        return holds(worker.unify(name, principal(term)) && worker.unify(arity, count));
    }
    if name.is_variable() || arity.is_variable() {
        return Err(worker.wait_for_any(&[term, name, arity]));
    }
    let count = match arity.view() {
        View::Integer(count @ 0..) if count as usize <= MAX_ARITY => count as usize,
        View::Integer(0..) => return Err(too_many_arguments()),
        _ => {
            return Err(Stop::arithmetic_error("an arity must be an integer that is not negative"));
        }
    };
    if !worker.has_room(2 * count * WORD) {
        return Err(Stop::error("the structure is too large for the heap"));
    }
    let fresh: Vec<Term> = (0..count).map(|_| worker.new_variable()).collect();
    let built = build(worker, name, &fresh)?;
    holds(worker.unify(term, built))
}

pub fn arg(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (position, term) = (worker.bound(arguments[0])?, worker.bound(arguments[1])?);
    if term.arguments().is_empty() {
        return Err(Stop::arithmetic_error("only a compound term has arguments"));
    }
    let argument = match position.view() {
        View::Integer(position @ 1..) => term.arguments().get(position as usize - 1),
        View::Integer(_) | View::BigInteger(_) => None,
        _ => return Err(Stop::arithmetic_error("the position of an argument must be an integer")),
    };
    holds(argument.is_some_and(|&argument| worker.unify(arguments[2], argument)))
}

pub fn univ(worker: &mut Worker, arguments: &[Term]) -> Step {
    let term = arguments[0].resolve();
    if !term.is_variable() {
        let rest = worker.list(term.arguments(), Term::NIL);
        let list = worker.cons(principal(term), rest);
        return holds(worker.unify(arguments[1], list));
    }
    let built = build_from_list(worker, arguments[1]);
    let built = or_wait_for(worker, term, built)?;
    holds(worker.unify(term, built))
}

fn build_from_list(worker: &mut Worker, list: Term) -> Result<Term, Stop> {
    let elements = match list_elements(worker, list) {
        Err(Stop::Error(_)) => Terms::new(),
        elements => elements?,
    };
    let Some((&name, arguments)) = elements.split_first() else {
        return Err(Stop::arithmetic_error(
            "the right side of `=..` must be a list of a name and arguments",
        ));
    };
    let name = worker.bound(name)?;
    build(worker, name, arguments)
}

pub fn name(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (constant, spelling) = (arguments[0].resolve(), arguments[1]);
    if Source::unfinished(worker, constant).is_some() {
        return Source::new(worker, constant)?.give_codes(worker, arguments);
    } else if !constant.is_variable() {
        if !constant.arguments().is_empty() {
            return Err(Stop::arithmetic_error("only an atom, a number or a string has a name"));
        }
        let text = Writer::new(&worker.machine).write(constant, Style::PLAIN)?;
        if let Some(given) = spelling.as_bytes() {
            return holds(given == text);
        }
        return Source::of(constant, text).give_codes(worker, arguments);
    }
    let arrived = worker.ground(spelling);
    or_wait_for(worker, constant, arrived)?;
    let text = codes::text(spelling).ok_or_else(|| {
        Stop::arithmetic_error("a name must be a list of character codes or a string")
    })?;
    let named = import::number(worker, &text)
        .unwrap_or_else(|| Term::atom(worker.machine.atoms.intern_bytes(&text)));
    holds(worker.unify(constant, named))
}
