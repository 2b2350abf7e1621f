//! The protocols by which workers cooperate. They use nothing of the runtime, and take their atomics
//! and locks from this module, so that `tests/protocols.rs` can check the same source under loom.

pub(crate) mod cell;
pub(crate) mod count;
pub(crate) mod exchange;
pub(crate) mod safepoint;

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// A panic ends the run, so a poisoned lock needs no handling of its own.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait<'a, T>(condition: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    condition.wait(guard).unwrap_or_else(PoisonError::into_inner)
}

/// Whether `is_done` comes true within `patience` tries. Waking a sleeping thread takes tens of
/// microseconds, which is longer than most waits.
fn spin_until(patience: u32, is_done: impl Fn() -> bool) -> bool {
    (0..patience).any(|_| {
        std::hint::spin_loop();
        is_done()
    })
}
