//! Which processor a new worker starts on.

use std::os::unix::thread::JoinHandleExt;
use std::thread::JoinHandle;

/// Linux often starts a thread on its parent's processor and takes milliseconds to move it, in which
/// sharing seems not to pay. Barring that processor for a moment moves it at once. A refusal costs only
/// that time.
pub(super) fn move_away(thread: &JoinHandle<()>) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: a set of no processors is all zeros, each call gets a whole set, and the handle keeps the
    // thread's identity valid.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        let here = libc::sched_getcpu();
        if (0..libc::CPU_SETSIZE).contains(&here)
            && libc::sched_getaffinity(0, size, &mut allowed) == 0
        {
            let mut others = allowed;
            libc::CPU_CLR(here as usize, &mut others);
            for set in [others, allowed] {
                libc::pthread_setaffinity_np(thread.as_pthread_t(), size, &set);
            }
        }
    }
}
