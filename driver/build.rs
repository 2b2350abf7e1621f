//! Builds the runtime that is linked into users' programs, for `src/link.rs` to embed.
//!
//! The runtime needs its own profile whatever lfcc is built with, so a nested cargo builds it.
//! Setting `LFCC_SKIP_RUNTIME` leaves it out, which suits `cargo check` and editors.

use std::error::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSymbol};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What the runtime is made from, relative to the workspace.
const INPUTS: [&str; 5] = ["rt", "abi", "syntax", "Cargo.toml", "Cargo.lock"];

fn main() -> Result<()> {
    let workspace = Path::new(&variable("CARGO_MANIFEST_DIR")?).join("..");
    let out = PathBuf::from(variable("OUT_DIR")?);
    let runtime = out.join("runtime.o");

    println!("cargo::rerun-if-env-changed=LFCC_SKIP_RUNTIME");
    if cfg!(clippy) || env::var_os("LFCC_SKIP_RUNTIME").is_some() {
        return Ok(fs::write(runtime, [])?);
    }
    for input in INPUTS {
        println!("cargo::rerun-if-changed={}", workspace.join(input).display());
    }
    let archive = fs::read(build_archive(&workspace, &out.join("target"))?)?;
    fs::write(&runtime, runtime_member(&archive)?)?;
    strip(&runtime);
    Ok(())
}

fn variable(name: &str) -> Result<OsString> {
    Ok(env::var_os(name).ok_or(format!("cargo did not set {name}"))?)
}

fn build_archive(workspace: &Path, folder: &Path) -> Result<PathBuf> {
    let target = variable("TARGET")?;
    let status = Command::new(variable("CARGO")?)
        .current_dir(workspace)
        .args(["rustc", "--locked", "--package", "lfcc-rt", "--lib"])
        .args(["--crate-type", "staticlib", "--profile", "runtime", "--target"])
        .arg(&target)
        // The outer cargo holds the locks of its own folders.
        .env("CARGO_TARGET_DIR", folder)
        .env("CARGO_BUILD_BUILD_DIR", folder)
        // Flags and wrappers meant for lfcc (coverage, sanitisers, `target-cpu=native`) must not
        // reach users' programs. An empty value overrides cargo's configuration files too.
        .env("CARGO_ENCODED_RUSTFLAGS", "")
        .env("RUSTC_WRAPPER", "")
        .env("RUSTC_WORKSPACE_WRAPPER", "")
        .env("CARGO_INCREMENTAL", "0")
        .status()?;
    if !status.success() {
        return Err("the runtime did not build".into());
    }
    Ok(folder.join(target).join("runtime/liblfcc_rt.a"))
}

/// Link-time optimisation leaves the whole runtime in one member of the archive. The hundreds of
/// others repeat helpers that the C toolchain has, and would only slow each link.
fn runtime_member(archive: &[u8]) -> Result<&[u8]> {
    let mut found = Vec::new();
    for member in ArchiveFile::parse(archive)?.members() {
        let data = member?.data(archive)?;
        let Ok(file) = object::File::parse(data) else { continue };
        let exported = |symbol: object::Symbol| {
            symbol.is_definition() && symbol.name().is_ok_and(|name| name.starts_with("lf_"))
        };
        if file.symbols().any(exported) {
            found.push(data);
        }
    }
    match found[..] {
        [] => Ok(&[]),
        [member] => Ok(member),
        _ => Err(format!("{} objects define `lf_` symbols; expected one", found.len()).into()),
    }
}

/// Drops the standard library's debug sections, which are most of the object.
fn strip(runtime: &Path) {
    let stripped = Command::new("objcopy")
        .args(["--strip-debug", "--remove-section=.llvmbc", "--remove-section=.llvmcmd"])
        .arg(runtime)
        .status();
    if !stripped.is_ok_and(|status| status.success()) {
        println!("cargo::warning=objcopy could not strip the runtime, so links will be slower");
    }
}
