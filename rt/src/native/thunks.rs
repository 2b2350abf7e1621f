//! Wraps each service so that it preserves every integer register.
//!
//! Cranelift takes the vector registers to be preserved as well. Only programs with inline float
//! arithmetic use them, and those call through a second thunk that saves them.

use lfcc_abi::layout::worker;

#[cfg(target_arch = "x86_64")]
macro_rules! thunk {
    ($function:path) => {
        std::arch::naked_asm!(
            ".cfi_startproc",
            "push rbp", ".cfi_def_cfa_offset 16", ".cfi_offset rbp, -16",
            "mov rbp, rsp", ".cfi_def_cfa_register rbp",
            "push rax", "push rcx", "push rdx", "push rsi", "push rdi",
            "push r8", "push r9", "push r10", "push r11", "push r11",
            "mov rcx, r15",
            "call {function}",
            "mov [r15 + {result}], rax",
            "pop r11", "pop r11", "pop r10", "pop r9", "pop r8",
            "pop rdi", "pop rsi", "pop rdx", "pop rcx", "pop rax",
            "pop rbp", ".cfi_def_cfa rsp, 8",
            "ret",
            ".cfi_endproc",
            function = sym $function,
            result = const worker::RESULT,
        )
    };
}

#[cfg(target_arch = "aarch64")]
macro_rules! thunk {
    ($function:path) => {
        std::arch::naked_asm!(
            ".cfi_startproc",
            "stp x29, x30, [sp, #-176]!", ".cfi_def_cfa_offset 176",
            ".cfi_offset x29, -176", ".cfi_offset x30, -168",
            "mov x29, sp",
            "stp x0, x1, [sp, #16]", "stp x2, x3, [sp, #32]", "stp x4, x5, [sp, #48]",
            "stp x6, x7, [sp, #64]", "stp x8, x9, [sp, #80]", "stp x10, x11, [sp, #96]",
            "stp x12, x13, [sp, #112]", "stp x14, x15, [sp, #128]", "stp x16, x17, [sp, #144]",
            "str x18, [sp, #160]",
            "mov x3, x21",
            "bl {function}",
            "str x0, [x21, #{result}]",
            "ldp x0, x1, [sp, #16]", "ldp x2, x3, [sp, #32]", "ldp x4, x5, [sp, #48]",
            "ldp x6, x7, [sp, #64]", "ldp x8, x9, [sp, #80]", "ldp x10, x11, [sp, #96]",
            "ldp x12, x13, [sp, #112]", "ldp x14, x15, [sp, #128]", "ldp x16, x17, [sp, #144]",
            "ldr x18, [sp, #160]",
            "ldp x29, x30, [sp], #176", ".cfi_def_cfa_offset 0",
            "ret",
            ".cfi_endproc",
            function = sym $function,
            result = const worker::RESULT,
        )
    };
}

#[cfg(target_arch = "x86_64")]
macro_rules! float_thunk {
    ($thunk:path) => {
        std::arch::naked_asm!(
            ".cfi_startproc",
            "sub rsp, 136", ".cfi_def_cfa_offset 144",
            ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15", "movsd [rsp + 8 * \\n], xmm\\n", ".endr",
            "call {thunk}",
            ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15", "movsd xmm\\n, [rsp + 8 * \\n]", ".endr",
            "add rsp, 136", ".cfi_def_cfa_offset 8",
            "ret",
            ".cfi_endproc",
            thunk = sym $thunk,
        )
    };
}

/// The low halves of v8 to v15 are preserved by any C function.
#[cfg(target_arch = "aarch64")]
macro_rules! float_thunk {
    ($thunk:path) => {
        std::arch::naked_asm!(
            ".cfi_startproc",
            "stp x29, x30, [sp, #-272]!", ".cfi_def_cfa_offset 272",
            ".cfi_offset x29, -272", ".cfi_offset x30, -264",
            ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31",
            "str d\\n, [sp, #16 + 8 * \\n]", ".endr",
            "bl {thunk}",
            ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31",
            "ldr d\\n, [sp, #16 + 8 * \\n]", ".endr",
            "ldp x29, x30, [sp], #272", ".cfi_def_cfa_offset 0",
            "ret",
            ".cfi_endproc",
            thunk = sym $thunk,
        )
    };
}

macro_rules! export_services {
    ($($(#[$doc:meta])* $variant:ident $symbol:literal $function:ident($($parameter:ident),*);)*) => {
        $(mod $function {
            use super::worker;
            use lfcc_rt_core::Worker;
            use crate::native::services::{self, FromWord};

            /// The worker comes last, so that the thunk need not move the other arguments.
            extern "C" fn call(first: u64, second: u64, third: u64, worker: &mut Worker) -> u64 {
                let [$($parameter,)* ..] = [first, second, third];
                // SAFETY: compiled code passes what `lfcc_abi::services` says.
                let ($($parameter,)*) = unsafe { ($(FromWord::from_word($parameter, worker),)*) };
                services::$function(worker, $($parameter),*)
            }

            #[unsafe(naked)]
            #[unsafe(export_name = $symbol)]
            extern "C" fn thunk() {
                thunk!(call)
            }

            #[unsafe(naked)]
            #[unsafe(export_name = concat!($symbol, "_floats"))]
            extern "C" fn float_thunk() {
                float_thunk!(thunk)
            }
        })*
    };
}

lfcc_abi::for_each_service!(export_services);
