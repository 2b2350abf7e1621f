//! Starting, awaiting and signalling child processes.

use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};

use lfcc_rt_core::{Step, Term, Worker};
use lfcc_rt_sys::descriptors::with_room_for_descriptors;

use super::reply::{Reply, answer};
use crate::call::Call;
use crate::children;
use crate::errors::{Fault, Outcome};
use crate::handles::{Access, Handles};
use crate::outside::WithOutside;

/// What one of a child's standard streams is to be.
fn stream(call: &Call, handles: &mut Handles, choice: Term) -> Outcome<Stdio> {
    Ok(match call.parts(choice) {
        ("inherit", []) => Stdio::inherit(),
        ("pipe", []) => Stdio::piped(),
        ("null", []) => Stdio::null(),
        _ => match call.handle(choice)? {
            0 => {
                with_room_for_descriptors(|| std::io::stdin().as_fd().try_clone_to_owned())?.into()
            }
            1 => std::io::stdout().into(),
            2 => std::io::stderr().into(),
            number => handles.lend(call, number)?.into(),
        },
    })
}

/// The error of a child that cannot enter its directory does not say whether that or the program is at
/// fault, so the directory is tried first.
fn check_directory(path: &Path) -> Outcome<()> {
    let entered = path.metadata().and_then(|_| path.join(".").metadata());
    entered.map(drop).map_err(|error| Fault::from(error).about(path.display()))
}

pub fn spawn(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let program = call.text(arguments[0])?;
        let mut command = Command::new(&program);
        for argument in call.elements(arguments[1])? {
            command.arg(call.text(argument)?);
        }
        // The child may write where the program does, or read what the program has written.
        call.machine.io().flush(call.machine);
        let state = &mut *call.state();
        let handles = &mut state.handles;
        handles.tend(call.machine, &[]);
        for (name, value) in &state.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let mut is_detached = false;
        for option in call.elements(arguments[2])? {
            match call.parts(option) {
                ("stdin", &[choice]) => _ = command.stdin(stream(call, handles, choice)?),
                ("stdout", &[choice]) => _ = command.stdout(stream(call, handles, choice)?),
                ("stderr", &[choice]) => _ = command.stderr(stream(call, handles, choice)?),
                ("directory", &[path]) => _ = command.current_dir(call.text(path)?),
                ("environment", &[name, value]) => {
                    command.env(call.text(name)?, call.text(value)?);
                }
                ("detached", []) => is_detached = true,
                _ => return Err(call.expected("an option for a child process", option)),
            }
        }
        command.get_current_dir().map_or(Ok(()), check_directory)?;
        let child = state.children.spawn(call.machine, &mut command, is_detached);
        let child = child.map_err(|fault| fault.about(program.display()))?;
        let pid = child.id() as i32;
        let mut parts = vec![Reply::Integer(pid.into())];
        for (pipe, access) in [
            (child.stdin.map(OwnedFd::from), Access::Write),
            (child.stdout.map(OwnedFd::from), Access::Read),
            (child.stderr.map(OwnedFd::from), Access::Read),
        ] {
            let number = pipe.map(|pipe| handles.add(pipe, access, "a pipe")).transpose()?;
            if let Some(number) = number.filter(|_| access == Access::Write && !is_detached) {
                handles.get(number)?.reader = Some(pid);
            }
            parts.push(number.map_or(Reply::NONE, Reply::Integer));
        }
        Ok(Reply::Structure("process", parts))
    })
}

pub fn wait(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let pid = call.integer(arguments[0], "the number of a process")?;
        let status = call.state().children.wait(call, pid)?;
        let (name, number) = match status.code() {
            Some(code) => ("exited", code),
            None => ("signalled", status.signal().unwrap_or(0)),
        };
        Ok(Reply::Structure(name, vec![Reply::Integer(number.into())]))
    })
}

fn send_signal(call: &Call, pid: i32, signal: Term) -> Outcome<Reply> {
    let named = children::signal_named(call.parts(signal).0);
    let signal = named.map_or_else(|| call.integer(signal, "a signal"), Ok)?;
    call.state().children.kill(pid, signal).map(|()| Reply::OK)
}

/// Refuses the numbers that stand for whole groups.
pub fn kill(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(
        worker,
        arguments,
        &|call| match call.integer(arguments[0], "the number of a process")? {
            ..=0 => Err(Fault::code(libc::ESRCH)),
            pid => send_signal(call, pid, arguments[1]),
        },
    )
}

/// C's `kill`, which takes them.
pub fn kill_any(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        send_signal(call, call.integer(arguments[0], "the number of a process")?, arguments[1])
    })
}
