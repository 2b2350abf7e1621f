//! Stress tests of what workers change together, on threads that do nothing else. The protocols of cells,
//! stealing and stopping are under loom in `rt/core/tests/protocols.rs`, and whatever else is shared has a lock.

use std::sync::{Barrier, Mutex};

use lfcc_abi::Atom;
use lfcc_rt_core::sequence::Sequence;
use lfcc_rt_core::testing::{self, drain};
use lfcc_rt_core::{Allocate, Goal, Term, View, Worker, path};

use super::Fixture;

pub(super) const THREADS: usize = 3;
const ROUNDS: usize = 20;
const LENGTH: usize = 3000;

impl Fixture {
    /// Runs `work` on several workers at once. Nothing is collected meanwhile.
    fn race(&mut self, work: impl Fn(&mut Worker, usize) + Sync) {
        let (machine, start) = (&self.worker.machine, Barrier::new(THREADS));
        let life = |index: usize| {
            testing::with_worker(machine, 1 + index, |worker| {
                start.wait();
                work(worker, index);
            });
        };
        std::thread::scope(|scope| {
            (0..THREADS).for_each(|index| _ = scope.spawn(move || life(index)))
        });
    }

    /// Starts `goals`, in which `Xs` is a list of numbers that several workers then bind between them.
    fn race_for_list(&mut self, goals: &str) -> Vec<Term> {
        for call in path::elements(self.term(&format!("[{goals}]"))).unwrap() {
            let goal = self.goal(call, 1);
            self.worker.spawn(goal);
        }
        drain(&mut self.worker);
        let mut tails = vec![self.term("Xs")];
        tails.extend((0..LENGTH).map(|_| self.worker.new_variable()));
        let elements: Vec<Term> = (0..LENGTH).map(|_| self.worker.new_variable()).collect();
        self.race(|worker, thread| {
            for index in 0..LENGTH {
                if index % THREADS == thread {
                    let cell = worker.cons(elements[index], tails[index + 1]);
                    assert!(worker.unify(tails[index], cell));
                }
                assert!(worker.unify(elements[index], Term::small(index as i64)));
                drain(worker);
            }
            assert!(worker.unify(tails[LENGTH], Term::NIL));
            drain(worker);
        });
        assert!(self.worker.machine.ending().is_none());
        elements.into_iter().map(Term::resolve).collect()
    }

    fn elements_of(&mut self, name: &str) -> Vec<Term> {
        path::elements(self.term(name)).unwrap().into_iter().map(Term::resolve).collect()
    }
}

fn contents(term: Term) -> Vec<Term> {
    let bytes = |bytes: &[u8]| bytes.iter().map(|&byte| Term::small(byte.into())).collect();
    term.as_bytes().map_or_else(|| term.arguments().to_vec(), bytes)
}

#[test]
fn every_version_keeps_its_value_while_workers_update_one_tree() {
    let sequence = |term| Sequence::vector(term).or(Sequence::string(term)).unwrap();
    for is_string in [false, true] {
        let (mut fixture, zeros) = (Fixture::new(), vec![Term::small(0); 20]);
        let worker = &mut fixture.worker;
        let first =
            if is_string { worker.bytes(&[0; 20]) } else { worker.compound(Atom::VECTOR, &zeros) };
        let latest = Mutex::new((first, zeros));
        fixture.race(|worker, thread| {
            let mut random = fastrand::Rng::with_seed(thread as u64);
            for _ in 0..10_000 {
                let (old, old_model) = latest.lock().unwrap().clone();
                let (mut new, mut model) = (old, old_model.clone());
                for turn in 0..12 {
                    let (index, element) = (random.usize(..20), Term::small(random.i64(0..256)));
                    (new, model[index]) =
                        (sequence(new).with(worker, index, element).unwrap(), element);
                    assert_eq!(sequence(old).get(worker, index), old_model[index]);
                    if turn == 2 {
                        *latest.lock().unwrap() = (new, model.clone());
                    }
                }
                assert_eq!((contents(old), contents(new)), (old_model, model));
                testing::free_snapshots();
            }
        });
    }
}

#[test]
fn watchers_and_wards_see_all_of_a_list_that_several_workers_bind() {
    let whole: Vec<String> = (0..LENGTH).map(|index| index.to_string()).collect();
    let whole = whole.join(",");
    for _ in 0..ROUNDS {
        let mut fixture = Fixture::new();
        let goals = format!(
            "compare(Order, Xs, [{whole}]), Xs-yes => [{whole}]-Matched, list_to_vector(Xs, Vector), \
             ward(Xs, Copy, _)"
        );
        let expected = fixture.race_for_list(&goals);
        let answers = fixture.term("[Order, Matched]");
        assert_eq!(fixture.show(answers), "[=,yes]");
        assert_eq!(fixture.term("Vector").resolve().arguments().len(), LENGTH);
        assert_eq!(fixture.elements_of("Copy"), expected);
    }
}

#[test]
fn a_merge_loses_nothing_when_its_inputs_run_at_once() {
    for _ in 0..ROUNDS {
        let mut fixture = Fixture::new();
        let call = fixture.term("merge([A, B, C], Out)");
        let site = fixture.site("merge", 2, 1);
        fixture.worker.call_primitive(site, call.arguments());
        drain(&mut fixture.worker);
        let inputs = fixture.elements_of("[A, B, C]");
        fixture.race(|worker, thread| {
            let sent: Vec<Term> =
                (0..LENGTH).map(|at| Term::small((at * THREADS + thread) as i64)).collect();
            let list = worker.list(&sent, Term::NIL);
            assert!(worker.unify(inputs[thread], list));
            drain(worker);
        });
        let mut merged: Vec<i64> =
            fixture.elements_of("Out").iter().filter_map(|term| term.as_small()).collect();
        // The sort is stable, so each input must have kept its order.
        merged.sort_by_key(|number| *number as usize % THREADS);
        let expected = (0..THREADS)
            .flat_map(|thread| (0..LENGTH).map(move |at| (at * THREADS + thread) as i64));
        assert!(merged.into_iter().eq(expected));
    }
}

#[test]
fn a_box_ends_with_the_last_of_its_goals_on_any_worker() {
    for _ in 0..ROUNDS {
        let mut fixture = Fixture::new();
        let (site, worker) = (fixture.site("wait", 1, 1), &mut fixture.worker);
        let variables: Vec<Term> = (0..=LENGTH * THREADS).map(|_| worker.new_variable()).collect();
        let enclosing = worker.enter_box(0);
        variables.iter().for_each(|&variable| worker.call_primitive(site, &[variable]));
        let outcome = worker.leave_box(enclosing);
        fixture.race(|worker, thread| {
            for &variable in &variables[thread * LENGTH..][..LENGTH] {
                worker.bind(variable, Term::NIL);
                drain(worker);
            }
        });
        assert!(outcome.resolve().is_variable());
        fixture.worker.bind(variables[LENGTH * THREADS], Term::NIL);
        drain(&mut fixture.worker);
        assert_eq!(outcome.resolve(), Term::atom(Atom::SUCCEEDED));
    }
}

#[test]
fn workers_that_read_one_list_of_random_numbers_see_the_same() {
    let mut fixture = Fixture::new();
    let call = fixture.term("'$random_stream'(Numbers, 1000, 7)");
    let (goal, site) = (fixture.goal(call, 1), fixture.site("wait", 1, 1));
    fixture.worker.spawn(goal);
    drain(&mut fixture.worker);
    let (numbers, sums) = (fixture.term("Numbers"), Mutex::new(Vec::new()));
    fixture.race(|worker, _| {
        let (mut rest, mut sum) = (numbers, 0);
        for _ in 0..100 * LENGTH {
            let waiter: Option<Goal> =
                rest.resolve().is_variable().then(|| worker.new_goal(site, &[rest]));
            waiter.into_iter().for_each(|goal| worker.spawn(goal));
            (rest, sum) = loop {
                drain(worker);
                match rest.view() {
                    View::List(number, later) => break (later, sum + number.as_small().unwrap()),
                    _ => std::thread::yield_now(),
                }
            };
        }
        sums.lock().unwrap().push(sum);
    });
    let sums = sums.into_inner().unwrap();
    assert!(fixture.worker.machine.ending().is_none() && sums.iter().all(|&sum| sum == sums[0]));
}

#[test]
fn workers_that_make_one_atom_at_once_agree() {
    let (mut fixture, made) = (Fixture::new(), Mutex::new(Vec::new()));
    fixture.race(|worker, _| {
        let atoms = &worker.machine.atoms;
        let interned: Vec<Atom> =
            (0..10 * LENGTH).map(|index| atoms.intern(&format!("a{index}"))).collect();
        assert!(
            interned
                .iter()
                .enumerate()
                .all(|(index, &atom)| atoms.name(atom) == format!("a{index}"))
        );
        made.lock().unwrap().push(interned);
    });
    assert!(made.into_inner().unwrap().windows(2).all(|pair| pair[0] == pair[1]));
}
