//! Files and directories, by their paths.

use std::ffi::CString;
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use lfcc_rt_core::{Step, Term, Worker};
use lfcc_rt_sys::descriptors::with_room_for_descriptors;
use lfcc_rt_sys::paths;

use super::reply::{Reply, answer};
use crate::call::Call;
use crate::errors::{Fault, Outcome};
use crate::files;
use crate::handles::Access;

/// For a primitive whose first argument is a path, which its errors name.
pub(super) fn on_path(
    worker: &mut Worker,
    arguments: &[Term],
    action: &dyn Fn(&Call, &Path) -> Outcome<Reply>,
) -> Step {
    answer(worker, arguments, &|call| {
        let path = PathBuf::from(call.text(arguments[0])?);
        action(call, &path).map_err(|fault| fault.about(path.display()))
    })
}

fn done<T>(result: io::Result<T>) -> Outcome<Reply> {
    result?;
    Ok(Reply::OK)
}

fn c_string(bytes: &[u8]) -> Outcome<CString> {
    CString::new(bytes).map_err(|_| Fault::code(libc::EINVAL))
}

pub fn open(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|call, path| {
        let mut options = File::options();
        let (options, access) = match call.parts(arguments[1]) {
            ("read", []) => (options.read(true), Access::Read),
            ("write", []) => (options.write(true).create(true).truncate(true), Access::Write),
            ("append", []) => (options.append(true).create(true), Access::Write),
            ("update", []) => (options.read(true).write(true).create(true), Access::Both),
            _ => return Err(call.expected("`read`, `write`, `append` or `update`", arguments[1])),
        };
        let file = files::open(path, options)?.ok_or_else(|| call.retry_soon())?;
        let file = files::unless_directory(file)?;
        call.state().handles.add(file, access, &path.to_string_lossy()).map(Reply::Integer)
    })
}

pub fn change_directory(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, path| done(std::env::set_current_dir(path)))
}

pub fn current_directory(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|_| Ok(Reply::text(std::env::current_dir()?)))
}

pub fn unlink(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, path| done(fs::remove_file(path)))
}

pub fn make_directory(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, path| done(fs::create_dir(path)))
}

pub fn remove_directory(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, path| done(fs::remove_dir(path)))
}

pub fn rename(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|call, path| done(fs::rename(path, call.text(arguments[1])?)))
}

pub fn access(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|call, path| {
        let (path, mode) =
            (c_string(path.as_os_str().as_bytes())?, call.integer(arguments[1], "a mode")?);
        done(paths::access(&path, mode))
    })
}

pub fn change_mode(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|call, path| {
        let mode = call.integer(arguments[1], "a mode")?;
        done(fs::set_permissions(path, Permissions::from_mode(mode)))
    })
}

pub fn umask(worker: &mut Worker, arguments: &[Term]) -> Step {
    answer(worker, arguments, &|call| {
        let wanted = u32::try_from(call.integer::<i32>(arguments[0], "a mask")?).ok();
        let _one_at_a_time = call.state();
        // The mask can only be read by setting it.
        let old = paths::set_umask(0o077);
        paths::set_umask(wanted.unwrap_or(old));
        Ok(Reply::Integer(old.into()))
    })
}

pub fn make_temporary(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, prefix| {
        let prefix = c_string(prefix.as_os_str().as_bytes())?;
        Ok(Reply::String(with_room_for_descriptors(|| paths::make_temporary(&prefix))?))
    })
}

pub fn directory(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, path| {
        let entries = with_room_for_descriptors(|| fs::read_dir(path))?;
        let mut names: Vec<_> =
            entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<_>>()?;
        names.sort_unstable();
        Ok(Reply::List(names.into_iter().map(Reply::text).collect()))
    })
}

pub fn status(worker: &mut Worker, arguments: &[Term]) -> Step {
    on_path(worker, arguments, &|_, path| {
        let facts = fs::metadata(path)?;
        let kind = match facts.file_type() {
            kind if kind.is_file() => "regular",
            kind if kind.is_dir() => "directory",
            _ => "other",
        };
        let (size, modified) = (Reply::Integer(facts.len() as i64), Reply::Integer(facts.mtime()));
        Ok(Reply::Structure("file", vec![Reply::Atom(kind), size, modified]))
    })
}
