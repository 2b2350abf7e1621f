//! Lets a goal of the library remember which of the user's calls it works for.
//!
//! While library code runs, the worker holds that call. A goal record gets a copy of its descriptor that
//! holds it too, and that gives it back to the worker when the goal resumes. So records stay as small as
//! they were, and there are never more copies than the text of the program allows.

use lfcc_abi::layout::Descriptor;
use lfcc_abi::sites::Call;
use rustc_hash::FxHashMap;

use crate::observed::unobserved;
use crate::{Goal, Resume, Site, Term, Trusted, Worker};

#[repr(C)]
pub struct Attribution {
    descriptor: Site,
    pub original: &'static Site,
    pub call: &'static Trusted<Call>,
    /// The message that a server of the library is serving, or zero.
    message: Term,
}

impl Attribution {
    pub fn message(&self) -> Option<Term> {
        (self.call.flags & Call::SERVES != 0 && self.message.0 != 0).then_some(self.message)
    }

    pub fn restore(&self, worker: &mut Worker) {
        (worker.caller, worker.message) = (Some(self.call), self.message);
    }
}

/// The copies that one worker has made, by the addresses of the original and the call, and the message.
pub(crate) type Attributions = FxHashMap<(usize, usize, Term), &'static Attribution>;

pub fn attribution(descriptor: &'static Site) -> Option<&'static Attribution> {
    let descriptor = unobserved(descriptor);
    // SAFETY: besides observed copies, only the descriptor that begins an attribution has this flag.
    (descriptor.flags & Descriptor::ATTRIBUTED != 0)
        .then(|| unsafe { &*std::ptr::from_ref(descriptor).cast() })
}

#[cold]
#[inline(never)]
pub(crate) fn attribute(worker: &mut Worker, original: &'static Site) -> &'static Site {
    let Some(call) = worker.caller else { return original };
    let message = worker.message;
    let key = (std::ptr::from_ref(original).addr(), std::ptr::from_ref(call).addr(), message);
    let copy = *worker.attributions.entry(key).or_insert_with(|| {
        let flags = original.flags & !Descriptor::LIBRARY | Descriptor::ATTRIBUTED;
        let descriptor =
            Trusted(Descriptor { resume: resume as Resume as usize, flags, ..original.0 });
        Box::leak(Box::new(Attribution { descriptor, original, call, message }))
    });
    &copy.descriptor
}

extern "C" fn resume(worker: &mut Worker, goal: Goal) {
    // SAFETY: only the descriptor that begins an attribution has this function.
    let copy: &Attribution = unsafe { &*std::ptr::from_ref(goal.descriptor()).cast() };
    copy.restore(worker);
    goal.resume_as(copy.original, worker);
}
