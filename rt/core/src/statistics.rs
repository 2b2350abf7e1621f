//! `LF_STATS`: what a run has cost, on standard error when it ends.

use std::io::Write;
use std::sync::atomic::Ordering;
use std::time::Duration;

use crate::Worker;

/// The processor time of all the threads of the process.
fn processor_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// The caller must not hold the heap's lock.
pub(crate) fn print(worker: &Worker) {
    if !crate::settings::is_on("LF_STATS") {
        return;
    }
    let heap = worker.machine.heap();
    let counts = &heap.statistics;
    let peak = counts.peak_bytes.max(heap.retained() + worker.nursery_bytes());
    let text = format!(
        "time:        {:.3} s elapsed, {:.3} s of processor\n\
             suspensions: {}\n\
             workers:     {}\n\
             collections: {} minor, {} major\n\
             peak heap:   {} KiB\n",
        worker.machine.started.elapsed().as_secs_f64(),
        processor_time().as_secs_f64(),
        worker.machine.suspensions.load(Ordering::Relaxed) + worker.suspensions,
        worker.machine.pool.size(),
        counts.minor_collections,
        counts.major_collections,
        peak.div_ceil(1024),
    );
    // There is nowhere left to report a failure to write this.
    let _ = std::io::stderr().write_all(text.as_bytes());
}
