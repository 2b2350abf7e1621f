//! The primitives of input and output, and those of the operating system.

pub mod commands;
mod gather;
pub mod io;
pub mod os_files;
pub mod os_network;
pub mod os_processes;
pub mod os_stdio;
pub mod os_streams;
pub mod os_system;
mod reply;
