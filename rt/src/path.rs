//! Exact detection of cycles during a depth-first walk, with no table.

use lfcc_syntax::characters::Character;

use crate::{Term, View};

/// Stands for the ancestors of a subterm. A walk that never ends repeats itself, so comparing each
/// term with one ancestor, which is replaced at every power of two, finds the cycle (Brent's method).
#[derive(Clone, Copy)]
pub(crate) struct Path {
    ancestor: Term,
    depth: u64,
}

impl Path {
    pub(crate) const ROOT: Path = Path { ancestor: Term::NIL, depth: 0 };

    /// The path of the arguments of a resolved compound term. Nothing if it contains itself.
    #[inline]
    pub(crate) fn enter(self, term: Term) -> Option<Path> {
        let depth = self.depth + 1;
        let ancestor = if depth.is_power_of_two() { term } else { self.ancestor };
        (term != self.ancestor).then_some(Path { ancestor, depth })
    }
}

/// The elements of a list. Nothing unless it ends in `[]`.
pub(crate) fn elements(mut list: Term) -> Option<Vec<Term>> {
    let (mut elements, mut path) = (Vec::new(), Path::ROOT);
    while let View::List(head, tail) = list.view() {
        path = path.enter(list.resolve())?;
        elements.push(head);
        list = tail;
    }
    (list.resolve() == Term::NIL).then_some(elements)
}

/// The character that has this code.
pub(crate) fn character(code: Term) -> Option<Character> {
    Character::from_code(code.resolve().as_small()?.try_into().ok()?)
}

/// The text of a string or of a list of character codes.
pub(crate) fn text(mut term: Term) -> Option<Vec<u8>> {
    if let Some(bytes) = term.as_bytes() {
        return Some(bytes.to_vec());
    }
    let (mut text, mut path) = (Vec::new(), Path::ROOT);
    while let View::List(code, tail) = term.view() {
        path = path.enter(term.resolve())?;
        character(code)?.append_to(&mut text);
        term = tail;
    }
    (term.resolve() == Term::NIL).then_some(text)
}
