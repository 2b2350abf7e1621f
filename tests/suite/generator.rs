//! Makes random programs that succeed with the same output under every schedule.
//!
//! - They terminate: a relation calls only earlier ones, or itself on the tail of its first input.
//! - They never fail: a last clause after `;` takes anything, and bodies compute only with integers.
//! - They never deadlock: every variable has a producer that depends on earlier variables alone.
//!   The goals are then shuffled, and some bindings are delayed, so that consumers suspend.
//! - They are confluent: clauses of one group either exclude each other, or overlap and share a
//!   body. Other overlaps lie across a `;`.
//!
//! Heads and matches repeat variables, inputs may arrive late, and a call may pass one variable for two
//! outputs. A deep program also calls relations in its guards, and wraps calls in meta-calls.

mod goals;
mod spelling;
mod terms;

use fastrand::Rng;

pub use spelling::Dialect;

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
const COMPARISONS: &[(&str, &str)] = &[("<", ">="), (">", "=<"), ("=:=", "=\\=")];
/// Patterns of which no two match one term; each `?` stands for any pattern.
const EXCLUSIVE: &[&str] =
    &["[]", "[?|?]", "a", "b", "0", "1", "2", "3", "1.5", "f(?)", "g(?, ?)", "1152921504606846976"];

#[derive(Clone, Copy)]
struct Signature {
    inputs: usize,
    outputs: usize,
    /// Whether its first two outputs are always equal.
    has_twins: bool,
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
    dialect: Dialect,
    deep: bool,
    relations: Vec<Signature>,
    /// The relations that stand for conditionals in plain LF.
    choosers: Vec<String>,
    variables: usize,
    /// Of the dearest clause of the relation that is being made.
    cost: usize,
}

pub fn program(seed: u64, dialect: Dialect, deep: bool) -> String {
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        dialect,
        deep,
        choosers: Vec::new(),
        relations: Vec::new(),
        variables: 0,
        cost: 0,
    };
    let mut text = String::new();
    for _ in 0..RELATIONS {
        text += &generator.relation();
    }
    for index in 0..QUERIES {
        text += &generator.query(index);
    }
    with_main(generator.spell_program(&text))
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

    /// A body for the newest relation. With `tail` it recurses, and calls no other.
    fn body(&mut self, mut scope: Scope, tail: Option<&str>) -> Vec<String> {
        let newest = self.relations.len() - 1;
        let (mut goals, mut cost) = (Vec::new(), 1);
        for _ in 0..self.random.usize(..4) {
            let callee = self.random.usize(..=newest);
            let price = self.relations[callee].cost;
            if callee < newest && tail.is_none() && cost + price <= BUDGET && self.random.bool() {
                cost += price;
                let earlier = scope.clone();
                let call = self.call(callee, None, &mut scope);
                goals.push(self.wrap(call, &earlier));
            } else {
                goals.push(self.binding(&mut scope));
            }
        }
        let Signature { outputs, has_twins, .. } = self.relations[newest];
        let mut results = Vec::new();
        if let Some(tail) = tail {
            goals.push(self.call(newest, Some(tail), &mut scope));
            results = scope.terms.split_off(scope.terms.len() - outputs);
            self.random.shuffle(&mut results);
            cost += 4;
        }
        for output in (0..outputs).filter(|&output| !has_twins || output != 1) {
            let value = match results.pop() {
                Some(rest) if self.one_in(4) => rest,
                Some(rest) => format!("[{}|{rest}]", self.term(&scope, 1)),
                None => self.term(&scope, 2),
            };
            // Writing the choice into the result shows which clause committed.
            let value =
                if self.one_in(3) { format!("g({}, {value})", self.variables) } else { value };
            goals.push(format!("Out{output} = {value}"));
            goals.extend((has_twins && output == 0).then(|| format!("Out1 = {value}")));
        }
        self.cost = self.cost.max(cost);
        self.random.shuffle(&mut goals);
        goals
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

    /// A clause whose first two arguments share a variable, with a test that need not wait for them.
    fn repeat(&mut self, inputs: usize) -> Vec<String> {
        let mut scope = Scope::default();
        let shared = self.declare(&mut scope);
        let mut patterns: Vec<_> =
            (0..2).map(|_| self.pick(&["?", "?", "f(?)", "[?|_]"]).replace('?', &shared)).collect();
        patterns.extend((2..inputs).map(|_| self.declare(&mut scope)));
        let mut guard = self.guard(&mut scope);
        guard.push(format!("{} \\= b", patterns.get(2).map_or("a", String::as_str)));
        let body = self.body(scope, None);
        vec![self.clause(&patterns, &guard, &body)]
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
        let has_twins = outputs > 1 && self.one_in(3);
        self.relations.push(Signature { inputs, outputs, has_twins, cost: 0 });
        let mut groups = Vec::new();
        for _ in 0..self.random.usize(1..4) {
            groups.push(match self.random.usize(..7) {
                0 => self.branch(inputs),
                1 => self.overlap(inputs),
                2 | 3 => self.walk(inputs),
                4 if inputs > 1 => self.repeat(inputs),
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
        self.dialect.relation(&groups)
    }

    fn query(&mut self, index: usize) -> String {
        let mut scope = Scope::default();
        let mut goals = Vec::new();
        for _ in 0..self.random.usize(..4) {
            let is_late = self.one_in(3);
            goals.push(if is_late {
                self.late_input(&mut scope)
            } else {
                self.binding(&mut scope)
            });
        }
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
