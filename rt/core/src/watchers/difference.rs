//! The first difference between two terms, which decides their order.

use lfcc_abi::layout::tag;

use super::{SHORT_WALK, shared_flag, watcher};
use crate::resume::Internal;
use crate::term::snapshots::Mark;
use crate::unify::Revisits;
use crate::{Allocate, Goal, Stop, Term, View, Worker};

/// Its arguments are the flag, the two whole terms, the address of the [`Order`], which looks like an
/// integer, and a list of the two sides of each pair that is yet to be compared.
pub(super) static WATCHER: Internal = watcher(watch, 5);

/// Compares two bound terms at the top. Unless that decides, it gives zero and queues the pairs of their
/// parts in [`Worker::pending`].
pub struct Order(pub fn(&mut Worker, Term, Term) -> Result<i64, Stop>);

enum Walked {
    Ended(Result<i64, Stop>),
    /// One of the pair is unbound. What comes after it is left pending.
    Blocked([Term; 2]),
}

impl Order {
    /// Compares from left to right, and gives the first answer that is not zero. Waits if the first place
    /// where the terms differ holds an unbound variable.
    #[inline(always)]
    pub fn compare(
        &'static self,
        worker: &mut Worker,
        left: Term,
        right: Term,
    ) -> Result<i64, Stop> {
        let fuel = worker.fuel;
        match self.walk(worker, left, right) {
            Walked::Ended(answer) => answer,
            Walked::Blocked(pair) if fuel - worker.fuel <= 2 * SHORT_WALK as i64 => {
                Err(worker.wait_for_any(&pair))
            }
            Walked::Blocked(pair) => Err(self.wait_for_watcher(worker, [left, right], pair)),
        }
    }

    #[inline(always)]
    fn walk(&self, worker: &mut Worker, left: Term, right: Term) -> Walked {
        let mut revisits = Revisits::default();
        worker.pending.clear();
        worker.pending.push((left, right));
        let snapshots = Mark::now();
        while let Some((left, right)) = worker.pending.pop() {
            snapshots.tidy();
            worker.charge(1);
            let (left, right) = (left.resolve(), right.resolve());
            let has_parts = matches!(left.tag(), tag::LIST | tag::STRUCTURE);
            if left == right || has_parts && revisits.again((left, right)) {
                continue;
            }
            if left.is_variable() || right.is_variable() {
                return Walked::Blocked([left, right]);
            }
            match self.0(worker, left, right) {
                Ok(0) => {}
                answer => return Walked::Ended(answer),
            }
        }
        Walked::Ended(Ok(0))
    }

    #[cold]
    fn wait_for_watcher(
        &'static self,
        worker: &mut Worker,
        whole: [Term; 2],
        pair: [Term; 2],
    ) -> Stop {
        let [left, right] = whole.map(Term::resolve);
        let work = [left, right, Term(std::ptr::from_ref(self) as u64)];
        let variable = pair[usize::from(pair[1].is_variable())];
        let flag = shared_flag(variable, &WATCHER, |arguments| arguments[1..4] == work)
            .unwrap_or_else(|| {
                let flag = worker.new_variable();
                post(worker, [flag, left, right, work[2], Term::NIL], pair);
                flag
            });
        worker.wait_for(flag)
    }
}

fn post(worker: &mut Worker, mut arguments: [Term; 5], pair: [Term; 2]) {
    for index in 0..worker.pending.len() {
        arguments[4] = worker.list(&<[Term; 2]>::from(worker.pending[index]), arguments[4]);
    }
    arguments[4] = worker.list(&pair, arguments[4]);
    super::post_watcher(worker, &WATCHER, &arguments, pair);
}

extern "C" fn watch(worker: &mut Worker, watcher: Goal) {
    let &[_, left, right, address, mut rest] = watcher.arguments() else { return };
    let Some(flag) = super::wanted_flag(worker, watcher) else { return };
    // SAFETY: `wait_for_watcher` stored the address of a static order.
    let order = unsafe { &*(address.0 as *const Order) };
    while let View::List(first, next) = rest.view()
        && let View::List(second, later) = next.view()
    {
        rest = later;
        match order.walk(worker, first, second) {
            Walked::Ended(Ok(0)) => {}
            Walked::Ended(_) => break,
            Walked::Blocked(pair) => return post(worker, [flag, left, right, address, rest], pair),
        }
    }
    super::raise_flag(worker, flag);
}
