//! The runtime: terms, heap, suspension, primitives and scheduler.
