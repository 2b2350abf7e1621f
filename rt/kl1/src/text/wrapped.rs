//! Wrapped terms: ground descriptions of terms, such as `functor(f(atom(a), variable("X")))`.

use lfcc_abi::Atom;
use lfcc_rt_builtins::writer::Writer;
use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Allocate, Stop, Term, Worker};
use rustc_hash::FxHashMap;

use super::printer::enter;
use super::shape::{Shape, named, shape};

/// What one wrapper holds, and the shape that this stands for. A variable holds its name.
pub(super) fn open<'a>(worker: &Worker, term: Term) -> Result<(Term, Shape<'a>), Stop> {
    if let Shape::Functor(wrapper, &[inner]) = shape(worker, term) {
        match (worker.machine.atoms.name(wrapper), shape(worker, inner)) {
            ("variable", Shape::String(_) | Shape::Integer) => {
                return Ok((inner, Shape::Variable(inner)));
            }
            ("integer", found @ Shape::Integer)
            | ("floating_point", found @ Shape::Float(_))
            | ("atom" | "functor", found @ Shape::Atom(_))
            | ("string", found @ Shape::String(_))
            | ("list", found @ Shape::List(..))
            | ("vector", found @ Shape::Vector(_))
            | ("functor", found @ Shape::Functor(..)) => return Ok((inner, found)),
            _ => {}
        }
    }
    let term = Writer::new(&worker.machine).abbreviate(term, &[]);
    Err(Stop::error(format!("`{term}` is not a wrapped term")))
}

/// Describes a term as it is now.
pub(crate) fn wrap(worker: &mut Worker, term: Term) -> Result<Term, Stop> {
    let visit = |worker: &mut Worker, term| Ok((term, shape(worker, term)));
    rebuild(worker, term, visit, |worker, shape, term| {
        let (wrapper, inner) = match shape {
            Shape::Variable(_) => ("variable", worker.bytes(b"_")),
            Shape::Integer => ("integer", term),
            Shape::Object(_) => ("unknown", term),
            Shape::Float(_) => ("floating_point", term),
            Shape::Atom(_) => ("atom", term),
            Shape::String(_) => ("string", term),
            Shape::List(..) => ("list", term),
            Shape::Vector(_) => ("vector", term),
            Shape::Functor(..) => ("functor", term),
        };
        named(worker, wrapper, &[inner])
    })
}

/// The term that a ground wrapped term describes.
pub(crate) fn unwrap(worker: &mut Worker, term: Term) -> Result<Term, Stop> {
    let visit = |worker: &mut Worker, term| match shape(worker, term) {
        // Any constant shape keeps the contents as they are.
        Shape::Functor(name, &[inner]) if worker.machine.atoms.name(name) == "unknown" => {
            Ok((inner, Shape::Integer))
        }
        _ => open(worker, term),
    };
    let mut variables: FxHashMap<Result<&[u8], Term>, Term> = FxHashMap::default();
    rebuild(worker, term, visit, |worker, found, term| {
        let Shape::Variable(name) = found else { return term };
        let name = match shape(worker, name) {
            Shape::String(b"_") => return worker.new_variable(),
            Shape::String(name) => Ok(name),
            _ => Err(name.resolve()),
        };
        *variables.entry(name).or_insert_with(|| worker.new_variable())
    })
}

/// Copies a term from its leaves up. `visit` looks at a subterm, and `finish` gets its copy.
fn rebuild<'a>(
    worker: &mut Worker,
    term: Term,
    visit: impl Fn(&mut Worker, Term) -> Result<(Term, Shape<'a>), Stop>,
    mut finish: impl FnMut(&mut Worker, Shape<'a>, Term) -> Term,
) -> Result<Term, Stop> {
    enum Task<'a> {
        Visit(Term, Path),
        /// The copies of its parts lie on `built` from this index on.
        Build(Term, Shape<'a>, usize),
    }
    let (mut tasks, mut built) = (vec![Task::Visit(term, Path::ROOT)], Vec::new());
    while let Some(task) = tasks.pop() {
        match task {
            Task::Visit(term, path) => {
                let path = enter(path, term)?;
                let (term, shape) = visit(worker, term)?;
                let parts = match &shape {
                    &Shape::List(head, tail) => vec![head, tail],
                    Shape::Vector(elements) => elements.to_vec(),
                    Shape::Functor(_, arguments) => arguments.to_vec(),
                    _ => Vec::new(),
                };
                tasks.push(Task::Build(term, shape, built.len()));
                tasks.extend(parts.into_iter().rev().map(|part| Task::Visit(part, path)));
            }
            Task::Build(term, shape, first) => {
                let copy = match shape {
                    Shape::List(..) => worker.cons(built[first], built[first + 1]),
                    Shape::Vector(_) => worker.compound(Atom::VECTOR, &built[first..]),
                    Shape::Functor(name, _) => worker.compound(name, &built[first..]),
                    _ => term,
                };
                built.truncate(first);
                built.push(finish(worker, shape, copy));
            }
        }
    }
    Ok(built[0])
}
