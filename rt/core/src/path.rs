//! Exact detection of cycles during a depth-first walk, with no table.

use smallvec::SmallVec;

use crate::Term;

/// Some terms, of which a few take no allocation.
pub type Terms = SmallVec<[Term; 32]>;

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
    while let Some((head, tail)) = list.resolve().as_cell() {
        path = path.enter(list.resolve())?;
        elements.push(head);
        list = tail;
    }
    (list.resolve() == Term::NIL).then_some(elements)
}

/// The same for a list that is short and has its end now.
#[inline]
pub fn few_elements(mut list: Term) -> Option<Terms> {
    let mut elements = Terms::new();
    while let Some((head, tail)) =
        list.resolve().as_cell().filter(|_| elements.len() < elements.inline_size())
    {
        elements.push(head);
        list = tail;
    }
    (list.resolve() == Term::NIL).then_some(elements)
}
