//! Links an object file with the embedded runtime, through the system's C compiler.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use crate::error::{Error, Result};
use crate::signals::Postponed;

static RUNTIME: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

const COMPILERS: [&str; 3] = ["cc", "gcc", "clang"];
/// Linkers that beat GNU ld, the fastest first. Even gold takes 40% less time, and for a small
/// program the link is most of the build.
const FAST_LINKERS: [&str; 3] = ["mold", "lld", "gold"];
const FLAGS: [&str; 7] = [
    "-pie",
    "-Wl,--gc-sections",
    "-Wl,--as-needed",
    "-Wl,-z,noexecstack",
    "-lm",
    "-lpthread",
    "-ldl",
];
const INSTALL: &str = "install gcc or clang (`apt install gcc`, `dnf install gcc`), or name one in CC;\n\
                       `lfcc run --interpret` needs none";
/// A linker can repeat one complaint for every function.
const MOST_LINES: usize = 20;

/// The executable, as an open file that has no name, so that nothing is left to clean up.
pub fn link(object: &[u8]) -> Result<File> {
    if RUNTIME.is_empty() {
        return Err(Error::failed(
            "this lfcc was built without its runtime",
            "build it again with LFCC_SKIP_RUNTIME unset",
        ));
    }
    let no_room = |cause: io::Error| {
        Error::io(format!("cannot write to `{}` (see TMPDIR)", env::temp_dir().display()), &cause)
    };
    let _signals = Postponed::begin();
    let scratch = tempfile::Builder::new().prefix("lfcc").tempdir().map_err(no_room)?;
    let folder = std::path::absolute(scratch.path()).map_err(no_room)?;
    fs::write(folder.join("program.o"), object).map_err(no_room)?;
    fs::write(folder.join("runtime.o"), RUNTIME).map_err(no_room)?;

    let (name, output) = run_compiler(&folder)?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let said: String = said.lines().take(MOST_LINES).map(|line| format!("{line}\n")).collect();
        return Err(Error::failed(
            format!("linking with `{name}` failed ({})", output.status),
            said + "linking needs the C library's development files (`apt install libc6-dev`)",
        ));
    }
    File::open(folder.join("program"))
        .map_err(|cause| Error::io(format!("`{name}` wrote no executable"), &cause))
}

/// Runs `CC`, or else the first of the usual compilers that exists. Returns its name too.
fn run_compiler(folder: &Path) -> Result<(String, Output)> {
    if let Some(chosen) = env::var_os("CC") {
        let name = chosen.to_string_lossy().into_owned();
        // As in make, CC may carry arguments, but a path with spaces is still a path.
        let words: Vec<OsString> = if Path::new(&chosen).is_file() {
            vec![chosen]
        } else {
            name.split_whitespace().map(OsString::from).collect()
        };
        if let [program, arguments @ ..] = &words[..] {
            return match run(Command::new(program).args(arguments), folder) {
                Ok(output) => Ok((name, output)),
                Err(cause) => Err(Error::failed(
                    format!("cannot run `{name}`, the C compiler that CC names: {}", cause.kind()),
                    INSTALL,
                )),
            };
        }
    }
    for name in COMPILERS {
        // The compiler may be too old to know the linker, so a failure here is not the last word.
        if let Some(linker) = fast_linker()
            && let Ok(output) = run(Command::new(name).arg(format!("-fuse-ld={linker}")), folder)
            && (output.status.success() || output.status.code().is_none())
        {
            return Ok((name.to_owned(), output));
        }
        match run(&mut Command::new(name), folder) {
            Ok(output) => return Ok((name.to_owned(), output)),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(Error::io(format!("cannot run `{name}`"), &cause)),
        }
    }
    Err(Error::failed("found no C compiler to link with", INSTALL))
}

fn fast_linker() -> Option<&'static str> {
    let path = env::var_os("PATH")?;
    FAST_LINKERS.into_iter().find(|linker| {
        env::split_paths(&path).any(|folder| folder.join(format!("ld.{linker}")).is_file())
    })
}

fn run(compiler: &mut Command, folder: &Path) -> io::Result<Output> {
    compiler
        .args(["program.o", "runtime.o"].map(|name| folder.join(name)))
        .arg("-o")
        .arg(folder.join("program"))
        .args(FLAGS)
        // The compiler's own temporary files then go when ours do.
        .env("TMPDIR", folder)
        // Standard input belongs to the program that `lfcc run` is about to start.
        .stdin(Stdio::null())
        .output()
}
