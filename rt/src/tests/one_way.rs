//! `=>`, `ward/3` and `melt/2`: examples, and random cases against naive models.

use std::collections::BTreeMap;
use std::fmt;

use fastrand::Rng;
use lfcc_rt_core::{Allocate, Term, View, testing};

use super::{Fixture, check};

#[test]
fn one_way_unification_never_binds_the_left() {
    check(&[
        ("f(1, g(2)) => f(A, g(B))", "A = 1, B = 2"),
        ("f(_) => f(1)", "deadlock"),
        ("f(_, a) => f(1, b)", "failure"),
        ("f(_X, _X) => f(a, b)", "failure"),
        ("f(_X, _Y) => f(_Z, _Z)", "deadlock"),
        ("f(1, g(_X)) => f(_X, _)", "deadlock"),
        ("f(_X, _Y) => f(_Z, _Z), _X = _Y", ""),
        ("_X => [H|_], _X = [1,2]", "H = 1"),
        ("_L = f(_L, 1), _R = f(_R, A), _L => _R", "A = 1"),
    ]);
}

#[test]
fn a_ward_copies_until_it_is_released() {
    check(&[
        ("ward((_C, _D), (_A, _A), yes)", "deadlock"),
        ("ward(f(a), f(b), _)", "failure"),
        ("ward(_X, _Y, _), _Y = a, _X = b", "failure"),
        ("ward(_X, _Y, _C), _Y = a, _C = go", "deadlock"),
        ("ward(X, _Y, _C), _Y = a, _C = go, X = a", "X = a"),
        ("ward(_X, _Y, _C), _Y => [_A, _B], _X = [_V|_T], _T = [_V], _A == _B, _C = go", ""),
        ("ward(f(_X, _Y), f(a, b), _), _X = _Y", "failure"),
        ("ward(f(_X, a), f(_, _X), _), _X = b", "failure"),
        ("ward(_X, _Y, _C), _X = f(_X, V), _Y = f(f(_, W), _), _C = go, V = 1", "V = 1, W = 1"),
        ("ward(f(C), Y, C), C = go", "C = go, Y = f(go)"),
    ]);
}

#[test]
fn melting_gives_new_variables() {
    check(&[
        ("melt(f('$VAR'(0), ['$VAR'(1)|'$VAR'(0)]), f(1, [2|T]))", "T = 1"),
        ("melt(_C, f(1, A)), _C = f('$VAR'(7), _D), _D = '$VAR'(7)", "A = 1"),
        ("melt('$quote'('$VAR'(0)), _T), _T =.. [_, N]", "N = 0"),
        ("melt('$quote'('$quote'('$VAR'(0))), '$quote'(a))", ""),
        ("_C = f(_C, '$VAR'(0)), melt(_C, f(f(_, A), 1))", "A = 1"),
    ]);
}

/// Feeds elements through a ward one at a time, and gives the words allocated and the bytes retained.
fn feed(count: usize, element: impl Fn(&mut Fixture) -> Term) -> (usize, usize) {
    let mut fixture = Fixture::new();
    fixture.run("_Tail = _, _Shared = _");
    let call = fixture.term("ward(_Tail, _, _)");
    let goal = fixture.goal(call, 1);
    fixture.worker.spawn(goal);
    let mut allocated = 0;
    for _ in 0..count {
        testing::collect(&mut fixture.worker);
        let (head, rest) = (element(&mut fixture), fixture.worker.new_variable());
        let cell = fixture.worker.cons(head, rest);
        let tail = std::mem::replace(&mut fixture.worker.machine.heap().roots[0], rest);
        assert!(fixture.worker.unify(tail, cell));
        testing::schedule(&mut fixture.worker);
        allocated += fixture.worker.nursery_bytes();
    }
    assert!(fixture.worker.machine.ending().is_none());
    (allocated, fixture.worker.machine.heap().retained())
}

#[test]
fn a_stream_is_copied_once_and_not_kept() {
    let open = |fixture: &mut Fixture| fixture.term("f(_, _, _Shared)");
    assert!(feed(800, open).0 < 5 * feed(200, open).0);
    let closed = |fixture: &mut Fixture| fixture.term("f(a, _Shared)");
    assert!(feed(800, closed).1 < 2 * feed(200, closed).1);
}

#[derive(Clone, PartialEq, Debug)]
enum Tree {
    Variable(u32),
    Node(char, Vec<Tree>),
}

impl fmt::Display for Tree {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Tree::Variable(number) => write!(out, "_V{number}"),
            Tree::Node(name, parts) if parts.is_empty() => write!(out, "{name}"),
            Tree::Node(name, parts) => {
                let parts: Vec<String> = parts.iter().map(Tree::to_string).collect();
                write!(out, "{name}({})", parts.join(","))
            }
        }
    }
}

impl Tree {
    fn random(random: &mut Rng, variables: std::ops::Range<u32>, depth: u32) -> Tree {
        match random.u32(..if depth == 0 { 5 } else { 12 }) {
            0..4 => Tree::Variable(random.u32(variables)),
            4 => Tree::Node(random.char('a'..='b'), Vec::new()),
            _ => Tree::Node(
                'f',
                (0..2).map(|_| Tree::random(random, variables.clone(), depth - 1)).collect(),
            ),
        }
    }

    fn map(&self, change: &mut impl FnMut(u32) -> Tree) -> Tree {
        match self {
            Tree::Variable(number) => change(*number),
            Tree::Node(name, parts) => {
                Tree::Node(*name, parts.iter().map(|part| part.map(change)).collect())
            }
        }
    }

    fn variables(&self) -> Vec<u32> {
        let mut found = Vec::new();
        self.map(&mut |number| {
            found.push(number);
            Tree::Variable(number)
        });
        found
    }

    /// Numbers the variables by first occurrence.
    fn canonical(&self) -> Tree {
        let order = self.variables();
        self.map(&mut |number| {
            Tree::Variable(order.iter().position(|&it| it == number).unwrap() as u32)
        })
    }

    fn of(fixture: &Fixture, term: Term, seen: &mut Vec<Term>) -> Tree {
        match term.view() {
            View::Variable(variable) => {
                seen.push(variable);
                Tree::Variable(seen.iter().position(|&it| it == variable).unwrap() as u32)
            }
            View::Atom(name) | View::Structure(name, _) => Tree::Node(
                fixture.worker.machine.atoms.name(name).chars().next().unwrap(),
                term.resolve().arguments().iter().map(|&it| Tree::of(fixture, it, seen)).collect(),
            ),
            _ => unreachable!("the cases hold only atoms and structures"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Debug)]
enum Fault {
    Fails,
    Waits,
    /// The models have only finite terms, so the case is dropped.
    Cyclic,
}

#[derive(Clone, Default)]
struct Bindings(BTreeMap<u32, Tree>);

impl Bindings {
    fn apply(&self, tree: &Tree) -> Tree {
        tree.map(&mut |number| {
            self.0.get(&number).map_or(Tree::Variable(number), |it| self.apply(it))
        })
    }

    fn unify(&mut self, left: &Tree, right: &Tree) -> Result<(), Fault> {
        match (self.apply(left), self.apply(right)) {
            (left, right) if left == right => Ok(()),
            (value, Tree::Variable(number)) | (Tree::Variable(number), value) => {
                let is_finite = !value.variables().contains(&number);
                is_finite.then(|| _ = self.0.insert(number, value)).ok_or(Fault::Cyclic)
            }
            (Tree::Node(name, lefts), Tree::Node(other, rights)) if name == other => {
                lefts.iter().zip(&rights).try_for_each(|(left, right)| self.unify(left, right))
            }
            _ => Err(Fault::Fails),
        }
    }

    /// Records the variables of the left, unifies, and undoes it if one of them was bound.
    fn one_way(&mut self, left: &Tree, right: &Tree) -> Result<(), Fault> {
        let (recorded, mut trial) = (self.apply(left).variables(), self.clone());
        trial.unify(left, right)?;
        if recorded.iter().any(|number| trial.0.contains_key(number)) {
            return Err(Fault::Waits);
        }
        *self = trial;
        Ok(())
    }

    /// Unifies the right with a new copy of the whole left.
    fn ward(&mut self, left: &Tree, right: &Tree, step: u32) -> Result<(), Fault> {
        let copy = self.apply(left).map(&mut |number| Tree::Variable(number + 100 * (step + 1)));
        self.unify(&copy, right).and(Err(Fault::Waits))
    }
}

/// Starts the goal, makes random bindings, and after each compares the outcome and every variable with
/// the model's. `_V0` to `_V4` are on the left; `right_from` is the first variable on the right.
fn compare(seed: u64, right_from: u32, release: Option<u32>) -> Option<Result<(), Fault>> {
    let (random, mut fixture) = (&mut Rng::with_seed(seed), Fixture::new());
    let (left, right) = (Tree::random(random, 0..5, 2), Tree::random(random, right_from..10, 2));
    let all = Tree::Node('v', (0..10).map(Tree::Variable).collect());
    let (mut model, mut state) = (Bindings::default(), Err(Fault::Waits));
    let mut history = Vec::new();
    for step in 0..6 {
        let goal = match release {
            None if step == 0 => format!("{left} => {right}"),
            Some(_) if step == 0 => format!("ward({left}, {right}, _C)"),
            Some(release) if step == release => "_C = go".to_owned(),
            _ => {
                let side = if random.u32(..3) == 0 { right_from..10 } else { 0..5 };
                let variable = Tree::Variable(random.u32(side.clone()));
                let value = Tree::random(random, side, 1);
                model.unify(&variable, &value).ok()?;
                format!("{variable} = {value}")
            }
        };
        if state.is_err() {
            state = match release {
                Some(release) if step < release => model.ward(&left, &right, step),
                _ => model.one_way(&left, &right),
            };
        }
        let expected = match state {
            Ok(()) => "",
            Err(Fault::Waits) => "deadlock",
            Err(Fault::Fails) => "failure",
            Err(Fault::Cyclic) => return None,
        };
        let outcome = fixture.run(&goal);
        history.push(goal);
        assert_eq!(outcome.split(':').next().unwrap(), expected, "seed {seed}: {history:?}");
        if state == Err(Fault::Fails) {
            break;
        }
        testing::collect(&mut fixture.worker);
        let term = fixture.term(&all.to_string());
        let found = Tree::of(&fixture, term, &mut Vec::new());
        assert_eq!(found, model.apply(&all).canonical(), "seed {seed}: {history:?}");
    }
    Some(state)
}

#[track_caller]
fn covers_every_outcome(outcomes: Vec<Result<(), Fault>>) {
    for outcome in [Ok(()), Err(Fault::Waits), Err(Fault::Fails)] {
        assert!(outcomes.iter().filter(|&&it| it == outcome).count() >= 10, "few of {outcome:?}");
    }
}

#[test]
fn one_way_unification_agrees_with_its_model() {
    covers_every_outcome((0..1000).filter_map(|seed| compare(seed, 3, None)).collect());
}

#[test]
fn a_ward_agrees_with_its_model() {
    let cases = (0..1000).filter_map(|seed| compare(seed, 5, Some(1 + seed as u32 % 6)));
    covers_every_outcome(cases.collect());
}
