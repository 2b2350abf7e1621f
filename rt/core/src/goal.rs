//! Goal records: what a call leaves behind when it cannot run now.

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::layout::goal::{self, AWAKE};
use lfcc_abi::layout::{Descriptor, tag};

use crate::{Site, Term, Worker};

/// The type of [`Descriptor::resume`].
pub type Resume = extern "C" fn(&mut Worker, Goal);

/// Points to a goal record. Like a term, it is valid until the next collection.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[repr(transparent)]
pub struct Goal(pub(crate) u64);

impl Goal {
    #[inline]
    pub fn word(self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn field(self, index: usize) -> *mut u64 {
        (self.0 as *mut u64).wrapping_add(index)
    }

    #[inline]
    pub fn descriptor(self) -> &'static Site {
        // SAFETY: a record begins with a pointer to a descriptor that is never freed.
        unsafe { &*(*self.field(goal::DESCRIPTOR) as *const Site) }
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

    /// The record of its box, or an integer if it has none.
    #[inline]
    pub fn owner(self) -> Term {
        // SAFETY: every record has this word.
        Term(unsafe { *self.field(goal::BOX) })
    }

    /// Only while no other worker can reach the record.
    #[inline]
    pub(crate) fn set_owner(self, owner: Term) {
        // SAFETY: every record has this word.
        unsafe { *self.field(goal::BOX) = owner.0 }
    }

    #[inline]
    pub fn is(self, kind: &'static Internal) -> bool {
        std::ptr::eq(self.descriptor(), kind.descriptor())
    }

    #[inline]
    pub(crate) fn is_waiting(self) -> bool {
        self.link().load(Ordering::Relaxed) != AWAKE
    }

    /// The goal that a proxy stands for.
    #[inline]
    pub(crate) fn principal(self) -> Goal {
        Goal(self.owner().0 & !tag::MASK)
    }

    /// Calls the descriptor's `resume`, with the worker in the register that compiled code pins.
    #[inline]
    pub(crate) fn resume(self, worker: &mut Worker) {
        self.resume_as(self.descriptor(), worker);
    }

    /// The same with another descriptor of the same record.
    #[inline]
    pub(crate) fn resume_as(self, descriptor: &Site, worker: &mut Worker) {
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
pub const fn internal(resume: Resume, arity: usize, flags: u32) -> Internal {
    assert!(flags & !(Descriptor::HIDDEN | Descriptor::DAEMON) == 0);
    Internal { resume, arity, on_demand: None, template: 0, position: [0; 3], flags }
}

/// A [`Descriptor`] that can be a `static`, where a function has no address yet.
#[repr(C)]
pub struct Internal {
    resume: Resume,
    arity: usize,
    on_demand: Option<Resume>,
    template: u64,
    position: [u32; 3],
    flags: u32,
}

const _: () = assert!(size_of::<Internal>() == size_of::<Descriptor>());

impl Internal {
    /// Has `tell` called with such a goal whenever another goal starts to wait just behind it.
    pub const fn on_demand(self, tell: Resume) -> Internal {
        Internal { on_demand: Some(tell), flags: self.flags | Descriptor::ON_DEMAND, ..self }
    }

    #[inline]
    pub fn descriptor(&'static self) -> &'static Site {
        // SAFETY: the two types have the same layout.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }
}

/// Waits for one variable in place of a goal that waits for several. Its `BOX` word points to that goal.
pub(crate) static PROXY: Internal = internal(never_runs, 0, 0);

/// Waits for the outcome of a box in place of a box inside it. Its `BOX` word is the outcome of that child.
pub(crate) static CHILD: Internal = internal(never_runs, 0, 0);

extern "C" fn never_runs(_: &mut Worker, _: Goal) {
    unreachable!("a proxy is not a goal");
}
