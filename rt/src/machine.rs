//! One run of a program: what its workers share, how it starts and how it ends.

use std::ffi::OsString;
use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use lfcc_abi::layout::Descriptor;
use lfcc_syntax::Operators;

use crate::atoms::Atoms;
use crate::controls::Controls;
use crate::events::Events;
use crate::heap::{Belongings, Heap};
use crate::io::Io;
use crate::scheduler::{BackPressure, Crew};
use crate::settings::Settings;
use crate::sync::lock;
use crate::{Term, Worker, report};

/// A program, compiled or interpreted. `lfcc_abi::layout::ProgramInfo` explains the fields.
pub struct Image {
    pub entry: &'static Descriptor,
    pub atoms: Vec<&'static str>,
    pub files: Vec<&'static str>,
    pub answers: Vec<&'static str>,
    pub operators: Vec<&'static str>,
    pub arguments: Vec<OsString>,
    /// The address from which compiled code measures its descriptors.
    pub statics: usize,
}

/// How a run ended, with the report for standard error.
pub(crate) enum Ending {
    /// Output can no longer be written. If any was lost, that has been noted.
    Unheard,
    /// The program has asked for this status.
    Exit(u8),
    Failure(String),
    Deadlock(String),
    /// An error in a goal.
    Raised(String),
    /// An error of the run as a whole, after which no goal can run.
    Error(String),
}

pub(crate) struct Machine {
    pub(crate) settings: Settings,
    pub(crate) atoms: Atoms,
    pub(crate) files: Vec<&'static str>,
    pub(crate) arguments: Vec<OsString>,
    pub(crate) statics: usize,
    pub(crate) io: Io,
    pub(crate) system: OnceLock<crate::os::System>,
    pub(crate) started: std::time::Instant,
    declared_operators: Vec<&'static str>,
    operators: OnceLock<Operators>,
    pub(crate) crew: Crew,
    pub(crate) back_pressure: BackPressure,
    /// Where each worker leaves what it has in the heap while it is idle or stopped.
    pub(crate) seats: Vec<Mutex<Option<Belongings>>>,
    /// Whether `controls` may hold any.
    pub(crate) has_controls: AtomicBool,
    /// Those of the workers that have finished, other than the first.
    pub(crate) suspensions: AtomicU64,
    pub(crate) has_priorities: AtomicBool,
    heap: Mutex<Heap>,
    events: Mutex<Events>,
    controls: Mutex<Controls>,
    ending: OnceLock<Ending>,
}

impl Machine {
    pub(crate) fn heap(&self) -> MutexGuard<'_, Heap> {
        lock(&self.heap)
    }

    pub(crate) fn events(&self) -> MutexGuard<'_, Events> {
        lock(&self.events)
    }

    pub(crate) fn controls(&self) -> MutexGuard<'_, Controls> {
        lock(&self.controls)
    }

    pub(crate) fn operators(&self) -> &Operators {
        self.operators.get_or_init(|| crate::io::operators(&self.declared_operators))
    }

    /// Ends the run, unless something else has ended it first.
    pub(crate) fn end(&self, ending: Ending) {
        self.ending.get_or_init(|| ending);
    }

    #[cfg(test)]
    pub(crate) fn ending(&self) -> Option<&Ending> {
        self.ending.get()
    }

    #[inline]
    pub(crate) fn has_ended(&self) -> bool {
        self.ending.get().is_some()
    }

    /// Whether it has ended in a way that lets its streams write what they hold.
    pub(crate) fn winds_down(&self) -> bool {
        matches!(self.ending.get(), Some(Ending::Exit(_) | Ending::Failure(_) | Ending::Raised(_)))
    }

    /// Flushes the output, prints the report and gives the exit status.
    fn conclude(&self) -> u8 {
        let (status, report) = match self.ending.get() {
            None | Some(Ending::Unheard) => (0, None),
            Some(Ending::Exit(status)) => (*status, None),
            Some(Ending::Failure(report)) => (1, Some(report)),
            Some(Ending::Deadlock(report)) => (2, Some(report)),
            Some(Ending::Raised(report) | Ending::Error(report)) => (3, Some(report)),
        };
        self.io.finish(self, status == 0);
        crate::os::finish(self, status == 0);
        let losses = self.io.losses();
        // Output that was lost is an error, whatever status was asked for.
        let status = if losses.is_empty() || report.is_some() { status } else { 3 };
        report.into_iter().chain(&losses).fold(status, |status, report| complain(report, status))
    }

    /// For an allocation that cannot be made, in the middle of a goal.
    #[cold]
    pub(crate) fn abort_out_of_memory(&self, worker: &Worker) -> ! {
        self.end(Ending::Error(report::nursery_limit(
            self,
            worker.nursery.end - worker.nursery.start,
        )));
        let status = self.conclude();
        worker.print_statistics();
        std::process::exit(status.into())
    }
}

fn complain(report: &str, status: u8) -> u8 {
    // There is nowhere left to report a failure to write this.
    let _ = writeln!(std::io::stderr(), "{}", report.trim_end());
    status
}

pub(crate) fn worker_thread(settings: &Settings) -> std::thread::Builder {
    std::thread::Builder::new().stack_size(settings.budget.stack)
}

/// Runs a program to its end and gives its exit status.
pub fn run(image: Image) -> u8 {
    crate::os::descriptors::occupy_standard_descriptors();
    let status = Settings::from_environment().and_then(|settings| {
        let thread = worker_thread(&settings).spawn(|| run_here(image, settings));
        let joined = thread.map_err(|_| report::no_room_to_start())?.join();
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    status.unwrap_or_else(|message| complain(&format!("error: {message}"), 3))
}

fn run_here(image: Image, settings: Settings) -> Result<u8, String> {
    let mut worker = Worker::start(&image, settings)?;
    let machine = worker.machine.clone();
    let answers: Vec<Term> = image.answers.iter().map(|_| worker.new_variable()).collect();
    let first = worker.new_goal(image.entry, &answers);
    machine.heap().roots = answers;
    worker.spawn(first);
    worker.schedule();
    worker.dismiss_crew();
    if machine.winds_down() {
        worker.wind_down();
    }
    if !machine.has_ended() {
        let stuck = worker.waiting_goals();
        let answers = machine.heap().roots.clone();
        let answers: Vec<(&str, Term)> = image.answers.iter().copied().zip(answers).collect();
        if stuck.iter().any(|goal| goal.descriptor().flags & Descriptor::DAEMON == 0) {
            machine.end(Ending::Deadlock(report::deadlock(&machine, &stuck, &answers)));
        } else {
            report::print_answers(&machine, &answers);
        }
    }
    let status = machine.conclude();
    worker.print_statistics();
    Ok(status)
}

impl Worker {
    /// The first worker of a new machine.
    pub(crate) fn start(image: &Image, settings: Settings) -> Result<Worker, String> {
        crate::trace::start(&image.atoms);
        let heap = Heap::new(settings.budget).ok_or_else(report::no_room_to_start)?;
        let machine = Machine {
            crew: Crew::new(&settings),
            back_pressure: BackPressure::default(),
            seats: (0..settings.budget.workers).map(|_| Mutex::default()).collect(),
            has_controls: AtomicBool::new(false),
            has_priorities: AtomicBool::new(false),
            suspensions: AtomicU64::new(0),
            settings,
            atoms: Atoms::new(image.atoms.clone()),
            files: image.files.clone(),
            arguments: image.arguments.clone(),
            statics: image.statics,
            io: Io::default(),
            system: OnceLock::new(),
            started: std::time::Instant::now(),
            declared_operators: image.operators.clone(),
            operators: OnceLock::new(),
            heap: Mutex::new(heap),
            events: Mutex::default(),
            controls: Mutex::default(),
            ending: OnceLock::new(),
        };
        let mut worker = Worker::new(Arc::new(machine), 0);
        worker.enter_gate();
        worker.set_shared(false);
        Ok(worker)
    }
}
