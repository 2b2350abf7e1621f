//! How long a program that has ended waits for those who have yet to take its output.

use std::time::{Duration, Instant};

/// A reader that takes nothing for this long is given up.
const PATIENCE: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(1);

/// Repeats `attempt`, which tells how much is left to do, until that is nothing or has stopped changing.
/// False in the second case.
pub(crate) fn linger(mut attempt: impl FnMut() -> usize) -> bool {
    let (mut before, mut since) = (0, Instant::now());
    loop {
        match attempt() {
            0 => return true,
            left if left != before => (before, since) = (left, Instant::now()),
            _ if since.elapsed() > PATIENCE => return false,
            _ => std::thread::sleep(PAUSE),
        }
    }
}

/// Why output is lost when [`linger`] gives up.
pub(crate) const STALLED: &str = "the program has ended, and its reader has stopped taking output";
