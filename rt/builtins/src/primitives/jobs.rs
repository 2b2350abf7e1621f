//! What `lib/jobs.lf` needs for `call/3` and `meta/3`. A job is named by the number of its control.

use lfcc_rt_core::{Step, Stop, Term, Worker, controls};

/// The fuel in one quota of `meta/3`: some thousands of reductions.
const QUOTA: i64 = 10_000;

fn open(worker: &mut Worker, job: Term, reports: Option<Term>) -> Step {
    let number = controls::open(worker, reports).ok_or(Stop::Fail)?;
    if worker.unify(job, Term::small(number as i64)) { Ok(()) } else { Err(Stop::Fail) }
}

fn number(job: Term) -> Result<u64, Stop> {
    job.resolve().as_small().map(|number| number as u64).ok_or(Stop::Fail)
}

/// `'$control'(Job)`, as the first goal of a box.
pub fn control(worker: &mut Worker, arguments: &[Term]) -> Step {
    open(worker, arguments[0], None)
}

/// `'$meter'(Job, Reports)`, likewise.
pub fn meter(worker: &mut Worker, arguments: &[Term]) -> Step {
    open(worker, arguments[0], Some(arguments[1]))
}

/// `'$pause'(Job)`.
pub fn pause(worker: &mut Worker, arguments: &[Term]) -> Step {
    controls::pause(worker, number(arguments[0])?);
    Ok(())
}

/// `'$quiesce'(Done)`, which binds `Done` once no goal is running that a pause or a stop came too late for.
pub fn quiesce(worker: &mut Worker, arguments: &[Term]) -> Step {
    let done = worker.when_quiescent();
    if worker.unify(arguments[0], done) { Ok(()) } else { Err(Stop::Fail) }
}

/// `'$continue'(Job)`, which gives a metered job one quota.
pub fn proceed(worker: &mut Worker, arguments: &[Term]) -> Step {
    controls::proceed(worker, number(arguments[0])?, QUOTA);
    Ok(())
}
