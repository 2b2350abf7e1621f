//! What `write/1` and `outstream/1` do when their reader lags.
//!
//! The text is queued first, so waiting never changes the order of output. Then a stream of commands waits
//! alone, as does whatever is sequenced after a write. Writes that nothing waits for can be held back only by
//! stopping the program as a whole, which happens once much text is queued.

use lfcc_abi::layout::{Descriptor, boxes};

use super::Channel;
use crate::events::Direction;
use crate::goal::{Internal, internal};
use crate::machine::Machine;
use crate::{Goal, Term, Worker};

/// The most queued text with which goals run on while a reader lags.
const ALLOWANCE: usize = 16 << 20;

/// Keeps the box of a write alive until there is room.
static WRITTEN: Internal = internal(finish, 0, Descriptor::HIDDEN);

extern "C" fn finish(_: &mut Worker, _: Goal) {}

impl Machine {
    /// Blocks until the readers that lag have caught up, if the allowance is used up.
    pub(crate) fn limit_backlog(&self) {
        let room = ALLOWANCE.min(self.settings.budget.max_heap / 8);
        for output in &mut self.io.files().outputs {
            if output.lags && output.queued() > room {
                output.flush(self);
            }
        }
    }
}

impl Worker {
    /// A variable that is bound when the reader of `channel` takes more, if it still lags.
    pub(crate) fn signal_of_room(&mut self, channel: Channel) -> Option<Term> {
        self.machine.limit_backlog();
        let signal = self.new_variable();
        let mut files = self.machine.io.files();
        let fd = files.carrier(channel).filter(|output| output.lags)?.source.channel.0;
        self.machine.events().watch(fd, Direction::Out, Some(signal)).ok().map(|()| signal)
    }

    /// Has what is sequenced after a write wait for room. Outside a box nothing is.
    pub(crate) fn hold_back_sequel(&mut self, channel: Channel) {
        if self.current_box.0 == boxes::ROOT {
            self.machine.limit_backlog();
        } else if let Some(signal) = self.signal_of_room(channel) {
            let goal = self.new_goal(WRITTEN.descriptor(), &[]);
            self.suspend_on(goal, signal);
        }
    }
}
