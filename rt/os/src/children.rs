//! Child processes. Each is reaped as soon as it ends, whether or not a goal waits for it.

use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::process::{Child, Command, ExitStatus};

use lfcc_rt_core::machine::Machine;
use lfcc_rt_sys::descriptors::with_room_for_descriptors;
use lfcc_rt_sys::processes;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::call::Call;
use crate::errors::{Fault, Outcome, with_names};
use crate::events::Direction;
use crate::linger::linger;
use crate::outside::WithOutside;

const SIGNALS: &[(&str, i32)] = with_names! {
    SIGHUP SIGINT SIGQUIT SIGABRT SIGKILL SIGUSR1 SIGUSR2 SIGPIPE SIGALRM SIGTERM SIGCONT SIGSTOP
    SIGTSTP SIGWINCH
};

/// The number of a signal such as `term`.
pub(crate) fn signal_named(name: &str) -> Option<i32> {
    let known = SIGNALS.iter().find(|(known, _)| known["SIG".len()..].eq_ignore_ascii_case(name));
    known.map(|&(_, number)| number)
}

struct Running {
    /// Readable once the child has ended. Linux has had these since 5.3.
    notice: Option<OwnedFd>,
    is_detached: bool,
}

#[derive(Default)]
pub(crate) struct Children {
    running: FxHashMap<i32, Running>,
    ended: FxHashMap<i32, ExitStatus>,
}

fn notice_of(machine: &Machine, pid: i32) -> Option<OwnedFd> {
    let notice = with_room_for_descriptors(|| processes::descriptor_of(pid));
    notice.ok().filter(|fd| machine.events().watch(fd.as_raw_fd(), Direction::In, None).is_ok())
}

impl Children {
    /// The caller takes the child's pipes, and leaves waiting for it to [`Children::wait`].
    pub(crate) fn spawn(
        &mut self,
        machine: &Machine,
        command: &mut Command,
        is_detached: bool,
    ) -> Outcome<Child> {
        if !is_detached {
            // Workers last as long as the run.
            processes::kill_when_this_thread_ends(command);
        }
        // If whoever started the program ignored that signal, the system would throw the statuses of its
        // children away.
        processes::stop_ignoring_children();
        let child = with_room_for_descriptors(|| command.spawn())?;
        let pid = child.id() as i32;
        self.ended.remove(&pid);
        self.running.insert(pid, Running { notice: notice_of(machine, pid), is_detached });
        Ok(child)
    }

    fn reap(&mut self, machine: &Machine, pid: i32) {
        let reaped = processes::reap(pid, false);
        if let Ok(Some(status)) = reaped {
            self.ended.insert(pid, status);
        }
        if !matches!(reaped, Ok(None))
            && let Some(Running { notice: Some(notice), .. }) = self.running.remove(&pid)
        {
            machine.events().forget(notice.as_raw_fd());
        }
    }

    pub(crate) fn wait(&mut self, call: &Call, pid: i32) -> Outcome<ExitStatus> {
        if self.running.contains_key(&pid) {
            self.reap(call.machine, pid);
        }
        match self.running.get(&pid).map(|child| &child.notice) {
            Some(Some(notice)) => Err(call.wait_for(notice.as_raw_fd(), Direction::In)),
            Some(None) => Err(call.retry_soon()),
            None => self.ended.get(&pid).copied().ok_or_else(|| Fault::code(libc::ECHILD)),
        }
    }

    /// A child that has ended is never mistaken for a later process with its number. As in C, a number
    /// that is not positive stands for a group.
    pub(crate) fn kill(&self, pid: i32, signal: i32) -> Outcome<()> {
        if self.ended.contains_key(&pid) {
            return Err(Fault::code(libc::ESRCH));
        }
        Ok(processes::kill(pid, signal)?)
    }

    pub(super) fn tend(&mut self, machine: &Machine, ready: &[RawFd]) {
        let may_have_ended = |child: &Running| {
            child.notice.as_ref().is_none_or(|notice| ready.contains(&notice.as_raw_fd()))
        };
        let candidates = self.running.iter().filter(|(_, child)| may_have_ended(child));
        for pid in candidates.map(|(&pid, _)| pid).collect::<Vec<i32>>() {
            self.reap(machine, pid);
        }
    }

    /// Waits a while for the children in `fed`, whose input has just ended, and kills what is left.
    pub(super) fn finish(&mut self, machine: &Machine, fed: &FxHashSet<i32>) {
        let mut awaited: Vec<i32> =
            self.running.keys().copied().filter(|pid| fed.contains(pid)).collect();
        linger(|| {
            awaited.retain(|&pid| {
                self.reap(machine, pid);
                self.running.contains_key(&pid)
            });
            awaited.len()
        });
        for (pid, _) in self.running.drain().filter(|(_, child)| !child.is_detached) {
            // The number is the child's until it is reaped.
            _ = processes::kill(pid, libc::SIGKILL).and_then(|()| processes::reap(pid, true));
        }
    }
}
