//! The system's allocator, except that running out of memory is an error with a message, not an abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

use lfcc_rt_core::shortage::Refusal;

struct Reporting;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

#[inline]
fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { end_the_process() } else { memory }
}

/// Any lock may be held, so this only writes its message.
#[cold]
fn end_the_process() -> ! {
    let mut message = std::io::Cursor::new([0; 200]);
    _ = writeln!(message, "error: {Refusal}");
    // SAFETY: the buffer holds that many bytes.
    unsafe {
        libc::write(
            libc::STDERR_FILENO,
            message.get_ref().as_ptr().cast(),
            message.position() as usize,
        );
        libc::_exit(3)
    }
}

// SAFETY: each method passes its arguments, and so its contract, to the system's allocator.
unsafe impl GlobalAlloc for Reporting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
