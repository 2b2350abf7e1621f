//! The reader of Edinburgh terms, shared by the compiler and read/1.
