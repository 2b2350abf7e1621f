//! Running a goal record, and describing goals whose bodies are functions of the runtime.

use lfcc_abi::layout::Descriptor;

use crate::{Goal, Site, Worker};

/// The type of [`Descriptor::resume`].
pub type Resume = extern "C" fn(&mut Worker, Goal);

impl Goal {
    #[inline]
    pub fn is(self, kind: &'static Internal) -> bool {
        std::ptr::eq(self.descriptor(), kind.descriptor())
    }

    /// Calls the descriptor's `resume`, with the worker in the register that compiled code pins.
    #[inline]
    pub(crate) fn resume(self, worker: &mut Worker) {
        worker.allow_suspensions();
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

/// For records that are only looked at.
pub(crate) static NEVER_RUNS: Internal = internal(never_runs, 0, 0);

extern "C" fn never_runs(_: &mut Worker, _: Goal) {
    unreachable!("this record is not a goal");
}
