//! Clocks, the environment, and the program's own process.

use std::ffi::OsString;
use std::time::{Duration, SystemTime};

use lfcc_rt_core::machine::Ending;
use lfcc_rt_core::{Step, Stop, Term, Worker};
use lfcc_rt_sys::processes::processor_time;

use super::reply::{Reply, answer};
use crate::call::Call;
use crate::errors::{self, Fault, Outcome};

pub fn now(worker: &mut Worker, arguments: &[Term]) -> Step {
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

pub fn sleep_until(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let microseconds: i64 = call.integer(arguments[0], "a time in microseconds")?;
        let deadline = Duration::from_micros(microseconds.max(0) as u64);
        if call.machine.started.elapsed() < deadline {
            return Err(call.wait_until(deadline));
        }
        Ok(Reply::OK)
    })
}

pub fn get_variable(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let name = call.text(arguments[0])?;
        let changed = call.state().environment.iter().find(|(known, _)| *known == name).cloned();
        let value = changed.map_or_else(|| std::env::var_os(name), |(_, value)| value);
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

pub fn set_variable(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        change_variable(call, arguments[0], Some(call.text(arguments[1])?))
    })
}

pub fn unset_variable(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| change_variable(call, arguments[0], None))
}

pub fn error_number(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        Ok(Reply::Integer(errors::number(call.parts(arguments[0]).0).unwrap_or(libc::EIO).into()))
    })
}

pub fn process_number(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|_| Ok(Reply::Integer(std::process::id().into())))
}

pub fn arguments(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        Ok(Reply::List(call.machine.arguments.iter().map(Reply::text).collect()))
    })
}

pub fn program(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|_| Ok(Reply::text(std::env::args_os().next().unwrap_or_default())))
}

pub fn exit(worker: &mut Worker, arguments: &[Term]) -> Step {
    let status = worker.bound(arguments[0])?.as_small().and_then(|status| status.try_into().ok());
    let status = status.ok_or_else(|| Stop::error("an exit status is an integer from 0 to 255"))?;
    worker.machine.end(Ending::Exit(status));
    // Failing drains the stack, and goes unreported now that the run has ended.
    Err(Stop::Fail)
}
