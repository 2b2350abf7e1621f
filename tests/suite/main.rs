//! The tests of `lfcc` that are written in Rust. They share one executable to save build time.

mod akl;
mod command_line;
mod debugging;
mod delivery;
mod dialects;
mod differential;
mod embedding;
mod generator;
mod huge;
mod limits;
mod loop_generator;
mod memory;
mod passes;
mod processes;
mod project;
mod real_files;
mod repl;
mod reports;
mod scheduling;
mod shipping;
mod snapshots;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod system;
mod writer_generator;
