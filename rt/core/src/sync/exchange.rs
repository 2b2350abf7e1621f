//! Work stealing, and knowing when there is no more work.
//!
//! A worker keeps its goals to itself until another could use some. It then *offers* a task in a queue
//! of its own, from which anyone may take it. `busy` counts the workers that have goals and the tasks on
//! offer, so a theft by an idle worker leaves it unchanged. Hence a worker that sees 1 is alone, and
//! stays alone until it offers something itself; and the one that would make it 0 has seen the end.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

use super::{AtomicBool, AtomicUsize, Condvar, Mutex, fence, lock, spin_until, wait};

pub(crate) struct Exchange<Task> {
    queues: Vec<Mutex<VecDeque<Task>>>,
    busy: AtomicUsize,
    /// At least the number of tasks in the queues.
    offers: AtomicUsize,
    is_closed: AtomicBool,
    sleepers: AtomicUsize,
    sleep_lock: Mutex<()>,
    wakeup: Condvar,
    patience: u32,
}

impl<Task> Exchange<Task> {
    /// One worker is busy at first.
    pub(crate) fn new(workers: usize, patience: u32) -> Self {
        Exchange {
            queues: (0..workers).map(|_| Mutex::new(VecDeque::new())).collect(),
            busy: AtomicUsize::new(1),
            offers: AtomicUsize::new(0),
            is_closed: AtomicBool::new(false),
            sleepers: AtomicUsize::new(0),
            sleep_lock: Mutex::new(()),
            wakeup: Condvar::new(),
            patience,
        }
    }

    /// Whoever reads 1 sees all that the others did before they retired.
    #[inline]
    pub(crate) fn busy(&self) -> usize {
        self.busy.load(Acquire)
    }

    pub(crate) fn has_sleepers(&self) -> bool {
        self.sleepers.load(Relaxed) > 0
    }

    pub(crate) fn offer(&self, worker: usize, task: Task) {
        self.busy.fetch_add(1, AcqRel);
        self.offers.fetch_add(1, Relaxed);
        lock(&self.queues[worker]).push_back(task);
        fence(SeqCst);
        if self.has_sleepers() {
            drop(lock(&self.sleep_lock));
            self.wakeup.notify_one();
        }
    }

    /// Takes a task for a worker that is idle, and which thereby becomes busy.
    pub(crate) fn steal(&self, worker: usize) -> Option<Task> {
        if self.offers.load(Relaxed) == 0 {
            return None;
        }
        let (before, from) = self.queues.split_at(worker);
        let task = from.iter().chain(before).find_map(|queue| lock(queue).pop_front())?;
        self.offers.fetch_sub(1, Relaxed);
        Some(task)
    }

    /// Takes a task for a worker that is still counted as busy.
    pub(crate) fn take(&self, worker: usize) -> Option<Task> {
        self.steal(worker).inspect(|_| _ = self.busy.fetch_sub(1, AcqRel))
    }

    /// Makes a busy worker idle. False, and no change, if it is the last.
    pub(crate) fn retire(&self) -> bool {
        self.busy.fetch_update(AcqRel, Acquire, |busy| (busy > 1).then(|| busy - 1)).is_ok()
    }

    /// Sleeps until there may be a task to steal. False once the exchange is closed.
    pub(crate) fn await_offer(&self) -> bool {
        let has_news = || self.offers.load(Relaxed) > 0 || self.is_closed.load(Relaxed);
        if !spin_until(self.patience, has_news) {
            let mut sleep_lock = lock(&self.sleep_lock);
            self.sleepers.fetch_add(1, Relaxed);
            fence(SeqCst);
            while !has_news() {
                sleep_lock = wait(&self.wakeup, sleep_lock);
            }
            self.sleepers.fetch_sub(1, Relaxed);
        }
        !self.is_closed.load(Relaxed)
    }

    pub(crate) fn close(&self) {
        self.is_closed.store(true, Relaxed);
        drop(lock(&self.sleep_lock));
        self.wakeup.notify_all();
    }

    /// Only while all workers are stopped.
    pub(crate) fn for_each_offer(&self, mut visit: impl FnMut(&mut Task)) {
        if self.offers.load(Relaxed) > 0 {
            self.queues.iter().for_each(|queue| lock(queue).iter_mut().for_each(&mut visit));
        }
    }
}
