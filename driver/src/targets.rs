//! The machines that lfcc builds for, their embedded runtimes, and the flags that choose among them.

use std::ffi::OsString;

use clap::{Args, ValueEnum, builder::PossibleValue};

use crate::error::{Error, Result};
use crate::link;

#[derive(Args, Default)]
pub struct Platform {
    /// The machine to build for; `lfcc targets` says which are ready
    #[arg(long, value_name = "TRIPLE", value_enum, default_value_t, hide_default_value = true)]
    pub target: Target,
    /// Link the C library into the executable, so that it needs no other file
    #[arg(long = "static")]
    pub standalone: bool,
    /// Link with this C compiler; or with mold, lld, gold or bfd through the usual one
    #[arg(long, value_name = "PROGRAM", value_hint = clap::ValueHint::CommandName)]
    pub linker: Option<OsString>,
}

/// There are two architectures, and lfcc runs on one of them.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Target {
    #[default]
    Host,
    Foreign,
}

impl ValueEnum for Target {
    fn value_variants<'a>() -> &'a [Target] {
        &[Target::Host, Target::Foreign]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let aliases = match self.architecture() {
            "aarch64" => ["aarch64", "aarch64-linux-gnu", "arm64"],
            _ => ["x86_64", "x86_64-linux-gnu", "amd64"],
        };
        Some(PossibleValue::new(self.triple()).aliases(aliases))
    }
}

impl Target {
    pub fn triple(self) -> &'static str {
        match self {
            Target::Host => env!("LFCC_HOST_TRIPLE"),
            Target::Foreign => env!("LFCC_FOREIGN_TRIPLE"),
        }
    }

    pub fn architecture(self) -> &'static str {
        self.triple().split('-').next().unwrap_or_default()
    }

    fn debian_architecture(self) -> &'static str {
        if self.architecture() == "aarch64" { "arm64" } else { "amd64" }
    }

    /// The object that `build.rs` made.
    pub fn runtime(self) -> Result<&'static [u8]> {
        static HOST: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/host.o"));
        static FOREIGN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/foreign.o"));
        let runtime = if self == Target::Host { HOST } else { FOREIGN };
        if runtime.is_empty() {
            let message = format!("this lfcc was built without the runtime for {}", self.triple());
            return Err(Error::failed(message, self.how_to_get_runtime()));
        }
        Ok(runtime)
    }

    fn how_to_get_runtime(self) -> String {
        let (triple, debian) = (self.triple(), self.debian_architecture());
        match self {
            Target::Host => "build lfcc again with LFCC_SKIP_RUNTIME unset".to_owned(),
            Target::Foreign => format!(
                "run `rustup target add {triple}`, then install lfcc again with `--force` and \
                 LFCC_TARGETS=all;\nwithout rustup: `dpkg --add-architecture {debian} && apt update \
                 && apt install rustc-web libstd-rust-web-dev:{debian}`"
            ),
        }
    }

    pub fn how_to_get_compiler(self) -> String {
        match self {
            Target::Host => "install gcc or clang (`apt install gcc`, `dnf install gcc`), or name \
                             one with --linker or CC;\n`lfcc run --interpret` needs none"
                .to_owned(),
            Target::Foreign => format!(
                "run `apt install gcc-{}-linux-gnu {}`, or name a cross compiler with --linker",
                self.architecture().replace('_', "-"),
                self.c_library_package(),
            ),
        }
    }

    pub fn c_library_package(self) -> String {
        match self {
            Target::Host => "libc6-dev".to_owned(),
            Target::Foreign => format!("libc6-dev-{}-cross", self.debian_architecture()),
        }
    }

    /// Refuses to run what this machine cannot.
    pub fn require_host(self) -> Result<()> {
        if self == Target::Host {
            return Ok(());
        }
        let (triple, name) = (self.triple(), self.architecture());
        Err(Error::usage(
            format!("`lfcc run` cannot run a program for {triple} on this machine"),
            format!(
                "build it with `lfcc FILE --target {triple} -o prog`, then copy it to such a \
                 machine\nor run `qemu-{name} -L /usr/{name}-linux-gnu ./prog`"
            ),
        ))
    }
}

/// What `lfcc targets` prints: a line for each target, and under it what is left to install.
pub fn listing() -> String {
    let mut text = String::new();
    for &target in Target::value_variants() {
        let mut wants = Vec::new();
        if target.runtime().is_err() {
            wants.push(("no runtime", target.how_to_get_runtime()));
        }
        if !link::has_compiler(target) {
            wants.push(("no linker", target.how_to_get_compiler()));
        }
        let faults: Vec<&str> = wants.iter().map(|(fault, _)| *fault).collect();
        let state = if faults.is_empty() { "ready".to_owned() } else { faults.join(", ") };
        let host = if target == Target::Host { " (host)" } else { "" };
        text += &format!("{:27}{state}{host}\n", target.triple());
        for line in wants.iter().flat_map(|(_, remedy)| remedy.lines()) {
            text += &format!("    {line}\n");
        }
    }
    text
}
