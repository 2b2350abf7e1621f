//! The atoms that every program has, at fixed indices, so that the runtime can name them.

/// An index into a program's table of atoms, which begins with [`WELL_KNOWN`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Atom(pub u32);

macro_rules! well_known {
    ($($constant:ident = $text:literal,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Index { $($constant,)* }

        impl Atom {
            $(pub const $constant: Atom = Atom(Index::$constant as u32);)*
        }

        /// The names of the first atoms of every program.
        pub const WELL_KNOWN: &[&str] = &[$($text,)*];
    };
}

well_known! {
    NIL = "[]", DOT = ".", CURLY = "{}", COMMA = ",", SEMICOLON = ";", BAR = "|", NECK = ":-",
    COLON = ":", AMPERSAND = "&", TRUE = "true", FAIL = "fail",
    LESS = "<", EQUAL = "=", GREATER = ">",
    SUCCEEDED = "succeeded", FAILED = "failed", STOPPED = "stopped", ERROR = "error",
    END_OF_FILE = "end_of_file", OPERAND = "$operand",
    FROZEN_VARIABLE = "$VAR", QUOTE = "$quote",
    VECTOR = "$vector", MODULE = "$module", PREDICATE = "$predicate",

    PLUS = "+", MINUS = "-", STAR = "*", SLASH = "/", SLASH_SLASH = "//", DIV = "div", MOD = "mod",
    REM = "rem", MIN = "min", MAX = "max", ABS = "abs", SIGN = "sign", GCD = "gcd", MSB = "msb",
    WRAP = "$wrap",
    SHIFT_LEFT = "<<", SHIFT_RIGHT = ">>", BIT_AND = "/\\", BIT_OR = "\\/", XOR = "xor",
    BACKSLASH = "\\", CARET = "^", STAR_STAR = "**", SQRT = "sqrt", SIN = "sin", COS = "cos",
    TAN = "tan", ASIN = "asin", ACOS = "acos", ATAN = "atan", ATAN2 = "atan2", SINH = "sinh",
    COSH = "cosh", TANH = "tanh", EXP = "exp", LOG = "log", FLOAT = "float", INTEGER = "integer",
    FLOAT_INTEGER_PART = "float_integer_part", FLOAT_FRACTIONAL_PART = "float_fractional_part",
    TRUNCATE = "truncate", ROUND = "round", CEILING = "ceiling", FLOOR = "floor", PI = "pi", E = "e",

    OK = "ok", NONE = "none", FOUND = "found", TERM = "term", MAP = "$map",
    STDIN = "stdin", STDOUT = "stdout", STDERR = "stderr",

    NL = "nl", PUTC = "putc", PUTS = "puts", FWRITE = "fwrite", PRINT = "print", PUTT = "putt",
    PUTTQ = "puttq", PUTWT = "putwt", PUTWTQ = "putwtq", GETC = "getc", UNGETC = "ungetc",
    FEOF = "feof", FREAD = "fread", GETT = "gett", GETWT = "getwt", NORMAL = "normal", PLAIN = "plain",
    VARIABLE = "variable", ATOM = "atom", FLOATING_POINT = "floating_point", STRING = "string",
    LIST = "list", FUNCTOR = "functor", VECTOR_WRAPPER = "vector", UNKNOWN = "unknown",
}
