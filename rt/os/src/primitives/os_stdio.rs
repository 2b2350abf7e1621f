//! What KL1's streams need of C's stdio beyond the other primitives on handles.

use std::fs::File;
use std::io::{Seek, SeekFrom};

use lfcc_rt_core::{Step, Term, Worker};
use lfcc_rt_sys::descriptors;

use super::os_files::on_path;
use super::os_streams::drain;
use super::reply::{Reply, answer};
use crate::errors::Fault;
use crate::files;
use crate::handles::{Access, FIRST};
use crate::outside::WithOutside;

/// `'$os_fopen'(Path, Mode, Handle)`. Unlike `open/3` it opens a directory for reading, starts at the
/// end of a file to append to, and creates none to update.
pub fn open(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|call, path| {
        let (mode, mut options) = (call.parts(arguments[1]).0, File::options());
        let (options, access) = match mode {
            "read" => (options.read(true), Access::Read),
            "write" => (options.write(true).create(true).truncate(true), Access::Write),
            "append" => (options.append(true).create(true), Access::Write),
            _ => (options.read(true).write(true), Access::Both),
        };
        let mut file = files::open(path, options)?.ok_or_else(|| call.retry_soon())?;
        if mode == "append" {
            // A pipe or a terminal has no end to move to.
            let _ = file.seek(SeekFrom::End(0));
        }
        call.state().handles.add(file, access, &path.to_string_lossy()).map(Reply::Integer)
    })
}

/// `'$os_ftell'(Handle, Position)`. It keeps what was read ahead or pushed back.
pub fn tell(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let number = call.handle(arguments[0])?;
        let position = |fd: i32, unread: usize| {
            descriptors::seek(fd, 0, libc::SEEK_CUR).map(|offset| (offset - unread as i64).max(0))
        };
        let present = || {
            Ok::<_, Fault>(match number {
                0 => {
                    call.machine.io().with_standard_input(|input| position(0, input.unread().len()))
                }
                1 | 2 => position(number as i32, 0),
                _ => {
                    let mut state = call.state();
                    let input = &state.handles.get(number)?.input;
                    position(input.fd(), input.unread().len())
                }
            }?)
        };
        // A pipe refuses here, without waiting for its reader.
        present()?;
        drain(call, number)?;
        present().map(Reply::Integer)
    })
}

/// `'$os_release'(Handle, Done)`: closes a handle for a caller that has nobody to give an error to.
pub fn release(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let number = call.handle(arguments[0])?;
        if number >= FIRST {
            call.state().handles.release(call, number)?;
        }
        Ok(Reply::OK)
    })
}
