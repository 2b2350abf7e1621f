//! Marking a goal to be held, whether it can run or waits, at no cost to other goals.
//!
//! A marked goal has a *twin* of its descriptor, which differs only in the function that resumes it.

use std::sync::atomic::{AtomicUsize, Ordering};

use lfcc_abi::layout::{Descriptor, goal};
use rustc_hash::FxHashMap;

use crate::{Goal, Site, Worker};

#[repr(C)]
struct Twin {
    descriptor: Descriptor,
    original: &'static Site,
}

/// By the address of the original.
#[derive(Default)]
pub(super) struct Twins(FxHashMap<usize, &'static Twin>);

impl Twins {
    /// Whether no goal has ever been marked.
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Only while every worker is stopped.
    pub(super) fn mark(&mut self, goal: Goal) {
        let original = original_of(goal);
        let twin = self.0.entry(std::ptr::from_ref(original) as usize).or_insert_with(|| {
            let resume = wait_for_release as *const () as usize;
            // What follows an attributed descriptor is not copied.
            let flags = original.flags & !Descriptor::ATTRIBUTED;
            Box::leak(Box::new(Twin {
                descriptor: Descriptor { resume, flags, ..original.0 },
                original,
            }))
        });
        set_descriptor(goal, std::ptr::from_ref::<Twin>(twin).cast());
    }
}

/// Only while every worker is stopped.
pub(crate) fn unmark(goal: Goal) {
    if is_marked(goal) {
        set_descriptor(goal, original_of(goal));
    }
}

fn is_marked(goal: Goal) -> bool {
    goal.descriptor().resume == wait_for_release as *const () as usize
}

fn original_of(goal: Goal) -> &'static Site {
    if !is_marked(goal) {
        return goal.descriptor();
    }
    // SAFETY: only a twin has that function, and `mark` stored a pointer to the whole twin.
    unsafe { (*goal.field(goal::DESCRIPTOR).cast::<&'static Twin>()).original }
}

fn set_descriptor(goal: Goal, descriptor: *const Site) {
    // SAFETY: every record has this word, and both descriptors have one arity.
    unsafe { AtomicUsize::from_ptr(goal.field(goal::DESCRIPTOR).cast()) }
        .store(descriptor as usize, Ordering::Relaxed);
}

extern "C" fn wait_for_release(worker: &mut Worker, marked: Goal) {
    let goal = worker.new_goal(original_of(marked), marked.arguments());
    match super::signal_of_release(worker) {
        Some(signal) => worker.suspend_on(goal, signal),
        None => worker.spawn(goal),
    }
}
