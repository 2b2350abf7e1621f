//! Goal records: what a call leaves behind when it cannot run now.

use std::sync::atomic::AtomicU64;

use lfcc_abi::layout::{Descriptor, goal};

use crate::{Allocate, Term, Worker};

/// The type of [`Descriptor::resume`].
pub type Resume = extern "C" fn(&mut Worker, Goal);

/// Points to a goal record. Like a term, it is valid until the next collection.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Goal(pub(crate) u64);

impl Goal {
    #[inline]
    pub(crate) fn field(self, index: usize) -> *mut u64 {
        (self.0 as *mut u64).wrapping_add(index)
    }

    #[inline]
    pub fn descriptor(self) -> &'static Descriptor {
        // SAFETY: a record begins with a pointer to a descriptor that is never freed.
        unsafe { &*(*self.field(goal::DESCRIPTOR) as *const Descriptor) }
    }

    #[inline]
    pub fn arguments<'a>(self) -> &'a [Term] {
        // SAFETY: the descriptor gives the number of arguments, which do not change.
        unsafe {
            std::slice::from_raw_parts(self.field(goal::ARGUMENTS).cast(), self.descriptor().arity)
        }
    }

    /// See `suspension` for what it holds.
    #[inline]
    pub(crate) fn link<'a>(self) -> &'a AtomicU64 {
        // SAFETY: every record has this word.
        unsafe { AtomicU64::from_ptr(self.field(goal::LINK)) }
    }

    #[inline]
    pub(crate) fn owner(self) -> Term {
        // SAFETY: every record has this word.
        Term(unsafe { *self.field(goal::BOX) })
    }

    /// Only while no other worker can reach the record.
    #[inline]
    pub(crate) fn set_owner(self, owner: Term) {
        // SAFETY: every record has this word.
        unsafe { *self.field(goal::BOX) = owner.0 }
    }

    /// Calls the descriptor's `resume`, with the worker in the register that compiled code pins.
    #[inline]
    pub(crate) fn resume(self, worker: &mut Worker) {
        self.resume_as(self.descriptor(), worker);
    }

    /// The same with another descriptor of the same record.
    #[inline]
    pub(crate) fn resume_as(self, descriptor: &Descriptor, worker: &mut Worker) {
        let resume = descriptor.resume;
        let worker: *mut Worker = worker;
        // SAFETY: `resume` is a C function of a worker and a goal, and leaves the pinned register alone.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            std::arch::asm!("call rax", in("rax") resume, in("rdi") worker, in("rsi") self.0,
                in("r15") worker, clobber_abi("C"));
            #[cfg(target_arch = "aarch64")]
            std::arch::asm!("blr x2", in("x2") resume, in("x0") worker, in("x1") self.0,
                in("x21") worker, clobber_abi("C"));
        }
    }
}

/// The descriptor of a goal that the runtime makes for its own use, with no place in the source.
pub(crate) const fn internal(resume: Resume, arity: usize, flags: u32) -> Internal {
    Internal { resume, arity, rest: [0; 2], position: [0; 3], flags }
}

/// A [`Descriptor`] that can be a `static`, where a function has no address yet.
#[repr(C)]
pub(crate) struct Internal {
    resume: Resume,
    arity: usize,
    rest: [u64; 2],
    position: [u32; 3],
    flags: u32,
}

const _: () = assert!(size_of::<Internal>() == size_of::<Descriptor>());

impl Internal {
    pub(crate) fn descriptor(&'static self) -> &'static Descriptor {
        // SAFETY: the two types have the same layout.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }
}

impl Worker {
    /// A record, to be given to one of `suspend`, `defer`, `spawn` and `fail`.
    #[inline]
    pub fn new_goal(&mut self, descriptor: &'static Descriptor, arguments: &[Term]) -> Goal {
        assert_eq!(arguments.len(), descriptor.arity);
        let descriptor = self.attributed(descriptor);
        let goal = self.claim_record(descriptor);
        for (index, argument) in arguments.iter().enumerate() {
            // SAFETY: the record has room for its descriptor's arguments.
            unsafe { goal.field(goal::ARGUMENTS + index).write(argument.0) };
        }
        goal
    }

    /// Allocates a record and leaves its arguments as they are, for compiled code has stored them.
    #[inline]
    pub(crate) fn claim_record(&mut self, descriptor: &'static Descriptor) -> Goal {
        let record = self.allocate(goal::ARGUMENTS + descriptor.arity);
        // SAFETY: these are the first words of what was just allocated.
        unsafe { record.cast::<[u64; 3]>().write([std::ptr::from_ref(descriptor) as u64, 0, 0]) };
        Goal(record as u64)
    }
}
