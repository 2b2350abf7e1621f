//! Random terms, patterns and expressions.

use super::{EDGES, Generator, SMALL, Scope};

const OTHER_CONSTANTS: &[&str] = &["a", "b", "[]", "1.5", "\"s\""];

impl Generator {
    fn integer(&mut self) -> String {
        let choices = if self.one_in(4) { EDGES } else { SMALL };
        self.pick(choices)
    }

    fn constant(&mut self) -> String {
        if self.one_in(3) { self.pick(OTHER_CONSTANTS) } else { self.integer() }
    }

    /// Replaces each `?` in `shape`.
    pub(super) fn fill(
        &mut self,
        shape: &str,
        mut part: impl FnMut(&mut Self) -> String,
    ) -> String {
        shape.chars().map(|letter| if letter == '?' { part(self) } else { letter.into() }).collect()
    }

    pub(super) fn term(&mut self, scope: &Scope, depth: usize) -> String {
        if depth > 0 && self.random.bool() {
            let shape = self.pick(&["f(?)", "g(?, ?)", "[?|?]", "[?, ?, ?]"]);
            self.fill(&shape, |this| this.term(scope, depth - 1))
        } else if scope.terms.is_empty() || self.one_in(4) {
            self.constant()
        } else {
            self.pick(&scope.terms)
        }
    }

    pub(super) fn pattern(&mut self, scope: &mut Scope, depth: usize) -> String {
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
    pub(super) fn expression(
        &mut self,
        operands: &[String],
        depth: usize,
        partial: bool,
    ) -> String {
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
}
