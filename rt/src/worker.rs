//! The worker: all the state that running a goal needs.

use std::sync::Arc;

use lfcc_abi::layout::{Descriptor, WORD, boxes, tag, worker};
use lfcc_abi::sites::Call;

use crate::heap::{Nursery, Range};
use crate::machine::Machine;
use crate::scheduler::{Queue, Role};
use crate::sites::Attributions;
use crate::stack::Stack;
use crate::{Allocate, Goal, Term};

/// Compiled code reads the first fields, at the offsets in `lfcc_abi::layout::worker`.
#[repr(C)]
pub struct Worker {
    pub(crate) heap: *mut u64,
    pub(crate) fuel: i64,
    pub(crate) current_box: Term,
    pub(crate) box_flags: u64,
    pub(crate) private: Range,
    pub(crate) result: u64,
    pub(crate) roll_end: *mut Goal,
    pub(crate) statics: usize,
    /// While library code runs, the user's call that it works for, and the message that it serves.
    pub caller: Option<&'static Call>,
    pub message: Term,
    /// The variables that the goal being tried would wait for.
    pub(crate) noted: Stack<Term>,
    pub(crate) queue: Queue,

    pub(crate) nursery: Nursery,
    /// Pairs that unification has yet to visit, kept to save allocating.
    pub(crate) pending: Vec<(Term, Term)>,
    /// The call of the primitive that is running in a body, which it may use to continue as a new goal.
    pub(crate) site: Option<&'static Descriptor>,
    pub(crate) attributions: Attributions,
    pub(crate) suspensions: u64,
    /// Whether this quantum ends in a collection, however empty the nursery is.
    pub(crate) must_collect: bool,
    /// Counted from 0.
    pub(crate) index: usize,
    pub(crate) role: Role,
    pub(crate) machine: Arc<Machine>,
}

const _: () = {
    use std::mem::offset_of;
    assert!(offset_of!(Worker, heap) == worker::HEAP as usize);
    assert!(offset_of!(Worker, fuel) == worker::FUEL as usize);
    assert!(offset_of!(Worker, current_box) == worker::BOX as usize);
    assert!(offset_of!(Worker, box_flags) == worker::BOX_FLAGS as usize);
    assert!(offset_of!(Worker, private.start) == worker::PRIVATE_START as usize);
    assert!(offset_of!(Worker, private.length) == worker::PRIVATE_LENGTH as usize);
    assert!(offset_of!(Worker, result) == worker::RESULT as usize);
    assert!(offset_of!(Worker, roll_end) == worker::ROLL_END as usize);
    assert!(offset_of!(Worker, statics) == worker::STATICS as usize);
    assert!(offset_of!(Worker, caller) == worker::CALLER as usize);
    assert!(offset_of!(Worker, message) == worker::MESSAGE as usize);
    assert!(offset_of!(Worker, noted) == worker::NOTED as usize);
    assert!(offset_of!(Worker, queue.ready) == worker::READY as usize);
};

impl Allocate for Worker {
    #[inline]
    fn allocate(&mut self, words: usize) -> *mut u64 {
        let start = self.heap;
        if start as usize + words * WORD > self.nursery.end {
            self.machine.abort_out_of_memory(self);
        }
        self.heap = start.wrapping_add(words);
        self.fuel -= words as i64;
        start
    }
}

impl Worker {
    /// It has no nursery until it enters the gate.
    pub(crate) fn new(machine: Arc<Machine>, index: usize) -> Worker {
        Worker {
            heap: std::ptr::null_mut(),
            roll_end: std::ptr::null_mut(),
            index,
            role: Role::default(),
            fuel: 0,
            current_box: Term(boxes::ROOT),
            box_flags: 0,
            private: Range::default(),
            result: 0,
            statics: machine.statics,
            noted: Vec::with_capacity(1).into(),
            nursery: Nursery::default(),
            queue: Queue::default(),
            pending: Vec::new(),
            site: None,
            caller: None,
            message: Term::small(0),
            attributions: Attributions::default(),
            suspensions: 0,
            must_collect: false,
            machine,
        }
    }

    #[inline]
    pub fn new_variable(&mut self) -> Term {
        let cell = self.allocate(1);
        // SAFETY: one word was just allocated.
        unsafe { cell.write(tag::UNBOUND) };
        Term(cell as u64 | tag::VARIABLE)
    }

    /// Whether one object of this size can be made. A primitive asks before it computes a huge result.
    pub fn has_room(&self, bytes: usize) -> bool {
        bytes
            < self
                .nursery
                .end
                .saturating_sub(self.heap as usize)
                .min(self.machine.settings.budget.max_heap / 2)
    }

    /// Whether the quantum is used up, so that a goal should be deferred rather than reduced.
    #[inline]
    pub fn must_yield(&self) -> bool {
        self.fuel < 0
    }

    /// Counts work against the quantum. The unit is a short reduction, a word of heap, or 128 bytes
    /// of native stack; what the worker allocates is counted already.
    #[inline]
    pub fn charge(&mut self, cost: usize) {
        self.fuel -= cost as i64;
    }

    /// Runs `goal` once the current one has returned, and after those deferred before it.
    #[inline]
    pub fn defer(&mut self, goal: Goal) {
        if self.adopt(goal) {
            self.queue.deferred.push(goal);
        }
    }

    /// Runs `goal` soon, as if it had just been woken.
    #[inline]
    pub fn spawn(&mut self, goal: Goal) {
        if self.adopt(goal) {
            self.queue.ready.push(goal);
        }
    }
}
