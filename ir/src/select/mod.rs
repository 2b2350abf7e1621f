//! Clause selection: from the heads and guards of a relation to one decision tree.
//!
//! Each clause becomes a [`row::Row`] of checks on slots. A [`state::State`] says which rows are still
//! in the running and which of their checks remain. [`build`] takes the first check of the first row
//! that could commit, makes a node of it, and works out the state after each of its outcomes, applying
//! what the outcome proves to every row. Equal states share a node. For
//!
//! ```text
//! either(go, _) :- ...
//! either(_, go) :- ...
//! ```
//!
//! the root switches on the first argument. `go` commits. Anything else drops the first row, and an
//! unbound variable *blocks* it: it cannot commit now, but it keeps the goal from failing. Both ways
//! lead to a switch on the second argument, whose default is failure in one and suspension in the other.

mod build;
mod row;
mod state;

use crate::flat::{Relation, Search};
use crate::procedure::Node;
pub(crate) use row::{Bindings, LARGEST_REUSED};

pub(crate) struct Selection {
    pub(crate) tree: Vec<Node>,
    /// For each clause.
    pub(crate) bindings: Vec<Bindings>,
    /// How many slots the arguments and the tree use.
    pub(crate) slots: u32,
}

pub(crate) fn decision_tree(relation: &Relation) -> Selection {
    let mut slots = row::Slots::new(relation.arity);
    let mut group = 0;
    let (mut rows, bindings): (Vec<_>, Vec<_>) = (relation.clauses.iter())
        .map(|clause| {
            group += usize::from(clause.search == Search::Sequential);
            row::Row::new(clause, group, &mut slots)
        })
        .unzip();
    let when_waiting =
        relation.clauses.last().filter(|clause| clause.search == Search::WhenWaiting).map(|_| {
            rows.pop();
            rows.len()
        });
    Selection { tree: build::tree(&rows, when_waiting), bindings, slots: slots.count }
}
