//! KL1's endless list of random numbers, in the sequence of POSIX's `nrand48`.
//!
//! A *generator* goal waits for the unbound tail, and adds a batch whenever the tail is bound. A goal
//! that only waits for the tail binds nothing, so [`Worker::hook`] then starts a *prompt*, which binds
//! it to the same batch.

use std::sync::atomic::Ordering;

use lfcc_abi::layout::{Descriptor, tag};

use super::{Step, Stop, holds};
use crate::goal::{Internal, internal};
use crate::suspension::{goals_waiting_for, waiters};
use crate::sync::cell::AWAKE;
use crate::{Allocate, Goal, Term, Worker};

/// Enough that a consumer seldom waits.
const BATCH: usize = 64;
const STATE_MASK: u64 = (1 << 48) - 1;

/// Both take the tail, the range and the state. They belong to no box and are not enrolled, so they
/// hold up nothing and are freed with the list.
static GENERATOR: Internal =
    internal(generate, 3, Descriptor::HIDDEN | Descriptor::DAEMON | Descriptor::ON_DEMAND);
static PROMPT: Internal = internal(prompt, 3, Descriptor::HIDDEN | Descriptor::DAEMON);

/// `'$random_stream'(Numbers, Range, Seed)`.
pub(super) fn start(worker: &mut Worker, arguments: &[Term]) -> Step {
    let (range, seed) = (worker.bound(arguments[1])?, worker.bound(arguments[2])?);
    let (Some(1..), Some(seed)) = (range.as_small(), seed.as_small()) else {
        return Err(Stop::error("the range of random numbers must be from 1 to 2^60 - 1"));
    };
    // KLIC's seed has its three 16-bit parts in the opposite order to the state's.
    let state = (seed & 0xffff) << 32 | seed & 0xffff_0000 | seed >> 32 & 0xffff;
    let rest = extend(worker, &[arguments[0], range, Term::small(state)]);
    holds(rest.map(|rest| await_demand(worker, rest)).is_some())
}

/// Unifies the tail with a batch, and gives the arguments for the next one.
fn extend(worker: &mut Worker, arguments: &[Term]) -> Option<[Term; 3]> {
    let (range, mut state) = (arguments[1].as_small()?, arguments[2].as_small()? as u64);
    let batch: [Term; BATCH] = std::array::from_fn(|_| {
        state = state.wrapping_mul(0x5_deec_e66d).wrapping_add(11) & STATE_MASK;
        Term::small((state >> 17) as i64 % range)
    });
    worker.charge(BATCH);
    let tail = worker.new_variable();
    let list = worker.list(&batch, tail);
    worker.unify(arguments[0], list).then_some([tail, arguments[1], Term::small(state as i64)])
}

fn await_demand(worker: &mut Worker, arguments: [Term; 3]) {
    let generator = worker.new_goal(GENERATOR.descriptor(), &arguments);
    let tail = arguments[0].resolve();
    if !tail.is_variable() || !worker.hook(tail, generator) {
        generator.link().store(AWAKE, Ordering::Relaxed);
        worker.queue.ready.push(generator);
    } else if goals_waiting_for(tail).any(|goal| goal != generator) {
        worker.prompt_generator(generator.0 | tag::UNBOUND);
    }
}

extern "C" fn generate(worker: &mut Worker, generator: Goal) {
    match extend(worker, generator.arguments()) {
        Some(rest) => await_demand(worker, rest),
        None => worker.fail(generator),
    }
}

/// If the batch does not fit, the generator finds that out too.
extern "C" fn prompt(worker: &mut Worker, prompt: Goal) {
    extend(worker, prompt.arguments());
}

impl Worker {
    /// A goal has joined this list of waiters. If a generator headed it, more of its list is wanted.
    pub(crate) fn prompt_generator(&mut self, list: u64) {
        if let Some(generator) = waiters(list).next().filter(|first| first.is(&GENERATOR)) {
            let prompt = self.new_goal(PROMPT.descriptor(), generator.arguments());
            self.queue.ready.push(prompt);
        }
    }
}
