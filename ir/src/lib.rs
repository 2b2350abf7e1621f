//! The flat-guard IR, its analyses and its decision trees.
