//! Generated programs in AKL give the answers of their twins in Prolog and in GHC, in every mode.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use libtest_mimic::Trial;

use crate::coupling::swipl;
use crate::support::{self, MODES};

const SEEDS: std::ops::Range<u64> = 0..12;
const RELATIONS: usize = 14;
/// A bound on the work of one call, which keeps the searches short.
const MOST_COST: usize = 600;

pub fn trials() -> Vec<Trial> {
    let trial = |name: &str, test: fn(u64)| {
        Trial::test(format!("search::{name}"), move || {
            SEEDS.for_each(test);
            Ok(())
        })
    };
    vec![
        trial("native_code_agrees_with_the_interpreter", modes_agree),
        trial("solutions_are_those_of_prolog", prolog_agrees).with_ignored_flag(swipl().is_none()),
        trial("flat_ghc_means_the_same", ghc_agrees),
    ]
}

/// Relations from one integer below 4 to others. Prolog's goals are in the order of the data, and AKL's in any.
struct Twins {
    random: Rng,
    costs: Vec<usize>,
    akl: String,
    prolog: String,
}

impl Twins {
    fn new(seed: u64) -> Twins {
        let facts = "p0(_, 0).\np0(1, 2).\np0(X, X).\np0(3, 1).\n";
        let (akl, prolog) = (format!(":- akl(agents).\n{facts}"), facts.to_owned());
        let mut twins = Twins { random: Rng::with_seed(seed), costs: vec![4], akl, prolog };
        (1..RELATIONS).for_each(|index| twins.add_relation(index));
        twins
    }

    fn add_relation(&mut self, index: usize) {
        let (is_conditional, mut total) = (self.random.bool(), 0);
        for clause in (0..self.random.usize(1..=3)).rev() {
            let mut cost = 1;
            let guard = match self.random.u8(..3) {
                0 => ["true", "true"].map(String::from),
                _ if is_conditional && clause == 0 => ["true", "true"].map(String::from),
                _ => {
                    let goals = [self.step("_In", "_G", &mut cost), self.test("_G")];
                    self.conjoin(goals.into())
                }
            };
            let mut goals =
                vec![self.step("_In", "_Mid", &mut cost), self.step("_Mid", "Out", &mut cost)];
            goals.extend(self.random.bool().then(|| self.test("_Mid")));
            let body = self.conjoin(goals);
            let [operator, cut] = if is_conditional { ["->", ", !,"] } else { ["?", ","] };
            self.akl += &format!("p{index}(_In, Out) :- {} {operator} {}.\n", guard[0], body[0]);
            self.prolog += &format!("p{index}(_In, Out) :- {}{cut} {}.\n", guard[1], body[1]);
            total += cost;
        }
        self.costs.push(total);
    }

    fn conjoin(&mut self, goals: Vec<[String; 2]>) -> [String; 2] {
        let (mut akl, prolog): (Vec<_>, Vec<_>) =
            goals.into_iter().map(|[akl, prolog]| (akl, prolog)).unzip();
        self.random.shuffle(&mut akl);
        [akl.join(", "), prolog.join(", ")]
    }

    fn test(&mut self, variable: &str) -> [String; 2] {
        let comparison = ["<", ">=", "=\\="][self.random.usize(..3)];
        let goal = format!("{variable} {comparison} {}", self.random.u8(1..4));
        [goal.clone(), goal]
    }

    fn step(&mut self, from: &str, to: &str, cost: &mut usize) -> [String; 2] {
        let (callee, constant) = (self.random.usize(..self.costs.len()), self.random.u8(..4));
        let kind = if *cost * self.costs[callee] > MOST_COST { 0 } else { self.random.u8(..6) };
        *cost *= if kind == 0 { 1 } else { self.costs[callee] };
        let (call, local) = (format!("p{callee}({from}"), format!("_Y{to}"));
        match kind {
            0 => [0, 1].map(|_| format!("{to} is ({from} + {constant}) mod 4")),
            1 => [
                format!("numberof({local}\\{call}, {local}), _N{to}), {to} is _N{to} mod 4"),
                format!("aggregate_all(count, {call}, _), _N{to}), {to} is _N{to} mod 4"),
            ],
            2 => [0, 1].map(|_| format!("( {call}, {constant}) -> {to} = 1 ; {to} = {from} )")),
            _ => [0, 1].map(|_| format!("{call}, {to})")),
        }
    }
}

/// What `goal` prints for a program, which must be the same in every mode.
fn answers(file: &Path, text: &str, goal: &str) -> String {
    fs::write(file, text).unwrap();
    let executable = file.with_extension("");
    let built =
        support::finish(support::lfcc().arg(file).args(["--goal", goal, "-o"]).arg(&executable));
    assert!(built.status.success(), "{}\n{text}", built.stderr);
    let printed = MODES.map(|mode| {
        let mut command = if mode.native { support::command(&executable) } else { support::lfcc() };
        if !mode.native {
            command.args(["run", "--interpret", "--goal", goal]).arg(file);
        }
        let run = support::finish(command.envs(mode.stress.then_some(("LF_STRESS", "1"))));
        assert!(run.status.success(), "{mode:?}: {}\n{text}", run.stderr);
        run.stdout
    });
    assert!(printed.iter().all(|it| *it == printed[0]), "{printed:#?}\n{text}");
    printed[0].clone()
}

fn for_each_relation(goal: impl Fn(usize) -> String) -> String {
    (0..RELATIONS).map(goal).collect::<Vec<_>>().join(", ")
}

fn bag(index: usize, list: &str) -> String {
    format!(
        "bagof(_S\\(_I, _O : (_S = (_I-_O)-0, p{index}(_I, _O), member(_I, [0,1,2,3]))), {list})"
    )
}

/// The order of the solutions counts too.
fn modes_agree(seed: u64) {
    let (folder, twins) = (support::scratch(), Twins::new(seed + SEEDS.end));
    let goal = for_each_relation(|index| bag(index, &format!("L{index}")));
    let printed = answers(&folder.path().join("search.akl"), &twins.akl, &goal);
    assert_eq!(printed.lines().count(), RELATIONS);
}

fn prolog_agrees(seed: u64) {
    let (folder, twins) = (support::scratch(), Twins::new(seed));
    let goal = for_each_relation(|index| {
        format!("{}, keysort(_B{index}, L{index})", bag(index, &format!("_B{index}")))
    });
    let printed = answers(&folder.path().join("search.akl"), &twins.akl, &goal);
    let file = folder.path().join("twin.pl");
    fs::write(&file, &twins.prolog).unwrap();
    let goal = for_each_relation(|index| {
        format!(
            "findall((I-O)-0, (member(I, [0,1,2,3]), p{index}(I, O)), B{index}), \
             msort(B{index}, L{index}), write('L{index} = '), write(L{index}), nl"
        )
    });
    let mut prolog = support::command(swipl().unwrap());
    let expected = support::finish(prolog.args(["-q", "-g", &goal, "-t", "halt"]).arg(file));
    assert_eq!(printed, expected.stdout, "{}", twins.akl);
}

/// Relations that rewrite trees, whose goals come in any order and so wait for each other.
fn ghc_agrees(seed: u64) {
    let (mut random, mut text) = (Rng::with_seed(seed), String::new());
    for index in 0..RELATIONS {
        let [left, right, last] = [(); 3].map(|()| random.usize(..=index));
        let mut goals = vec![format!("t{left}(X, A)"), format!("t{right}(Y, B)")];
        goals.push(match random.u8(..3) {
            0 if last < index.min(3) => format!("t{last}(f(A, B), R)"),
            1 => "R = f(B, A)".to_owned(),
            _ => "R = f(A, B)".to_owned(),
        });
        random.shuffle(&mut goals);
        let (limit, leaf) = (random.u8(..4), random.u8(..4));
        text += &format!(
            "t{index}(f(X, Y), R) :- true | {}.\n\
             t{index}(leaf(N), R) :- N < {limit} | R = leaf({leaf}).\n\
             t{index}(leaf(N), R) :- N >= {limit} | R = leaf(N).\n",
            goals.join(", ")
        );
    }
    let goal = for_each_relation(|index| format!("t{index}(_T, R{index})"))
        + ", t0(f(f(leaf(0), leaf(1)), f(leaf(2), f(leaf(3), leaf(0)))), _T)";
    let folder = support::scratch();
    let [ghc, akl] =
        ["trees.ghc", "trees.akl"].map(|name| answers(&folder.path().join(name), &text, &goal));
    assert_eq!(akl, ghc, "{text}");
}
