//! The `lfcc` command.

fn main() {}
