//! Counting the goals of a box, which succeeds when none is left.
//!
//! Beside other workers, each keeps a [`Surplus`] of one crowded box, until the end of its quantum.

use std::sync::atomic::Ordering::Relaxed;

use lfcc_abi::Atom;

use crate::box_record::Record;
use crate::sync::count::{self, ONE, Surplus};
use crate::{Term, Worker, controls};

/// A box with fewer goals is probably about to succeed, which a surplus would delay.
const CROWDED: u64 = 8 * ONE;

pub(super) type BoxSurplus = Option<(Record, Surplus)>;

impl Worker {
    #[inline]
    pub(crate) fn count_goal(&mut self, record: Record) {
        if !self.is_shared() {
            record.count().store(record.count().load(Relaxed) + ONE, Relaxed);
        } else if let Some(surplus) = self.surplus_of(record) {
            surplus.add_goal(record.count());
        } else if count::add(record.count(), ONE) >= CROWDED {
            self.keep_surplus_of(record);
        }
    }

    /// Takes a goal that has finished off the count.
    #[inline]
    pub(crate) fn release(&mut self, record: Record) {
        let left = if !self.is_shared() {
            let left = record.count().load(Relaxed) - ONE;
            record.count().store(left, Relaxed);
            left
        } else if let Some(surplus) = self.surplus_of(record) {
            return surplus.finish_goal();
        } else {
            count::subtract(record.count(), ONE)
        };
        if left == 0 {
            self.succeed(record);
        } else if self.is_shared() && left >= CROWDED {
            self.keep_surplus_of(record);
        }
    }

    #[inline]
    fn surplus_of(&mut self, record: Record) -> Option<&mut Surplus> {
        self.role.surplus.as_mut().filter(|(of, _)| *of == record).map(|(_, surplus)| surplus)
    }

    fn keep_surplus_of(&mut self, record: Record) {
        // A job that ends with its quota must be seen to have ended by the time that the quota is reported.
        if !controls::may_be_metered(self, record.flags()) {
            self.give_back_surplus();
            self.role.surplus = Some((record, Surplus::default()));
        }
    }

    pub(crate) fn give_back_surplus(&mut self) {
        if let Some((record, surplus)) = self.role.surplus.take()
            && surplus.give_back(record.count())
        {
            self.succeed(record);
        }
    }

    fn succeed(&mut self, record: Record) {
        self.settle(record.outcome(), Term::atom(Atom::SUCCEEDED));
    }
}
