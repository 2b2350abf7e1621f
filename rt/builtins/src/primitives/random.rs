//! The source of the library's random numbers: SplitMix64's mixing function over a counter that fits
//! a small integer.

use lfcc_rt_core::{Step, Stop, Term, Worker, holds};

/// The counter has 60 bits, and its step is odd, so it visits every value.
const COUNTER_MASK: u64 = (1 << 60) - 1;
const STEP: u64 = 0x09e3_779b_97f4_a7c1;
/// As many as a float holds exactly.
const BITS: u32 = 53;

/// `'$random_bits'(Counter, Bits, Next)`.
pub fn bits(worker: &mut Worker, arguments: &[Term]) -> Step {
    let counter = worker.bound(arguments[0])?.as_small();
    let counter = counter.ok_or_else(|| Stop::error("this is not a random generator"))?;
    let next = (counter as u64).wrapping_add(STEP) & COUNTER_MASK;
    let mixed = (next ^ (next >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    let bits = (mixed ^ (mixed >> 31)) >> (u64::BITS - BITS);
    let [bits, next] = [bits, next].map(|value| Term::small(value as i64));
    holds(worker.unify(arguments[1], bits) && worker.unify(arguments[2], next))
}
