//! The table of primitives. To add one, add a row here and the function that the row names to
//! `rt/src/primitives/`. Names that begin with `$` serve the library and are not for users.

use crate::Comparison;

/// What running a primitive can do, which decides where the compiler may put it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Only looks at its arguments.
    Test,
    /// May bind arguments, and running it again changes nothing. A flat guard may hold it.
    Binding,
    /// Acts on the world or starts goals, so it must run exactly once. It makes a guard deep.
    Effect,
}

/// Calls `$consumer!` with one row per primitive:
/// `Variant "name" / arity, Class, [arguments that it may bind], module::function;`
#[macro_export]
macro_rules! for_each_primitive {
    ($consumer:ident) => {
        $consumer! {
            True "true" / 0, Test, [], basic::succeed;
            Fail "fail" / 0, Test, [], basic::fail;
            Unify "=" / 2, Binding, [0, 1], basic::unify;
            OneWay "=>" / 2, Binding, [1], one_way::one_way;
            Ward "ward" / 3, Effect, [1], ward::ward;
            HiddenWard "$ward" / 3, Effect, [1], ward::ward;
            Identical "==" / 2, Test, [], basic::identical;
            NotIdentical "\\==" / 2, Test, [], basic::different;
            NotUnifiable "\\=" / 2, Test, [], basic::different;
            Wait "wait" / 1, Test, [], basic::wait;
            Data "data" / 1, Test, [], basic::wait;
            Nonvar "nonvar" / 1, Test, [], basic::wait;
            Ground "ground" / 1, Test, [], basic::ground;
            Var "var" / 1, Test, [], basic::var;
            Instantiated "instantiated" / 1, Test, [], basic::instantiated;
            Integer "integer" / 1, Test, [], basic::integer;
            Float "float" / 1, Test, [], basic::float;
            Number "number" / 1, Test, [], basic::number;
            Atom "atom" / 1, Test, [], basic::atom;
            Atomic "atomic" / 1, Test, [], basic::atomic;
            Compound "compound" / 1, Test, [], basic::compound;
            String "string" / 1, Test, [], basic::string;

            Assign ":=" / 2, Binding, [0], arithmetic::assign;
            Is "is" / 2, Binding, [0], arithmetic::assign;
            Less "<" / 2, Test, [], arithmetic::less;
            Greater ">" / 2, Test, [], arithmetic::greater;
            LessOrEqual "=<" / 2, Test, [], arithmetic::less_or_equal;
            GreaterOrEqual ">=" / 2, Test, [], arithmetic::greater_or_equal;
            Equal "=:=" / 2, Test, [], arithmetic::equal;
            NotEqual "=\\=" / 2, Test, [], arithmetic::not_equal;

            Functor "functor" / 3, Binding, [0, 1, 2], terms::functor;
            Arg "arg" / 3, Binding, [1, 2], terms::arg;
            Univ "=.." / 2, Binding, [0, 1], terms::univ;
            Name "name" / 2, Binding, [0, 1], terms::name;
            Melt "melt" / 2, Binding, [1], melt::melt;
            Compare "compare" / 3, Binding, [0], order::compare;
            Before "@<" / 2, Test, [], order::before;
            After "@>" / 2, Test, [], order::after;
            NotAfter "@=<" / 2, Test, [], order::not_after;
            NotBefore "@>=" / 2, Test, [], order::not_before;

            Write "write" / 1, Effect, [], io::write;
            Writeq "writeq" / 1, Effect, [], io::writeq;
            Writeln "writeln" / 1, Effect, [], io::writeln;
            Format "format" / 2, Effect, [], io::format;
            Nl "nl" / 0, Effect, [], io::nl;
            Read "read" / 1, Effect, [0], io::read;
            Outstream "outstream" / 1, Effect, [0], io::stream;
            Instream "instream" / 1, Effect, [0], io::stream;
            RaceGuards "$race" / 2, Effect, [1], guards::race;
            StopGuards "$stop" / 1, Effect, [], guards::stop;
            Undefined "$undefined" / 3, Effect, [], meta_call::undefined;
            Control "$control" / 1, Effect, [0], jobs::control;
            Meter "$meter" / 2, Effect, [0, 1], jobs::meter;
            Pause "$pause" / 1, Effect, [], jobs::pause;
            Continue "$continue" / 1, Effect, [], jobs::proceed;
            Arguments "$arguments" / 1, Binding, [0], basic::arguments;
        }
    };
}

macro_rules! define_primitives {
    ($($variant:ident $name:literal / $arity:literal, $class:ident, [$($binds:literal),*],
       $module:ident :: $function:ident;)*) => {
        /// A relation that the runtime defines.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Primitive { $($variant,)* }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$(Primitive::$variant,)*];

            pub fn find(name: &str, arity: usize) -> Option<Primitive> {
                match (name, arity) {
                    $(($name, $arity) => Some(Primitive::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self { $(Primitive::$variant => $name,)* }
            }

            pub fn arity(self) -> usize {
                match self { $(Primitive::$variant => $arity,)* }
            }

            pub fn class(self) -> Class {
                match self { $(Primitive::$variant => Class::$class,)* }
            }

            /// The positions, from 0, of the arguments whose variables it may bind.
            pub fn binds(self) -> &'static [usize] {
                match self { $(Primitive::$variant => &[$($binds),*],)* }
            }

            /// The name under which the runtime archive exports it.
            pub fn symbol(self) -> &'static str {
                match self { $(Primitive::$variant => concat!("lf_primitive_", stringify!($variant)),)* }
            }
        }
    };
}

for_each_primitive!(define_primitives);

impl Primitive {
    /// The comparison that it makes, if it compares two arithmetic expressions.
    pub fn comparison(self) -> Option<Comparison> {
        Some(match self {
            Primitive::Less => Comparison::LESS,
            Primitive::Greater => Comparison::GREATER,
            Primitive::LessOrEqual => Comparison::LESS_OR_EQUAL,
            Primitive::GreaterOrEqual => Comparison::GREATER_OR_EQUAL,
            Primitive::Equal => Comparison::EQUAL,
            Primitive::NotEqual => Comparison::NOT_EQUAL,
            _ => return None,
        })
    }
}
