//! Links an object file with the embedded runtime, through a C compiler for the target.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use crate::error::{Error, Result};
use crate::signals::Postponed;
use crate::targets::{Platform, Target};

/// Linkers that beat GNU ld, the fastest first. Even gold takes 40% less time, and for a small
/// program the link is most of the build.
const FAST_LINKERS: [&str; 3] = ["mold", "lld", "gold"];
const FLAGS: [&str; 6] =
    ["-Wl,--gc-sections", "-Wl,--as-needed", "-Wl,-z,noexecstack", "-lm", "-lpthread", "-ldl"];
/// Has the C library found beside the loader. `qemu -L` takes the loader from the cross toolchain,
/// and would otherwise pair it with any multiarch C library on the machine, which is another build
/// and hangs on starting a thread. On a real machine `/lib` holds the right library or none.
const BESIDE_LOADER: &str = "-Wl,--enable-new-dtags,-rpath,/lib";
/// A linker can repeat one complaint for every function.
const MOST_LINES: usize = 20;

struct Compiler {
    program: OsString,
    arguments: Vec<OsString>,
    /// The flag or variable by which the user chose it.
    named_by: Option<String>,
}

/// The executable, as an open file that has no name, so that nothing is left to clean up.
pub fn link(object: &[u8], platform: &Platform) -> Result<File> {
    let target = platform.target;
    let runtime = target.runtime()?;
    let compiler = Compiler::choose(platform)?;
    let no_room = |cause: io::Error| {
        Error::io(format!("cannot write to `{}` (see TMPDIR)", env::temp_dir().display()), &cause)
    };
    let _signals = Postponed::begin();
    let scratch = tempfile::Builder::new().prefix("lfcc").tempdir().map_err(no_room)?;
    let folder = std::path::absolute(scratch.path()).map_err(no_room)?;
    fs::write(folder.join("program.o"), object).map_err(no_room)?;
    fs::write(folder.join("runtime.o"), runtime).map_err(no_room)?;

    let name = compiler.program.display();
    let output = compiler.link(platform, &folder).map_err(|cause| {
        let origin = compiler.named_by.as_ref().map(|it| format!(", which {it} names"));
        Error::failed(
            format!("cannot run `{name}`{}: {}", origin.unwrap_or_default(), cause.kind()),
            target.how_to_get_compiler(),
        )
    })?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        let said: String = said.lines().take(MOST_LINES).map(|line| format!("{line}\n")).collect();
        let fedora = platform.standalone && target == Target::Host;
        return Err(Error::failed(
            format!("linking with `{name}` failed ({})", output.status),
            format!(
                "{said}linking needs a C compiler for {} and the C library's development files \
                 (`apt install {}`{})",
                target.triple(),
                target.c_library_package(),
                if fedora { ", `dnf install glibc-static`" } else { "" },
            ),
        ));
    }
    File::open(folder.join("program"))
        .map_err(|cause| Error::io(format!("`{name}` wrote no executable"), &cause))
}

pub fn has_compiler(target: Target) -> bool {
    Compiler::choose(&Platform { target, ..Platform::default() })
        .is_ok_and(|compiler| is_installed(&compiler.program))
}

impl Compiler {
    fn choose(platform: &Platform) -> Result<Compiler> {
        let target = platform.target;
        let flag = platform.linker.clone().filter(|_| named_linker(platform).is_none());
        // Plain CC is a compiler for the host, and would only fail on another machine's objects.
        let variables = [
            Some(format!("CC_{}", target.triple().replace('-', "_"))),
            (target == Target::Host).then(|| "CC".to_owned()),
        ];
        let from_variable = |name: String| Compiler::named(env::var_os(&name)?, name);
        flag.and_then(|command| Compiler::named(command, "--linker".to_owned()))
            .or_else(|| variables.into_iter().flatten().find_map(from_variable))
            .or_else(|| Compiler::usual(target))
            .ok_or_else(|| {
                let message = format!("found no C compiler to link with for {}", target.triple());
                Error::failed(message, target.how_to_get_compiler())
            })
    }

    fn named(command: OsString, named_by: String) -> Option<Compiler> {
        // As in make, the command may carry arguments, but a path with spaces is still a path.
        let words: Vec<OsString> = if Path::new(&command).is_file() {
            vec![command]
        } else {
            command.to_string_lossy().split_whitespace().map(OsString::from).collect()
        };
        let (program, arguments) = words.split_first()?;
        let (program, arguments) = (program.clone(), arguments.to_vec());
        Some(Compiler { program, arguments, named_by: Some(named_by) })
    }

    fn usual(target: Target) -> Option<Compiler> {
        let names = match target {
            Target::Host => ["cc", "gcc"].map(String::from).to_vec(),
            Target::Foreign => ["", "-unknown", "-none"]
                .map(|vendor| format!("{}{vendor}-linux-gnu-gcc", target.architecture()))
                .to_vec(),
        };
        let program = names.into_iter().chain(["clang".to_owned()]).find(|it| is_installed(it))?;
        Some(Compiler { program: program.into(), arguments: Vec::new(), named_by: None })
    }

    fn link(&self, platform: &Platform, folder: &Path) -> io::Result<Output> {
        // The compiler may be too old to know the linker, so a failure here is not the last word.
        if let Some(linker) = self.fast_linker(platform)
            && let Ok(output) = self.run(Some(linker), platform, folder)
            && (output.status.success() || output.status.code().is_none())
        {
            return Ok(output);
        }
        self.run(named_linker(platform), platform, folder)
    }

    fn fast_linker(&self, platform: &Platform) -> Option<&'static str> {
        if self.named_by.is_some() || platform.linker.is_some() {
            return None;
        }
        // A cross gcc looks for a linker with its own prefix.
        let prefix = self.program.to_str()?.strip_suffix("gcc").unwrap_or_default();
        FAST_LINKERS
            .into_iter()
            // gold can link a static glibc into a program that crashes as it starts.
            .filter(|&linker| !(platform.standalone && linker == "gold"))
            .find(|linker| is_installed(format!("{prefix}ld.{linker}")))
    }

    fn run(&self, linker: Option<&str>, platform: &Platform, folder: &Path) -> io::Result<Output> {
        let mut command = Command::new(&self.program);
        let name = Path::new(&self.program).file_name().unwrap_or_default().to_string_lossy();
        if platform.target == Target::Foreign && name.starts_with("clang") {
            command.arg(format!("--target={}", platform.target.triple()));
        }
        let crossed = platform.target == Target::Foreign && !platform.standalone;
        command
            .args(&self.arguments)
            .args(linker.map(|linker| format!("-fuse-ld={linker}")))
            .args(["program.o", "runtime.o"].map(|name| folder.join(name)))
            .arg("-o")
            .arg(folder.join("program"))
            .arg(if platform.standalone { "-static" } else { "-pie" })
            .args(FLAGS)
            .args(crossed.then_some(BESIDE_LOADER))
            // The compiler's own temporary files then go when ours do.
            .env("TMPDIR", folder)
            // Standard input belongs to the program that `lfcc run` is about to start.
            .stdin(Stdio::null())
            .output()
    }
}

/// `--linker`, if it names a linker proper and not a C compiler.
fn named_linker(platform: &Platform) -> Option<&str> {
    let name = platform.linker.as_ref()?.to_str()?;
    let name = if name == "ld" { "bfd" } else { name.strip_prefix("ld.").unwrap_or(name) };
    (name == "bfd" || FAST_LINKERS.contains(&name)).then_some(name)
}

fn is_installed(program: impl AsRef<OsStr>) -> bool {
    let program = Path::new(&program);
    if program.components().count() > 1 {
        return program.is_file();
    }
    // Where the C library looks when there is no PATH.
    let path = env::var_os("PATH").unwrap_or_else(|| "/bin:/usr/bin".into());
    env::split_paths(&path).any(|folder| folder.join(program).is_file())
}
