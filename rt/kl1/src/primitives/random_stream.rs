//! KL1's endless list of random numbers, in the sequence of POSIX's `nrand48`.
//!
//! A *generator* goal waits for the unbound tail, and adds a batch whenever the tail is bound. A goal
//! that only waits for the tail binds nothing, so the generator asks to be told of it, and starts a
//! *prompt*, which binds the tail to the same batch.

use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::resume::{Internal, internal};
use lfcc_rt_core::suspension::goals_waiting_for;
use lfcc_rt_core::{Allocate, Goal, Step, Stop, Term, Worker, holds};

/// Enough that a consumer seldom waits.
const BATCH: usize = 64;
const STATE_MASK: u64 = (1 << 48) - 1;

/// Both take the tail, the range and the state. They are detached, so they hold up nothing and are
/// freed with the list.
static GENERATOR: Internal =
    internal(generate, 3, Descriptor::HIDDEN | Descriptor::DAEMON).on_demand(start_prompt);
static PROMPT: Internal = internal(prompt, 3, Descriptor::HIDDEN | Descriptor::DAEMON);

/// `'$random_stream'(Numbers, Range, Seed)`.
pub fn start(worker: &mut Worker, arguments: &[Term]) -> Step {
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
    if worker.suspend_detached(generator, tail)
        && goals_waiting_for(tail).any(|goal| goal != generator)
    {
        start_prompt(worker, generator);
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

/// A goal waits beside the generator, so more of its list is wanted.
extern "C" fn start_prompt(worker: &mut Worker, generator: Goal) {
    let prompt = worker.new_goal(PROMPT.descriptor(), generator.arguments());
    worker.spawn_detached(prompt);
}
