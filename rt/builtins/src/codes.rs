//! Characters and texts as programs hold them.

use std::borrow::Cow;

use lfcc_rt_core::Term;
use lfcc_rt_core::path::Path;
use lfcc_syntax::characters::Character;

/// Most texts fit in this many bytes, so that their buffer need not grow.
pub const USUAL_LENGTH: usize = 120;

/// The character that has this code.
#[inline]
pub fn character(code: Term) -> Option<Character> {
    Character::from_code(code.resolve().as_small()?.try_into().ok()?)
}

/// The text of a complete list of ASCII codes, if it fits. Most lists of codes are such.
#[inline]
pub fn short_text(list: Term, buffer: &mut [u8; USUAL_LENGTH]) -> Option<&[u8]> {
    let (mut list, mut length) = (list.resolve(), 0);
    while let Some((code, tail)) = list.as_cell() {
        *buffer.get_mut(length)? =
            code.resolve().as_small().filter(|code| (0..0x80).contains(code))? as u8;
        (list, length) = (tail.resolve(), length + 1);
    }
    (list == Term::NIL).then(|| &buffer[..length])
}

/// The text of a string or of a list of character codes.
pub fn text<'a>(term: Term) -> Option<Cow<'a, [u8]>> {
    if let Some(bytes) = term.as_bytes() {
        return Some(bytes.into());
    }
    let (mut list, mut path) = (term.resolve(), Path::ROOT);
    let mut text = Vec::with_capacity(USUAL_LENGTH);
    while let Some((code, tail)) = list.as_cell() {
        path = path.enter(list)?;
        character(code)?.append_to(&mut text);
        list = tail.resolve();
    }
    (list == Term::NIL).then_some(text.into())
}
