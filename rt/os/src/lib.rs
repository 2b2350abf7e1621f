//! The outside world: the event loop, the standard streams, files, sockets and child processes.

#![forbid(unsafe_code)]

pub mod at_once;
mod call;
mod children;
mod errors;
mod events;
mod files;
mod handles;
mod io;
mod linger;
mod outside;
pub mod primitives;
mod sockets;

pub use outside::print;
