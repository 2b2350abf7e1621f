//! Tests of the runtime on its own, with terms and goals made from text.

mod arithmetic;
mod collector;
mod io;
mod one_way;
mod primitives;
mod reports;
mod sharing;
mod watchers;
mod writer;

use lfcc_abi::layout::Descriptor;
use lfcc_abi::{Atom, Primitive};
use lfcc_rt_builtins::report;
use lfcc_rt_builtins::writer::Writer;
use lfcc_rt_core::machine::Ending;
use lfcc_rt_core::{Allocate, Goal, Image, Permanent, Site, Term, Trusted, View, Worker, testing};
use rustc_hash::FxHashMap;

use crate::primitives::{function, resume_primitive};

struct Fixture {
    worker: Worker,
    /// The names of the heap's roots.
    names: Vec<&'static str>,
}

impl Fixture {
    fn new() -> Fixture {
        let image = Image {
            statics: 0,
            entry: testing::no_entry(),
            atoms: lfcc_abi::atoms::WELL_KNOWN.to_vec(),
            files: vec!["test.lf"],
            answers: Vec::new(),
            operators: vec!["150", "yf", "squared", "700", "xfx", "is in", "800", "fx", "maybe"],
            arguments: vec!["first".into(), "[]".into()],
        };
        // The tests of sharing bring workers of their own.
        // SAFETY: a test keeps a term across a collection only among the roots.
        let worker = unsafe { testing::start(&image, 1 + sharing::THREADS, &crate::REPORTER) };
        Fixture { worker: worker.unwrap(), names: Vec::new() }
    }

    fn variables(&self) -> Vec<(&'static str, Term)> {
        self.names.iter().copied().zip(self.worker.machine.heap().roots.clone()).collect()
    }

    /// A name means the same variable in every term that the fixture reads.
    fn term(&mut self, text: &str) -> Term {
        let known = self.variables().into_iter().map(|(name, it)| (name.as_bytes(), it));
        let mut variables: FxHashMap<&[u8], Term> = known.collect();
        let kept: &'static str = text.to_owned().leak();
        let term =
            lfcc_rt_builtins::import::query(&mut self.worker, kept.as_bytes(), &mut variables)
                .unwrap_or_else(|error| panic!("{text}: {error}"));
        let variables = variables.into_iter().map(|(name, it)| (str::from_utf8(name).unwrap(), it));
        let mut added: Vec<_> = variables.filter(|(name, _)| !self.names.contains(name)).collect();
        added.sort_by_key(|&(_, variable)| variable.word());
        for (name, variable) in added {
            self.names.push(name);
            self.worker.machine.heap().roots.push(variable);
        }
        term
    }

    fn show(&self, term: Term) -> String {
        Writer::new(&self.worker.machine).answer(term).unwrap_or_else(|_| "<cyclic>".to_owned())
    }

    /// The descriptor of a call of a primitive.
    fn site(&self, name: &str, arity: usize, line: u32) -> &'static Site {
        let operands: Vec<Term> = (0..arity)
            .map(|index| Permanent.compound(Atom::OPERAND, &[Term::small(index as i64)]))
            .collect();
        let descriptor = Descriptor {
            resume: resume_primitive as *const () as usize,
            arity,
            data: Primitive::find(name, arity).map_or(0, |primitive| function(primitive) as usize),
            template: Permanent.compound(self.worker.machine.atoms.intern(name), &operands).word(),
            file: 0,
            line,
            column: 1,
            flags: 0,
        };
        // SAFETY: the data is a primitive's function, unless the goal is one that never runs.
        Box::leak(Box::new(unsafe { Trusted::new(descriptor) }))
    }

    fn goal(&mut self, call: Term, line: u32) -> Goal {
        let (View::Atom(name) | View::Structure(name, _)) = call.view() else {
            panic!("not a goal")
        };
        let site = self.site(self.worker.machine.atoms.name(name), call.arguments().len(), line);
        self.worker.new_goal(site, call.arguments())
    }

    /// Runs primitives from left to right, each on a line of its own, and describes the outcome.
    fn run(&mut self, goals: &str) -> String {
        let calls = lfcc_rt_core::path::elements(self.term(&format!("[{goals}]"))).unwrap();
        for (index, &call) in calls.iter().enumerate().rev() {
            let goal = self.goal(call, index as u32 + 1);
            self.worker.spawn(goal);
        }
        testing::run_goals(&mut self.worker);
        self.outcome()
    }

    fn outcome(&mut self) -> String {
        let (stuck, machine, mut variables) =
            (testing::waiting_goals(&mut self.worker), &self.worker.machine, self.variables());
        match machine.ending() {
            Some(
                Ending::Failure(report)
                | Ending::Deadlock(report)
                | Ending::Raised(report)
                | Ending::Error(report),
            ) => report.clone(),
            _ if !stuck.is_empty() => report::deadlock(machine, &stuck, &[], &variables),
            _ => {
                variables.retain(|(name, _)| !name.starts_with('_'));
                let answers =
                    variables.iter().map(|&(name, term)| format!("{name} = {}", self.show(term)));
                answers.collect::<Vec<_>>().join(", ")
            }
        }
    }
}

fn run(goals: &str) -> String {
    Fixture::new().run(goals)
}

/// Each case is goals and their answers, or the first word of their report.
#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for &(goals, expected) in cases {
        let outcome = run(goals);
        let is_report = matches!(expected, "failure" | "error" | "deadlock");
        assert_eq!(
            if is_report { outcome.split(':').next().unwrap() } else { &outcome },
            expected,
            "{goals}: {outcome}"
        );
    }
}

/// A ground term of every kind, rich in operators.
fn random_term(worker: &mut Worker, random: &mut fastrand::Rng, depth: u32) -> Term {
    const NAMES: &str =
        "a B [] {} ! ; , | - + \\ \\+ * ^ ** = :- mod is . /* ' é \n squared maybe - : ?-";
    let names: Vec<&str> = NAMES.split(' ').chain(["", "is in"]).collect();
    let name = worker.machine.atoms.intern(names[random.usize(..names.len())]);
    match random.u32(..if depth == 0 { 6 } else { 20 }) {
        0 | 1 => Term::atom(name),
        2 => Term::small(random.i64(-2..3)),
        3 => worker.big_integer(&(random.i128(..) >> random.u32(..80)).into()),
        4 => worker.float((random.f64() - 0.5) * 10f64.powi(random.i32(-30..30))),
        5 => worker.string(["", "a\"b", "eight by", "λ\n"][random.usize(..4)]),
        kind => {
            let arguments: Vec<Term> = (0..[1, 2, 1, 2, 3][random.usize(..5)])
                .map(|_| random_term(worker, random, depth - 1))
                .collect();
            if kind == 6 {
                worker.list(&arguments, Term::NIL)
            } else {
                worker.compound(name, &arguments)
            }
        }
    }
}
