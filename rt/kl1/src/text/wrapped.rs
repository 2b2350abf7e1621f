//! Wrapped terms: ground descriptions of terms, such as `functor(f(atom(a), variable("X")))`.

use lfcc_abi::Atom;
use lfcc_rt_builtins::writer::Writer;
use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Allocate, Stop, Term, Worker};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::printer::enter;
use super::shape::{Shape, shape};

/// What one wrapper holds, and the shape that this stands for. A variable holds its name.
pub(super) fn open<'a>(worker: &Worker, term: Term) -> Result<(Term, Shape<'a>), Stop> {
    if let Shape::Functor(wrapper, &[inner]) = shape(term) {
        match (wrapper, shape(inner)) {
            (Atom::VARIABLE, Shape::String(_) | Shape::Integer) => {
                return Ok((inner, Shape::Variable(inner)));
            }
            (Atom::INTEGER, found @ Shape::Integer)
            | (Atom::FLOATING_POINT, found @ Shape::Float(_))
            | (Atom::ATOM | Atom::FUNCTOR, found @ Shape::Atom(_))
            | (Atom::STRING, found @ Shape::String(_))
            | (Atom::LIST, found @ Shape::List(..))
            | (Atom::VECTOR_WRAPPER, found @ Shape::Vector(_))
            | (Atom::FUNCTOR, found @ Shape::Functor(..)) => return Ok((inner, found)),
            _ => {}
        }
    }
    let term = Writer::new(&worker.machine).abbreviate(term, &[]);
    Err(Stop::error(format!("`{term}` is not a wrapped term")))
}

/// Describes a term as it is now.
pub(crate) fn wrap(worker: &mut Worker, term: Term) -> Result<Term, Stop> {
    let visit = |_: &mut Worker, term| Ok((term, shape(term)));
    rebuild(worker, term, visit, |worker, shape, term| {
        let (wrapper, inner) = match shape {
            Shape::Variable(_) => (Atom::VARIABLE, worker.bytes(b"_")),
            Shape::Integer => (Atom::INTEGER, term),
            Shape::Module(_) | Shape::Predicate(..) => (Atom::UNKNOWN, term),
            Shape::Float(_) => (Atom::FLOATING_POINT, term),
            Shape::Atom(_) => (Atom::ATOM, term),
            Shape::String(_) => (Atom::STRING, term),
            Shape::List(..) => (Atom::LIST, term),
            Shape::Vector(_) => (Atom::VECTOR_WRAPPER, term),
            Shape::Functor(..) => (Atom::FUNCTOR, term),
        };
        worker.compound(wrapper, &[inner])
    })
}

/// The term that a ground wrapped term describes.
pub(crate) fn unwrap(worker: &mut Worker, term: Term) -> Result<Term, Stop> {
    let visit = |worker: &mut Worker, term| match shape(term) {
        // Any constant shape keeps the contents as they are.
        Shape::Functor(Atom::UNKNOWN, &[inner]) => Ok((inner, Shape::Integer)),
        _ => open(worker, term),
    };
    let mut variables: FxHashMap<Result<&[u8], Term>, Term> = FxHashMap::default();
    rebuild(worker, term, visit, |worker, found, term| {
        let Shape::Variable(name) = found else { return term };
        let name = match shape(name) {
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
    let (mut tasks, mut built) = (SmallVec::<[Task; 16]>::new(), SmallVec::<[Term; 16]>::new());
    tasks.push(Task::Visit(term, Path::ROOT));
    while let Some(task) = tasks.pop() {
        match task {
            Task::Visit(term, path) => {
                let path = enter(path, term)?;
                let (term, shape) = visit(worker, term)?;
                let parts = match shape {
                    Shape::List(..) => term.resolve().arguments(),
                    Shape::Vector(parts) | Shape::Functor(_, parts) => parts,
                    _ => {
                        built.push(finish(worker, shape, term));
                        continue;
                    }
                };
                tasks.push(Task::Build(term, shape, built.len()));
                tasks.extend(parts.iter().rev().map(|&part| Task::Visit(part, path)));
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
