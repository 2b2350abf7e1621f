//! Signal handlers: those that wait until temporary files are gone, and Ctrl-C at the top level.

use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::{mem, ptr};

use libc::{c_int, sighandler_t};

const SIGNALS: [c_int; 3] = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM];

static RECEIVED: AtomicI32 = AtomicI32::new(0);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// A signal that arrives while this lives takes effect when it is dropped. Declare it before the
/// temporary files, so that they are dropped first.
pub struct Postponed {
    previous: [sighandler_t; SIGNALS.len()],
}

extern "C" fn remember(signal: c_int) {
    RECEIVED.store(signal, Ordering::SeqCst);
}

impl Postponed {
    pub fn begin() -> Postponed {
        let handler = remember as extern "C" fn(c_int) as sighandler_t;
        // SAFETY: the handler only stores to an atomic, which is safe at any moment.
        Postponed { previous: SIGNALS.map(|signal| unsafe { libc::signal(signal, handler) }) }
    }
}

impl Drop for Postponed {
    fn drop(&mut self) {
        for (signal, previous) in SIGNALS.into_iter().zip(self.previous) {
            // SAFETY: `previous` is what `signal` returned for this same signal.
            unsafe { libc::signal(signal, previous) };
        }
        let received = RECEIVED.swap(0, Ordering::SeqCst);
        if received != 0 {
            // SAFETY: raising a signal touches no memory.
            unsafe { libc::raise(received) };
        }
    }
}

/// While this lives, Ctrl-C is for the query.
pub struct CatchingInterrupts {
    previous: libc::sigaction,
}

extern "C" fn note_interrupt(_: c_int) {
    INTERRUPTED.store(true, Ordering::SeqCst);
}

impl CatchingInterrupts {
    pub fn begin() -> CatchingInterrupts {
        INTERRUPTED.store(false, Ordering::SeqCst);
        // SAFETY: zeros are a valid `sigaction`, and the handler only stores to an atomic.
        unsafe {
            let [mut action, mut previous]: [libc::sigaction; 2] = mem::zeroed();
            action.sa_sigaction = note_interrupt as extern "C" fn(c_int) as libc::sighandler_t;
            action.sa_flags = libc::SA_RESTART;
            libc::sigaction(libc::SIGINT, &action, &mut previous);
            CatchingInterrupts { previous }
        }
    }
}

impl Drop for CatchingInterrupts {
    fn drop(&mut self) {
        // SAFETY: this puts back what `sigaction` gave for the same signal.
        unsafe { libc::sigaction(libc::SIGINT, &self.previous, ptr::null_mut()) };
    }
}

/// Whether Ctrl-C has been pressed since the last [`CatchingInterrupts`] began.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::SeqCst)
}

pub fn ignore_interrupts() {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGINT, libc::SIG_IGN) };
}
