//! The variants of the notation for terms, which are the options of the lexer and the parser.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// That of LF, GHC and Parlog.
    Edinburgh,
    /// Adds vectors, numbers with a radix, C's escapes and joined strings.
    Kl1Source,
    /// What KLIC's `gett` reads. Its text is bytes in no encoding, an argument has priority 999, and a
    /// name that can be read in two ways is tried in both.
    Kl1Stream,
    /// Adds numbers with a radix, a variable as the name of a structure, and a colon that binds tightly
    /// between two names with no space.
    Akl,
}

impl Notation {
    #[inline]
    pub fn is_kl1(self) -> bool {
        matches!(self, Notation::Kl1Source | Notation::Kl1Stream)
    }

    #[inline]
    pub(crate) fn is_white_space(self, character: char) -> bool {
        match self {
            Notation::Kl1Stream => character == ' ' || character.is_ascii_control(),
            _ => character.is_whitespace(),
        }
    }
}
