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
}

impl Notation {
    #[inline]
    pub fn is_kl1(self) -> bool {
        self != Notation::Edinburgh
    }

    #[inline]
    pub(crate) fn is_white_space(self, character: char) -> bool {
        match self {
            Notation::Kl1Stream => character == ' ' || character.is_ascii_control(),
            _ => character.is_whitespace(),
        }
    }
}
