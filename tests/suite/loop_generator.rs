//! Makes random loops and recursions over numbers, of the kinds that get code of their own: folds,
//! filters, partitions, merges, trees of calls and small helpers. Their data is meant to defeat that
//! code now and then, with large integers, floats, and elements or tails that are bound late.
//!
//! Each query has relations of its own, so that the floats of one do not colour the others.

use fastrand::Rng;

use crate::generator::{EDGES, QUERIES, SMALL, with_main};

const DIVISORS: &[&str] =
    &["1", "2", "3", "7", "-3", "65537", "4294967295", "4294967296", "1152921504606846976"];
const FLOATS: &[&str] = &["0.5", "-1.25", "3.0", "0.0", "1.0e10", "9007199254740992.0"];
const OPPOSITES: &[[&str; 2]] = &[["<", ">="], [">", "=<"], ["=<", ">"], ["=:=", "=\\="]];

/// `@` stands for the query's number, `~` and `^` for opposite comparisons, and `{A B}` for an
/// expression over those variables. `f@` takes two lists, a number and a divisor.
const FAMILIES: &[&str] = &[
    "f@([], _, A, _, R) :- true | R = A.
     f@([X|Xs], L, A, P, R) :- true | B := {X A P}, f@(Xs, L, B, P, R).",
    "f@([], _, A, _, R) :- true | R = A.
     f@([X|Xs], L, A, P, R) :- X ~ A | B := {X A}, f@(Xs, L, B, P, R).
     f@([X|Xs], L, A, P, R) :- X ^ A | f@(Xs, L, X, P, R).",
    "f@([], _, A, _, R) :- true | R = [A].
     f@([X|Xs], L, A, P, R) :- true | Y := {X A P}, R = [Y|T], f@(Xs, L, X, P, T).",
    "f@(Xs, _, A, _, R) :- true | R = Lo - Hi, g@(Xs, A, Lo, Hi).
     g@([], _, Lo, Hi) :- true | Lo = [], Hi = [].
     g@([X|Xs], A, Lo, Hi) :- X ~ A | Lo = [X|T], g@(Xs, A, T, Hi).
     g@([X|Xs], A, Lo, Hi) :- X ^ A | Y := {X A}, Hi = [Y|T], g@(Xs, A, Lo, T).",
    "f@([], Ys, _, _, R) :- true | R = Ys.
     f@([X|Xs], [], _, _, R) :- true | R = [X|Xs].
     f@([X|Xs], [Y|Ys], A, P, R) :- X ~ Y | R = s(X, X, T), f@(Xs, [Y|Ys], A, P, T).
     f@([X|Xs], [Y|Ys], A, P, R) :- X ^ Y | R = s(Y, A, T), f@([X|Xs], Ys, P, A, T).",
    "f@([], L, _, _, R) :- true | R = L.
     f@([X|Xs], L, A, P, R) :- true | R = [X|T], f@(Xs, L, A, P, T).",
    "f@(Xs, _, A, _, R) :- true | R = S - T, g@(Xs, A, S, T).
     g@([], _, S, T) :- true | S = [], T = [].
     g@([X|Xs], A, S, T) :- true | S = [X|U], g@(Xs, A, T, U).",
    "f@(_, _, A, P, R) :- true | g@(5, A, P, R).
     g@(N, A, _, R) :- N < 2 | R = A.
     g@(N, A, P, R) :- N >= 2 | M := N - 1, K := N - 2, B := {A P N}, g@(M, B, P, C), g@(K, A, P, D), R := {C D}.",
    "f@([], _, A, _, R) :- true | R = A.
     f@([X|Xs], L, A, P, R) :- true | g@(X, A, B), C := {B X}, f@(Xs, L, C, P, R).
     g@(X, A, B) :- X ~ A | B := {X A}.
     g@(X, A, B) :- X ^ A | B = A.",
    "f@([], _, A, _, R) :- true | R = A.
     f@([X|Xs], L, A, P, R) :- integer(X), Y := {X P}, Y ~ 3 | B := {A Y}, f@(Xs, L, B, P, R);
     f@([X|Xs], L, A, P, R) :- true | R = [X|T], f@(Xs, L, A, P, T).",
];

/// These take integers only.
const REMAINDERS: &[&str] = &[
    "f@([], _, _, _, R) :- true | R = [].
     f@([X|Xs], L, A, P, R) :- X mod P =:= 0 | f@(Xs, L, A, P, R).
     f@([X|Xs], L, A, P, R) :- X mod P =\\= 0 | R = [X|T], f@(Xs, L, A, P, T).",
    "f@([], _, A, _, R) :- true | R = [A].
     f@([X|Xs], L, A, P, R) :- true | B := (A * 3 + X) mod P, C := X rem P, R = [C|T], f@(Xs, L, B, P, T).",
    "f@([], _, A, _, R) :- true | R = A.
     f@([X|Xs], L, A, P, R) :- X > 0, X rem 2 =:= 0 | B := A + X / 2, f@(Xs, L, B, P, R);
     f@([X|Xs], L, A, P, R) :- X =< -1 | B := A - X mod 4 + X // 2, f@(Xs, L, B, P, R);
     f@([X|Xs], L, A, P, R) :- true | B := A + X + 1, f@(Xs, L, B, P, R).",
];

const HELPERS: &str = "
later@(0, X, Value) :- true | X = Value.
later@(N, X, Value) :- N > 0 | M := N - 1, later@(M, X, Value).
copy@([], Ys) :- true | Ys = [].
copy@([X|Xs], Ys) :- true | Ys = [X|T], copy@(Xs, T).
";

struct Generator {
    random: Rng,
    /// How many numbers in eight are floats.
    floats: usize,
    goals: Vec<String>,
}

pub fn program(seed: u64) -> String {
    let mut generator = Generator { random: Rng::with_seed(seed), floats: 0, goals: Vec::new() };
    with_main(
        (0..QUERIES).map(|index| generator.query().replace('@', &index.to_string())).collect(),
    )
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn number(&mut self) -> String {
        let is_float = self.random.usize(..8) < self.floats;
        let choices = if is_float {
            FLOATS
        } else if self.random.usize(..8) == 0 {
            EDGES
        } else {
            SMALL
        };
        self.pick(choices).to_owned()
    }

    /// None can overflow a float in the few turns that a loop makes.
    fn expression(&mut self, variables: &[&str], depth: usize) -> String {
        if depth == 0 {
            return if self.random.usize(..4) == 0 {
                self.number()
            } else {
                self.pick(variables).into()
            };
        }
        let shapes: &[&str] = match self.floats {
            0 => {
                &["(? + ?)", "(? - ?)", "(? * 3)", "(? / 2)", "(? mod 1000)", "max(?, ?)", "abs(?)"]
            }
            _ => &[
                "(? + ?)",
                "(? - ?)",
                "(? * 0.5)",
                "(? / 4)",
                "sqrt(abs(?))",
                "sin(?)",
                "min(?, ?)",
                "-(?)",
            ],
        };
        let shape = self.pick(shapes);
        let mut part = |letter| match letter {
            '?' => format!(" {}", self.expression(variables, depth - 1)),
            _ => letter.to_string(),
        };
        shape.chars().map(&mut part).collect()
    }

    /// The term, or now and then a variable that gets it in some other way.
    fn perhaps_late(&mut self, term: String) -> String {
        if self.random.usize(..8) > 0 {
            return term;
        }
        let variable = format!("_V{}", self.goals.len());
        self.goals.push(format!("later@({}, [{variable}], [{term}])", self.random.usize(..3)));
        variable
    }

    fn list(&mut self) -> String {
        let list = (0..self.random.usize(..9)).fold("[]".to_owned(), |tail, _| {
            let number = self.number();
            let cell = format!("[{}|{tail}]", self.perhaps_late(number));
            self.perhaps_late(cell)
        });
        let copy = format!("_V{}", self.goals.len());
        self.goals.push(format!("copy@({list}, {copy})"));
        if self.random.bool() { copy } else { list }
    }

    fn query(&mut self) -> String {
        self.floats = [0, 0, 0, 3, 8, 8][self.random.usize(..6)];
        let takes_remainders = self.floats == 0 && self.random.usize(..3) == 0;
        let [holds, fails] = OPPOSITES[self.random.usize(..OPPOSITES.len())];
        let family = self.pick(if takes_remainders { REMAINDERS } else { FAMILIES });
        let mut text = String::new();
        for (index, piece) in
            family.replace('~', holds).replace('^', fails).split(['{', '}']).enumerate()
        {
            let depth = self.random.usize(1..3);
            text += &match index % 2 {
                0 => piece.to_owned(),
                _ => self.expression(&piece.split(' ').collect::<Vec<_>>(), depth),
            };
        }
        for result in ["A", "B", "C"] {
            let (first, second, number) = (self.list(), self.list(), self.number());
            let divisor = if self.floats == 8 { self.number() } else { self.pick(DIVISORS).into() };
            let [number, divisor] = [number, divisor].map(|term| self.perhaps_late(term));
            self.goals.push(format!("f@({first}, {second}, {number}, {divisor}, {result})"));
        }
        self.random.shuffle(&mut self.goals);
        let goals = std::mem::take(&mut self.goals).join(", ");
        format!("{text}{HELPERS}q@(R) :- true | R = [A, B, C], {goals}.\n")
    }
}
