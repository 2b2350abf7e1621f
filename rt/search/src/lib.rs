//! The engine that runs AKL wherever compiled code cannot: deep guards, choices, aggregates, ports and finite
//! domains. `docs/search.md` explains its design.
//!
//! Each call from outside gets an [`engine::Engine`] with a heap of its own, which is one goal to the scheduler.

#![forbid(unsafe_code)]

mod code;
mod domain;
mod engine;
pub mod primitives;
mod store;
mod word;
