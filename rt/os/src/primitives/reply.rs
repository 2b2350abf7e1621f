//! What the primitives of the operating system share: reading their arguments and giving a result.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use lfcc_abi::Atom;
use lfcc_rt_builtins::import::TermText;
use lfcc_rt_builtins::writer::Writer;
use lfcc_rt_core::path;
use lfcc_rt_core::{Allocate, Step, Term, View, Worker};

use crate::call::Call;
use crate::errors::{Fault, Outcome};

/// A call takes about as long as this many reductions.
const COST: usize = 50;

/// A result, kept off the heap until the locks are released.
pub(super) enum Reply {
    Known(Atom),
    Atom(&'static str),
    Integer(i64),
    String(Vec<u8>),
    List(Vec<Reply>),
    Structure(&'static str, Vec<Reply>),
    /// Gives `term(Term)` or an error.
    Read(TermText),
}

impl Reply {
    pub(super) const OK: Reply = Reply::Known(Atom::OK);
    pub(super) const NONE: Reply = Reply::Known(Atom::NONE);
    pub(super) const END_OF_FILE: Reply = Reply::Known(Atom::END_OF_FILE);

    pub(super) fn text(text: impl Into<OsString>) -> Reply {
        Reply::String(text.into().into_vec())
    }

    fn build(&self, worker: &mut Worker) -> Term {
        let mut build_all = |parts: &[Reply]| -> Vec<Term> {
            parts.iter().map(|part| part.build(worker)).collect()
        };
        match self {
            Reply::Known(atom) => Term::atom(*atom),
            Reply::Atom(name) => Term::atom(worker.machine.atoms.intern(name)),
            Reply::Integer(value) => worker.integer(*value),
            Reply::String(bytes) => worker.bytes(bytes),
            Reply::List(elements) => {
                let elements = build_all(elements);
                worker.list(&elements, Term::NIL)
            }
            Reply::Structure(name, arguments) => {
                let arguments = build_all(arguments);
                worker.compound(worker.machine.atoms.intern(name), &arguments)
            }
            Reply::Read(text) => match text.build(worker) {
                Ok(term) => worker.compound(Atom::TERM, &[term]),
                Err(unread) => refusal(worker, unread.name, &unread.message),
            },
        }
    }
}

fn refusal(worker: &mut Worker, name: &str, message: &str) -> Term {
    let parts = [Term::atom(worker.machine.atoms.intern(name)), worker.string(message)];
    worker.compound(Atom::ERROR, &parts)
}

/// Once all arguments but the last are ground, runs `action` and unifies the last with its result.
pub(super) fn answer(
    worker: &mut Worker,
    arguments: &[Term],
    action: &dyn Fn(&Call) -> Outcome<Reply>,
) -> Step {
    let (inputs, result) = arguments.split_at(arguments.len() - 1);
    inputs.iter().try_for_each(|&input| worker.ground(input))?;
    worker.charge(COST);
    let signal = worker.new_variable();
    let value = match action(&Call { worker, machine: &worker.machine, signal }) {
        Ok(reply) => reply.build(worker),
        Err(Fault::Refused { name, message }) => refusal(worker, &name, &message),
        Err(Fault::Wait) => return Err(worker.wait_for(signal)),
        Err(Fault::Stop(stop)) => return Err(stop),
    };
    worker.answer(result[0], value)
}

/// These take ground terms.
impl Call<'_> {
    pub(super) fn expected(&self, wanted: &str, found: Term) -> Fault {
        let found = Writer::new(self.machine).abbreviate(found, &[]);
        Fault::misuse(format!("expected {wanted}, found `{found}`"))
    }

    /// The name and the arguments of an atom or a structure, and otherwise nothing of either.
    pub(super) fn parts<'t>(&self, term: Term) -> (&'static str, &'t [Term]) {
        match term.view() {
            View::Atom(name) => (self.machine.atoms.name(name), &[]),
            View::Structure(name, arguments) => (self.machine.atoms.name(name), arguments),
            _ => ("", &[]),
        }
    }

    pub(super) fn integer<T: TryFrom<i64>>(&self, term: Term, wanted: &str) -> Outcome<T> {
        let value = term.resolve().as_small().and_then(|value| value.try_into().ok());
        value.ok_or_else(|| self.expected(wanted, term))
    }

    pub(super) fn elements(&self, list: Term) -> Outcome<Vec<Term>> {
        path::elements(list).ok_or_else(|| self.expected("a list", list))
    }

    pub(super) fn handle(&self, term: Term) -> Outcome<i64> {
        match term.view() {
            View::Atom(Atom::STDIN) => Ok(0),
            View::Atom(Atom::STDOUT) => Ok(1),
            View::Atom(Atom::STDERR) => Ok(2),
            _ => self.integer(term, "a handle"),
        }
    }

    /// A path, a name or an argument. An integer stands for its digits.
    pub(super) fn text(&self, term: Term) -> Outcome<OsString> {
        match term.view() {
            View::Integer(value) => Ok(value.to_string().into()),
            _ => self.bytes(term).map(|bytes| OsString::from_vec(bytes.into_owned())),
        }
    }
}
