//! Hints for the processor's caches.

/// The bytes of a cache line. Most small objects touch two.
pub(crate) const LINE: u64 = 64;

/// Starts to fetch an object whose turn comes later.
#[inline(always)]
pub(crate) fn prefetch(object: u64) {
    // SAFETY: a hint has no effect that a program can see.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("prefetcht0 [{}]", in(reg) object, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) object, options(nomem, nostack, preserves_flags));
    }
}
