//! Checks the bind, hook, count, steal and stop protocols under loom, which tries every interleaving that a
//! weak memory model allows. The modules are the runtime's own source, given loom's atomics and locks.
//! A `Plain` stands for heap memory: loom fails a test if two threads reach one without an ordering.

#[path = "../src/sync/cell.rs"]
mod cell;
#[path = "../src/sync/count.rs"]
mod count;
#[path = "../src/sync/exchange.rs"]
mod exchange;
#[path = "../src/sync/safepoint.rs"]
mod safepoint;

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use lfcc_abi::layout::{integer_word, tag};
use loom::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
use loom::sync::{Arc, Condvar, Mutex, MutexGuard};
use loom::thread;

use exchange::Exchange;
use safepoint::Safepoint;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap()
}

fn wait<'a, T>(condition: &Condvar, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
    condition.wait(guard).unwrap()
}

/// One try covers both ways out of a spin.
fn spin_until(_: u32, is_done: impl Fn() -> bool) -> bool {
    is_done()
}

fn model(test: impl Fn() + Sync + Send + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.check(test);
}

#[derive(Default)]
struct Plain(loom::cell::UnsafeCell<u64>);

// SAFETY: loom checks each access.
unsafe impl Sync for Plain {}

impl Plain {
    fn get(&self) -> u64 {
        // SAFETY: as above.
        self.0.with(|value| unsafe { *value })
    }

    fn add(&self, amount: u64) {
        // SAFETY: as above.
        self.0.with_mut(|value| unsafe { *value += amount });
    }
}

fn unbound() -> AtomicU64 {
    AtomicU64::new(tag::UNBOUND)
}

/// The word for the waiter with this index.
fn waiter(index: usize) -> u64 {
    (index as u64 + 1) << tag::BITS | tag::UNBOUND
}

#[test]
fn one_binder_wins_and_its_value_is_whole() {
    model(|| {
        let shared = Arc::new((unbound(), [Plain::default(), Plain::default()]));
        let binders = [0, 1].map(|index: usize| {
            let shared = shared.clone();
            thread::spawn(move || {
                let (variable, terms) = &*shared;
                terms[index].add(7);
                let won = cell::bind(variable, integer_word(index as i64), true).is_some();
                assert_eq!(terms[(variable.load(Acquire) >> tag::BITS) as usize].get(), 7);
                won
            })
        });
        assert_eq!(
            binders.map(|binder| binder.join().unwrap()).iter().filter(|&&won| won).count(),
            1
        );
    });
}

#[test]
fn a_goal_is_woken_by_the_binder_or_sees_the_binding() {
    model(|| {
        let goal = || (AtomicU64::new(cell::AWAKE), Plain::default());
        let shared = Arc::new((unbound(), [goal(), goal()]));
        let hookers = [0, 1].map(|index: usize| {
            let shared = shared.clone();
            thread::spawn(move || {
                let (link, arguments) = &shared.1[index];
                arguments.add(10);
                if cell::hook(&shared.0, waiter(index), link, true).is_none() {
                    arguments.add(1);
                }
            })
        });
        let mut list = cell::bind(&shared.0, integer_word(5), true).unwrap();
        while list != tag::UNBOUND {
            let (link, arguments) = &shared.1[(list >> tag::BITS) as usize - 1];
            arguments.add(1);
            list = link.load(Relaxed);
        }
        hookers.into_iter().for_each(|hooker| hooker.join().unwrap());
        assert!(shared.1.iter().all(|(_, arguments)| arguments.get() == 11));
    });
}

#[test]
fn a_goal_that_waits_for_two_variables_runs_once() {
    model(|| {
        let shared =
            Arc::new(([unbound(), unbound()], AtomicU64::new(cell::AWAKE), Plain::default()));
        let binders = [0, 1].map(|index: usize| {
            let shared = shared.clone();
            thread::spawn(move || {
                let (variables, link, runs) = &*shared;
                if cell::bind(&variables[index], integer_word(5), true) != Some(tag::UNBOUND)
                    && cell::claim(link, true)
                {
                    runs.add(1);
                }
            })
        });
        let (variables, link, runs) = &*shared;
        runs.add(10);
        link.store(cell::SEVERAL, Relaxed);
        let is_hooked =
            |variable| cell::hook(variable, waiter(0), &AtomicU64::new(0), true).is_some();
        if !variables.iter().all(is_hooked) && cell::claim(link, true) {
            runs.add(1);
        }
        binders.into_iter().for_each(|binder| binder.join().unwrap());
        assert_eq!(runs.get(), 11);
    });
}

#[test]
fn each_task_runs_once_and_the_last_worker_sees_them_all() {
    type Shared = (Exchange<usize>, [Plain; 2], AtomicUsize);

    /// Task 0 offers task 1.
    fn work((exchange, tasks, endings): &Shared, worker: usize, mut task: Option<usize>) {
        loop {
            while let Some(index) = task {
                tasks[index].add(1);
                if index == 0 {
                    tasks[1].add(10);
                    exchange.offer(worker, 1);
                }
                task = exchange.take(worker);
                if task.is_none() && !exchange.retire() {
                    assert_eq!((exchange.busy(), tasks[0].get(), tasks[1].get()), (1, 1, 11));
                    exchange.for_each_offer(|task| panic!("task {task} is left over"));
                    endings.fetch_add(1, Relaxed);
                    return exchange.close();
                }
            }
            if !exchange.await_offer() {
                return;
            }
            task = exchange.steal(worker);
            if task.is_none() {
                thread::yield_now();
            }
        }
    }

    model(|| {
        let shared: Arc<Shared> =
            Arc::new((Exchange::new(2, 1), Default::default(), AtomicUsize::new(0)));
        let other = shared.clone();
        let thief = thread::spawn(move || work(&other, 1, None));
        work(&shared, 0, Some(0));
        thief.join().unwrap();
        assert_eq!(shared.2.load(Relaxed), 1);
    });
}

#[test]
fn a_sleeping_worker_hears_of_an_offer() {
    model(|| {
        let exchange = Arc::new(Exchange::new(2, 1));
        let other = exchange.clone();
        let thief = thread::spawn(move || {
            loop {
                assert!(other.await_offer());
                if let Some(task) = other.steal(1) {
                    return task;
                }
                thread::yield_now();
            }
        });
        exchange.offer(0, 42);
        assert_eq!(thief.join().unwrap(), 42);
    });
}

#[test]
fn the_leader_of_a_stop_has_the_heap_to_itself() {
    type Shared = (Safepoint, [Plain; 2], AtomicUsize);

    fn work((safepoint, nurseries, collections): &Shared, worker: usize, wants_stop: bool) {
        safepoint.enter();
        nurseries[worker].add(1);
        if wants_stop || safepoint.is_stopping() {
            let leads = safepoint.meet(false) == 0;
            if leads {
                assert!(safepoint.inside() > 0);
                nurseries.iter().for_each(|nursery| nursery.add(100));
                collections.fetch_add(1, Relaxed);
            }
            safepoint.meet(leads);
        }
        nurseries[worker].add(1);
        safepoint.leave();
    }

    for both_want_it in [false, true] {
        model(move || {
            let shared: Arc<Shared> =
                Arc::new((Safepoint::new(1), Default::default(), AtomicUsize::new(0)));
            let other = shared.clone();
            let second = thread::spawn(move || work(&other, 1, both_want_it));
            work(&shared, 0, true);
            second.join().unwrap();
            let collections = shared.2.load(Relaxed) as u64;
            assert!(collections > 0 && !shared.0.is_stopping());
            assert!(shared.1.iter().all(|nursery| nursery.get() == 2 + 100 * collections));
        });
    }
}

#[test]
fn a_box_succeeds_once_and_after_all_its_goals() {
    type Shared = (AtomicU64, [Plain; 3], AtomicUsize);

    fn succeed_if(is_empty: bool, (_, goals, successes): &Shared) {
        if is_empty {
            assert!(goals.iter().all(|goal| goal.get() == 1));
            successes.fetch_add(1, Relaxed);
        }
    }

    model(|| {
        let shared: Arc<Shared> =
            Arc::new((AtomicU64::new(count::ONE), Default::default(), AtomicUsize::new(0)));
        // Goal 0 starts the other two, each of which finishes on another worker, with a surplus or without.
        let mut surplus = count::Surplus::default();
        let others = [1, 2].map(|index: usize| {
            surplus.add_goal(&shared.0);
            let shared = shared.clone();
            thread::spawn(move || {
                shared.1[index].add(1);
                if index == 1 {
                    return succeed_if(count::subtract(&shared.0, count::ONE) == 0, &shared);
                }
                let mut surplus = count::Surplus::default();
                surplus.finish_goal();
                succeed_if(surplus.give_back(&shared.0), &shared);
            })
        });
        shared.1[0].add(1);
        surplus.finish_goal();
        succeed_if(surplus.give_back(&shared.0), &shared);
        others.into_iter().for_each(|other| other.join().unwrap());
        assert_eq!(shared.2.load(Relaxed), 1);
    });
}

#[test]
fn a_paused_job_has_no_effect_after_a_stop() {
    fn stop(safepoint: &Safepoint) {
        let leads = safepoint.meet(false) == 0;
        safepoint.meet(leads);
    }

    model(|| {
        let shared = Arc::new((Safepoint::new(1), AtomicBool::new(false), Plain::default()));
        let other = shared.clone();
        let job = thread::spawn(move || {
            let (safepoint, is_paused, effects) = &*other;
            safepoint.enter();
            for _quantum in 0..2 {
                if !is_paused.load(Relaxed) {
                    effects.add(1);
                }
                if safepoint.is_stopping() {
                    stop(safepoint);
                }
            }
            safepoint.leave();
        });
        let (safepoint, is_paused, effects) = &*shared;
        safepoint.enter();
        is_paused.store(true, Relaxed);
        stop(safepoint);
        let reported = effects.get();
        safepoint.leave();
        job.join().unwrap();
        assert_eq!(effects.get(), reported);
    });
}
