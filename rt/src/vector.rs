//! Vectors, which are ordinary terms.
//!
//! Up to 16 elements are `'$vector'(E1, ..., En)`. More are `'$tree'(Length, Root)`, a trie of such
//! nodes that is filled from the left and no deeper than it must be. Its shape depends only on the
//! length, so equal vectors unify. An update copies one path, and leaves every version valid.

use lfcc_abi::Atom;

use crate::{Allocate, Term, View};

const BITS: u32 = 4;
const WIDTH: usize = 1 << BITS;

#[derive(Clone, Copy)]
pub struct Vector {
    length: usize,
    root: Term,
}

/// How far to shift an index to find its place in the root.
fn root_shift(length: usize) -> u32 {
    (length.max(2) - 1).ilog2() / BITS * BITS
}

/// The children of a node, if it has one at `place`. Otherwise the resolved node, which is unbound
/// while a ward is still copying the vector.
#[inline]
fn children<'a>(node: Term, place: usize) -> Result<&'a [Term], Term> {
    match node.view() {
        View::Structure(Atom::VECTOR, children)
            if (place + 1..=WIDTH).contains(&children.len()) =>
        {
            Ok(children)
        }
        _ => Err(node.resolve()),
    }
}

impl Vector {
    /// The vector that a term is, if it is one.
    #[inline]
    pub fn of(term: Term) -> Option<Vector> {
        match term.view() {
            View::Atom(Atom::VECTOR) => Some(Vector { length: 0, root: term }),
            View::Structure(Atom::VECTOR, elements) if elements.len() <= WIDTH => {
                Some(Vector { length: elements.len(), root: term })
            }
            View::Structure(Atom::TREE, &[length, root]) => {
                let length = usize::try_from(length.resolve().as_small()?).ok()?;
                (length > WIDTH).then_some(Vector { length, root })
            }
            _ => None,
        }
    }

    pub fn length(self) -> usize {
        self.length
    }

    /// The element at an index below the length, or else the resolved term that stands where a node
    /// should.
    #[inline]
    pub fn get(self, index: usize) -> Result<Term, Term> {
        let (mut node, mut shift) = (self.root, root_shift(self.length));
        loop {
            let place = (index >> shift) % WIDTH;
            node = children(node, place)?[place];
            if shift == 0 {
                return Ok(node);
            }
            shift -= BITS;
        }
    }

    /// The vector with another element at an index below the length. Errors are those of `get`.
    pub fn with(self, heap: &mut impl Allocate, index: usize, element: Term) -> Result<Term, Term> {
        let root = replace(heap, self.root, root_shift(self.length), index, element)?;
        Ok(finish(heap, self.length, root))
    }

    pub fn from_elements(heap: &mut impl Allocate, elements: &[Term]) -> Term {
        let root = gather(heap, elements);
        finish(heap, elements.len(), root)
    }

    /// A vector of one element many times. Equal nodes are shared, so it takes almost no room.
    pub fn filled(heap: &mut impl Allocate, length: usize, element: Term) -> Term {
        let (mut count, mut full, mut last) = (length, element, element);
        loop {
            let used = if count == 0 { 0 } else { (count - 1) % WIDTH + 1 };
            let mut row = [full; WIDTH];
            row[used.saturating_sub(1)] = last;
            last = heap.compound(Atom::VECTOR, &row[..used]);
            if count <= WIDTH {
                return finish(heap, length, last);
            }
            full = heap.compound(Atom::VECTOR, &[full; WIDTH]);
            count = count.div_ceil(WIDTH);
        }
    }
}

fn finish(heap: &mut impl Allocate, length: usize, root: Term) -> Term {
    if length <= WIDTH {
        return root;
    }
    heap.compound(Atom::TREE, &[Term::small(length as i64), root])
}

fn gather(heap: &mut impl Allocate, row: &[Term]) -> Term {
    if row.len() <= WIDTH {
        return heap.compound(Atom::VECTOR, row);
    }
    let above: Vec<Term> =
        row.chunks(WIDTH).map(|part| heap.compound(Atom::VECTOR, part)).collect();
    gather(heap, &above)
}

fn replace(
    heap: &mut impl Allocate,
    node: Term,
    shift: u32,
    index: usize,
    element: Term,
) -> Result<Term, Term> {
    let place = (index >> shift) % WIDTH;
    let old = children(node, place)?;
    let child = match shift {
        0 => element,
        _ => replace(heap, old[place], shift - BITS, index, element)?,
    };
    let mut row = [Term::NIL; WIDTH];
    row[..old.len()].copy_from_slice(old);
    row[place] = child;
    Ok(heap.compound(Atom::VECTOR, &row[..old.len()]))
}
