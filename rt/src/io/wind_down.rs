//! Writing what is already on the output streams of a program that has failed, met an error or exited.
//!
//! Such an ending stops no box: goals only lose their fuel and their effects, so they all become records.
//! Once one worker is left, it runs those that serve streams and drops the rest. They read nothing new.

use lfcc_abi::layout::{Descriptor, WORD};

use crate::machine::Machine;
use crate::os::linger::linger;
use crate::scheduler::{Queue, unmark};
use crate::sites::attribution;
use crate::versions::snapshots;
use crate::{Goal, Term, View, Worker};

/// The files of the library whose goals obey streams of output.
const SERVERS: [&str; 4] =
    ["lib/perform.lf", "lib/kl1/byte_streams.lf", "lib/kl1/io.lf", "lib/kl1/klicio.lf"];
/// Its goals open KL1's standard streams, but its calls of the system are no output.
const OPENER: &str = "lib/kl1/unix.lf";
/// A list that contains itself must not hold up the report for ever. So the fuel is limited, to more
/// than the messages could need if they filled the heap.
const FUEL_PER_WORD: usize = 128;
const LEAST_FUEL: usize = 16 << 20;
/// The most fuel for one goal, which bounds the native stack.
const TURN: usize = 64 << 10;

impl Machine {
    fn file_of(&self, site: &Descriptor) -> &str {
        self.files.get(site.file as usize).copied().unwrap_or_default()
    }

    /// Whether the goals of this site keep their effects while the run winds down.
    fn serves_output(&self, site: &'static Descriptor) -> bool {
        let site = attribution(site).map_or(site, |own| own.original);
        let is_primitive =
            site.resume == crate::primitives::resume_primitive as crate::Resume as usize;
        SERVERS.contains(&self.file_of(site))
            || is_primitive
                && matches!(Term(site.template).view(), View::Structure(name, _)
                    if matches!(self.atoms.name(name), "outstream" | "instream"))
    }

    /// Daemons merge streams, and tell a writer that its term is ground.
    fn runs_to_the_end(&self, goal: Goal) -> bool {
        let site = goal.descriptor();
        !goal.is_stopped()
            && (self.serves_output(site)
                || self.file_of(site) == OPENER
                || site.flags & Descriptor::DAEMON != 0)
    }
}

impl Worker {
    /// Whether the primitive that is running may have an effect.
    #[inline]
    pub(crate) fn may_act(&self) -> bool {
        !self.is_stopped() && (!self.machine.has_ended() || self.is_winding_down())
    }

    /// Whether the primitive that is running serves a stream that may still write, though the run has ended.
    #[cold]
    fn is_winding_down(&self) -> bool {
        self.machine.winds_down() && self.site.is_some_and(|site| self.machine.serves_output(site))
    }

    /// For the first worker, after the others have finished.
    #[cold]
    pub(crate) fn wind_down(&mut self) {
        let machine = self.machine.clone();
        self.set_shared(false);
        self.release_writers();
        let mut goals: Vec<Goal> = self.queue.goals().collect();
        machine.crew.for_each_task(|task| goals.extend(task.goals()));
        for index in 1..machine.crew.size() {
            let mut other = Worker::new(machine.clone(), index);
            other.take_belongings();
            goals.extend(std::mem::take(&mut other.queue).goals());
            other.leave_belongings();
        }
        self.restart_queue(goals);
        let words = (machine.heap().retained() + self.nursery.size * machine.crew.size()) / WORD;
        let mut fuel = LEAST_FUEL + FUEL_PER_WORD * words;
        while self.serve_output(&mut fuel) && self.await_room() {}
    }

    /// A new queue assumes nothing about the age of its goals.
    fn restart_queue(&mut self, goals: Vec<Goal>) {
        self.queue = Queue::default();
        goals.into_iter().for_each(|goal| self.queue.ready.push(goal));
    }

    /// Runs the goals that serve streams. False if it has run out of fuel or of memory.
    fn serve_output(&mut self, fuel: &mut usize) -> bool {
        let is_full = |worker: &Worker| worker.nursery_bytes() >= worker.nursery.size / 2;
        while let Some(goal) = self.queue.ready.pop() {
            unmark(goal);
            if !self.machine.runs_to_the_end(goal) {
                continue;
            }
            let turn = TURN.min(self.nursery.size / WORD / 4);
            self.fuel = turn as i64;
            goal.resume(self);
            *fuel = fuel.saturating_sub(1 + turn.saturating_sub(self.fuel.max(0) as usize));
            while let Some(deferred) = self.queue.deferred.pop() {
                self.queue.ready.push(deferred);
            }
            snapshots::Mark::START.free();
            if is_full(self) {
                self.restart_queue(self.queue.goals().collect());
                self.collect();
            }
            if is_full(self) || *fuel == 0 {
                return false;
            }
        }
        true
    }

    /// Waits for the readers that hold such goals up. False if none of the goals can go on.
    fn await_room(&mut self) -> bool {
        let machine = self.machine.clone();
        let mut is_woken = false;
        linger(|| {
            machine.io.flush(&machine);
            self.poll_events();
            is_woken = self.queue.ready.iter().any(|&goal| machine.runs_to_the_end(goal));
            let is_held_up =
                || machine.events().waiting_writers().any(|goal| machine.runs_to_the_end(goal));
            usize::from(!is_woken && is_held_up())
        });
        is_woken
    }
}
