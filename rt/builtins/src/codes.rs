//! Characters and texts as programs hold them.

use std::borrow::Cow;

use lfcc_rt_core::path::Path;
use lfcc_rt_core::{Term, View};
use lfcc_syntax::characters::Character;

/// Most texts fit in this many bytes, so that their buffer need not grow.
pub const USUAL_LENGTH: usize = 120;

/// The character that has this code.
pub fn character(code: Term) -> Option<Character> {
    Character::from_code(code.resolve().as_small()?.try_into().ok()?)
}

/// The text of a string or of a list of character codes.
pub fn text<'a>(mut term: Term) -> Option<Cow<'a, [u8]>> {
    if let Some(bytes) = term.as_bytes() {
        return Some(bytes.into());
    }
    let (mut text, mut path) = (Vec::with_capacity(USUAL_LENGTH), Path::ROOT);
    while let View::List(code, tail) = term.view() {
        path = path.enter(term.resolve())?;
        character(code)?.append_to(&mut text);
        term = tail;
    }
    (term.resolve() == Term::NIL).then_some(text.into())
}
