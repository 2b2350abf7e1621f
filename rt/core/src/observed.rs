//! Telling a tracer when a goal wakes, at no cost to the scheduler.
//!
//! While it waits, the goal has a copy of its descriptor. That tells a wake-up from the turn of a goal
//! that was only deferred.

use lfcc_abi::layout::{Descriptor, goal};

use crate::{Goal, Resume, Site, Trusted, Worker};

#[repr(C)]
struct Observed {
    descriptor: Site,
    original: &'static Site,
    observer: fn(&Worker, Goal),
}

/// A copy of `original`, never freed, whose goals are shown to `observer` before they run.
pub fn observed(original: &'static Site, observer: fn(&Worker, Goal)) -> &'static Site {
    let descriptor = Trusted(Descriptor { resume: wake as Resume as usize, ..original.0 });
    &Box::leak(Box::new(Observed { descriptor, original, observer })).descriptor
}

fn as_observed(descriptor: &'static Site) -> Option<&'static Observed> {
    // SAFETY: only the descriptor that begins an `Observed` has this function.
    (descriptor.resume == wake as Resume as usize)
        .then(|| unsafe { &*std::ptr::from_ref(descriptor).cast() })
}

/// The descriptor that a copy stands for. Any other stands for itself.
pub(crate) fn unobserved(mut descriptor: &'static Site) -> &'static Site {
    while let Some(copy) = as_observed(descriptor) {
        descriptor = copy.original;
    }
    descriptor
}

#[inline(never)]
extern "C" fn wake(worker: &mut Worker, goal: Goal) {
    let copy = as_observed(goal.descriptor()).expect("the goal is observed");
    // SAFETY: every record has this word, and the original describes the same record.
    unsafe { *goal.field(goal::DESCRIPTOR) = std::ptr::from_ref(copy.original) as u64 };
    (copy.observer)(worker, goal);
    goal.resume(worker);
}
