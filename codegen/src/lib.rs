//! The flat-guard IR to an object file, through Cranelift.
