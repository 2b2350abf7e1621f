//! Variables that have a domain. Their attributes never change in place: the variable gets new ones.

use super::Store;
use crate::domain::{Domain, TOP};
use crate::word::{CONSTRAINED, RECORD, UNBOUND, Word};

#[derive(Clone, Copy)]
pub(crate) struct Attributes {
    /// A blob of the bounds of its intervals.
    pub(crate) domain: Word,
    /// Goals to wake at the next change.
    pub(crate) waiters: Word,
    /// Propagators to wake at every change, and those to wake only when it has a value.
    pub(crate) on_change: Word,
    pub(crate) on_value: Word,
}

impl Store {
    /// Takes the contents of a variable that has a domain.
    #[inline]
    pub(crate) fn attributes(&self, contents: Word) -> Attributes {
        let [domain, waiters, on_change, on_value] = self.record(contents);
        Attributes { domain, waiters, on_change, on_value }
    }

    /// Those of an unbound variable, if it has a domain.
    #[inline]
    pub(crate) fn attributes_of(&self, variable: Word) -> Option<Attributes> {
        let contents = self.heap[variable.index()];
        (contents.tag() == CONSTRAINED).then(|| self.attributes(contents))
    }

    /// The lists of hooks in the contents of an unbound variable.
    pub(crate) fn hooks_in(&self, contents: Word) -> [Word; 3] {
        if contents.tag() == UNBOUND {
            return [contents, Word::NO_HOOKS, Word::NO_HOOKS];
        }
        let Attributes { waiters, on_change, on_value, .. } = self.attributes(contents);
        [on_value, on_change, waiters]
    }

    /// Whether a variable that had the first contents and has the second has been bound or narrowed.
    pub(crate) fn is_restricted(&self, before: Word, now: Word) -> bool {
        let domain = |contents: Word| {
            (contents.tag() == CONSTRAINED).then(|| self.attributes(contents).domain)
        };
        now.tag() < UNBOUND || domain(before) != domain(now)
    }

    /// Gives a variable attributes that say no more about its value.
    pub(super) fn update(&mut self, variable: Word, attributes: Attributes) {
        let contents = self.new_attributes(attributes);
        self.set(variable.index(), contents);
    }

    fn new_attributes(&mut self, attributes: Attributes) -> Word {
        let Attributes { domain, waiters, on_change, on_value } = attributes;
        let record = self.structure(RECORD, &[domain, waiters, on_change, on_value]);
        Word::pointer(CONSTRAINED, record.index())
    }

    pub(crate) fn read_domain(&self, blob: Word) -> Domain {
        let bounds = self.contents(blob).as_chunks().0.iter();
        Domain(bounds.map(|&[low, high]| [low.0 as i64, high.0 as i64]).collect())
    }

    /// The values that a resolved term may take. What is no natural number has none.
    pub(crate) fn domain_of(&self, word: Word) -> Domain {
        match word.as_small() {
            Some(value) => Domain::between(value.into(), value.into()),
            None if !word.is_variable() => Domain::default(),
            None => (self.attributes_of(word))
                .map_or_else(Domain::everything, |it| self.read_domain(it.domain)),
        }
    }

    /// The least and the greatest value of an unbound variable.
    #[inline]
    pub(crate) fn bounds(&self, variable: Word) -> [i64; 2] {
        match self.attributes_of(variable).map(|it| self.contents(it.domain)) {
            Some([low, .., high]) => [low.0 as i64, high.0 as i64],
            _ => [0, TOP],
        }
    }

    #[inline]
    pub(crate) fn admits(&self, domain: Word, value: i64) -> bool {
        let intervals = self.contents(domain).as_chunks().0;
        let at = intervals.partition_point(|&[_, high]| (high.0 as i64) < value);
        intervals.get(at).is_some_and(|&[low, _]| low.0 as i64 <= value)
    }

    /// Leaves a term only those of its values that are in `allowed`. False if there are none.
    pub(crate) fn narrow(&mut self, word: Word, allowed: &Domain) -> bool {
        let word = self.resolve(word);
        let before = self.domain_of(word);
        let after = before.intersection(allowed);
        if !word.is_variable() || after == before && self.attributes_of(word).is_some() {
            return !after.is_empty();
        }
        self.shrink(word, &after)
    }

    /// Gives an unbound variable a smaller domain. False if that is empty.
    pub(crate) fn shrink(&mut self, variable: Word, domain: &Domain) -> bool {
        if domain.is_empty() {
            return false;
        } else if let Some(value) = domain.only_value() {
            return self.bind(variable, Word::small(value));
        }
        let domain = self.blob(domain.0.iter().flatten().map(|&bound| bound as u64));
        let (waiters, contents) = (Word::NO_HOOKS, self.heap[variable.index()]);
        let attributes = match self.attributes_of(variable) {
            Some(old) => {
                self.woken.extend([old.on_change, old.waiters]);
                Attributes { domain, waiters, ..old }
            }
            None => {
                self.woken.push(contents);
                Attributes { domain, waiters, on_change: waiters, on_value: waiters }
            }
        };
        let contents = self.new_attributes(attributes);
        self.restrict(variable.index(), contents);
        true
    }

    /// Has a variable that has a domain wake a propagator from now on.
    pub(crate) fn attach(&mut self, variable: Word, node: Word, needs_value: bool) {
        let Some(mut attributes) = self.attributes_of(variable) else { return };
        let hooks = if needs_value { &mut attributes.on_value } else { &mut attributes.on_change };
        *hooks = self.new_hook(node, *hooks);
        self.update(variable, attributes);
    }

    /// A variable that it is bound to takes over its domain and its propagators.
    #[inline(never)]
    pub(super) fn bind_constrained(&mut self, variable: Word, value: Word) -> bool {
        let contents = self.heap[variable.index()];
        let attributes = self.attributes(contents);
        if value.is_variable() {
            if !self.narrow(value, &self.read_domain(attributes.domain)) {
                return false;
            }
            if self.resolve(value).is_variable() {
                for (hooks, needs_value) in
                    [(attributes.on_change, false), (attributes.on_value, true)]
                {
                    let nodes: Vec<Word> = self.hooked(hooks).collect();
                    nodes.into_iter().for_each(|node| self.attach(value, node, needs_value));
                }
            }
        } else if !value.as_small().is_some_and(|value| self.admits(attributes.domain, value)) {
            return false;
        }
        self.woken.extend(self.hooks_in(contents));
        self.restrict(variable.index(), value);
        true
    }
}
