//! Decides where the result goes, and writes it whole or not at all.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::arguments::{Build, Emit};
use crate::error::{Error, Result};
use crate::signals::Postponed;
use crate::sources;

pub enum Destination {
    StandardOutput,
    File(PathBuf),
}

impl Destination {
    pub fn choose(options: &Build) -> Result<Destination> {
        let inputs = &options.source.files;
        let mut stem = inputs[0].file_stem().unwrap_or("a.out".as_ref()).to_owned();
        let path = match (&options.output, options.emit) {
            (Some(path), _) if path == Path::new("-") => return Ok(Destination::StandardOutput),
            (Some(path), _) => path.clone(),
            (None, Some(Emit::Flat | Emit::Trees | Emit::Ir | Emit::Clif | Emit::Asm)) => {
                return Ok(Destination::StandardOutput);
            }
            (None, Some(Emit::Obj)) => {
                stem.push(".o");
                stem.into()
            }
            (None, None) => stem.into(),
        };
        let destination = Destination::File(path);
        destination.spare(inputs).map(|()| destination)
    }

    /// Fails if writing would destroy one of these files, or another source.
    pub fn spare(&self, inputs: &[PathBuf]) -> Result<()> {
        let Destination::File(path) = self else { return Ok(()) };
        match objection(path, inputs) {
            Some(reason) => Err(Error::usage(
                format!("the output `{}` {reason}", path.display()),
                "choose another name with `-o`",
            )),
            None => Ok(()),
        }
    }

    pub fn write(&self, contents: &[u8]) -> Result<()> {
        self.copy(contents, 0o666)
    }

    pub fn write_executable(&self, executable: File) -> Result<()> {
        self.copy(executable, 0o777)
    }

    fn copy(&self, mut contents: impl Read, mode: u32) -> Result<()> {
        let (name, written) = match self {
            Destination::StandardOutput => {
                // `Stdout` itself takes a write to a closed descriptor for a success.
                let out = io::stdout().as_fd().try_clone_to_owned().map(File::from);
                let written = out.and_then(|mut out| io::copy(&mut contents, &mut out)).map(drop);
                ("to standard output".to_owned(), written)
            }
            Destination::File(path) => {
                (format!("`{}`", path.display()), replace(path, &mut contents, mode))
            }
        };
        match written {
            // The reader, such as `head`, has all that it wants.
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(()),
            other => other.map_err(|cause| Error::io(format!("cannot write {name}"), &cause)),
        }
    }
}

/// Why `path` must not be written over, if there is a reason.
fn objection(path: &Path, inputs: &[PathBuf]) -> Option<&'static str> {
    let existing = fs::metadata(path).ok()?;
    let is_same = |input: &PathBuf| {
        fs::metadata(input)
            .is_ok_and(|input| (input.dev(), input.ino()) == (existing.dev(), existing.ino()))
    };
    if existing.is_dir() {
        Some("is a folder")
    } else if !existing.is_file() {
        None
    } else if inputs.iter().any(is_same) {
        Some("would overwrite an input")
    } else {
        sources::dialect_of(path).map(|_| "would overwrite a source file")
    }
}

/// Writes beside `path` and renames, so that a reader sees the old file or the new one, and a
/// running copy of the old one is undisturbed. The umask narrows `mode`.
fn replace(path: &Path, contents: &mut impl Read, mode: u32) -> io::Result<()> {
    // A device or a pipe, such as /dev/null, must stay what it is.
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return io::copy(contents, &mut File::options().write(true).open(path)?).map(drop);
    }
    // A symbolic link stays too, and its target is replaced.
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = path.parent().unwrap_or(&path);
    // Reports a missing folder without naming the temporary file.
    fs::metadata(folder)?;
    let _signals = Postponed::begin();
    let mut file = tempfile::Builder::new()
        .prefix(".lfcc")
        .permissions(Permissions::from_mode(mode))
        .tempfile_in(folder)?;
    io::copy(contents, file.as_file_mut())?;
    file.persist(&path)?;
    Ok(())
}
