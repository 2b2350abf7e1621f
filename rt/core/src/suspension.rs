//! Waiting for variables, and binding them. [`Worker::hook`] and [`Worker::bind`] are the only
//! functions that change the cell of a variable that another worker may see.
//!
//! An unbound cell heads a list of waiters, chained through their `LINK` words, each of which has
//! the `UNBOUND` tag. A goal that waits for one variable is in that list itself. A goal that waits
//! for several has [`SEVERAL`] in its `LINK`, and a proxy in each list; the first variable to be bound
//! claims it, and the other proxies are used again or collected. A goal that does not wait has [`AWAKE`].

use std::sync::atomic::{AtomicU64, Ordering};

use lfcc_abi::layout::{Descriptor, tag};

use crate::goal::PROXY;
use crate::sync::cell::{self, AWAKE, SEVERAL};
use crate::{Goal, Resume, Stop, Term, Worker};

/// The records in a list of waiters. Each link is read before its record is given out.
#[inline]
pub(crate) fn waiters(mut list: u64) -> impl Iterator<Item = Goal> {
    std::iter::from_fn(move || {
        let waiter = (list != tag::UNBOUND && list & tag::MASK == tag::UNBOUND)
            .then(|| Goal(list - tag::UNBOUND))?;
        list = waiter.link().load(Ordering::Acquire);
        Some(waiter)
    })
}

/// The waiters of a variable, with its goal in place of each proxy that is not spent. If
/// another worker binds the variable, some are missed.
pub fn waiters_of(variable: Term) -> impl Iterator<Item = Goal> {
    assert!(variable.is_variable());
    waiters(variable.cell().load(Ordering::Acquire))
        .filter(|waiter| !waiter.is_proxy() || waiter.is_live_proxy())
        .map(|waiter| if waiter.is_proxy() { waiter.principal() } else { waiter })
}

/// The goals among those that wait.
pub fn goals_waiting_for(variable: Term) -> impl Iterator<Item = Goal> {
    waiters_of(variable).filter(|goal| !goal.is_child() && goal.is_waiting())
}

/// Tells a waiter that another has joined it.
#[cold]
fn signal_demand(worker: &mut Worker, waiter: Goal) {
    // SAFETY: only `Internal::on_demand` sets the flag that leads here, and it stores such a function.
    let tell = unsafe { std::mem::transmute::<usize, Resume>(waiter.descriptor().data) };
    tell(worker, waiter);
}

impl Worker {
    /// Notes that the goal being tried needs `variable`, a resolved term that was unbound.
    #[inline]
    pub fn wait_for(&mut self, variable: Term) -> Stop {
        debug_assert!(variable.is_variable());
        self.noted.push(variable);
        Stop::Wait
    }

    /// Waits for those of the resolved terms that are unbound.
    pub fn wait_for_any(&mut self, terms: &[Term]) -> Stop {
        terms
            .iter()
            .filter(|term| term.is_variable())
            .for_each(|&variable| self.noted.push(variable));
        Stop::Wait
    }

    /// How many variables are noted, to pass to [`Worker::forget_noted`] later.
    #[inline]
    pub fn noted(&self) -> usize {
        self.noted.len()
    }

    pub fn noted_variables(&self) -> &[Term] {
        &self.noted
    }

    /// Keeps only the first `count` noted variables.
    #[inline]
    pub fn forget_noted(&mut self, count: usize) {
        self.noted.truncate(count);
    }

    /// Makes `goal` wait until one of the noted variables is bound, and forgets them.
    #[inline]
    pub fn suspend(&mut self, goal: Goal) {
        if self.noted.len() > 2 || matches!(self.noted[..], [first, second] if first == second) {
            self.noted.edit(|noted| {
                noted.sort_unstable_by_key(|variable| variable.0);
                noted.dedup();
            });
        }
        match self.noted[..] {
            [variable] => self.suspend_on(goal, variable),
            _ => self.suspend_on_noted(goal),
        }
        self.noted.clear();
    }

    #[inline]
    pub fn suspend_on(&mut self, goal: Goal, variable: Term) {
        if self.log_suspension(goal) && !self.hook(variable, goal) {
            goal.link().store(AWAKE, Ordering::Relaxed);
            self.make_ready(goal);
        }
    }

    /// Has a *detached* goal wait for a resolved term. It belongs to no box and is not logged, so it holds up
    /// nothing and is freed with its variable. If the term is bound, wakes the goal and gives false.
    pub fn suspend_detached(&mut self, goal: Goal, term: Term) -> bool {
        let waits = term.is_variable() && self.hook(term, goal);
        if !waits {
            self.spawn_detached(goal);
        }
        waits
    }

    pub fn spawn_detached(&mut self, goal: Goal) {
        goal.link().store(AWAKE, Ordering::Relaxed);
        self.make_ready(goal);
    }

    #[inline]
    fn suspend_on_noted(&mut self, goal: Goal) {
        if !self.log_suspension(goal) {
            return;
        }
        goal.link().store(SEVERAL, Ordering::Relaxed);
        _ = (0..self.noted.len()).all(|index| self.hook_proxy(self.noted[index], goal));
    }

    /// Has a goal that waits for several variables wait for this one. If it has been bound, wakes the goal
    /// and gives false.
    #[inline(always)]
    pub(crate) fn hook_proxy(&mut self, variable: Term, goal: Goal) -> bool {
        let principal = Term(goal.0 | tag::FORWARDED);
        if let Some(proxy) = self.spent_proxy(variable) {
            proxy.set_owner(principal);
            return true;
        }
        let proxy = self.claim_record(&PROXY);
        proxy.set_owner(principal);
        let is_hooked = self.hook(variable, proxy);
        if !is_hooked {
            self.claim(goal);
        }
        is_hooked
    }

    /// The first waiter of a variable, if it is a proxy whose goal has woken. Using it again keeps the list
    /// of a quiet stream short, while a merge waits for it again and again. It must be in the nursery: one
    /// that grew old would keep its last goal alive, with all the streams that the goal has read.
    #[inline]
    fn spent_proxy(&self, variable: Term) -> Option<Goal> {
        let list = variable.cell().load(Ordering::Relaxed);
        let is_new = (self.nursery.start..self.nursery.end).contains(&(list as usize));
        let first = (list & tag::MASK == tag::UNBOUND && is_new && !self.is_shared())
            .then(|| Goal(list - tag::UNBOUND))?;
        (first.is_proxy() && !first.is_live_proxy()).then_some(first)
    }

    /// Records a goal that is about to wait, for a deadlock report must name even those that nothing
    /// refers to. False if its box has failed.
    #[inline]
    fn log_suspension(&mut self, goal: Goal) -> bool {
        let adopted = self.adopt(goal);
        if adopted {
            if self.log_end >= self.log_limit {
                self.judge_suspensions(goal);
            }
            self.add_to_log(goal);
        }
        adopted
    }

    /// Adds a waiter to a variable. False if the variable has been bound.
    #[inline]
    pub(crate) fn hook(&mut self, variable: Term, waiter: Goal) -> bool {
        let hooked =
            cell::hook(variable.cell(), waiter.0 | tag::UNBOUND, waiter.link(), self.is_shared());
        let Some(first) = hooked else { return false };
        // If the list began with a young record, the cell is remembered already.
        if !self.nursery.young.contains(first) {
            self.remember(variable.address());
        }
        if first != tag::UNBOUND {
            let first = Goal(first - tag::UNBOUND);
            if first.descriptor().flags & Descriptor::ON_DEMAND != 0 {
                signal_demand(self, first);
            }
        }
        true
    }

    /// Binds a variable and gives its list of waiters, or nothing if it has been bound already.
    #[inline]
    pub(crate) fn bind_quietly(&mut self, variable: Term, value: Term) -> Option<u64> {
        let list = cell::bind(variable.cell(), value.0, self.is_shared())?;
        if self.nursery.young.contains(value.0) {
            self.remember(variable.address());
        }
        Some(list)
    }

    /// Binds a variable and wakes its goals. False if it has been bound already.
    #[inline]
    pub fn bind(&mut self, variable: Term, value: Term) -> bool {
        let Some(list) = self.bind_quietly(variable, value) else { return false };
        waiters(list).for_each(|waiter| self.wake(waiter));
        true
    }

    /// Binds a variable that [`Worker::private`] holds, if that takes only a few instructions: it has at
    /// most one waiter.
    #[inline(always)]
    pub(crate) fn bind_quickly(&mut self, variable: Term, value: Term) -> bool {
        let list = variable.cell().load(Ordering::Relaxed);
        if list != tag::UNBOUND {
            let waiter = Goal(list - tag::UNBOUND);
            if waiter.link().load(Ordering::Relaxed) != tag::UNBOUND || self.queue.ready.is_full() {
                return false;
            }
            self.wake(waiter);
        }
        variable.cell().store(value.0, Ordering::Relaxed);
        true
    }

    #[inline]
    pub(crate) fn wake(&mut self, waiter: Goal) {
        if waiter.is_proxy() {
            self.claim(waiter.principal());
        } else {
            waiter.link().store(AWAKE, Ordering::Relaxed);
            self.make_ready(waiter);
        }
    }

    /// Wakes a goal that waits for several variables, unless one of the others has woken it.
    #[inline]
    fn claim(&mut self, goal: Goal) {
        if cell::claim(goal.link(), self.is_shared()) {
            self.make_ready(goal);
        }
    }

    /// Changes a word of an object that may be old.
    #[inline]
    pub(crate) fn write(&mut self, word: &AtomicU64, term: Term) {
        word.store(term.0, Ordering::Release);
        if self.nursery.young.contains(term.0) {
            self.remember(word.as_ptr());
        }
    }

    /// The write barrier: a word of an old object has changed.
    #[inline]
    pub(crate) fn remember(&mut self, slot: *mut u64) {
        if !self.nursery.young.contains(slot as u64) {
            self.nursery.remembered.push(slot as u64);
        }
    }
}
