//! Exports each row of `lfcc_abi::shortcuts`, under a symbol of its own.

#![allow(non_snake_case)]

use lfcc_abi::shortcuts::UNDECIDED;
use lfcc_rt_core::{Term, Worker};

macro_rules! export_shortcuts {
    ($($(#[$doc:meta])* $variant:ident $module:ident :: $function:ident($($input:ident),*);)*) => {
        $(#[unsafe(export_name = concat!("lf_shortcut_", stringify!($variant)))]
        extern "C" fn $variant(worker: &mut Worker, $($input: Term),*) -> u64 {
            crate::primitives::modules::$module::$function(worker, $($input),*).map_or(UNDECIDED, Term::word)
        })*
    };
}

lfcc_abi::for_each_shortcut!(export_shortcuts);
