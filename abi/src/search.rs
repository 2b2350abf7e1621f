//! What the front end and the runtime's search engine agree on: the built-in goals of AKL, and the term in
//! which a program's definitions travel.
//!
//! ```text
//! code(IsReference, SkippedSolutions, [definition(Name, Arity, Operator, TracedName, [Clause, ...]), ...])
//! clause(Position, [HeadArgument, ...], [GuardGoal, ...], [BodyGoal, ...])
//! goal(Kind, Index, Position, [Argument, ...])
//! ```
//!
//! A variable is `'$VAR'(Number)`, and `'$quote'(Structure)` is a structure with one of those two names.

/// The name of the structure that an abstraction is: its number, and then the variables that it shares.
pub const ABSTRACTION: &str = "$abstraction";
/// The name of a port that the library serves with no stream: a file, an array or a table.
pub const OBJECT: &str = "$object";

/// How a definition chooses a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Wait,
    Conditional,
    Commit,
    NoisyCut,
}

impl Operator {
    pub const ALL: [Operator; 4] =
        [Operator::Wait, Operator::Conditional, Operator::Commit, Operator::NoisyCut];
}

/// What an aggregate makes of its solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collector {
    Ordered,
    Unordered,
    Count,
}

impl Collector {
    pub const ALL: [Collector; 3] = [Collector::Ordered, Collector::Unordered, Collector::Count];
}

/// What a goal runs. A definition is given by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Definition(usize),
    Builtin(Builtin),
    /// Its last argument is the result. The definition takes the others, and then a solution.
    Aggregate(Collector, usize),
}

impl Callee {
    /// The kind and the index of a goal.
    pub fn encode(self) -> [usize; 2] {
        match self {
            Callee::Definition(index) => [0, index],
            Callee::Builtin(builtin) => [1, builtin as usize],
            Callee::Aggregate(collector, index) => [2 + collector as usize, index],
        }
    }

    pub fn decode([kind, index]: [usize; 2]) -> Callee {
        match kind {
            0 => Callee::Definition(index),
            1 => Callee::Builtin(Builtin::ALL[index]),
            _ => Callee::Aggregate(Collector::ALL[kind - 2], index),
        }
    }
}

/// What a built-in goal can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Power {
    /// Only looks at its arguments.
    Test,
    Binding,
    /// Makes or changes something that only the engine can hold: a port, a cell or a domain.
    Object,
    /// Acts on the world, so it keeps its place in the order of the text.
    Effect,
}

/// No built-in goal has more.
pub const MOST_ARGUMENTS: usize = 5;

macro_rules! builtins {
    ($($variant:ident $name:literal / $arity:literal $power:ident,)*) => {
        /// Names that begin with `$` serve the library.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin { $($variant,)* }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant,)*];

            pub fn find(name: &str, arity: usize) -> Option<Builtin> {
                match (name, arity) {
                    $(($name, $arity) => Some(Builtin::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self { $(Builtin::$variant => $name,)* }
            }

            pub fn arity(self) -> usize {
                match self { $(Builtin::$variant => $arity,)* }
            }

            pub fn power(self) -> Power {
                match self { $(Builtin::$variant => Power::$power,)* }
            }
        }
    };
}

builtins! {
    Fail "fail" / 0 Test,
    Unify "=" / 2 Binding,
    Is "is" / 2 Binding,
    Less "<" / 2 Test,
    Greater ">" / 2 Test,
    LessOrEqual "=<" / 2 Test,
    GreaterOrEqual ">=" / 2 Test,
    Equal "=:=" / 2 Test,
    NotEqual "=\\=" / 2 Test,

    Data "data" / 1 Test,
    Atom "atom" / 1 Test,
    Integer "integer" / 1 Test,
    Float "float" / 1 Test,
    Number "number" / 1 Test,
    Atomic "atomic" / 1 Test,
    Compound "compound" / 1 Test,
    Tree "tree" / 1 Test,
    Port "port" / 1 Test,
    Abstraction "abstraction" / 1 Test,
    Ground "$ground" / 1 Test,
    Identical "==" / 2 Test,
    NotIdentical "\\==" / 2 Test,
    Dif "dif" / 2 Test,
    Before "@<" / 2 Test,
    After "@>" / 2 Test,
    NotAfter "@=<" / 2 Test,
    NotBefore "@>=" / 2 Test,
    Compare "compare" / 3 Binding,

    Arg "arg" / 3 Binding,
    TermToFunctor "term_to_functor" / 3 Binding,
    FunctorToTerm "functor_to_term" / 3 Binding,
    Convert "$convert" / 3 Binding,
    Refuse "$refuse" / 2 Binding,

    OpenPort "open_port" / 2 Object,
    Send "$send" / 3 Object,
    ClosePort "$close_port" / 1 Object,
    NewCell "$cell" / 2 Object,
    Exchange "$exchange" / 3 Object,
    Constrain "$fd" / 1 Object,
    Measure "$fd_measure" / 4 Object,
    CopyConstrained "$fd_copy" / 2 Object,

    Write "$write" / 5 Effect,
    Act "$act" / 3 Effect,
    Request "$request" / 1 Effect,
}

impl Builtin {
    /// The comparison that it makes, if it compares two arithmetic expressions.
    pub fn comparison(self) -> Option<crate::Comparison> {
        crate::Primitive::find(self.name(), self.arity())?.comparison()
    }
}
