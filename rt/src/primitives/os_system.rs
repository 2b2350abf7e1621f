//! Clocks, the environment, and the program's own process.

use std::ffi::OsString;
use std::time::{Duration, SystemTime};

use super::os::{Reply, answer};
use super::{Step, Stop};
use crate::machine::Ending;
use crate::os::{Call, Fault, Outcome, errors};
use crate::{Term, Worker};

/// The processor time of the program or of its children, in user mode and in the system.
fn processor_time(whose: libc::c_int) -> [i64; 2] {
    // SAFETY: the structure holds only integers, and the call writes nothing else.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(whose, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime].map(|time| time.tv_sec * 1_000_000 + time.tv_usec)
}

pub(super) fn now(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        Ok(Reply::Integer(match call.parts(arguments[0]) {
            ("real", []) => SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as i64,
            ("monotonic", []) => call.machine.started.elapsed().as_micros() as i64,
            ("user", []) => processor_time(libc::RUSAGE_SELF)[0],
            ("system", []) => processor_time(libc::RUSAGE_SELF)[1],
            ("children_user", []) => processor_time(libc::RUSAGE_CHILDREN)[0],
            ("children_system", []) => processor_time(libc::RUSAGE_CHILDREN)[1],
            _ => return Err(call.expected("the name of a clock", arguments[0])),
        }))
    })
}

pub(super) fn sleep_until(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let microseconds: i64 = call.integer(arguments[0], "a time in microseconds")?;
        let deadline = Duration::from_micros(microseconds.max(0) as u64);
        if call.machine.started.elapsed() < deadline {
            return Err(call.wait_until(deadline));
        }
        Ok(Reply::OK)
    })
}

pub(super) fn get_variable(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let name = call.text(arguments[0])?;
        let own = call.state().environment.iter().find(|(known, _)| *known == name).cloned();
        let value = own.map_or_else(|| std::env::var_os(name), |(_, value)| value);
        Ok(value.map_or(Reply::NONE, Reply::text))
    })
}

fn change_variable(call: &Call, name: Term, value: Option<OsString>) -> Outcome<Reply> {
    let name = call.text(name)?;
    if name.is_empty()
        || name.as_encoded_bytes().iter().any(|byte| b"=\0".contains(byte))
        || value.as_ref().is_some_and(|value| value.as_encoded_bytes().contains(&0))
    {
        return Err(Fault::code(libc::EINVAL));
    }
    let environment = &mut call.state().environment;
    environment.retain(|(known, _)| *known != name);
    environment.push((name, value));
    Ok(Reply::OK)
}

pub(super) fn set_variable(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        change_variable(call, arguments[0], Some(call.text(arguments[1])?))
    })
}

pub(super) fn unset_variable(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| change_variable(call, arguments[0], None))
}

pub(super) fn error_number(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        Ok(Reply::Integer(errors::number(call.parts(arguments[0]).0).unwrap_or(libc::EIO).into()))
    })
}

pub(super) fn process_number(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|_| Ok(Reply::Integer(std::process::id().into())))
}

pub(super) fn arguments(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        Ok(Reply::List(call.machine.arguments.iter().map(Reply::text).collect()))
    })
}

pub(super) fn program(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|_| Ok(Reply::text(std::env::args_os().next().unwrap_or_default())))
}

pub(super) fn exit(worker: &mut Worker, arguments: &[Term]) -> Step {
    let status = worker.bound(arguments[0])?.as_small().and_then(|status| status.try_into().ok());
    let status = status.ok_or_else(|| Stop::error("an exit status is an integer from 0 to 255"))?;
    worker.machine.end(Ending::Exit(status));
    // Failing drains the stack, and goes unreported now that the run has ended.
    Err(Stop::Fail)
}
