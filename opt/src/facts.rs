//! What is known of values at a point of a function, for a pass that visits its blocks in order.
//!
//! Facts flow along each edge, and a block starts with those that hold on all the edges to it. The head of a
//! loop keeps those of its way in, which hold throughout, since a value never changes.

use cranelift_entity::SecondaryMap;

use crate::{Block, Value};

/// Older facts are forgotten, which keeps a pass linear.
const MOST_FACTS: usize = 24;

pub(crate) trait Fact: Copy {
    /// What holds if either does.
    fn or(self, other: Self) -> Option<Self>;
}

pub(crate) struct Facts<F: Fact> {
    current: Vec<(Value, F)>,
    arriving: SecondaryMap<Block, Option<Vec<(Value, F)>>>,
}

impl<F: Fact> Facts<F> {
    pub(crate) fn new() -> Self {
        let mut arriving = SecondaryMap::new();
        arriving[Block::ENTRY] = Some(Vec::new());
        Facts { current: Vec::new(), arriving }
    }

    /// False if nothing has flowed to the block.
    pub(crate) fn start(&mut self, block: Block) -> bool {
        self.arriving[block].take().map(|facts| self.current = facts).is_some()
    }

    pub(crate) fn get(&self, value: Value) -> Option<F> {
        self.current.iter().find(|known| known.0 == value).map(|known| known.1)
    }

    /// Those of which something is known.
    pub(crate) fn values(&self) -> impl Iterator<Item = Value> {
        self.current.iter().map(|known| known.0)
    }

    pub(crate) fn learn(&mut self, value: Value, fact: F) {
        self.current.retain(|known| known.0 != value);
        if self.current.len() == MOST_FACTS {
            self.current.remove(0);
        }
        self.current.push((value, fact));
    }

    /// Sends the facts along an edge, on which `more` hold too.
    pub(crate) fn flow_to(&mut self, block: Block, more: &[(Value, F)]) {
        let is_kept = |pair: &&(Value, F)| more.iter().all(|new| new.0 != pair.0);
        match &mut self.arriving[block] {
            Some(known) => known.retain_mut(|(value, fact)| {
                let here = more.iter().chain(&self.current).find(|known| known.0 == *value);
                here.and_then(|pair| fact.or(pair.1)).map(|both| *fact = both).is_some()
            }),
            first => {
                let excess = (self.current.len() + more.len()).saturating_sub(MOST_FACTS);
                *first = Some(
                    self.current.iter().skip(excess).filter(is_kept).chain(more).copied().collect(),
                );
            }
        }
    }
}

/// Values that others have taken the place of, everywhere.
#[derive(Default)]
pub(crate) struct Replacements(SecondaryMap<Value, Option<Value>>);

impl Replacements {
    pub(crate) fn insert(&mut self, old: Value, new: Value) {
        self.0[old] = Some(new);
    }

    pub(crate) fn get(&self, mut value: Value) -> Value {
        while let Some(new) = self.0[value] {
            value = new;
        }
        value
    }
}
