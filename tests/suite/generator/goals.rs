//! Random goals for guards and bodies.

use super::{BUDGET, COMPARISONS, Dialect, Generator, Scope, Signature, list};

const TYPES: &[&str] = &["integer", "atom", "atomic", "compound", "number", "wait", "ground"];
/// The two `?` of each stand for one variable.
const REPEATS: &[&str] = &["g(?, ?)", "[?|?]", "[?, ?|_]", "[?, _, ?]", "g(?, f(?))"];

impl Generator {
    pub(super) fn guard(&mut self, scope: &mut Scope) -> Vec<String> {
        self.tests(scope, self.dialect)
    }

    /// The goals of a guard or a condition, whose matches are spelt as in `dialect`.
    fn tests(&mut self, scope: &mut Scope, dialect: Dialect) -> Vec<String> {
        let mut tests = Vec::new();
        for _ in 0..self.random.usize(..3).min(scope.terms.len()) {
            let subject = self.pick(&scope.terms);
            tests.push(match self.random.usize(..9) {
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
                4 | 5 => dialect.matching(&subject, &self.new_pattern(scope)),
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

    /// A pattern whose variables are all new, though one may occur twice.
    fn new_pattern(&mut self, scope: &mut Scope) -> String {
        if self.random.bool() {
            return self.pick(REPEATS).replace('?', &self.declare(scope));
        }
        let mut fresh_scope = Scope::default();
        let pattern = self.pattern(&mut fresh_scope, 2);
        scope.terms.append(&mut fresh_scope.terms);
        pattern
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
    pub(super) fn wrap(&mut self, goal: String, earlier: &Scope) -> String {
        match if self.deep { self.random.usize(..8) } else { 7 } {
            0 => format!("satisfy({goal}, _)"),
            1 => format!("wait({goal}, {}, _)", self.term(earlier, 1)),
            2 => format!("call({goal}, succeeded)"),
            3 => format!("call({goal}, succeeded, _)"),
            _ => goal,
        }
    }

    /// A call of relation `index`, whose results join the scope.
    pub(super) fn call(&mut self, index: usize, first: Option<&str>, scope: &mut Scope) -> String {
        let Signature { inputs, outputs, has_twins, .. } = self.relations[index];
        let mut arguments: Vec<_> = (0..inputs).map(|_| self.term(scope, 1)).collect();
        if let Some(first) = first {
            arguments[0] = first.to_owned();
        }
        arguments.extend((0..outputs).map(|_| self.declare(scope)));
        if has_twins && self.random.bool() {
            arguments[inputs + 1] = arguments[inputs].clone();
            let second = scope.terms.len() - outputs + 1;
            scope.terms[second] = arguments[inputs].clone();
        }
        format!("p{index}({})", list(arguments))
    }

    /// A goal that gives a new variable its value, now or later.
    pub(super) fn binding(&mut self, scope: &mut Scope) -> String {
        if self.one_in(6) {
            return self.conditional(scope);
        }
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

    /// A conditional each of whose arms gives the same new variable a value.
    fn conditional(&mut self, scope: &mut Scope) -> String {
        let result = self.fresh();
        let spelling = if self.dialect == Dialect::Lf { Dialect::Ghc } else { self.dialect };
        let mut arms = Vec::new();
        for remaining in (0..self.random.usize(2..4)).rev() {
            let mut arm_scope = scope.clone();
            let condition =
                if remaining > 0 { self.tests(&mut arm_scope, spelling) } else { Vec::new() };
            let mut body = Vec::from_iter(self.random.bool().then(|| self.binding(&mut arm_scope)));
            body.push(format!("{result} = g({remaining}, {})", self.term(&arm_scope, 1)));
            arms.push((condition, body));
        }
        scope.terms.push(result);
        self.spell_conditional(&arms, scope)
    }

    /// A goal that gives a new variable its value only once other goals have run and suspended.
    pub(super) fn late_input(&mut self, scope: &mut Scope) -> String {
        let value = self.term(scope, 1);
        format!("late({}, {value})", self.declare(scope))
    }
}
