//! The variables of one written clause: which are hidden where, and where each accumulator stands.

use lfcc_syntax::Term;
use rustc_hash::FxHashMap;

use super::form::{as_variable, subterms};

/// The present variable of each accumulator that has moved on from its first.
pub(super) type Threads = Vec<(String, String)>;

#[derive(Default)]
pub(super) struct Variables {
    /// The hidden names that are in force, with their variables. The innermost is last.
    hidden: Vec<(String, String)>,
    pub(super) threads: Threads,
    /// How many lifted statements enclose the place being read, and those of them that enclose an abstraction's.
    depth: usize,
    anonymous_depth: usize,
    /// The depth that each variable belongs to, unless that is the whole clause.
    depths: FxHashMap<String, usize>,
}

/// What to go back to at the end of a statement that is lifted.
pub(super) struct Scope {
    hidden: usize,
    threads: Threads,
    anonymous_depth: usize,
}

impl Variables {
    fn fresh_at(&mut self, name: &str, depth: usize) -> String {
        let name = format!("{}#{}", name.split('#').next().unwrap_or(name), self.depths.len());
        self.depths.insert(name.clone(), depth);
        name
    }

    pub(super) fn fresh(&mut self, name: &str) -> String {
        self.fresh_at(name, self.depth)
    }

    /// The variable that a name stands for, before any threading.
    pub(super) fn first(&mut self, name: &str) -> String {
        if name == "_" {
            return self.fresh_at(name, self.anonymous_depth);
        }
        self.hidden.iter().rfind(|pair| pair.0 == name).map_or(name, |pair| &pair.1).to_owned()
    }

    pub(super) fn present(&self, first: &str) -> String {
        present_in(&self.threads, first).to_owned()
    }

    /// Moves an accumulator on, and gives its next variable.
    pub(super) fn advance(&mut self, first: &str) -> String {
        let next = self.fresh(first);
        self.threads.retain(|pair| pair.0 != first);
        self.threads.push((first.to_owned(), next.clone()));
        next
    }

    /// Hides the variables of a term. Gives what [`Variables::reveal`] takes.
    pub(super) fn hide(&mut self, term: &Term) -> usize {
        let before = self.hidden.len();
        for name in subterms([term]).filter_map(as_variable) {
            if self.hidden[before..].iter().all(|pair| pair.0 != name) {
                let variable = self.fresh(name);
                self.hidden.push((name.to_owned(), variable));
            }
        }
        before
    }

    pub(super) fn reveal(&mut self, hidden: usize) {
        self.hidden.truncate(hidden);
    }

    pub(super) fn enter(&mut self, is_abstraction: bool) -> Scope {
        let (hidden, threads, anonymous_depth) =
            (self.hidden.len(), self.threads.clone(), self.anonymous_depth);
        self.depth += 1;
        if is_abstraction {
            self.anonymous_depth = self.depth;
        }
        Scope { hidden, threads, anonymous_depth }
    }

    /// Gives where the accumulators stood at its end.
    pub(super) fn leave(&mut self, scope: Scope) -> Threads {
        (self.depth, self.anonymous_depth) = (self.depth - 1, scope.anonymous_depth);
        self.reveal(scope.hidden);
        std::mem::replace(&mut self.threads, scope.threads)
    }

    /// Whether a variable of a statement that has just been left belongs to something around it.
    pub(super) fn is_shared(&self, variable: &str) -> bool {
        self.depths.get(variable).is_none_or(|&depth| depth <= self.depth)
    }
}

pub(super) fn present_in<'a>(threads: &'a Threads, first: &'a str) -> &'a str {
    threads.iter().find(|pair| pair.0 == first).map_or(first, |pair| &pair.1)
}
