//! What `write/1` and `outstream/1` do when their reader lags.
//!
//! The text is queued first, so waiting never changes the order of output. Then a stream of commands waits
//! alone, as does whatever is sequenced after a write. Writes that nothing waits for can be held back only by
//! stopping the program as a whole, which happens once much text is queued.

use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::machine::Machine;
use lfcc_rt_core::resume::{Internal, internal};
use lfcc_rt_core::{Goal, Term, Worker};

use super::Channel;
use crate::events::Direction;
use crate::outside::WithOutside;

/// The most queued text with which goals run on while a reader lags.
const ALLOWANCE: usize = 16 << 20;

/// Keeps the box of a write alive until there is room.
static WRITTEN: Internal = internal(finish, 0, Descriptor::HIDDEN);

extern "C" fn finish(_: &mut Worker, _: Goal) {}

/// Blocks until the readers that lag have caught up, if the allowance is used up.
pub(crate) fn limit_backlog(machine: &Machine) {
    let room = ALLOWANCE.min(machine.settings.budget.max_heap / 8);
    for output in &mut machine.io().files().outputs {
        if output.lags && output.queued() > room {
            output.flush(machine);
        }
    }
}

/// A variable that is bound when the reader of `channel` takes more, if it still lags.
pub(crate) fn signal_of_room(worker: &mut Worker, channel: Channel) -> Option<Term> {
    limit_backlog(&worker.machine);
    let signal = worker.new_variable();
    let mut files = worker.machine.io().files();
    let fd = files.carrier(channel).filter(|output| output.lags)?.source.channel.0;
    worker.machine.events().watch(fd, Direction::Out, Some(signal)).ok().map(|()| signal)
}

/// Has what is sequenced after a write wait for room. Outside a box nothing is.
pub(crate) fn hold_back_sequel(worker: &mut Worker, channel: Channel) {
    if !worker.is_in_box() {
        limit_backlog(&worker.machine);
    } else if let Some(signal) = signal_of_room(worker, channel) {
        let goal = worker.new_goal(WRITTEN.descriptor(), &[]);
        worker.suspend_on(goal, signal);
    }
}
