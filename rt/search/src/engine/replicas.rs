//! Copying variables with their constraints, so that a search can label the copies and leave the originals.

use lfcc_rt_core::{Step, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Engine;
use crate::word::Word;

#[derive(Default)]
struct Replicas {
    /// Of variables and of structures.
    copies: FxHashMap<Word, Word>,
    /// The variables whose propagators are yet to be copied.
    unvisited: Vec<Word>,
}

impl Engine {
    /// `'$fd_copy'(Variables, Copies)` waits for the end of the list.
    pub(super) fn copy_constrained(&mut self, mut list: Word, output: Word) -> Step {
        let (mut elements, mut seen) = (Vec::new(), FxHashSet::default());
        loop {
            list = self.store.bound(list)?;
            match *self.store.fields(list) {
                [] if list == Word::NIL => break,
                [head, tail]
                    if seen.insert(list)
                        && self.store.fields(self.store.resolve(head)).is_empty() =>
                {
                    elements.push(head);
                    list = tail;
                }
                _ => return Err(Stop::error("a list of variables and integers is needed")),
            }
        }
        let mut replicas = Replicas::default();
        elements.iter_mut().for_each(|element| *element = self.replica(*element, &mut replicas));
        while let Some(variable) = replicas.unvisited.pop() {
            let Some(attributes) = self.store.attributes_of(variable) else { continue };
            let nodes = self
                .store
                .hooked(attributes.on_change)
                .chain(self.store.hooked(attributes.on_value));
            let nodes: Vec<Word> =
                nodes.filter(|&node| self.store.is_waiting(node) && seen.insert(node)).collect();
            for node in nodes {
                let (call, _, arguments) = self.store.goal_of(node);
                let mut arguments = arguments.to_vec();
                arguments
                    .iter_mut()
                    .for_each(|argument| *argument = self.replica(*argument, &mut replicas));
                self.push_goal(call, &arguments);
            }
        }
        let copies = self.store.list(&elements, Word::NIL);
        self.answer(output, copies)
    }

    /// Of a part of a constraint, whose depth was limited when it was told.
    fn replica(&mut self, word: Word, replicas: &mut Replicas) -> Word {
        let word = self.store.resolve(word);
        let copy = match self.store.callable(word) {
            _ if let Some(&copy) = replicas.copies.get(&word) => return copy,
            Some((name, fields @ [_, ..])) => {
                let mut fields = fields.to_vec();
                fields.iter_mut().for_each(|field| *field = self.replica(*field, replicas));
                self.store.structure(name, &fields)
            }
            _ if word.is_variable() => {
                let copy = self.store.fresh();
                if let Some(attributes) = self.store.attributes_of(word) {
                    self.store.shrink(copy, &self.store.read_domain(attributes.domain));
                    replicas.unvisited.push(word);
                }
                copy
            }
            _ => return word,
        };
        replicas.copies.insert(word, copy);
        copy
    }
}
