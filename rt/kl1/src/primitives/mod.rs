//! The primitives behind KL1's built-in predicates and `lib/kl1/`.

pub mod kl1_maps;
pub mod kl1_order;
pub mod kl1_streams;
pub mod kl1_system;
pub mod kl1_terms;
pub mod kl1_text;
pub mod random_stream;
