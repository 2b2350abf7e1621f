//! The goals that go through the runtime's own primitives, on copies of their arguments.

use lfcc_abi::search::MOST_ARGUMENTS;
use lfcc_rt_builtins::format::format;
use lfcc_rt_builtins::primitives::{conversion, terms};
use lfcc_rt_builtins::writer::{Style, Writer};
use lfcc_rt_core::primitive::Function;
use lfcc_rt_core::{Allocate, Step, Stop, Term, Worker};
use lfcc_rt_os::primitives::{os_files, os_streams, os_system};

use super::Engine;
use super::transfer::{Exporter, Importer};
use crate::word::Word;

/// By the name that `lib/akl/` uses. Each takes its inputs, and then its result.
fn primitive(name: &str) -> Option<Function> {
    Some(match name {
        "codes" => terms::name,
        "named" => |worker, it| terms::name(worker, &[it[1], it[0]]),
        "atom" => |worker, it| conversion::atom_string(worker, &[it[1], it[0]]),
        "number" => |worker, it| conversion::number_string(worker, &[it[1], it[0]]),
        "open" => os_files::open,
        "close" => os_streams::close,
        "flush" => os_streams::flush,
        "write" => os_streams::write,
        "read_byte" => os_streams::read_byte,
        "read_term" => os_streams::read_term,
        "now" => os_system::now,
        "exit" => os_system::exit,
        _ => return None,
    })
}

/// Runs a primitive as a flat guard does, so that it leaves no goal behind. Gives its result.
fn run(worker: &mut Worker, function: Function, mut arguments: Vec<Term>) -> Result<Term, Stop> {
    let result = worker.new_variable();
    arguments.push(result);
    let site = worker.site.take();
    let step = if worker.may_act() { function(worker, &arguments) } else { Err(Stop::Fail) };
    worker.site = site;
    step.map(|()| result)
}

impl Engine {
    fn atom_name(&mut self, worker: &Worker, word: Word) -> Result<&'static str, Stop> {
        Ok(self.store.bound(word)?.as_atom().map_or("", |atom| worker.machine.atoms.name(atom)))
    }

    /// Once its list of inputs is ground.
    pub(super) fn call_primitive(
        &mut self,
        worker: &mut Worker,
        name: Word,
        inputs: Word,
        result: Word,
    ) -> Step {
        let name = self.atom_name(worker, name)?;
        let function = primitive(name).ok_or(Stop::Fail)?;
        self.store.ground(inputs)?;
        if name == "write" && self.is_muted() {
            return self.answer(result, Word::atom(lfcc_abi::Atom::OK));
        }
        let inputs = Exporter::default().export(worker, &self.store, inputs);
        let value = run(worker, function, lfcc_rt_core::path::elements(inputs).ok_or(Stop::Fail)?)?;
        let value = Importer::default().import(&mut self.store, value);
        self.answer(result, value)
    }

    /// `'$write'(Handle, How, Term, Values, Result)` does not wait for the term or the values.
    pub(super) fn write(
        &mut self,
        worker: &mut Worker,
        arguments: &[Word; MOST_ARGUMENTS],
    ) -> Step {
        let &[handle, how, term, values, result] = arguments;
        let how = self.atom_name(worker, how)?;
        let mut exporter = Exporter::default();
        let [handle, term, values] =
            [handle, term, values].map(|it| exporter.export(worker, &self.store, it));
        let text = match how {
            _ if self.is_muted() => Vec::new(),
            "plain" => Writer::new(&worker.machine).write(term, Style::PLAIN)?,
            "quoted" => Writer::new(&worker.machine).write(term, Style::QUOTED)?,
            _ => format(worker, term, values, &|| 0)
                .map_err(|stop| match stop {
                    Stop::Wait => Stop::error("a value to format is unbound"),
                    stop => stop,
                })
                .inspect_err(|_| worker.forget_noted(0))?,
        };
        let text = worker.bytes(&text);
        let value = run(worker, os_streams::write, vec![handle, text])?;
        let value = Importer::default().import(&mut self.store, value);
        self.answer(result, value)
    }
}
