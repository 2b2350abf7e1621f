//! Holds back the signals that end a process while temporary files exist.

use std::sync::atomic::{AtomicI32, Ordering};

use libc::{c_int, sighandler_t};

const SIGNALS: [c_int; 3] = [libc::SIGHUP, libc::SIGINT, libc::SIGTERM];

static RECEIVED: AtomicI32 = AtomicI32::new(0);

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
