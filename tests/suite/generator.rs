//! Makes random programs that succeed with the same output under every schedule.
//!
//! - They terminate: a relation calls only earlier ones, or itself on the tail of its first input.
//! - They never fail: a last clause after `;` takes anything, and bodies compute only with integers.
//! - They never deadlock: every variable has a producer that depends on earlier variables alone.
//!   The goals are then shuffled, and some bindings are delayed, so that consumers suspend.
//! - They are confluent: clauses of one group either exclude each other, or overlap and share a
//!   body. Other overlaps lie across a `;`.
//!
//! A deep program also calls relations in its guards, and wraps calls in meta-calls.

use fastrand::Rng;

pub const QUERIES: usize = 60;
const RELATIONS: usize = 16;
/// The most reductions, roughly, that one clause may start; this also bounds the size of answers.
const BUDGET: usize = 24;

pub const SMALL: &[&str] = &["0", "1", "2", "3", "-1", "7"];
pub const EDGES: &[&str] = &[
    "1152921504606846975",
    "1152921504606846976",
    "-1152921504606846976",
    "9223372036854775807",
    "-9223372036854775808",
    "1073741824",
    "4294967296",
];
const OTHER_CONSTANTS: &[&str] = &["a", "b", "[]", "1.5", "\"s\""];
const COMPARISONS: &[(&str, &str)] = &[("<", ">="), (">", "=<"), ("=:=", "=\\=")];
const TYPES: &[&str] = &["integer", "atom", "atomic", "compound", "number", "wait", "ground"];
/// Patterns of which no two match one term; each `?` stands for any pattern.
const EXCLUSIVE: &[&str] =
    &["[]", "[?|?]", "a", "b", "0", "1", "2", "3", "1.5", "f(?)", "g(?, ?)", "1152921504606846976"];

const PRELUDE: &str = "\
later(0, X, Value) :- true | X = Value.
later(N, X, Value) :- N > 0 | M := N - 1, later(M, X, Value).
after(Signal, X, Value) :- wait(Signal) | X = Value.
halves(X, Y, A, B) :- true | A = g(X, _), B = g(_, Y).
spin :- true | spin.
simple(X) :- atomic(X) | true.
simple(f(X)) :- simple(X) | true.
has_integer(X) :- integer(X) | true.
has_integer([X|_]) :- has_integer(X) | true.
has_integer([_|X]) :- has_integer(X) | true.
has_integer(g(X, _)) :- true | has_integer(X).
";

#[derive(Clone, Copy)]
struct Signature {
    inputs: usize,
    outputs: usize,
    cost: usize,
}

/// The variables that a clause has so far. All of them become ground in the end.
#[derive(Clone, Default)]
struct Scope {
    terms: Vec<String>,
    /// Those that are known to be integers.
    integers: Vec<String>,
}

struct Generator {
    random: Rng,
    deep: bool,
    relations: Vec<Signature>,
    variables: usize,
    /// Of the dearest clause of the relation that is being made.
    cost: usize,
}

pub fn program(seed: u64, deep: bool) -> String {
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        deep,
        relations: Vec::new(),
        variables: 0,
        cost: 0,
    };
    let mut text = PRELUDE.to_owned();
    for _ in 0..RELATIONS {
        text += &generator.relation();
    }
    for index in 0..QUERIES {
        text += &generator.query(index);
    }
    with_main(text)
}

/// Adds a `main` that prints the answer of each query on a line.
pub fn with_main(text: String) -> String {
    let calls = list((0..QUERIES).map(|index| format!("q{index}(R{index})")));
    let writes = list((0..QUERIES).map(|index| format!("writeq(q{index}(R{index})), nl")));
    text + &format!("main :- true | {calls}, outstream([{writes}]).\n")
}

fn list(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

impl Generator {
    fn one_in(&mut self, chances: usize) -> bool {
        self.random.usize(..chances) == 0
    }

    fn pick(&mut self, choices: &[impl AsRef<str>]) -> String {
        choices[self.random.usize(..choices.len())].as_ref().to_owned()
    }

    /// The underscore keeps singleton warnings away.
    fn fresh(&mut self) -> String {
        self.variables += 1;
        format!("_V{}", self.variables)
    }

    fn declare(&mut self, scope: &mut Scope) -> String {
        let variable = self.fresh();
        scope.terms.push(variable.clone());
        variable
    }

    fn integer(&mut self) -> String {
        let choices = if self.one_in(4) { EDGES } else { SMALL };
        self.pick(choices)
    }

    fn constant(&mut self) -> String {
        if self.one_in(3) { self.pick(OTHER_CONSTANTS) } else { self.integer() }
    }

    /// Replaces each `?` in `shape`.
    fn fill(&mut self, shape: &str, mut part: impl FnMut(&mut Self) -> String) -> String {
        shape.chars().map(|letter| if letter == '?' { part(self) } else { letter.into() }).collect()
    }

    fn term(&mut self, scope: &Scope, depth: usize) -> String {
        if depth > 0 && self.random.bool() {
            let shape = self.pick(&["f(?)", "g(?, ?)", "[?|?]", "[?, ?, ?]"]);
            self.fill(&shape, |this| this.term(scope, depth - 1))
        } else if scope.terms.is_empty() || self.one_in(4) {
            self.constant()
        } else {
            self.pick(&scope.terms)
        }
    }

    fn pattern(&mut self, scope: &mut Scope, depth: usize) -> String {
        match self.random.usize(..10) {
            0 if !scope.terms.is_empty() => self.pick(&scope.terms),
            1 => self.constant(),
            2 | 3 if depth > 0 => {
                let shape = self.pick(&["f(?)", "g(?, ?)", "[?|?]"]);
                self.fill(&shape, |this| this.pattern(scope, depth - 1))
            }
            _ => self.declare(scope),
        }
    }

    /// Only a `partial` expression may divide by zero.
    fn expression(&mut self, operands: &[String], depth: usize, partial: bool) -> String {
        if depth == 0 || self.one_in(4) {
            let constant = operands.is_empty() || self.one_in(3);
            return if constant { format!("({})", self.integer()) } else { self.pick(operands) };
        }
        let shape = match self.random.usize(..8) {
            0 => {
                format!("(? {} {})", self.pick(&["//", "mod", "rem"]), self.pick(&["2", "7", "-1"]))
            }
            1 if partial => self.pick(&["(? // ?)", "(? mod ?)"]),
            2 => self.pick(&["(- ?)", "abs(?)", "min(?, ?)", "max(?, ?)", "(? << 3)", "(? >> 1)"]),
            3 => self.pick(&["(? /\\ ?)", "(? \\/ ?)", "xor(?, ?)"]),
            _ => self.pick(&["(? + ?)", "(? - ?)", "(? * ?)"]),
        };
        self.fill(&shape, |this| this.expression(operands, depth - 1, partial))
    }

    fn guard(&mut self, scope: &mut Scope) -> Vec<String> {
        let mut tests = Vec::new();
        for _ in 0..self.random.usize(..3).min(scope.terms.len()) {
            let subject = self.pick(&scope.terms);
            tests.push(match self.random.usize(..7) {
                0 => format!("{}({subject})", self.pick(TYPES)),
                1 => {
                    format!("{subject} {} {}", self.pick(&["==", "\\=", "@<"]), self.term(scope, 1))
                }
                2 => {
                    let value = self.expression(&scope.terms, 2, true);
                    format!("{} := {value}", self.declare(scope))
                }
                3 => {
                    let (operator, _) = COMPARISONS[self.random.usize(..COMPARISONS.len())];
                    format!("{subject} {operator} {}", self.expression(&scope.terms, 1, true))
                }
                _ => {
                    scope.integers.push(subject.clone());
                    format!("integer({subject})")
                }
            });
        }
        while self.deep && self.one_in(3) {
            tests.push(self.deep_goal(scope));
        }
        tests
    }

    fn deep_goal(&mut self, scope: &mut Scope) -> String {
        let subject = self.term(scope, 1);
        let callee = self.random.usize(..self.relations.len());
        if callee + 1 < self.relations.len()
            && self.relations[callee].cost <= BUDGET / 3
            && self.random.bool()
        {
            return self.call(callee, None, scope);
        }
        match self.random.usize(..6) {
            0 => format!("simple({subject})"),
            1 => format!("has_integer({subject})"),
            2 => format!("not(has_integer({subject}))"),
            3 => format!("call(simple({subject}), {})", self.declare(scope)),
            4 => format!("later(3, {0}, {subject}), atomic({0})", self.declare(scope)),
            _ => format!(
                "ward({subject}, {0}, {1}), satisfy(has_integer({0}), {1})",
                self.fresh(),
                self.fresh()
            ),
        }
    }

    /// The same goal, perhaps inside a meta-call.
    fn wrap(&mut self, goal: String, earlier: &Scope) -> String {
        match if self.deep { self.random.usize(..8) } else { 7 } {
            0 => format!("satisfy({goal}, _)"),
            1 => format!("wait({goal}, {}, _)", self.term(earlier, 1)),
            2 => format!("call({goal}, succeeded)"),
            3 => format!("call({goal}, succeeded, _)"),
            _ => goal,
        }
    }

    /// A call of relation `index`, whose results join the scope.
    fn call(&mut self, index: usize, first: Option<&str>, scope: &mut Scope) -> String {
        let Signature { inputs, outputs, .. } = self.relations[index];
        let mut arguments: Vec<_> = (0..inputs).map(|_| self.term(scope, 1)).collect();
        if let Some(first) = first {
            arguments[0] = first.to_owned();
        }
        arguments.extend((0..outputs).map(|_| self.declare(scope)));
        format!("p{index}({})", list(arguments))
    }

    /// A goal that gives a new variable its value, now or later.
    fn binding(&mut self, scope: &mut Scope) -> String {
        let (value, other) = (self.term(scope, 2), self.term(scope, 0));
        let variable = self.declare(scope);
        match self.random.usize(..7) {
            0 => format!("{variable} = {value}"),
            1 => format!("later({}, {variable}, {value})", self.random.usize(..4)),
            2 => format!("after({other}, {variable}, {value})"),
            3 => format!("halves({value}, {other}, {variable}, {variable})"),
            4 => format!("after({other}, {variable}, {value}), {value} = {variable}"),
            _ => {
                let value = self.expression(&scope.integers, 2, false);
                scope.integers.push(variable.clone());
                format!("{variable} := {value}")
            }
        }
    }

    /// A body for the newest relation. With `tail` it recurses, and calls no other.
    fn body(&mut self, mut scope: Scope, tail: Option<&str>) -> String {
        let own = self.relations.len() - 1;
        let (mut goals, mut cost) = (Vec::new(), 1);
        for _ in 0..self.random.usize(..4) {
            let callee = self.random.usize(..=own);
            let price = self.relations[callee].cost;
            if callee < own && tail.is_none() && cost + price <= BUDGET && self.random.bool() {
                cost += price;
                let earlier = scope.clone();
                let call = self.call(callee, None, &mut scope);
                goals.push(self.wrap(call, &earlier));
            } else {
                goals.push(self.binding(&mut scope));
            }
        }
        let outputs = self.relations[own].outputs;
        let mut results = Vec::new();
        if let Some(tail) = tail {
            goals.push(self.call(own, Some(tail), &mut scope));
            results = scope.terms.split_off(scope.terms.len() - outputs);
            self.random.shuffle(&mut results);
            cost += 4;
        }
        for output in 0..outputs {
            let value = match results.pop() {
                Some(rest) if self.one_in(4) => rest,
                Some(rest) => format!("[{}|{rest}]", self.term(&scope, 1)),
                None => self.term(&scope, 2),
            };
            // Writing the choice into the result shows which clause committed.
            let value =
                if self.one_in(3) { format!("g({}, {value})", self.variables) } else { value };
            goals.push(format!("Out{output} = {value}"));
        }
        self.cost = self.cost.max(cost);
        self.random.shuffle(&mut goals);
        list(goals)
    }

    fn clause(&self, patterns: &[String], guard: &[String], body: &str) -> String {
        let own = self.relations.len() - 1;
        let outputs = (0..self.relations[own].outputs).map(|output| format!("Out{output}"));
        let head = list(patterns.iter().cloned().chain(outputs));
        let guard = if guard.is_empty() { "true".to_owned() } else { guard.join(", ") };
        format!("p{own}({head}) :- {guard} | {body}")
    }

    fn patterns(&mut self, count: usize, scope: &mut Scope) -> Vec<String> {
        (0..count).map(|_| self.pattern(scope, 2)).collect()
    }

    /// Clauses that differ in the principal functor of one argument.
    fn switch(&mut self, inputs: usize) -> Vec<String> {
        let (column, mut shapes) = (self.random.usize(..inputs), EXCLUSIVE.to_vec());
        self.random.shuffle(&mut shapes);
        shapes.truncate(self.random.usize(1..7));
        let clause = |shape| {
            let mut scope = Scope::default();
            let mut patterns = self.patterns(inputs - 1, &mut scope);
            patterns.insert(column, self.fill(shape, |this| this.pattern(&mut scope, 1)));
            let guard = self.guard(&mut scope);
            let body = self.body(scope, None);
            self.clause(&patterns, &guard, &body)
        };
        shapes.into_iter().map(clause).collect()
    }

    /// Two clauses with opposite comparisons.
    fn branch(&mut self, inputs: usize) -> Vec<String> {
        let mut scope = Scope::default();
        let patterns = self.patterns(inputs, &mut scope);
        let [left, right] = [(); 2].map(|()| self.expression(&scope.terms, 1, true));
        let (yes, no) = COMPARISONS[self.random.usize(..COMPARISONS.len())];
        let clause = |operator| {
            let mut scope = scope.clone();
            let mut guard = self.guard(&mut scope);
            guard.push(format!("{left} {operator} {right}"));
            let body = self.body(scope, None);
            self.clause(&patterns, &guard, &body)
        };
        [yes, no].map(clause).into()
    }

    /// Clauses that may all match, and so share their body.
    fn overlap(&mut self, inputs: usize) -> Vec<String> {
        let body = self.body(Scope::default(), None);
        let count = self.random.usize(2..5);
        let clause = |_| {
            let mut scope = Scope::default();
            let patterns = self.patterns(inputs, &mut scope);
            let guard = self.guard(&mut scope);
            self.clause(&patterns, &guard, &body)
        };
        (0..count).map(clause).collect()
    }

    /// A clause that walks down a list.
    fn walk(&mut self, inputs: usize) -> Vec<String> {
        let (mut scope, tail) = (Scope::default(), self.fresh());
        let mut patterns = self.patterns(inputs, &mut scope);
        patterns[0] = format!("[{}|{tail}]", patterns[0]);
        let guard = self.guard(&mut scope);
        let body = self.body(scope, Some(&tail));
        vec![self.clause(&patterns, &guard, &body)]
    }

    fn relation(&mut self) -> String {
        let (inputs, outputs) = (self.random.usize(1..4), self.random.usize(1..4));
        self.relations.push(Signature { inputs, outputs, cost: 0 });
        let mut groups = Vec::new();
        for _ in 0..self.random.usize(1..4) {
            groups.push(match self.random.usize(..6) {
                0 => self.branch(inputs),
                1 => self.overlap(inputs),
                2 | 3 => self.walk(inputs),
                _ => self.switch(inputs),
            });
        }
        let mut scope = Scope::default();
        let patterns: Vec<_> = (0..inputs).map(|_| self.declare(&mut scope)).collect();
        let body = self.body(scope, None);
        let guards: &[&str] =
            if self.deep && self.one_in(4) { &["spin", "later(2, _, a)"] } else { &["true"] };
        groups.push(
            guards
                .iter()
                .map(|guard| self.clause(&patterns, &[guard.to_string()], &body))
                .collect(),
        );
        self.relations.last_mut().unwrap().cost = std::mem::take(&mut self.cost);
        groups.iter().map(|group| group.join(".\n")).collect::<Vec<_>>().join(" ;\n") + ".\n"
    }

    fn query(&mut self, index: usize) -> String {
        let mut scope = Scope::default();
        let mut goals: Vec<_> =
            (0..self.random.usize(..4)).map(|_| self.binding(&mut scope)).collect();
        let relation = index % RELATIONS;
        let items = format!("[{}]", list((0..4).map(|_| self.term(&scope, 1))));
        let first = self.one_in(3).then_some(items.as_str());
        let call = self.call(relation, first, &mut scope);
        let results = &scope.terms[scope.terms.len() - self.relations[relation].outputs..];
        goals.push(format!("R = [{}]", results.join(", ")));
        // The second of two equal calls finds its outputs shared, and perhaps bound.
        goals.extend(std::iter::repeat_n(call, 1 + usize::from(self.one_in(4))));
        self.random.shuffle(&mut goals);
        format!("q{index}(R) :- true | {}.\n", list(goals))
    }
}
