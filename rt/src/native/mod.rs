//! The entry points of compiled programs. `lfcc_abi::services` lists and describes them.

mod services;
mod shortcuts;
mod sites;
mod thunks;

use std::ffi::{CStr, OsStr, c_char, c_int};
use std::os::unix::ffi::OsStrExt;

use lfcc_abi::layout::{ProgramInfo, Text, decode_text};
use lfcc_rt_core::Image;

/// # Safety
/// The arguments are those of a C `main`, and `program` is as the code generator emits it.
#[unsafe(no_mangle)]
unsafe extern "C" fn lf_start(
    count: c_int,
    arguments: *const *const c_char,
    program: &'static ProgramInfo,
) -> c_int {
    // SAFETY: by the contract. Ignoring SIGPIPE turns a closed pipe into an error that output handles.
    let image = unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_IGN);
        let strings = |text: &Text| {
            decode_text(std::slice::from_raw_parts(text.start, text.length)).collect()
        };
        Image {
            statics: std::ptr::from_ref(program) as usize,
            entry: &*program.entry.cast(),
            atoms: strings(&program.atoms),
            files: strings(&program.files),
            answers: strings(&program.answers),
            operators: strings(&program.operators),
            arguments: (1..count as usize)
                .map(|index| {
                    OsStr::from_bytes(CStr::from_ptr(*arguments.add(index)).to_bytes()).into()
                })
                .collect(),
        }
    };
    // SAFETY: compiled code keeps terms only in goal records once its stack has drained.
    unsafe { crate::run(image) }.into()
}
