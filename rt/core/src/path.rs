//! Exact detection of cycles during a depth-first walk, with no table.

use crate::{Term, View};

/// Stands for the ancestors of a subterm. A walk that never ends repeats itself, so comparing each
/// term with one ancestor, which is replaced at every power of two, finds the cycle (Brent's method).
#[derive(Clone, Copy)]
pub struct Path {
    ancestor: Term,
    depth: u64,
}

impl Path {
    pub const ROOT: Path = Path { ancestor: Term::NIL, depth: 0 };

    /// The path of the arguments of a resolved compound term. Nothing if it contains itself.
    #[inline]
    pub fn enter(self, term: Term) -> Option<Path> {
        let depth = self.depth + 1;
        let ancestor = if depth.is_power_of_two() { term } else { self.ancestor };
        (term != self.ancestor).then_some(Path { ancestor, depth })
    }
}

/// The elements of a list. Nothing unless it ends in `[]`.
pub fn elements(mut list: Term) -> Option<Vec<Term>> {
    let (mut elements, mut path) = (Vec::new(), Path::ROOT);
    while let View::List(head, tail) = list.view() {
        path = path.enter(list.resolve())?;
        elements.push(head);
        list = tail;
    }
    (list.resolve() == Term::NIL).then_some(elements)
}
