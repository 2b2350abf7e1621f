//! The function of each row of `lfcc_abi::primitives`, from whichever layer has its module.

use lfcc_abi::Primitive;
pub use lfcc_rt_builtins::primitives::one_way::one_way_apart;
pub use lfcc_rt_core::primitive::{Function, resume_primitive};

pub(crate) mod modules {
    pub(crate) use lfcc_rt_builtins::primitives::*;
    pub(crate) use lfcc_rt_core::priorities;
    pub(crate) use lfcc_rt_kl1::primitives::*;
    pub(crate) use lfcc_rt_os::primitives::*;
    pub(crate) use lfcc_rt_prolog::primitives::*;
    pub(crate) use lfcc_rt_search::primitives::*;
}

macro_rules! export_primitives {
    ($($variant:ident $name:literal / $arity:literal, $class:ident, [$($binds:literal),*], $module:ident :: $function:ident;)*) => {
        /// Compiled programs name each primitive by its symbol instead, so they carry only those they use.
        pub fn function(primitive: Primitive) -> Function {
            match primitive {
                $(Primitive::$variant => exported::$variant,)*
            }
        }

        #[allow(non_snake_case)]
        mod exported {
            use lfcc_abi::Class;
            use lfcc_rt_core::primitive::invoke;
            use lfcc_rt_core::{Step, Term, Worker};

            $(#[unsafe(export_name = concat!("lf_primitive_", stringify!($variant)))]
            pub(super) fn $variant(worker: &mut Worker, arguments: &[Term]) -> Step {
                invoke(super::modules::$module::$function, Class::$class, worker, arguments)
            })*
        }
    };
}
lfcc_abi::for_each_primitive!(export_primitives);
