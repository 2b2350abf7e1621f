//! Shortcuts: the common cases of some primitives, as C functions of the worker and the inputs.
//!
//! A shortcut returns its answer in a register. It never waits, binds or fails. Where the primitive would, or
//! where the terms are large, it returns [`UNDECIDED`] and compiled code runs the primitive itself.

/// Calls `$consumer!` with one row per shortcut: `Variant module::function(inputs);`
#[macro_export]
macro_rules! for_each_shortcut {
    ($consumer:ident) => {
        $consumer! {
            /// The integer 0 if the terms are identical, and 1 if they can never be.
            Difference basic::difference(left, right);
            /// An integer that has the sign of their standard order.
            Order order::shortcut(left, right);
            /// What KL1's `compare/3` gives.
            Kl1Order kl1_order::order_shortcut(left, right);
            Kl1Hash kl1_order::hash_shortcut(term);
            SetArgument kl1_terms::set_arg_shortcut(position, term, argument);
            NewFunctor kl1_terms::new_functor_shortcut(name, arity);
        }
    };
}

/// It is no term.
pub const UNDECIDED: u64 = crate::layout::tag::UNBOUND;

macro_rules! define_shortcuts {
    ($($(#[$doc:meta])* $variant:ident $module:ident :: $function:ident($($input:ident),*);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Shortcut { $($(#[$doc])* $variant,)* }

        impl Shortcut {
            pub const ALL: &[Shortcut] = &[$(Shortcut::$variant,)*];

            pub fn symbol(self) -> &'static str {
                match self { $(Shortcut::$variant => concat!("lf_shortcut_", stringify!($variant)),)* }
            }

            pub fn inputs(self) -> usize {
                match self { $(Shortcut::$variant => [$(stringify!($input)),*].len(),)* }
            }
        }
    };
}

for_each_shortcut!(define_shortcuts);
