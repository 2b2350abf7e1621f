//! Evaluating arithmetic expressions.
//!
//! A small expression over machine integers and floats is evaluated by bounded recursion, with no
//! allocation. Anything else, errors included, is done again with an explicit stack.

mod big;
mod functions;
mod machine_sized;
mod number;

use std::cmp::Ordering;

use lfcc_abi::layout::{SMALL_INTEGERS, functor, tag};
use lfcc_abi::{Atom, Function, WRAPPED_BITS};
use lfcc_rt_core::path::Path;
use lfcc_rt_core::unify::Revisits;
use lfcc_rt_core::{Stop, Term, View, Worker};
use rustc_hash::FxHashMap;

use crate::writer;
use machine_sized::Scalar;

pub use functions::apply;
pub use machine_sized::real;
pub use number::Number;

/// How many functions the recursive evaluator applies before it gives up.
const QUICK_STEPS: u32 = 128;

/// The value of `expression`, in which `'$operand'(N)` stands for `operands[N]`. It waits while the
/// expression has an unbound variable, even if it is wrong elsewhere.
#[inline]
pub fn evaluate(worker: &mut Worker, expression: Term, operands: &[Term]) -> Result<Number, Stop> {
    match quick(expression, operands, &mut { QUICK_STEPS }) {
        Ok(value) => Ok(value.into()),
        Err(Some(variable)) => Err(worker.wait_for(variable)),
        Err(None) => {
            await_variables(worker, expression, operands)?;
            thorough(worker, expression, operands)
        }
    }
}

/// Compares the exact values of two expressions, which are as for [`evaluate`].
#[inline]
pub fn compare(
    worker: &mut Worker,
    left: Term,
    right: Term,
    operands: &[Term],
) -> Result<Ordering, Stop> {
    let mut steps = QUICK_STEPS;
    let mut both = || Ok((quick(left, operands, &mut steps)?, quick(right, operands, &mut steps)?));
    match both() {
        Ok((left, right)) => Ok(left.compare(right)),
        Err(Some(variable)) => Err(worker.wait_for(variable)),
        Err(None) => {
            await_variables(worker, left, operands)?;
            await_variables(worker, right, operands)?;
            Ok(thorough(worker, left, operands)?.compare(&thorough(worker, right, operands)?))
        }
    }
}

/// The value of a compiled expression, if it and its operands are small integers and its functions are
/// the commonest. This is what a `:=` that had to wait nearly always comes to.
#[inline]
pub fn small_value(template: Term, operands: &[Term]) -> Option<Term> {
    const OPERAND: u64 = functor::word(Atom::OPERAND, 1);
    const WRAP: u64 = functor::word(Atom::WRAP, 1);

    #[inline(always)]
    fn value(term: Term, operands: &[Term], depth: u32) -> Option<i64> {
        match term.tag() {
            tag::STRUCTURE if term.header() == OPERAND => {
                operands.get(term.arguments()[0].as_small()? as usize)?.resolve().as_small()
            }
            tag::STRUCTURE => apply(term, operands, depth.checked_sub(1)?),
            _ => term.as_small(),
        }
    }

    fn apply(term: Term, operands: &[Term], depth: u32) -> Option<i64> {
        let &[left, right] = term.arguments() else {
            let spare = 64 - WRAPPED_BITS;
            let only = term.arguments().first().filter(|_| term.header() == WRAP)?;
            return Some(value(*only, operands, depth)? << spare >> spare);
        };
        let (left, right) = (value(left, operands, depth)?, value(right, operands, depth)?);
        match functor::name(term.header()) {
            Atom::PLUS => left.checked_add(right),
            Atom::MINUS => left.checked_sub(right),
            Atom::STAR => left.checked_mul(right),
            name => machine_sized::integer_binary(Function::find(name, 2)?, left, right),
        }
    }

    value(template, operands, QUICK_STEPS)
        .filter(|result| SMALL_INTEGERS.contains(result))
        .map(Term::small)
}

/// Resolves a term, or the operand that it stands for, and gives the operands that apply inside it.
#[inline]
pub(crate) fn substitute(term: Term, operands: &[Term]) -> (Term, &[Term]) {
    let term = term.resolve();
    if !operands.is_empty()
        && let View::Structure(Atom::OPERAND, [index]) = term.view()
        && let Some(operand) = index.as_small().and_then(|index| operands.get(index as usize))
    {
        return (operand.resolve(), &[]);
    }
    (term, operands)
}

/// When it gives up, it gives the unbound variable if that was the reason.
#[inline(always)]
fn quick(term: Term, operands: &[Term], steps: &mut u32) -> Result<Scalar, Option<Term>> {
    let (term, operands) = substitute(term, operands);
    match term.view() {
        View::Integer(value) => Ok(Scalar::Integer(value)),
        View::Float(value) => Ok(Scalar::Float(value)),
        View::Variable(variable) => Err(Some(variable)),
        View::Structure(name, arguments) => quick_function(name, arguments, operands, steps),
        View::Atom(name) => quick_function(name, &[], operands, steps),
        View::BigInteger(digits) => digits.to_i64().map(Scalar::Integer).ok_or(None),
        View::List(..) | View::String(_) | View::Bytes(_) => Err(None),
    }
}

fn quick_function(
    name: Atom,
    arguments: &[Term],
    operands: &[Term],
    steps: &mut u32,
) -> Result<Scalar, Option<Term>> {
    *steps = steps.checked_sub(1).ok_or(None)?;
    let function = Function::find(name, arguments.len()).ok_or(None)?;
    let value = match *arguments {
        [left, right] => machine_sized::binary(
            function,
            quick(left, operands, steps)?,
            quick(right, operands, steps)?,
        ),
        [only] => machine_sized::unary(function, quick(only, operands, steps)?),
        _ => machine_sized::constant(function),
    };
    value.ok_or(None)
}

fn await_variables(worker: &mut Worker, expression: Term, operands: &[Term]) -> Result<(), Stop> {
    if operands.is_empty() {
        return worker.ground(expression);
    }
    // The expression is a template, and the operands may hold others than its own.
    let mut unseen = vec![expression];
    while let Some(term) = unseen.pop() {
        match substitute(term, operands) {
            (operand, []) => worker.ground(operand)?,
            (function, _) => unseen.extend(function.arguments().iter().rev()),
        }
    }
    Ok(())
}

enum Task<'a> {
    Evaluate(Term, &'a [Term], Path),
    /// The values of the term's arguments are on the stack.
    Apply(Function, Term),
}

/// Evaluates a ground expression.
fn thorough(worker: &mut Worker, expression: Term, operands: &[Term]) -> Result<Number, Stop> {
    let mut tasks = vec![Task::Evaluate(expression, operands, Path::ROOT)];
    let mut values: Vec<Number> = Vec::new();
    // An expression that shares its parts would otherwise take exponential time.
    let (mut revisits, mut shared) = (Revisits::default(), FxHashMap::<Term, Number>::default());
    while let Some(task) = tasks.pop() {
        match task {
            Task::Evaluate(term, operands, path) => {
                let (term, operands) = substitute(term, operands);
                if let Some(value) = Number::of(term).or_else(|| shared.get(&term).cloned()) {
                    values.push(value);
                    continue;
                }
                tasks.push(Task::Apply(function_of(worker, term, operands)?, term));
                let path = path
                    .enter(term)
                    .ok_or_else(|| Stop::arithmetic_error("the expression is cyclic"))?;
                tasks.extend(
                    term.arguments()
                        .iter()
                        .rev()
                        .map(|&argument| Task::Evaluate(argument, operands, path)),
                );
            }
            Task::Apply(function, term) => {
                let first = values.len() - function.arity();
                let value = functions::apply(worker, function, &values[first..])?;
                values.truncate(first);
                if revisits.again(term) {
                    shared.insert(term, value.clone());
                }
                values.push(value);
            }
        }
    }
    Ok(values.swap_remove(0))
}

fn function_of(worker: &Worker, term: Term, operands: &[Term]) -> Result<Function, Stop> {
    let function = match term.view() {
        View::Atom(name) => Function::find(name, 0),
        View::Structure(name, arguments) => Function::find(name, arguments.len()),
        _ => None,
    };
    function.ok_or_else(|| {
        let culprit = writer::Writer::new(&worker.machine).abbreviate(term, operands);
        Stop::arithmetic_error(format!("`{culprit}` is not a number or an arithmetic function"))
    })
}
