//! Lets a goal of the library remember which of the user's calls it works for.
//!
//! While library code runs, the worker holds that call. A goal record gets a copy of its descriptor that
//! holds it too, and that gives it back to the worker when the goal resumes. So records stay as small as
//! they were, and there are never more copies than the text of the program allows.

use lfcc_abi::layout::Descriptor;
use lfcc_abi::sites::Call;
use rustc_hash::FxHashMap;

use crate::{Goal, Resume, Term, Worker};

#[repr(C)]
pub(crate) struct Attribution {
    descriptor: Descriptor,
    pub(crate) original: &'static Descriptor,
    pub(crate) call: &'static Call,
    /// The message that a KL1 server is serving, or zero.
    message: Term,
}

impl Attribution {
    pub(crate) fn message(&self) -> Option<Term> {
        (self.call.flags & Call::SERVES != 0 && self.message.0 != 0).then_some(self.message)
    }

    pub(super) fn restore(&self, worker: &mut Worker) {
        (worker.caller, worker.message) = (Some(self.call), self.message);
    }
}

/// The copies that one worker has made, by the addresses of the original and the call, and the message.
pub(crate) type Attributions = FxHashMap<(usize, usize, Term), &'static Attribution>;

pub(crate) fn attribution(descriptor: &'static Descriptor) -> Option<&'static Attribution> {
    let descriptor = crate::trace::original(descriptor);
    // SAFETY: besides the tracer's twins, only the descriptor that begins an attribution has this flag.
    (descriptor.flags & Descriptor::ATTRIBUTED != 0)
        .then(|| unsafe { &*std::ptr::from_ref(descriptor).cast() })
}

impl Worker {
    /// The descriptor that a record must have, if it is made now.
    #[inline(always)]
    pub fn attributed(&mut self, site: &'static Descriptor) -> &'static Descriptor {
        if site.flags & Descriptor::LIBRARY == 0 { site } else { self.attribute(site) }
    }

    #[cold]
    #[inline(never)]
    fn attribute(&mut self, original: &'static Descriptor) -> &'static Descriptor {
        let Some(call) = self.caller else { return original };
        let message = self.message;
        let key = (std::ptr::from_ref(original).addr(), std::ptr::from_ref(call).addr(), message);
        let copy = *self.attributions.entry(key).or_insert_with(|| {
            let flags = original.flags & !Descriptor::LIBRARY | Descriptor::ATTRIBUTED;
            let descriptor = Descriptor { resume: resume as Resume as usize, flags, ..*original };
            Box::leak(Box::new(Attribution { descriptor, original, call, message }))
        });
        &copy.descriptor
    }
}

extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    // SAFETY: only the descriptor that begins an attribution has this function.
    let own: &Attribution = unsafe { &*std::ptr::from_ref(goal.descriptor()).cast() };
    own.restore(worker);
    goal.resume_as(own.original, worker);
}
