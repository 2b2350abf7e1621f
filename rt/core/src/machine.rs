//! What the workers of one run share.

use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, MutexGuard, OnceLock};

use crate::atoms::Atoms;
use crate::controls::Controls;
use crate::extension::{Account, Extensions};
use crate::heap::Heap;
use crate::scheduler::local_state::LocalState;
use crate::scheduler::{BackPressure, Census, WorkerPool};
use crate::settings::Settings;
use crate::sync::lock;
use crate::{Error, Goal, Site, Term, Worker};

/// A program, compiled or interpreted. `lfcc_abi::layout::ProgramInfo` explains the fields.
pub struct Image {
    pub entry: &'static Site,
    pub atoms: Vec<&'static str>,
    pub files: Vec<&'static str>,
    pub answers: Vec<&'static str>,
    pub operators: Vec<&'static str>,
    pub arguments: Vec<OsString>,
    /// The address from which compiled code measures its descriptors.
    pub statics: usize,
}

/// How a run ended, with the report for standard error.
pub enum Ending {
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

/// A variable of the query, with its name.
pub type Answer<'a> = (&'a str, Term);

/// Puts the ending of a run into words. The core cannot write a term.
pub struct Reporter {
    pub failure: fn(&mut Worker, Goal) -> String,
    pub error: fn(&Machine, Goal, &Error) -> String,
    /// Takes the goals that are stuck, but for those that extensions account for.
    pub deadlock: fn(&Machine, &[Goal], &[Account], &[Answer]) -> String,
    /// Takes whether the system refused the room for a collection. Every worker is stopped.
    pub out_of_memory: fn(&Machine, &Census, bool) -> String,
    /// Shows the answers of a run that has succeeded.
    pub answers: fn(&Machine, &[Answer]),
}

pub struct Machine {
    pub settings: Settings,
    pub atoms: Atoms,
    pub files: Vec<&'static str>,
    pub arguments: Vec<OsString>,
    pub(crate) statics: usize,
    pub extensions: Extensions,
    pub(crate) reporter: &'static Reporter,
    pub started: std::time::Instant,
    /// As in [`Image`].
    pub declared_operators: Vec<&'static str>,
    pub(crate) pool: WorkerPool,
    pub(crate) back_pressure: BackPressure,
    /// Where each worker saves what it has in the heap while it is idle or stopped.
    pub(crate) saved_states: Vec<Mutex<Option<LocalState>>>,
    pub(crate) controls: Controls,
    /// Those of the workers that have finished, other than the first.
    pub(crate) suspensions: AtomicU64,
    pub(crate) has_priorities: AtomicBool,
    heap: Mutex<Heap>,
    ending: OnceLock<Ending>,
}

impl Machine {
    /// Nothing if the system refuses the address space.
    pub(crate) fn new(
        image: &Image,
        settings: Settings,
        reporter: &'static Reporter,
    ) -> Option<Machine> {
        Some(Machine {
            heap: Mutex::new(Heap::new(settings.budget)?),
            pool: WorkerPool::new(&settings),
            back_pressure: BackPressure::default(),
            saved_states: (0..settings.budget.workers).map(|_| Mutex::default()).collect(),
            has_priorities: AtomicBool::new(false),
            suspensions: AtomicU64::new(0),
            settings,
            atoms: Atoms::new(image.atoms.clone()),
            files: image.files.clone(),
            arguments: image.arguments.clone(),
            statics: image.statics,
            extensions: Extensions::default(),
            reporter,
            started: std::time::Instant::now(),
            declared_operators: image.operators.clone(),
            controls: Controls::default(),
            ending: OnceLock::new(),
        })
    }

    pub fn heap(&self) -> MutexGuard<'_, Heap> {
        lock(&self.heap)
    }

    /// Ends the run, unless something else has ended it first.
    pub fn end(&self, ending: Ending) {
        self.ending.get_or_init(|| ending);
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.ending.get()
    }

    #[inline]
    pub fn has_ended(&self) -> bool {
        self.ending.get().is_some()
    }

    /// Whether it has ended in a way that lets its streams write what they hold.
    pub(crate) fn winds_down(&self) -> bool {
        matches!(self.ending.get(), Some(Ending::Exit(_) | Ending::Failure(_) | Ending::Raised(_)))
    }
}
