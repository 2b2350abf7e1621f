//! Builds the runtimes that are linked into users' programs, for `src/targets.rs` to embed: one for
//! the host, and one for the other architecture if some rustc here has its standard library.
//!
//! A runtime needs its own profile whatever lfcc is built with, so a nested cargo builds it.
//! `docs/installing.md` lists the environment variables. An empty file stands for a missing runtime.

use std::error::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSymbol};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// What the runtime is made from, relative to the workspace.
const INPUTS: [&str; 5] = ["rt", "abi", "syntax", "Cargo.toml", "Cargo.lock"];
const OPT_LEVEL: &str = "CARGO_PROFILE_RUNTIME_OPT_LEVEL";

fn main() -> Result<()> {
    let out = PathBuf::from(variable("OUT_DIR")?);
    let host = env::var("TARGET")?;
    let foreign = match host.split('-').next() {
        Some("x86_64") if host.contains("-linux-") => "aarch64-unknown-linux-gnu",
        Some("aarch64") if host.contains("-linux-") => "x86_64-unknown-linux-gnu",
        _ => return Err(format!("lfcc needs x86_64 or aarch64 Linux, not {host}").into()),
    };
    println!("cargo::rustc-env=LFCC_HOST_TRIPLE={host}");
    println!("cargo::rustc-env=LFCC_FOREIGN_TRIPLE={foreign}");
    let (host_object, foreign_object) = (out.join("host.o"), out.join("foreign.o"));
    fs::write(&host_object, [])?;
    fs::write(&foreign_object, [])?;

    if cfg!(clippy) || setting("LFCC_SKIP_RUNTIME").is_some() {
        return Ok(());
    }
    let (wanted, required) = match setting("LFCC_TARGETS").unwrap_or_default().to_str() {
        Some("") => (true, false),
        Some("host") => (false, false),
        Some("all") => (true, true),
        _ => return Err("LFCC_TARGETS must be `host`, `all` or unset".into()),
    };
    for input in INPUTS {
        watch(&workspace()?.join(input));
    }
    build(Path::new(&variable("RUSTC")?), &host, &host_object)?;
    if !wanted {
        return Ok(());
    }
    // Cargo runs this script again only when an input changes, so a failure is not repeated.
    match find_compiler(foreign).map(|rustc| build(&rustc, foreign, &foreign_object)) {
        Some(Err(cause)) if required => return Err(cause),
        Some(Err(cause)) => println!("cargo::warning={cause}; LFCC_TARGETS=all shows why"),
        None if required => {
            return Err(format!("LFCC_TARGETS=all needs `rustup target add {foreign}`").into());
        }
        Some(Ok(())) | None => {}
    }
    Ok(())
}

fn variable(name: &str) -> Result<OsString> {
    Ok(env::var_os(name).ok_or(format!("cargo did not set {name}"))?)
}

/// A variable that the user may set.
fn setting(name: &str) -> Option<OsString> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name)
}

fn workspace() -> Result<PathBuf> {
    Ok(Path::new(&variable("CARGO_MANIFEST_DIR")?).join(".."))
}

fn watch(path: &Path) {
    // Cargo takes a path that does not exist to have changed every time.
    if path.exists() {
        println!("cargo::rerun-if-changed={}", path.display());
    }
}

fn ask(rustc: &Path, arguments: &[&str]) -> Option<String> {
    let output = Command::new(rustc).args(arguments).stdin(Stdio::null()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn sysroot(rustc: &Path) -> Option<PathBuf> {
    ask(rustc, &["--print", "sysroot"]).map(PathBuf::from)
}

/// The first rustc that can build for `target`. The one that is building lfcc is preferred; a
/// distribution's may lie behind it on the PATH.
fn find_compiler(target: &str) -> Option<PathBuf> {
    if let Some(chosen) = setting("LFCC_CROSS_RUSTC") {
        return Some(chosen.into());
    }
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = env::split_paths(&path).filter(|folder| folder.is_absolute());
    let others = folders.chain(["/usr/bin".into()]).map(|folder| folder.join("rustc"));
    let mut candidates = env::var_os("RUSTC").map(PathBuf::from).into_iter().chain(others);
    candidates.find(|rustc| is_recent(rustc) == Some(true) && has_library(rustc, target))
}

fn is_recent(rustc: &Path) -> Option<bool> {
    let numbers =
        |text: &str| -> Vec<u32> { text.split('.').map_while(|part| part.parse().ok()).collect() };
    let version = ask(rustc, &["--version"])?;
    Some(numbers(version.split(' ').nth(1)?) >= numbers(env!("CARGO_PKG_RUST_VERSION")))
}

fn has_library(rustc: &Path, target: &str) -> bool {
    let Some(libraries) = sysroot(rustc).map(|root| root.join("lib/rustlib")) else { return false };
    // rustup rewrites this file when it adds a target, and the next build then picks that up.
    watch(&libraries.join("components"));
    let entries = fs::read_dir(libraries.join(target).join("lib")).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name()).any(|name| name.to_string_lossy().starts_with("libstd-"))
}

/// Writes the runtime for `target` to `object`.
fn build(rustc: &Path, target: &str, object: &Path) -> Result<()> {
    // Two compilers that shared a folder would each rebuild what the other had left.
    let folder = object.with_extension("build");
    let mut cargo = Command::new(variable("CARGO")?);
    cargo
        .current_dir(workspace()?)
        .args(["rustc", "--locked", "--package", "lfcc-rt", "--lib"])
        .args(["--crate-type", "staticlib", "--profile", "runtime", "--target", target])
        .env("RUSTC", rustc)
        // The outer cargo holds the locks of its own folders.
        .env("CARGO_TARGET_DIR", &folder)
        .env("CARGO_BUILD_BUILD_DIR", &folder)
        // Flags and wrappers meant for lfcc (coverage, sanitisers, `target-cpu=native`) must not
        // reach users' programs. These values override cargo's configuration files too.
        .env("CARGO_ENCODED_RUSTFLAGS", remappings(rustc).join("\x1f"))
        .env("RUSTC_WRAPPER", "")
        .env("RUSTC_WORKSPACE_WRAPPER", "")
        .env("CARGO_INCREMENTAL", "0");
    // Whoever builds lfcc for debugging wants it soon.
    if setting(OPT_LEVEL).is_none() && variable("PROFILE")? == "debug" {
        cargo.env(OPT_LEVEL, "1");
    }
    if !cargo.status()?.success() {
        return Err(format!("`{}` did not build the runtime for {target}", rustc.display()).into());
    }
    let archive = fs::read(folder.join(target).join("runtime/liblfcc_rt.a"))?;
    fs::write(object, runtime_member(&archive)?)?;
    strip(object, target, rustc);
    Ok(())
}

/// Flags that keep this machine's paths out of the runtime's panic messages, and so out of every
/// program. The workspace's own paths are relative already.
fn remappings(rustc: &Path) -> Vec<String> {
    let flag = |from: &Path, to: &str| format!("--remap-path-prefix={}={to}", from.display());
    let home = env::var_os("CARGO_HOME").map(PathBuf::from);
    let registries = home.and_then(|home| fs::read_dir(home.join("registry/src")).ok());
    let mut flags: Vec<String> =
        registries.into_iter().flatten().flatten().map(|it| flag(&it.path(), "/crates")).collect();
    flags.sort();
    // With rust-src installed, rustc names the standard library's files by where they lie.
    if let (Some(root), Some(version)) = (sysroot(rustc), ask(rustc, &["-vV"]))
        && let Some(commit) = version.lines().find_map(|line| line.strip_prefix("commit-hash: "))
    {
        flags.push(flag(&root.join("lib/rustlib/src/rust"), &format!("/rustc/{commit}")));
    }
    flags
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
fn strip(object: &Path, target: &str, rustc: &Path) {
    let prefixed = format!("{}-objcopy", target.replace("-unknown", ""));
    // GNU objcopy knows one architecture. The one that comes with rustup's compilers knows all.
    let bundled = ask(rustc, &["--print", "target-libdir"])
        .map(|libraries| Path::new(&libraries).with_file_name("bin/rust-objcopy"));
    let stripped = bundled.into_iter().chain([prefixed.into(), "objcopy".into()]).any(|tool| {
        Command::new(tool)
            .args(["--strip-debug", "--remove-section=.llvmbc", "--remove-section=.llvmcmd"])
            .arg(object)
            .output()
            .is_ok_and(|output| output.status.success())
    });
    if !stripped {
        println!(
            "cargo::warning=no objcopy stripped the {target} runtime, so links will be slower"
        );
    }
}
