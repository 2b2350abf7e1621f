//! The characters of text that need not be UTF-8. A *stray byte*, one that is part of no UTF-8
//! sequence, is a character of its own, so any bytes divide into characters and join up again.

/// Added to a stray byte, this gives a low surrogate, which is the code of no Unicode character.
const STRAY_CODES: u32 = 0xDC00;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Character {
    Unicode(char),
    /// From 0x80 up.
    Stray(u8),
}

impl Character {
    pub fn from_code(code: u32) -> Option<Character> {
        match code.checked_sub(STRAY_CODES) {
            Some(byte @ 0x80..=0xFF) => Some(Character::Stray(byte as u8)),
            _ => char::from_u32(code).map(Character::Unicode),
        }
    }

    #[inline]
    pub fn code(self) -> u32 {
        match self {
            Character::Unicode(character) => character.into(),
            Character::Stray(byte) => STRAY_CODES + u32::from(byte),
        }
    }

    #[inline]
    pub fn first(text: &[u8]) -> Option<Character> {
        let &byte = text.first()?;
        Some(if byte.is_ascii() { Character::Unicode(byte.into()) } else { Character::wide(text) })
    }

    /// The first of a text that does not begin with ASCII.
    #[cold]
    fn wide(text: &[u8]) -> Character {
        let sequence = text.get(..text[0].leading_ones() as usize);
        let character = sequence.and_then(|bytes| str::from_utf8(bytes).ok()?.chars().next());
        character.map_or(Character::Stray(text[0]), Character::Unicode)
    }

    #[inline]
    pub fn last(text: &[u8]) -> Option<Character> {
        Character::first(&text[boundary(text, text.len().checked_sub(1)?)..])
    }

    /// In bytes.
    #[inline]
    pub fn width(self) -> usize {
        match self {
            Character::Unicode(character) => character.len_utf8(),
            Character::Stray(_) => 1,
        }
    }

    #[inline]
    pub fn append_to(self, text: &mut Vec<u8>) {
        match self {
            Character::Unicode(character) if character.is_ascii() => text.push(character as u8),
            _ => text.extend_from_slice(self.encode(&mut [0; 4])),
        }
    }

    pub fn encode(self, buffer: &mut [u8; 4]) -> &[u8] {
        match self {
            Character::Unicode(character) => _ = character.encode_utf8(buffer),
            Character::Stray(byte) => buffer[0] = byte,
        }
        &buffer[..self.width()]
    }

    pub fn repeat(self, count: usize) -> Vec<u8> {
        self.encode(&mut [0; 4]).repeat(count)
    }

    /// Takes a stray byte for Latin-1, the likeliest encoding.
    #[inline]
    pub fn guess(self) -> char {
        match self {
            Character::Unicode(character) => character,
            Character::Stray(byte) => byte.into(),
        }
    }

    /// A stray byte is in no class.
    #[inline]
    pub fn is(self, class: impl FnOnce(char) -> bool) -> bool {
        matches!(self, Character::Unicode(character) if class(character))
    }
}

#[derive(Clone)]
pub struct Characters<'a>(pub &'a [u8]);

impl Iterator for Characters<'_> {
    type Item = Character;

    #[inline]
    fn next(&mut self) -> Option<Character> {
        Character::first(self.0).inspect(|character| self.0 = &self.0[character.width()..])
    }
}

#[inline]
pub fn count(text: &[u8]) -> usize {
    if text.is_ascii() { text.len() } else { count_wide(text) }
}

fn count_wide(text: &[u8]) -> usize {
    str::from_utf8(text).map_or_else(|_| Characters(text).count(), |text| text.chars().count())
}

/// Where the character that holds the byte at `index` begins.
#[inline]
pub fn boundary(text: &[u8], index: usize) -> usize {
    if text.get(index).is_none_or(|byte| byte & 0xC0 != 0x80) {
        return index;
    }
    let covers = |&start: &usize| {
        Character::first(&text[start..]).is_some_and(|found| start + found.width() > index)
    };
    (index.saturating_sub(3)..index).find(covers).unwrap_or(index)
}

/// The length in bytes of the first `count` characters, or of all if there are fewer.
pub fn offset(text: &[u8], count: usize) -> usize {
    Characters(text).take(count).map(Character::width).sum()
}

/// The length in bytes of the run of wanted characters that begins the text.
#[inline]
pub fn span(text: &[u8], wanted: impl Fn(Character) -> bool) -> usize {
    let is_wanted_ascii = |&&byte: &&u8| byte.is_ascii() && wanted(Character::Unicode(byte.into()));
    let (ascii, rest) = text.split_at(text.iter().take_while(is_wanted_ascii).count());
    if rest.first().is_none_or(u8::is_ascii) {
        return ascii.len();
    }
    ascii.len()
        + Characters(rest).take_while(|&next| wanted(next)).map(Character::width).sum::<usize>()
}
