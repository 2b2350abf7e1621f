//! Child processes. Each is reaped as soon as it ends, whether or not a goal waits for it.

use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus};

use rustc_hash::{FxHashMap, FxHashSet};

use super::errors::with_names;
use super::linger::linger;
use super::{Call, Fault, Outcome, check, with_room_for_descriptors};
use crate::events::Direction;
use crate::machine::Machine;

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
    // SAFETY: this touches no memory, and gives a descriptor that nothing else owns.
    let notice = with_room_for_descriptors(|| unsafe {
        Ok(OwnedFd::from_raw_fd(check(libc::syscall(libc::SYS_pidfd_open, pid, 0))? as RawFd))
    });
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
            let parent = std::process::id() as i32;
            // SAFETY: the closure only makes system calls, which are safe between fork and exec. The
            // signal comes when this thread ends, and workers last as long as the run.
            unsafe {
                command.pre_exec(move || {
                    libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
                    if libc::getppid() != parent {
                        libc::_exit(1);
                    }
                    Ok(())
                });
            }
        }
        // SAFETY: no handler is installed. If whoever started the program ignored this signal, the
        // system would throw the statuses of its children away.
        unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
        let child = with_room_for_descriptors(|| command.spawn())?;
        let pid = child.id() as i32;
        self.ended.remove(&pid);
        self.running.insert(pid, Running { notice: notice_of(machine, pid), is_detached });
        Ok(child)
    }

    fn reap(&mut self, machine: &Machine, pid: i32) {
        let mut status = 0;
        // SAFETY: the call writes one integer.
        let reaped = unsafe { libc::waitpid(pid, &mut status, libc::WNOHANG) };
        if reaped == pid {
            self.ended.insert(pid, ExitStatus::from_raw(status));
        }
        if reaped != 0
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
        // SAFETY: sending a signal touches no memory.
        check(unsafe { libc::kill(pid, signal) })?;
        Ok(())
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
            // SAFETY: neither call touches memory, and the number is the child's until it is reaped.
            unsafe {
                if libc::kill(pid, libc::SIGKILL) == 0 {
                    libc::waitpid(pid, std::ptr::null_mut(), 0);
                }
            }
        }
    }
}
