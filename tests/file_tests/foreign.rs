//! The other architecture, whose programs run under qemu: aarch64 on an x86_64 machine.

use std::env;
use std::path::Path;
use std::process::Command;

use crate::support;

pub const ARCHITECTURE: &str = if cfg!(target_arch = "aarch64") { "x86_64" } else { "aarch64" };
pub const TRIPLE: &str = env!("LFCC_FOREIGN_TRIPLE");

fn qemu() -> Command {
    support::command(format!("qemu-{ARCHITECTURE}"))
}

/// Whether lfcc has the runtime, and this machine the cross compiler and qemu.
pub fn is_ready() -> bool {
    let listing = support::finish(support::lfcc().arg("targets")).stdout;
    let ready = listing.lines().any(|line| line.split_whitespace().eq([TRIPLE, "ready"]))
        && qemu().arg("--version").output().is_ok_and(|output| output.status.success());
    // CI must not pass by ignoring these tests.
    let required = env::var_os("LFCC_TARGETS").is_some_and(|targets| targets == "all");
    assert!(ready || !required, "LFCC_TARGETS=all needs qemu-user and every target:\n{listing}");
    ready
}

/// A `dynamic` executable is told where the target's C library lies.
pub fn command(executable: &Path, dynamic: bool) -> Command {
    let mut command = qemu();
    if dynamic {
        command.arg("-L").arg(format!("/usr/{ARCHITECTURE}-linux-gnu"));
    }
    command.arg(executable);
    command
}
