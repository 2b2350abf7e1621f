//! The engine's goals in words: for errors, failures, traces and deadlocks.

use std::io::Write;

use lfcc_abi::search::{Builtin, Collector, MOST_ARGUMENTS};
use lfcc_rt_builtins::writer::Writer;
use lfcc_rt_core::extension::{Account, Piece};
use lfcc_rt_core::{Allocate, Stop, Term, Worker};

use super::frozen::{Alternative, Status};
use super::select::Verdict;
use super::transfer::Exporter;
use super::{Engine, Halt};
use crate::code::{CallId, Internal, Position, Target};
use crate::word::Word;

/// A search may meet the same error in every branch.
const MOST_COMPLAINTS: usize = 10;
/// How many goals a deadlock report shows, and how many guards of each and variables of each guard.
const MOST_GOALS: usize = 6;
const MOST_REASONS: usize = 3;

fn place(worker: &Worker, [file, line, column]: Position) -> String {
    format!("{}:{line}:{column}", worker.machine.files.get(file as usize).unwrap_or(&"?"))
}

fn say(worker: &Worker, text: &str) {
    worker.machine.extensions.iter().for_each(|extension| extension.flush(&worker.machine));
    // There is nowhere left to report a failure to write this.
    _ = std::io::stderr().write_all(text.as_bytes());
}

/// Why a goal waits: where the guard is, what is wrong with it, and on which variables.
type Reason = (Option<Position>, &'static str, Vec<Word>);

const NOT_QUIET: &str = "is not quiet: it would constrain";
const UNSOLVED: &str = "is not solved or stable: it waits for";

impl Engine {
    /// The call and the arguments that the user would know a goal by.
    fn source_of(&self, call: CallId, arguments: &[Word]) -> (CallId, Vec<Word>) {
        match self.code.calls[call].target {
            Target::Internal(Internal::Choice) => {
                (arguments[0].index(), self.store.fields(arguments[1]).to_vec())
            }
            _ => (call, arguments[..self.code.calls[call].arity].to_vec()),
        }
    }

    fn shown(
        &self,
        worker: &mut Worker,
        exporter: &mut Exporter,
        call: CallId,
        arguments: &[Word],
    ) -> Term {
        let (call, arguments) = self.source_of(call, arguments);
        let aggregate = |collector| ["bagof", "unordered_bagof", "numberof"][collector as usize];
        let (name, arguments) = match self.code.calls[call].target {
            Target::Builtin(Builtin::Refuse) => {
                return exporter.export(worker, &self.store, arguments[1]);
            }
            Target::Builtin(Builtin::Constrain) => ("fd", &arguments[..]),
            Target::Builtin(Builtin::Send) => ("send", &arguments[..2]),
            Target::Builtin(builtin) => (builtin.name(), &arguments[..]),
            Target::Definition(index) => {
                (worker.machine.atoms.name(self.code.definitions[index].name), &arguments[..])
            }
            Target::Body(index, _) => {
                (worker.machine.atoms.name(self.code.definitions[index].name), &[][..])
            }
            Target::Aggregate(collector, _) => {
                (aggregate(collector), &arguments[arguments.len() - 1..])
            }
            Target::Internal(Internal::Alternative) => match Collector::ALL[arguments[0].index()] {
                Collector::Ordered => ("bagof", &arguments[2..3]),
                other => (aggregate(other), &[][..]),
            },
            Target::Internal(Internal::Equate) => ("=", &arguments[..]),
            Target::Internal(_) => ("fd", &[][..]),
        };
        let arguments: Vec<Term> =
            arguments.iter().map(|&it| exporter.export(worker, &self.store, it)).collect();
        worker.compound(worker.machine.atoms.intern(name), &arguments)
    }

    /// A goal, and a line with its place if it has one.
    fn describe(&self, worker: &mut Worker, call: CallId, arguments: &[Word]) -> (String, String) {
        let goal = self.shown(worker, &mut Exporter::default(), call, arguments);
        let position = self.code.calls[self.source_of(call, arguments).0].position;
        let at = if position[1] == 0 {
            String::new()
        } else {
            format!(" at {}", place(worker, position))
        };
        (Writer::new(&worker.machine).abbreviate(goal, &[]), at)
    }

    /// A built-in goal has failed. An error is shown, and then counts as a failure.
    #[inline]
    pub(super) fn failure(
        &mut self,
        worker: &mut Worker,
        stop: Stop,
        call: CallId,
        arguments: &[Word],
    ) -> Halt {
        if let Stop::Error(error) = stop {
            self.complain(worker, &error.message, call, arguments);
        }
        Halt::Fail
    }

    #[cold]
    fn complain(&mut self, worker: &mut Worker, message: &str, call: CallId, arguments: &[Word]) {
        self.root.complaints += 1;
        if self.root.complaints <= MOST_COMPLAINTS && !self.is_muted() {
            let (goal, at) = self.describe(worker, call, arguments);
            say(worker, &format!("warning: {message}, so this fails: {goal}{at}\n"));
        }
    }

    /// Of the goal that is being reduced, if its definition is traced.
    #[cold]
    pub(super) fn trace(&self, worker: &mut Worker, event: &str) {
        let call = self.source_of(self.call, &self.registers).0;
        if let Target::Definition(index) = self.code.calls[call].target
            && self.code.definitions[index].is_traced
        {
            let (goal, at) = self.describe(worker, self.call, &self.registers);
            say(worker, &format!("{event:7} {goal}{at}\n"));
        }
    }

    /// After the root box has failed.
    pub(crate) fn report_failure(&self, worker: &mut Worker) -> String {
        let (goal, at) = self.describe(worker, self.call, &self.registers);
        if self.root.has_dropped_choices {
            let advice =
                "finish the search in a guard or an aggregate, and call that goal afterwards";
            let cause =
                "its other choices were given up so that a goal of another dialect could run";
            return format!("error: {goal}{at} fails, but {cause}\n  {advice}");
        }
        format!("failure: no choice is left, and the last goal to fail was\n  {goal}{at}")
    }

    pub(crate) fn report_growth(&self) -> String {
        format!(
            "with {} choices open, {} guards deep",
            self.choicepoints.len() - self.levels.len(),
            self.levels.len()
        )
    }

    /// The goals of the root box, once nothing can wake them.
    pub(crate) fn account(&mut self, worker: &mut Worker) -> Account {
        let mut exporter = Exporter::default();
        for (variable, term) in self.links() {
            exporter.link(self.store.resolve(variable), term);
        }
        let nodes: Vec<Word> = self.store.nodes(self.and_box.goals).collect();
        let mut lines = Vec::new();
        for &node in nodes.iter().take(MOST_GOALS) {
            let (call, _) = self.load_node(node);
            let goal = self.shown(worker, &mut exporter, call, &self.registers);
            let position = self.code.calls[self.source_of(call, &self.registers).0].position;
            let at = if position[1] == 0 {
                String::new()
            } else {
                format!(" at {}", place(worker, position))
            };
            lines.push(vec![Piece::Text("  ".to_owned()), Piece::Term(goal), Piece::Text(at)]);
            for (guard, what, mut variables) in
                self.reasons(worker, call).into_iter().take(MOST_REASONS)
            {
                let subject =
                    guard.map(|position| format!("the guard at {} ", place(worker, position)));
                let mut line =
                    vec![Piece::Text(format!("    {}{what}", subject.unwrap_or_default()))];
                variables.dedup();
                for (index, &variable) in variables.iter().take(MOST_REASONS).enumerate() {
                    line.push(Piece::Text(if index == 0 { " " } else { ", " }.to_owned()));
                    line.push(Piece::Term(exporter.export(worker, &self.store, variable)));
                }
                lines.push(line);
            }
        }
        if nodes.len() > MOST_GOALS {
            lines.push(vec![Piece::Text(format!("  and {} more", nodes.len() - MOST_GOALS))]);
        }
        Account { goals: nodes.len(), lines }
    }

    /// Of the goal in the registers, which waits.
    fn reasons(&mut self, worker: &mut Worker, call: CallId) -> Vec<Reason> {
        let arguments: [Word; MOST_ARGUMENTS] = std::array::from_fn(|index| self.registers[index]);
        match self.code.calls[call].target {
            Target::Builtin(builtin) => {
                _ = self.builtin(worker, builtin, &arguments);
                vec![(None, "waits for", std::mem::take(&mut self.store.noted))]
            }
            Target::Definition(_) => self.flat_reasons(worker, call),
            Target::Internal(Internal::Choice) => {
                let all = self.store.elements(arguments[2]).map(|it| self.store.alternative(it));
                let tried = all.filter(|alternative| alternative.status != Status::Runnable);
                tried.map(|it| self.reason(Some(self.code.calls[it.body].position), it)).collect()
            }
            Target::Internal(Internal::Alternative) => {
                let (_, what, variables) = self.reason(None, self.store.alternative(arguments[1]));
                let what = if what == NOT_QUIET {
                    "a solution is not quiet: it would constrain"
                } else {
                    what
                };
                vec![(None, what, variables)]
            }
            _ => Vec::new(),
        }
    }

    fn reason(&self, guard: Option<Position>, alternative: Alternative) -> Reason {
        let mut variables: Vec<Word> = self.store.watched_by(alternative).collect();
        if alternative.status == Status::Noisy {
            return (guard, NOT_QUIET, variables);
        }
        let awaited = variables.split_off(alternative.constrained);
        match (awaited.is_empty(), variables.is_empty()) {
            (true, true) => (
                guard,
                "is not solved: it waits for an external port, or for a variable of its own",
                awaited,
            ),
            (true, false) => (guard, "is not solved or stable: it would constrain", variables),
            _ => (guard, UNSOLVED, awaited),
        }
    }

    fn flat_reasons(&mut self, worker: &mut Worker, call: CallId) -> Vec<Reason> {
        let (definition, trial, mut reasons) =
            (self.definition_of(call), self.store.begin_trial(), Vec::new());
        for clause in &definition.clauses {
            let what = match self.try_guard(worker, clause, trial) {
                Verdict::Failed => continue,
                Verdict::Quiet => None,
                Verdict::Noisy => Some(NOT_QUIET),
                Verdict::Unsolved => Some(UNSOLVED),
            };
            if what == Some(NOT_QUIET) {
                self.store.note_bindings(trial);
            }
            self.store.retract(trial);
            let variables = std::mem::take(&mut self.store.noted);
            reasons.extend(what.map(|what| (Some(clause.position), what, variables)));
        }
        self.store.end_trial(trial);
        reasons
    }
}
