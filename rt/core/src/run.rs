//! How a run starts and how it ends.

use std::io::Write;
use std::sync::Arc;

use lfcc_abi::layout::Descriptor;

use crate::machine::{Answer, Ending, Image, Machine, Reporter};
use crate::scheduler::{local_state, wind_down};
use crate::settings::Settings;
use crate::{Term, Worker, shortage, statistics};

/// Runs a program to its end and gives its exit status.
///
/// ```compile_fail,E0133
/// fn start(image: lfcc_rt_core::Image, reporter: &'static lfcc_rt_core::machine::Reporter) {
///     lfcc_rt_core::run(image, reporter);
/// }
/// ```
///
/// # Safety
/// Nothing else lends out a [`Worker`] or a [`Machine`], and the caller vouches for all the code that is
/// lent one: the program's, the reporter's, and the primitives and extensions that they use. That code:
///
/// - keeps a term of the heap or a [`Goal`](crate::Goal) past the return of the running goal only in a
///   goal record or as a root of an [`Extension`](crate::extension::Extension), and a view of one not at all;
/// - drops its views of vectors and strings before it reads or updates one element of any;
/// - binds and waits for variables only, and gives each new goal record to the worker once;
/// - gives [`Worker::call_primitive`] only the descriptors of primitives;
/// - leaves each box that it enters, and puts no term of the heap in a [`Permanent`](crate::Permanent)
///   one that outlasts the goal.
pub unsafe fn run(image: Image, reporter: &'static Reporter) -> u8 {
    let status = Settings::from_environment().and_then(|settings| {
        let thread = settings.worker_thread().spawn(move || run_here(image, settings, reporter));
        let joined = thread.map_err(|_| shortage::no_room_to_start())?.join();
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    status.unwrap_or_else(|message| complain(&format!("error: {message}"), 3))
}

/// The first worker of a new machine.
pub(crate) fn start(
    image: &Image,
    settings: Settings,
    reporter: &'static Reporter,
) -> Result<Worker, String> {
    let machine = Machine::new(image, settings, reporter).ok_or_else(shortage::no_room_to_start)?;
    let mut worker = Worker::new(Arc::new(machine), 0);
    worker.enter_heap();
    worker.set_shared(false);
    Ok(worker)
}

fn run_here(image: Image, settings: Settings, reporter: &'static Reporter) -> Result<u8, String> {
    let worker = &mut start(&image, settings, reporter)?;
    let machine = worker.machine.clone();
    let answers: Vec<Term> = image.answers.iter().map(|_| worker.new_variable()).collect();
    let first = worker.new_goal(image.entry, &answers);
    machine.heap().roots = answers;
    worker.spawn(first);
    worker.schedule();
    worker.join_workers();
    if machine.winds_down() {
        wind_down::run(worker);
    }
    if !machine.has_ended() {
        let mut stuck = local_state::waiting_goals(worker);
        let answers = machine.heap().roots.clone();
        let answers: Vec<Answer> = image.answers.iter().copied().zip(answers).collect();
        if stuck.iter().any(|goal| goal.descriptor().flags & Descriptor::DAEMON == 0) {
            let mut accounts = Vec::new();
            stuck.retain(|&goal| {
                let account = machine.extensions.iter().find_map(|it| it.account_for(worker, goal));
                account.map(|account| accounts.push(account)).is_none()
            });
            machine
                .end(Ending::Deadlock((reporter.deadlock)(&machine, &stuck, &accounts, &answers)));
        } else {
            (reporter.answers)(&machine, &answers);
        }
    }
    let status = conclude(&machine);
    statistics::print(worker);
    Ok(status)
}

/// Has the extensions finish, prints the report and gives the exit status.
fn conclude(machine: &Machine) -> u8 {
    let (status, report) = match machine.ending() {
        None | Some(Ending::Unheard) => (0, None),
        Some(Ending::Exit(status)) => (*status, None),
        Some(Ending::Failure(report)) => (1, Some(report)),
        Some(Ending::Deadlock(report)) => (2, Some(report)),
        Some(Ending::Raised(report) | Ending::Error(report)) => (3, Some(report)),
    };
    let extensions = machine.extensions.iter();
    let losses: Vec<String> =
        extensions.flat_map(|extension| extension.finish(machine, status == 0)).collect();
    // Output that was lost is an error, whatever status was asked for.
    let status = if losses.is_empty() || report.is_some() { status } else { 3 };
    report.into_iter().chain(&losses).fold(status, |status, report| complain(report, status))
}

/// For an allocation that cannot be made, in the middle of a goal.
#[cold]
pub(crate) fn abort_out_of_memory(worker: &Worker) -> ! {
    let (machine, room) = (&worker.machine, worker.nursery.end - worker.nursery.start);
    machine.end(Ending::Error(shortage::nursery_limit(&machine.settings.budget, room)));
    let status = conclude(machine);
    statistics::print(worker);
    std::process::exit(status.into())
}

fn complain(report: &str, status: u8) -> u8 {
    // There is nowhere left to report a failure to write this.
    let _ = writeln!(std::io::stderr(), "{}", report.trim_end());
    status
}
