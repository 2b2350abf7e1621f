//! `ward(L, R, C)`: passes a copy of `L` into `R` until `C` is bound, and then is `L => R`.
//!
//! `R` is unified with a copy of `L` in which each unbound variable has a new one, its *shadow*. After
//! that the ward keeps neither side, but only a [`LINK`] goal for each such pair. When the variable is
//! bound, its link treats the value and the shadow as the ward treated `L` and `R`, so each part of a
//! stream is copied once. The shadow of a variable that comes again is found among its waiters.
//!
//! Each link owns a stretch of one open list, which it hands on to the links that it makes. When `C` is
//! bound the links write their pairs there, and what is left of `L => R` is `Variables => Shadows`.
//!
//! With several workers this relies on three things. Goal records stay in place and keep their arguments
//! until a collection. A link that misses a binding is woken by it, and a pair that is reported late
//! is still judged by `=>`. Of two workers that add a waiter to one variable and then read its list,
//! at least one sees the other's.

use lfcc_abi::layout::Descriptor;
use lfcc_rt_core::mutable::Mutable;
use lfcc_rt_core::resume::{Internal, internal};
use lfcc_rt_core::suspension::waiters_of;
use lfcc_rt_core::unify::{Revisits, push_arguments, same_shape};
use lfcc_rt_core::{Allocate, Goal, Site, Step, Stop, Term, Worker, path};
use rustc_hash::FxHashMap;

use super::one_way::one_way;
use super::rebuild::{Part, rebuild};

/// A link that lies under more waiters than this is repeated on top, so no search passes them twice.
const NEARBY: usize = 16;

/// Waits for its variable and for `C`. Its arguments are the [`Ward`], the variable, the shadow, and
/// the two ends of its stretch of the list.
static LINK: Internal = internal(follow, 5, Descriptor::HIDDEN);
/// Waits for `C` and then for the whole list. Its arguments are `C`, the list, and the three
/// arguments of the goal that stands for the ward in reports, which it binds.
static GATHER: Internal = internal(gather, 5, Descriptor::HIDDEN);
/// Stands in for the place in the source if a ward has none.
static UNPLACED: Internal = internal(resume_unplaced, 3, Descriptor::HIDDEN);

/// Holds `C` and the place of the call. Its address tells wards apart.
#[derive(Clone, Copy)]
struct Ward(Mutable);

impl Ward {
    fn new(worker: &mut Worker, control: Term, site: &'static Site) -> Ward {
        Ward(Mutable::new(worker, site, [control, Term::NIL]))
    }

    fn control(self) -> Term {
        self.0.get(0).resolve()
    }

    fn site(self) -> &'static Site {
        self.0.site()
    }

    /// The shadows in this ward's links on a variable, each with the number of waiters above it. The
    /// search ends early if the variable is bound meanwhile.
    fn shadows(self, variable: Term) -> impl Iterator<Item = (usize, Term)> {
        waiters_of(variable).enumerate().filter_map(move |(depth, goal)| {
            let is_link = goal.is(&LINK) && goal.arguments()[..2] == [self.0.term(), variable];
            is_link.then(|| (depth, goal.arguments()[2]))
        })
    }
}

/// If the goal is a link: the place of its ward, its variable and the shadow of that.
pub(crate) fn shadowing(goal: Goal) -> Option<(&'static Site, Term, Term)> {
    let arguments = goal.arguments();
    goal.is(&LINK).then(|| (Ward(Mutable::of(arguments[0])).site(), arguments[1], arguments[2]))
}

pub fn ward(worker: &mut Worker, arguments: &[Term]) -> Step {
    let control = arguments[2].resolve();
    if !control.is_variable() {
        return one_way(worker, arguments);
    }
    let site = worker.site.unwrap_or(UNPLACED.descriptor());
    let ward = Ward::new(worker, control, site);
    let pairs = worker.new_variable();
    if !Transfer::new(ward, true).run(worker, arguments[0], arguments[1], [pairs, Term::NIL]) {
        return Err(Stop::Fail);
    }
    let [variables, shadows, gathered] = [(); 3].map(|()| worker.new_variable());
    let rest = worker.new_goal(site, &[variables, shadows, gathered]);
    worker.suspend_on(rest, gathered);
    let goal =
        worker.new_goal(GATHER.descriptor(), &[control, pairs, variables, shadows, gathered]);
    worker.suspend_on(goal, control);
    Ok(())
}

extern "C" fn resume_unplaced(worker: &mut Worker, goal: Goal) {
    worker.forget_noted(0);
    if let Err(stop) = one_way(worker, goal.arguments()) {
        let goal = worker.new_goal(goal.descriptor(), goal.arguments());
        worker.halt(goal, stop);
    }
}

extern "C" fn follow(worker: &mut Worker, link: Goal) {
    let &[ward, variable, shadow, front, back] = link.arguments() else { return };
    let ward = Ward(Mutable::of(ward));
    if !ward.control().is_variable() {
        let pair = worker.cons(variable, shadow);
        let stretch = worker.cons(pair, back);
        worker.unify(front, stretch);
    } else if !Transfer::new(ward, false).run(worker, variable, shadow, [front, back]) {
        let goal = worker.new_goal(ward.site(), &[variable, shadow, ward.control()]);
        worker.fail(goal);
    }
}

extern "C" fn gather(worker: &mut Worker, goal: Goal) {
    let &[control, pairs, variables, shadows, gathered] = goal.arguments() else { return };
    worker.forget_noted(0);
    if let Err(stop) = worker.bound(control).and_then(|_| worker.whole_list(pairs)) {
        let goal = worker.new_goal(goal.descriptor(), goal.arguments());
        return worker.halt(goal, stop);
    }
    let pairs = path::elements(pairs).expect("the links leave a list");
    for (side, result) in [variables, shadows].into_iter().enumerate() {
        let terms: Vec<Term> = pairs.iter().map(|pair| pair.resolve().arguments()[side]).collect();
        let list = worker.list(&terms, Term::NIL);
        worker.unify(result, list);
    }
    worker.unify(gathered, control);
}

/// One step of a ward: passing on a part of `L`.
struct Transfer {
    ward: Ward,
    /// Whether the ward has no links yet, so that there are none to search for.
    is_first: bool,
    /// The variables of `L` that this step has met.
    shadows: FxHashMap<Term, Term>,
    /// The pairs that need a link.
    unlinked: Vec<(Term, Term)>,
    /// The pairs that this step has made while other links could run.
    contested: Vec<(Term, Term)>,
}

impl Transfer {
    fn new(ward: Ward, is_first: bool) -> Transfer {
        Transfer {
            ward,
            is_first,
            shadows: FxHashMap::default(),
            unlinked: Vec::new(),
            contested: Vec::new(),
        }
    }

    /// False if the two sides cannot be unified.
    fn run(mut self, worker: &mut Worker, left: Term, right: Term, stretch: [Term; 2]) -> bool {
        let copy = self.copy(worker, left);
        if !self.unify(worker, copy, right) {
            return false;
        }
        let [mut front, back] = stretch;
        self.link_all(worker, &mut front);
        // A worker that ran another link of the ward may have given a variable a second shadow.
        for (variable, shadow) in std::mem::take(&mut self.contested) {
            let rival = self.ward.shadows(variable).find(|&(_, other)| other != shadow);
            if rival.is_some_and(|(_, rival)| !self.unify(worker, rival, shadow)) {
                return false;
            }
        }
        self.link_all(worker, &mut front);
        worker.unify(front, back)
    }

    /// Each new link takes a stretch of the list from `front`.
    fn link_all(&mut self, worker: &mut Worker, front: &mut Term) {
        for (variable, shadow) in self.unlinked.drain(..) {
            let end = worker.new_variable();
            let arguments =
                [self.ward.0.term(), variable, shadow, std::mem::replace(front, end), end];
            let link = worker.new_goal(LINK.descriptor(), &arguments);
            let control = self.ward.control();
            if control.is_variable() {
                worker.forget_noted(0);
                worker.wait_for_any(&[variable, control]);
                worker.suspend(link);
            } else {
                worker.spawn(link);
            }
        }
    }

    fn copy(&mut self, worker: &mut Worker, term: Term) -> Term {
        if is_ground(worker, term) {
            return term;
        }
        rebuild(worker, term, |worker, part| {
            if !part.is_variable() {
                return Part::Entered(part);
            }
            Part::Replaced(self.shadow(part).unwrap_or_else(|| {
                let shadow = worker.new_variable();
                self.shadows.insert(part, shadow);
                self.unlinked.push((part, shadow));
                self.contested
                    .extend((!self.is_first || worker.is_shared()).then_some((part, shadow)));
                shadow
            }))
        })
    }

    /// The shadow of a resolved term, if it is a variable of `L` that has one.
    fn shadow(&mut self, term: Term) -> Option<Term> {
        let known = term.is_variable().then(|| self.shadows.get(&term).copied())?;
        if known.is_some() || self.is_first {
            return known;
        }
        let (depth, shadow) = self.ward.shadows(term).next()?;
        self.shadows.insert(term, shadow);
        self.unlinked.extend((depth > NEARBY).then_some((term, shadow)));
        Some(shadow)
    }

    fn is_protected(&mut self, term: Term) -> bool {
        self.shadow(term).is_some()
    }

    /// Unifies two parts of the right side. A variable of `L` may occur there too, and must not be
    /// bound, so its shadow takes its place.
    fn unify(&mut self, worker: &mut Worker, first: Term, second: Term) -> bool {
        let (mut pending, mut revisits) = (vec![(first, second)], Revisits::default());
        while let Some((first, second)) = pending.pop() {
            worker.charge(1);
            let [first, second] = [first, second].map(|term| {
                let term = term.resolve();
                let shadow = self.shadow(term).map(Term::resolve);
                shadow.filter(|&shadow| !self.is_protected(shadow)).unwrap_or(term)
            });
            if first == second {
            } else if self.is_protected(first) {
                self.unlinked.push((first, second));
            } else if self.is_protected(second) {
                self.unlinked.push((second, first));
            } else if first.is_variable() || second.is_variable() {
                if !worker.unify(first, second) {
                    return false;
                }
            } else if !same_shape(first, second) {
                return false;
            } else if !revisits.again((first, second)) {
                push_arguments(&mut pending, first, second);
            }
        }
        true
    }
}

/// Much faster than a copy that changes nothing, since it keeps no table.
fn is_ground(worker: &mut Worker, term: Term) -> bool {
    let (mut unvisited, mut revisits) = (Vec::new(), Revisits::default());
    let mut parts = std::slice::from_ref(&term);
    loop {
        worker.charge(1);
        for part in parts.iter().rev().map(|part| part.resolve()) {
            if part.is_variable() {
                return false;
            }
            if !part.arguments().is_empty() && !revisits.again(part) {
                unvisited.push(part);
            }
        }
        let Some(next) = unvisited.pop() else { return true };
        parts = next.arguments();
    }
}
