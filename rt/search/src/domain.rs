//! Sets of natural numbers, as intervals.

use lfcc_abi::layout::SMALL_INTEGERS;
use smallvec::SmallVec;

/// It stands for no upper bound at all.
pub(crate) const TOP: i64 = *SMALL_INTEGERS.end();

/// The first and the last number of each interval. They are in order, with a gap between each two.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Domain(pub(crate) SmallVec<[[i64; 2]; 8]>);

impl Domain {
    pub(crate) fn everything() -> Domain {
        Domain::between(0, TOP.into())
    }

    pub(crate) fn between(low: i128, high: i128) -> Domain {
        let mut domain = Domain::default();
        domain.push(low, high);
        domain
    }

    /// Adds an interval that starts no earlier than the last does.
    fn push(&mut self, low: i128, high: i128) {
        let (low, high) = (low.max(0), high.min(TOP.into()));
        match self.0.last_mut() {
            _ if low > high => {}
            Some(last) if low <= i128::from(last[1]) + 1 => last[1] = last[1].max(high as i64),
            _ => self.0.push([low as i64, high as i64]),
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn only_value(&self) -> Option<i64> {
        match self.0[..] {
            [[low, high]] if low == high => Some(low),
            _ => None,
        }
    }

    pub(crate) fn size(&self) -> i64 {
        self.0.iter().map(|[low, high]| high - low + 1).sum::<i64>().min(TOP)
    }

    pub(crate) fn intersection(&self, other: &Domain) -> Domain {
        let (mut left, mut right, mut both) = (&self.0[..], &other.0[..], Domain::default());
        while let ([first, more @ ..], [second, others @ ..]) = (left, right) {
            both.push(first[0].max(second[0]).into(), first[1].min(second[1]).into());
            if first[1] < second[1] { left = more } else { right = others }
        }
        both
    }

    pub(crate) fn union(&self, other: &Domain) -> Domain {
        self.complement().intersection(&other.complement()).complement()
    }

    pub(crate) fn complement(&self) -> Domain {
        let (mut rest, mut from) = (Domain::default(), 0);
        for &[low, high] in &self.0 {
            rest.push(from, i128::from(low) - 1);
            from = i128::from(high) + 1;
        }
        rest.push(from, TOP.into());
        rest
    }

    pub(crate) fn without(&self, value: i64) -> Domain {
        let mut rest = Domain::default();
        for &[low, high] in &self.0 {
            if (low..=high).contains(&value) {
                rest.0.extend((low < value).then_some([low, value - 1]));
                rest.0.extend((value < high).then_some([value + 1, high]));
            } else {
                rest.0.push([low, high]);
            }
        }
        rest
    }

    pub(crate) fn shifted(&self, offset: i128) -> Domain {
        let mut moved = Domain::default();
        for &[low, high] in &self.0 {
            let high = if high == TOP { TOP.into() } else { i128::from(high) + offset };
            moved.push(i128::from(low) + offset, high);
        }
        moved
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(bits: u64) -> Domain {
        let mut domain = Domain::default();
        (0..64).filter(|bit| bits >> bit & 1 != 0).for_each(|bit| domain.push(bit, bit));
        domain
    }

    #[test]
    fn domains_behave_as_sets_of_bits() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let [left, right] = [(); 2].map(|()| u64::from(random.u32(..) & random.u32(..)));
            let (bit, offset) = (random.i64(0..40), random.i128(0..20));
            assert_eq!(of(left).intersection(&of(right)), of(left & right));
            assert_eq!(of(left).union(&of(right)), of(left | right));
            assert_eq!(of(left).complement().intersection(&of(u64::MAX)), of(!left));
            assert_eq!(of(left).without(bit), of(left & !(1 << bit)));
            assert_eq!(of(left).shifted(offset), of(left << offset));
            assert_eq!(of(left).shifted(-offset), of(left >> offset));
            assert_eq!(of(left).size(), i64::from(left.count_ones()));
        }
    }
}
