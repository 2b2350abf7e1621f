//! The worker: all the state that running a goal needs.

use std::sync::Arc;

use lfcc_abi::layout::{Descriptor, WORD, boxes, goal, tag, worker};
use lfcc_abi::sites::Call;

use crate::attribution::{Attributions, attribute};
use crate::heap::{Nursery, Range};
use crate::machine::Machine;
use crate::resume::NEVER_RUNS;
use crate::run::abort_out_of_memory;
use crate::scheduler::{Queue, Role, Stalls};
use crate::stack::Stack;
use crate::{Allocate, Goal, Site, Term, Trusted};

/// Safe code cannot make one, and is lent one only by [`run`](crate::run).
///
/// Compiled code reads the first fields, at the offsets in `lfcc_abi::layout::worker`.
#[repr(C)]
pub struct Worker {
    pub(crate) heap: *mut u64,
    pub(crate) fuel: i64,
    pub(crate) current_box: Term,
    pub(crate) box_flags: u64,
    pub(crate) private: Range,
    pub(crate) result: u64,
    pub(crate) log_end: *mut Goal,
    pub(crate) statics: usize,
    /// While library code runs, the user's call that it works for, and the message that it serves.
    pub caller: Option<&'static Trusted<Call>>,
    pub message: Term,
    pub(crate) reusable: *mut u64,
    pub(crate) suspensions: u64,
    pub(crate) log_limit: *mut Goal,
    /// The variables that the goal being tried would wait for.
    pub(crate) noted: Stack<Term>,
    pub(crate) queue: Queue,

    pub(crate) nursery: Nursery,
    /// Pairs that unification has yet to visit, kept to save allocating.
    pub pending: Vec<(Term, Term)>,
    /// The call of the primitive that is running in a body, which it may use to continue as a new goal.
    pub site: Option<&'static Site>,
    pub(crate) attributions: Attributions,
    /// Whether this quantum ends in a collection, however empty the nursery is.
    pub(crate) must_collect: bool,
    /// Counted from 0.
    pub(crate) index: usize,
    pub(crate) role: Role,
    pub(crate) stalls: Stalls,
    /// What the running goal has lost to one of a higher priority. The quantum gets it back.
    pub(crate) preempted_fuel: i64,
    pub machine: Arc<Machine>,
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
    assert!(offset_of!(Worker, log_end) == worker::LOG_END as usize);
    assert!(offset_of!(Worker, statics) == worker::STATICS as usize);
    assert!(offset_of!(Worker, caller) == worker::CALLER as usize);
    assert!(offset_of!(Worker, message) == worker::MESSAGE as usize);
    assert!(offset_of!(Worker, reusable) == worker::REUSABLE as usize);
    assert!(offset_of!(Worker, suspensions) == worker::SUSPENSIONS as usize);
    assert!(offset_of!(Worker, log_limit) == worker::LOG_LIMIT as usize);
    assert!(offset_of!(Worker, noted) == worker::NOTED as usize);
    assert!(offset_of!(Worker, queue.ready) == worker::READY as usize);
};

// SAFETY: the nursery is this worker's own, and the words lie before its end.
unsafe impl Allocate for Worker {
    #[inline]
    fn allocate(&mut self, words: usize) -> *mut u64 {
        let start = self.heap;
        if start as usize + words * WORD > self.nursery.end {
            abort_out_of_memory(self);
        }
        self.heap = start.wrapping_add(words);
        self.fuel -= words as i64;
        start
    }
}

impl Worker {
    /// It has no nursery until it enters the heap.
    pub(crate) fn new(machine: Arc<Machine>, index: usize) -> Worker {
        Worker {
            heap: std::ptr::null_mut(),
            log_end: std::ptr::null_mut(),
            index,
            role: Role::default(),
            stalls: Stalls::default(),
            preempted_fuel: 0,
            log_limit: std::ptr::null_mut(),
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
            reusable: std::ptr::null_mut(),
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

    /// A record, to be given to one of `suspend`, `defer`, `spawn` and `fail`.
    #[inline]
    pub fn new_goal(&mut self, descriptor: &'static Site, arguments: &[Term]) -> Goal {
        assert_eq!(arguments.len(), descriptor.arity);
        let descriptor = self.attributed(descriptor);
        let goal = self.claim_record(descriptor);
        for (index, argument) in arguments.iter().enumerate() {
            // SAFETY: the record has room for its descriptor's arguments.
            unsafe { goal.field(goal::ARGUMENTS + index).write(argument.0) };
        }
        goal
    }

    /// Allocates a record and leaves its arguments as they are, for compiled code has stored them.
    #[inline]
    pub(crate) fn claim_record(&mut self, descriptor: &'static Site) -> Goal {
        let record = self.allocate(goal::ARGUMENTS + descriptor.arity);
        // SAFETY: these are the first words of what was just allocated.
        unsafe { record.cast::<[u64; 3]>().write([std::ptr::from_ref(descriptor) as u64, 0, 0]) };
        Goal(record as u64)
    }

    /// The descriptor that a record must have, if it is made now.
    #[inline(always)]
    pub fn attributed(&mut self, site: &'static Site) -> &'static Site {
        if site.flags & Descriptor::LIBRARY == 0 { site } else { attribute(self, site) }
    }

    #[inline]
    pub fn nursery_bytes(&self) -> usize {
        self.heap as usize - self.nursery.start
    }

    /// The length of the suspension log.
    pub(crate) fn logged_goals(&self) -> usize {
        (self.log_end as usize - self.nursery.log) / WORD
    }

    #[inline]
    pub(crate) fn add_to_log(&mut self, goal: Goal) {
        // SAFETY: the suspension log has room for as many goals as the nursery and the survivors together.
        unsafe {
            self.log_end.write(goal);
            self.log_end = self.log_end.add(1);
        }
    }

    /// A record for a report to show, which never runs. It belongs to the same call as `site`.
    pub fn shown_goal(
        &mut self,
        site: &Site,
        template: Term,
        [file, line, column]: [u32; 3],
        arguments: &[Term],
    ) -> Goal {
        let (resume, flags) = (NEVER_RUNS.descriptor().resume, site.flags & Descriptor::LIBRARY);
        let (arity, template) = (arguments.len(), template.0);
        let shown = Descriptor { resume, arity, data: 0, template, file, line, column, flags };
        self.new_goal(Box::leak(Box::new(Trusted(shown))), arguments)
    }

    /// The bytes that have survived a collection, and those that this worker has allocated since.
    pub fn heap_bytes(&self) -> usize {
        self.machine.heap().retained() + self.nursery_bytes()
    }

    /// Ends the quantum with a major collection.
    pub fn request_collection(&mut self) {
        self.machine.heap().is_major_wanted = true;
        (self.must_collect, self.fuel) = (true, self.fuel.min(-1));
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
            // The log does not list it.
            self.reusable = self.heap;
        }
    }

    /// Runs `goal` soon, as if it had just been woken.
    #[inline]
    pub fn spawn(&mut self, goal: Goal) {
        if self.adopt(goal) {
            self.make_ready(goal);
        }
    }
}
