//! The primitives of maps, in KL1's order of terms.

use lfcc_rt_builtins::primitives::maps::{self, Order};
use lfcc_rt_core::{Step, Term, Worker};

use super::kl1_order::{order, order_shortcut};

const KL1: Order = Order {
    shortcut: order_shortcut,
    general: |worker, left, right| order(worker, left, right).map(|sign| sign.cmp(&0)),
};

pub fn find(worker: &mut Worker, arguments: &[Term]) -> Step {
    maps::find_in(&KL1, worker, arguments)
}

/// It makes no blocks, since a pool's own comparator searches nodes.
pub fn insert(worker: &mut Worker, arguments: &[Term]) -> Step {
    maps::insert_in(&KL1, false, worker, arguments)
}
