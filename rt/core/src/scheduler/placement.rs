//! Which processor a worker starts or wakes on.
//!
//! Linux often runs a thread on the processor of the one that started or woke it, above all in a virtual machine,
//! and takes milliseconds to move it. In that time sharing seems not to pay. So that processor is barred for a
//! moment. A refusal costs only the time.

use std::os::unix::thread::JoinHandleExt;
use std::sync::Mutex;
use std::thread::JoinHandle;

use libc::{cpu_set_t, pthread_t};

use crate::sync::lock;

/// The threads that are idle, each with the processors that it had before one was barred.
#[derive(Default)]
pub(super) struct Idlers(Mutex<Vec<(pthread_t, Option<cpu_set_t>)>>);

impl Idlers {
    /// Lists the running thread while it waits.
    pub(super) fn while_idle<T>(&self, wait: impl FnOnce() -> T) -> T {
        // SAFETY: it takes nothing and cannot fail.
        let thread = unsafe { libc::pthread_self() };
        lock(&self.0).push((thread, None));
        let outcome = wait();
        let entry = lock(&self.0).extract_if(.., |entry| entry.0 == thread).next();
        // SAFETY: the thread is this one.
        entry.and_then(|entry| entry.1).inspect(|allowed| unsafe { allow(thread, allowed) });
        outcome
    }

    /// Before one of them is woken.
    pub(super) fn keep_away(&self) {
        for (thread, allowed) in lock(&self.0).iter_mut().filter(|entry| entry.1.is_none()) {
            // SAFETY: a thread takes itself off the list before it ends.
            *allowed = unsafe { bar_this_processor(*thread) };
        }
    }
}

pub(super) fn move_away(thread: &JoinHandle<()>) {
    let thread = thread.as_pthread_t();
    // SAFETY: the handle keeps the thread's identity valid.
    unsafe { bar_this_processor(thread).inspect(|allowed| allow(thread, allowed)) };
}

/// Gives the processors that the running thread may use, which the other had too.
///
/// # Safety
/// `thread` has not been joined or detached.
unsafe fn bar_this_processor(thread: pthread_t) -> Option<cpu_set_t> {
    // SAFETY: by the contract. A set of no processors is all zeros, and each call gets a whole set.
    unsafe {
        let mut allowed: cpu_set_t = std::mem::zeroed();
        let here = Some(libc::sched_getcpu()).filter(|it| (0..libc::CPU_SETSIZE).contains(it))?;
        (libc::sched_getaffinity(0, size_of::<cpu_set_t>(), &mut allowed) == 0).then_some(())?;
        let mut others = allowed;
        libc::CPU_CLR(here as usize, &mut others);
        allow(thread, &others);
        Some(allowed)
    }
}

/// # Safety
/// `thread` has not been joined or detached.
unsafe fn allow(thread: pthread_t, processors: &cpu_set_t) {
    // SAFETY: by the contract, and the set is whole.
    unsafe { libc::pthread_setaffinity_np(thread, size_of::<cpu_set_t>(), processors) };
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    fn processors() -> i32 {
        // SAFETY: as in `bar_this_processor`.
        unsafe {
            let mut allowed: cpu_set_t = std::mem::zeroed();
            assert_eq!(libc::sched_getaffinity(0, size_of::<cpu_set_t>(), &mut allowed), 0);
            libc::CPU_COUNT(&allowed)
        }
    }

    #[test]
    fn a_processor_is_barred_only_while_a_thread_is_idle() {
        let (idlers, meeting, all) = (Idlers::default(), Barrier::new(2), processors());
        let counts = std::thread::scope(|scope| {
            let idler = scope.spawn(|| {
                let idle =
                    idlers.while_idle(|| [meeting.wait(), meeting.wait()].map(|_| processors()));
                (idle[1], processors())
            });
            meeting.wait();
            idlers.keep_away();
            meeting.wait();
            idler.join().unwrap()
        });
        assert_eq!(counts, ((all - 1).max(1), all));
    }
}
