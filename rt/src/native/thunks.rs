//! Wraps each service so that it preserves every integer register.
//!
//! Cranelift takes the vector registers to be preserved as well. They are not saved here: compiled
//! code never keeps a float in one across a service.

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

macro_rules! export_services {
    ($($(#[$doc:meta])* $variant:ident $symbol:literal $function:ident($($parameter:ident),*);)*) => {
        $(mod $function {
            use super::worker;
            use crate::Worker;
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
        })*
    };
}

lfcc_abi::for_each_service!(export_services);
