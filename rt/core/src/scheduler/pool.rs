//! Spreading goals over threads.
//!
//! A woken goal runs on the worker that woke it, so processes that talk to each other stay together.
//! A worker offers its [spare work](super::spare_work) until each free worker has a task, and one is left
//! over; that is also when threads start. A worker that may not go on with its tasks, because they are
//! delayed or sharing is paused, *hands them over* to whichever worker is still busy.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread::JoinHandle;
use std::time::Instant;

use super::box_counts::BoxSurplus;
use super::governor::{Governor, Work};
use super::queue::Task;
use super::spare_work::Search;
use super::{Quantum, back_pressure, local_state, placement};
use crate::controls::meters;
use crate::heap::Range;
use crate::machine::Machine;
use crate::settings::Settings;
use crate::sync::exchange::Exchange;
use crate::sync::lock;
use crate::sync::safepoint::Safepoint;
use crate::{Term, Worker};

/// While others run, since they must wait for the end of this worker's quantum to collect.
const SHARED_QUANTUM: usize = 96 << 10;
/// A lone worker that runs out of goals within this much fuel has nothing to share, and timing such quanta
/// would slow them.
const BRIEF: u64 = 1 << 10;
/// About a hundred microseconds of spinning before a thread sleeps.
const PATIENCE: u32 = 5000;

/// What the workers of a run share in order to cooperate.
pub(crate) struct WorkerPool {
    pub(crate) safepoint: Safepoint,
    exchange: Exchange<Task>,
    /// Tasks that were handed over, with their delays.
    handed_over: Mutex<Vec<(Task, u64)>>,
    has_handed_over: AtomicBool,
    governor: Mutex<Governor>,
    may_share: AtomicBool,
    /// Near the heap limit one worker runs everything, which holds producers back most exactly.
    pub(crate) heap_is_tight: AtomicBool,
    /// By any worker that has come to the next stop.
    pub(super) wants_collection: AtomicBool,
    /// Lowered if the system refuses a thread.
    most_workers: AtomicUsize,
    threads: Mutex<Vec<JoinHandle<()>>>,
    started: AtomicUsize,
    idlers: placement::Idlers,
}

/// A worker's own part in that.
#[derive(Default)]
pub(crate) struct Role {
    /// Its goals were stolen, so it is the one to give way when sharing is paused.
    is_thief: bool,
    /// It has goals that must not run beside others.
    must_be_alone: bool,
    /// What [`Worker::when_quiescent`] has given out in this quantum.
    pub(super) quiescence: Option<Term>,
    /// A control that it has found, in this quantum, to be neither paused nor metered.
    pub(crate) free_control: u64,
    /// It has left the heap.
    has_left: bool,
    longest_quantum: Option<usize>,
    /// Its last quantum was [`BRIEF`], as the next will probably be.
    was_brief: bool,
    search: Search,
    /// It has a task that nobody took. Were that kept on offer again, it might miss every turn.
    has_taken_back: bool,
    /// How many more goals wait for what it has done in this slice, while it was alone.
    pub(super) added_waiters: i64,
    pub(super) surplus: BoxSurplus,
    /// Progress that it has yet to tell the governor of.
    unreported: Work,
}

impl Role {
    pub(super) fn longest_quantum(&self) -> Option<usize> {
        self.longest_quantum
    }
}

impl WorkerPool {
    pub(crate) fn new(settings: &Settings) -> WorkerPool {
        // Spinning only helps while the thread that is waited for has a core.
        let patience =
            if settings.budget.workers <= settings.cores { PATIENCE } else { PATIENCE / 100 };
        WorkerPool {
            safepoint: Safepoint::new(patience),
            exchange: Exchange::new(settings.budget.workers, patience),
            handed_over: Mutex::default(),
            has_handed_over: AtomicBool::new(false),
            governor: Mutex::new(Governor::new(Instant::now(), settings.budget.workers)),
            may_share: AtomicBool::new(true),
            heap_is_tight: AtomicBool::new(false),
            wants_collection: AtomicBool::new(false),
            most_workers: AtomicUsize::new(settings.budget.workers),
            threads: Mutex::default(),
            started: AtomicUsize::new(1),
            idlers: placement::Idlers::default(),
        }
    }

    fn pause_sharing(&self) {
        lock(&self.governor).pause(Instant::now());
    }

    /// The governor is not to count the time from `start` to now, which went on a collection.
    pub(super) fn leave_out_time(&self, start: Instant) {
        lock(&self.governor).leave_out(start.elapsed());
    }

    fn await_offer(&self) -> bool {
        self.idlers.while_idle(|| self.exchange.await_offer())
    }

    /// How many workers have been started.
    pub(crate) fn size(&self) -> usize {
        self.started.load(Ordering::Relaxed)
    }

    /// Visits the tasks that belong to no worker. Only while all workers are stopped.
    pub(crate) fn for_each_task(&self, mut visit: impl FnMut(&mut Task)) {
        self.exchange.for_each_offer(&mut visit);
        lock(&self.handed_over).iter_mut().for_each(|(task, _)| visit(task));
    }
}

impl Worker {
    /// Whether another worker may be running.
    #[inline]
    pub fn is_shared(&self) -> bool {
        self.private.length == 0
    }

    /// Ends the quantum, and has the work gathered on one worker for a while.
    #[cold]
    pub(crate) fn ask_to_be_alone(&mut self) {
        if self.is_shared() {
            self.machine.pool.pause_sharing();
            (self.role.must_be_alone, self.fuel) = (true, self.fuel.min(-1));
        }
    }

    pub(crate) fn set_shared(&mut self, is_shared: bool) {
        crate::term::IS_ALONE.set(!is_shared);
        self.private = if is_shared { Range::default() } else { self.nursery.young };
        self.role.is_thief &= is_shared;
    }

    /// Gives the time, if it is being measured.
    pub(super) fn read_clock(&self) -> Option<Instant> {
        let is_measured = self.machine.settings.budget.workers > 1 && !self.machine.settings.stress;
        (is_measured && !self.role.was_brief).then(Instant::now)
    }

    /// After a quantum: takes on, offers or gives up work.
    pub(super) fn cooperate(&mut self, quantum: Quantum, started: Option<Instant>) {
        self.role.was_brief =
            quantum.fuel < BRIEF && self.queue.ready.is_empty() && !self.is_shared();
        if self.machine.settings.budget.workers == 1 || self.role.was_brief {
            return;
        }
        let machine = self.machine.clone();
        let pool = &machine.pool;
        self.role.unreported.add(started.map_or_else(Work::default, |_| quantum.work));
        if let Some(started) = started
            && let Ok(mut governor) = pool.governor.try_lock()
        {
            let work = std::mem::take(&mut self.role.unreported);
            let pays = governor.report(work, [started, Instant::now()], self.is_shared());
            pool.may_share.store(pays, Ordering::Relaxed);
        }
        self.set_shared(pool.exchange.busy() > 1);
        let needs_order =
            machine.has_priorities.load(Ordering::Relaxed) && !machine.settings.workers_are_chosen;
        let may_share = pool.may_share.load(Ordering::Relaxed)
            && !needs_order
            && !pool.heap_is_tight.load(Ordering::Relaxed);
        let must_be_alone = std::mem::take(&mut self.role.must_be_alone);
        if self.is_shared() && (must_be_alone || !may_share && self.role.is_thief) {
            self.queue.set_all_aside(0);
            return self.hand_over();
        }
        self.adopt_handed_over();

        if may_share {
            self.share_work(quantum);
        } else {
            self.take_back_offers();
            self.role.search = Search::default();
            self.role.longest_quantum = self.is_shared().then_some(SHARED_QUANTUM);
        }
    }

    /// Whether a worker is free. One more task is kept on offer, so that the next to run out need not wait.
    fn is_work_wanted(&self) -> bool {
        let pool = &self.machine.pool;
        let most = pool.most_workers.load(Ordering::Relaxed);
        pool.exchange.busy() < most + usize::from(most > 1 && !self.role.has_taken_back)
    }

    /// Offers work if any is wanted, and chooses how long the next quantum may be.
    fn share_work(&mut self, quantum: Quantum) {
        let now = self.queue.clock;
        if self.is_work_wanted() && !self.queue.ready.is_empty() && self.role.search.is_due(now) {
            let task =
                self.role.search.find_task(&mut self.queue, quantum.untouched, &self.machine);
            task.into_iter().for_each(|task| self.offer(task));
        }
        let may_have_work = self.queue.ready.len() > 1 && self.is_work_wanted();
        let usual = self.is_shared().then_some(SHARED_QUANTUM);
        self.role.longest_quantum =
            usual.into_iter().chain(self.role.search.next_quantum(now, may_have_work)).min();
    }

    /// Starts on a task from the exchange. It may be a loop, whose later turns another worker could take at once.
    fn run_taken(&mut self, task: Task) {
        self.role.has_taken_back = false;
        self.queue.run(task);
        self.role.longest_quantum = Some(self.role.search.restart());
    }

    /// What nobody has taken must not starve, nor keep a worker from being alone.
    pub(super) fn take_back_offers(&mut self) {
        while let Some(task) = self.machine.pool.exchange.take(self.index) {
            self.queue.set_aside(task, 0);
            self.role.has_taken_back = true;
        }
    }

    fn offer(&mut self, task: Task) {
        self.set_shared(true);
        let pool = &self.machine.pool;
        if pool.exchange.has_sleepers() {
            pool.idlers.keep_away();
        }
        pool.exchange.offer(self.index, task);
        if pool.exchange.busy().min(pool.most_workers.load(Ordering::Relaxed)) > pool.size() {
            let mut threads = lock(&pool.threads);
            let (index, machine) = (pool.size(), self.machine.clone());
            if index >= pool.most_workers.load(Ordering::Relaxed) {
                return;
            }
            pool.started.store(index + 1, Ordering::Relaxed);
            match machine.settings.worker_thread().spawn(move || Worker::help(machine, index)) {
                Ok(thread) => {
                    placement::move_away(&thread);
                    threads.push(thread);
                }
                Err(_) => pool.most_workers.store(index, Ordering::Relaxed),
            }
        }
    }

    /// The life of every worker but the first.
    fn help(machine: std::sync::Arc<Machine>, index: usize) {
        let mut worker = Worker::new(machine, index);
        if worker.idle() {
            worker.schedule();
        }
        worker.machine.suspensions.fetch_add(worker.suspensions, Ordering::Relaxed);
        worker.stop_working();
    }

    /// Lets the other workers know that the run is over.
    fn stop_working(&mut self) {
        self.machine.pool.exchange.close();
        if !self.role.has_left {
            self.leave_heap();
        }
    }

    /// Waits for the other workers to finish. Then this one, the first, has the heap to itself.
    pub(crate) fn join_workers(&mut self) {
        self.stop_working();
        while let Some(thread) = { lock(&self.machine.pool.threads).pop() } {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        self.enter_heap();
    }

    pub(crate) fn enter_heap(&mut self) {
        self.machine.pool.safepoint.enter();
        self.role.has_left = false;
        local_state::restore(self);
    }

    fn leave_heap(&mut self) {
        local_state::save(self);
        self.role.has_left = true;
        self.machine.pool.safepoint.leave();
    }

    fn hand_over(&mut self) {
        let pool = &self.machine.pool;
        let mut tasks = self.queue.take_tasks().peekable();
        if tasks.peek().is_some() {
            let mut handed_over = lock(&pool.handed_over);
            handed_over.extend(tasks);
            pool.has_handed_over.store(true, Ordering::Relaxed);
        }
    }

    fn adopt_handed_over(&mut self) {
        let pool = &self.machine.pool;
        if pool.has_handed_over.load(Ordering::Relaxed) {
            let mut handed_over = lock(&pool.handed_over);
            pool.has_handed_over.store(false, Ordering::Relaxed);
            handed_over.drain(..).for_each(|(task, delay)| self.queue.set_aside(task, delay));
        }
    }

    /// Fills the empty stack. False if the run is over.
    pub(super) fn find_work(&mut self) -> bool {
        self.role.added_waiters = 0;
        while self.is_shared() {
            if let Some(task) = self.queue.next_task(false) {
                self.queue.run(task);
                return true;
            }
            if let Some(task) = self.machine.pool.exchange.take(self.index) {
                self.run_taken(task);
                return true;
            }
            self.hand_over();
            if self.queue.run_demoted() {
                return true;
            }
            if self.machine.pool.exchange.retire() {
                self.leave_heap();
                return self.idle();
            }
            self.set_shared(false);
        }
        self.adopt_handed_over();
        if let Some(task) = self.queue.next_task(true) {
            self.queue.run(task);
            return true;
        }
        if self.machine.back_pressure.is_holding() && self.queue.has_demoted() {
            // Goals of a low priority may count on all others having finished.
            back_pressure::release_writers(self);
        }
        if self.queue.ready.is_empty() && self.queue.run_demoted() {
            return true;
        }
        meters::report_deadlocks_if_alone(self);
        while self.queue.ready.is_empty() {
            let machine = self.machine.clone();
            if machine.has_ended() {
                return false;
            } else if machine.extensions.iter().any(|extension| extension.when_stable(self)) {
                continue;
            } else if self.machine.back_pressure.is_holding() {
                back_pressure::await_readers(self);
            } else if !machine.extensions.await_events(self, None)
                && !machine.extensions.iter().any(|extension| extension.when_idle(self))
            {
                return false;
            }
        }
        self.queue.start_slice();
        true
    }

    /// Outside the heap, waits until it has stolen a task. False if the run is over.
    fn idle(&mut self) -> bool {
        self.role.has_left = true;
        while self.machine.pool.await_offer() {
            self.enter_heap();
            if let Some(task) = self.machine.pool.exchange.steal(self.index) {
                self.set_shared(true);
                self.role.is_thief = true;
                self.run_taken(task);
                return true;
            }
            self.leave_heap();
        }
        false
    }
}
