//! Makes random *writers*: relations that add to a difference list as they walk down a list, and thread a number
//! through the closure that they are given. Now and then a body joins its parts in another order, or in a box, an
//! input comes late, or a closure is not known until it runs.

use fastrand::Rng;

use crate::generator::{QUERIES, with_main};

const FAMILIES: usize = 2;
/// A writer calls only itself and the earlier ones of its family.
const MEMBERS: usize = 3;

const HELPERS: &str = "
add(N, A, B) :- true | B := (A + N) mod 1000.
double(A, B) :- true | B := A * 2 mod 1000.
both(F, G, A, C) :- true | apply(F, [A, B]), apply(G, [B, C]).
odd(N) :- N mod 2 =:= 1 | true.
later(0, X, Value) :- true | X = Value.
later(N, X, Value) :- N > 0 | M := N - 1, later(M, X, Value).
after(Flag, X, Value) :- wait(Flag) | X = Value.
";

/// Goals that take the number from `S0` to `S1` and the list from `O0` to `O1`. `L` and `M` are their own.
const PARTS: &[&str] = &[
    "O0 = [S0|O1], S1 = S0",
    "[a, S0|O1] = O0, S1 := S0 + 1",
    "O0 = O1, apply(_F, [S0, S1])",
    "O1 = O0, call(both(_F, double, S0, S1))",
    "append([S0, b], O1, O0), S1 = S0",
    "maplist(_F, [S0, 2], L), append(L, O1, O0), foldl(add, L, S0, S1)",
    "include(odd, [S0, 3, 4], L), sort_by(_F, L, M), O0 = [M|O1], S1 = S0",
    "maplist(maplist(_F), [[S0], []], L), O0 = [L|O1], L = [[S1]|_]",
    "( S0 mod 2 =:= 0 -> O0 = [even|O1], apply(_F, [S0, S1]) ; O0 = O1, S1 = S0 )",
    "L = add(S0), apply(L, [5, S1]), O0 = [L|O1]",
];
/// With these the two ends of the list are no pair.
const SPOILERS: &[&str] = &[
    "call(O0 = [boxed|O1], succeeded), S1 = S0",
    "after(S0, O0, [late|O1]), S1 = S0",
    "wait(O0 = [S0|O1], S0, _), call(apply(_F, [S0, S1]), succeeded, _)",
];

struct Generator {
    random: Rng,
    variables: usize,
}

pub fn program(seed: u64) -> String {
    let mut generator = Generator { random: Rng::with_seed(seed), variables: 0 };
    let mut text = HELPERS.to_owned();
    text.extend((0..FAMILIES * MEMBERS).map(|index| generator.writer(index)));
    text.extend((0..QUERIES).map(|index| generator.query(index)));
    with_main(text)
}

impl Generator {
    fn one_in(&mut self, chances: usize) -> bool {
        self.random.usize(..chances) == 0
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("_V{}", self.variables)
    }

    fn call(&mut self, writer: usize, list: &str) -> String {
        let closure = self.pick(&["_F", "_F", "_F", "_F", "add(S0)", "both(_F, add(1))"]);
        let back = self.pick(&["O1", "O1", "O1", "[end|O1]"]);
        format!("w{writer}({list}, {closure}, S0, S1, O0, {back})")
    }

    /// With a `tail`, it may go on down that list.
    fn body(&mut self, writer: usize, tail: Option<&str>) -> String {
        let earlier = writer - writer % MEMBERS..writer;
        let mut parts = Vec::new();
        for _ in 0..self.random.usize(..4) {
            parts.push(match self.random.usize(..40) {
                0 => self.pick(SPOILERS).to_owned(),
                1..16 if !earlier.is_empty() => {
                    let (callee, list) =
                        (self.random.usize(earlier.clone()), self.pick(&["[]", "[S0]"]));
                    self.call(callee, list)
                }
                _ => self.pick(PARTS).to_owned(),
            });
        }
        for tail in tail.iter().cycle().take([1, 1, 1, 2][self.random.usize(..4)]) {
            let place =
                if self.one_in(3) { self.random.usize(..=parts.len()) } else { parts.len() };
            parts.insert(place, self.call(writer, tail));
        }
        let (mut number, mut list) = ("First".to_owned(), "Front".to_owned());
        let count = parts.len();
        for (index, part) in parts.iter_mut().enumerate() {
            let ends = ["Last", "Back"].map(str::to_owned);
            let [next, rest] = if index + 1 == count { ends } else { [self.fresh(), self.fresh()] };
            *part = part.replace('L', &self.fresh()).replace('M', &self.fresh());
            *part = part.replace("S0", &number).replace("S1", &next);
            *part = part.replace("O0", &list).replace("O1", &rest);
            (number, list) = (next, rest);
        }
        if self.one_in(6) {
            self.random.shuffle(&mut parts);
        }
        if count == 0 { "Front = Back, Last = First".to_owned() } else { parts.join(", ") }
    }

    fn writer(&mut self, index: usize) -> String {
        let clauses = [
            ("[]", "true", None),
            ("[X|Xs]", "X < 3", Some("Xs")),
            ("[X|Xs]", "X >= 3", Some("Xs")),
        ];
        let clause = |(list, guard, tail)| {
            let body = self.body(index, tail);
            format!("w{index}({list}, _F, First, Last, Front, Back) :- {guard} | {body}.\n")
        };
        clauses.map(clause).concat()
    }

    /// The term, or now and then a variable that gets it later.
    fn perhaps_late(&mut self, term: &str, goals: &mut Vec<String>) -> String {
        if !self.one_in(4) {
            return term.to_owned();
        }
        let (variable, flag) = (self.fresh(), self.fresh());
        goals.push(format!("after({flag}, [{variable}], [{term}])"));
        goals.push(format!("later({}, [{flag}], [go])", self.random.usize(..3)));
        variable
    }

    fn query(&mut self, index: usize) -> String {
        let mut goals = Vec::new();
        let mut list = "[]".to_owned();
        for _ in 0..self.random.usize(..3) {
            list = self.perhaps_late(&format!("[{}|{list}]", index % 6), &mut goals);
        }
        let closure = self.pick(&["double", "add(7)", "main:add(2)", "both(double, add(3))"]);
        let back = self.pick(&["[]", "[z]", "none"]);
        let [closure, number, back] =
            [closure, "1", back].map(|it| self.perhaps_late(it, &mut goals));
        let call =
            format!("w{}({list}, {closure}, {number}, N, L, {back})", index % (FAMILIES * MEMBERS));
        // The second of two equal calls finds its list made, or being made.
        goals.extend(std::iter::repeat_n(call, 1 + usize::from(self.one_in(4))));
        self.random.shuffle(&mut goals);
        format!("q{index}(R) :- true | R = N - L, {}.\n", goals.join(", "))
    }
}
