//! Taking terms out of a guard before its part of the heap is given up, and putting them back elsewhere.
//!
//! Only what the guard has made is copied. Whatever is older is shared, and not even looked at.

use super::Store;
use crate::word::{BLOB, CONSTRAINED, LIST, RECORD, UNBOUND, VARIABLE, Word};

/// Terms outside the heap. In them a pointer is an index into `words`, and an older object is given by the tag
/// [`UNBOUND`] and its place in `shared`, counted from 1.
#[derive(Default)]
pub(crate) struct Extract {
    words: Vec<Word>,
    pub(crate) shared: Vec<Word>,
    roots: Vec<Word>,
}

impl Extract {
    pub(crate) fn size(&self) -> usize {
        self.words.len() + self.shared.len() + self.roots.len()
    }
}

struct Copier<'a> {
    store: &'a mut Store,
    extract: &'a mut Extract,
    /// Indices into the extract whose words still point into the heap.
    unvisited: Vec<usize>,
    /// What the forwarding words have replaced.
    overwritten: Vec<(usize, Word)>,
}

impl Copier<'_> {
    fn copy(&mut self, mut word: Word) -> Word {
        let Copier { store, extract, .. } = self;
        let first = loop {
            if !word.is_pointer() {
                return word;
            } else if word.index() < store.base {
                extract.shared.push(word);
                return Word::pointer(UNBOUND, extract.shared.len());
            }
            match store.heap[word.index()] {
                value if word.is_variable() && value.tag() < UNBOUND => word = value,
                first => break first,
            }
        };
        if let Some(index) = first.as_forwarding() {
            return Word::pointer(word.tag(), index);
        }
        let (start, size) = (extract.words.len(), store.size(word));
        extract.words.extend_from_slice(&store.heap[word.index()..][..size]);
        match word.tag() {
            // No hook is kept, since every goal is run again.
            VARIABLE if first.tag() == CONSTRAINED => {
                let (domain, none) = (store.attributes(first).domain, Word::NO_HOOKS);
                extract.words[start] = Word::pointer(CONSTRAINED, start + 1);
                extract.words.extend([Word::functor(RECORD, 4), domain, none, none, none]);
                self.unvisited.push(start + 2);
            }
            VARIABLE => extract.words[start] = Word::NO_HOOKS,
            BLOB => {}
            kind => self.unvisited.extend((start + usize::from(kind != LIST)..start + size).rev()),
        }
        store.heap[word.index()] = Word::forwarding(start);
        self.overwritten.push((word.index(), first));
        Word::pointer(word.tag(), start)
    }
}

impl Store {
    /// Adds a term to an extract. It shares no local variable with those added before.
    pub(crate) fn extract(&mut self, root: Word, extract: &mut Extract) {
        let mut copier =
            Copier { store: self, extract, unvisited: Vec::new(), overwritten: Vec::new() };
        let root = copier.copy(root);
        while let Some(index) = copier.unvisited.pop() {
            copier.extract.words[index] = copier.copy(copier.extract.words[index]);
        }
        copier.extract.roots.push(root);
        copier.overwritten.into_iter().for_each(|(index, first)| self.heap[index] = first);
    }

    /// Puts the terms of an extract on the heap, and gives them.
    pub(crate) fn place(&mut self, extract: &Extract) -> Vec<Word> {
        let start = self.heap.len();
        self.heap.extend_from_slice(&extract.words);
        self.relocate(start, &extract.shared);
        extract.roots.iter().map(|&root| relocated(root, start, &extract.shared)).collect()
    }

    /// Puts an extract of one term on the heap as it is. Gives a blob, and a record of what it shares.
    pub(crate) fn pack(&mut self, extract: &Extract) -> [Word; 2] {
        let words = extract.words.iter().chain(&extract.roots).map(|word| word.0);
        [self.blob(words), self.structure(RECORD, &extract.shared)]
    }

    /// Gives a new copy of the term that has been packed.
    pub(crate) fn unpack(&mut self, [blob, shared]: [Word; 2]) -> Word {
        let (start, shared) = (self.heap.len(), self.fields(shared).to_vec());
        self.heap.extend_from_within(blob.index() + 1..blob.index() + self.size(blob));
        self.relocate(start, &shared);
        self.heap.pop().expect("the last word is the term")
    }

    fn relocate(&mut self, start: usize, shared: &[Word]) {
        let mut index = start;
        while let Some(word) = self.heap.get_mut(index) {
            index += 1 + word.as_blob_header().unwrap_or(0);
            *word = relocated(*word, start, shared);
        }
    }
}

#[inline]
fn relocated(word: Word, start: usize, shared: &[Word]) -> Word {
    match word.tag() {
        _ if !word.is_pointer() => word,
        UNBOUND => shared[word.index() - 1],
        kind => Word::pointer(kind, start + word.index()),
    }
}
