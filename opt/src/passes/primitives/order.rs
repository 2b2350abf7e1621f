//! Fast paths for identity, the order of terms and KL1's tests of type.

use lfcc_abi::{Atom, Comparison, Primitive, Shortcut};
use lfcc_ir::Term;
use lfcc_ir::procedure::{Kinds, Shape};

use super::FastPath;
use crate::{Case, Constant, Edge, Heat, Op, Type, Value};

#[derive(Clone, Copy)]
pub(super) enum Test {
    Identical,
    /// KL1's `\=`, which looks only at the top.
    Differ,
    Order(Shortcut, Comparison),
    StringOrder(Comparison),
    /// An integer, or an atom other than the empty vector.
    Atomic,
}

const fn atom(name: Atom) -> Term {
    Term::Constant(lfcc_ir::Constant::Atom(name))
}

static SIGNS: [Term; 3] = [atom(Atom::LESS), atom(Atom::EQUAL), atom(Atom::GREATER)];

impl Test {
    pub(super) fn of(primitive: Primitive) -> Option<Test> {
        use Primitive::*;
        let shortcut = match primitive {
            Before | After | NotAfter | NotBefore => Shortcut::Order,
            _ => Shortcut::Kl1Order,
        };
        Some(match primitive {
            Identical => Test::Identical,
            Kl1Differ | Kl1Diff => Test::Differ,
            Kl1Atomic => Test::Atomic,
            Before | Kl1Before => Test::Order(shortcut, Comparison::LESS),
            After | Kl1After => Test::Order(shortcut, Comparison::GREATER),
            NotAfter | Kl1NotAfter => Test::Order(shortcut, Comparison::LESS_OR_EQUAL),
            NotBefore | Kl1NotBefore => Test::Order(shortcut, Comparison::GREATER_OR_EQUAL),
            Kl1StringLessThan => Test::StringOrder(Comparison::LESS),
            Kl1StringNotLessThan => Test::StringOrder(Comparison::GREATER_OR_EQUAL),
            _ => return None,
        })
    }
}

impl FastPath<'_, '_, '_> {
    pub(super) fn test(mut self, test: Test) {
        let [yes, no] = [0, 1].map(|index| self.call.edges[index].clone());
        match test {
            Test::Identical => self.identity(yes, no),
            Test::Differ => {
                let sides = [0, 1].map(|index| self.bound(index));
                let is_same = self.cursor.compare(Comparison::EQUAL, sides[0], sides[1]);
                self.cursor.exit_if(is_same, no);
                let differ = self.cursor.value(Op::AreImmediate, &sides, Type::Flag);
                self.cursor.branch(differ, yes, self.general.into());
            }
            Test::Order(shortcut, comparison) => self.order(shortcut, comparison, yes, no),
            Test::StringOrder(comparison) => {
                let sides =
                    [0, 1].map(|side| self.of_kinds(side, Kinds::STRING, self.general.into()));
                let holds = self.holds(Shortcut::Kl1Order, sides, comparison);
                self.cursor.branch(holds, yes, no);
            }
            Test::Atomic => {
                let (other, general) = (self.next_block(&[]), self.general.into());
                let empty = Case::Shape(Shape::Atom(Atom::VECTOR));
                self.switch(0, &[empty], [no.clone(), other.into(), general]);
                self.cursor.block = other;
                let kinds = Kinds(Kinds::SMALL_INTEGER.0 | Kinds::BIG_INTEGER.0 | Kinds::ATOM.0);
                self.of_kinds(0, kinds, no);
                self.cursor.jump(yes);
            }
        }
        self.finish(None);
    }

    fn is_immediate(&self, value: Value) -> bool {
        matches!(
            self.cursor.function.constant(value),
            Some(Constant::Small(_) | Constant::Term(Term::Constant(lfcc_ir::Constant::Atom(_))))
        )
    }

    /// Whether the answer of a shortcut compares so with zero.
    fn holds(&mut self, shortcut: Shortcut, sides: [Value; 2], comparison: Comparison) -> Value {
        let answer = self.shortcut(shortcut, &sides);
        let answer = self.cursor.value(Op::Cast, &[answer], Type::Small);
        let zero = self.cursor.function.new_integer(Type::Small, 0);
        self.cursor.compare(comparison, answer, zero)
    }

    fn identity(&mut self, yes: Edge, no: Edge) {
        let sides = [self.operands[0], self.operands[1]];
        if sides.iter().any(|&side| self.is_immediate(side)) {
            let [left, right] = [0, 1].map(|index| self.bound(index));
            let is_same = self.cursor.compare(Comparison::EQUAL, left, right);
            return self.cursor.branch(is_same, yes, no);
        }
        let is_same = self.cursor.compare(Comparison::EQUAL, sides[0], sides[1]);
        self.cursor.exit_if(is_same, yes.clone());
        let differ = self.cursor.value(Op::AreImmediate, &sides, Type::Flag);
        self.cursor.exit_if(differ, no.clone());
        let is_identical = self.holds(Shortcut::Difference, sides, Comparison::EQUAL);
        self.cursor.branch(is_identical, yes, no);
    }

    /// Gives the two arguments from `first` on as small integers. For any others `otherwise` runs out of line, and
    /// gives the value for the block `join`.
    fn smalls_or(
        &mut self,
        first: usize,
        join: crate::Block,
        otherwise: impl FnOnce(&mut Self, [Value; 2]) -> Value,
    ) -> [Value; 2] {
        let (sides, here) = ([self.operands[first], self.operands[first + 1]], self.cursor.block);
        let heat = Heat::Cold.min(self.cursor.heat());
        let other = self.cursor.function.new_block(heat, &[]);
        self.cursor.block = other;
        let value = otherwise(self, sides);
        self.cursor.jump(Edge::new(join, &[value]));
        self.cursor.block = here;
        let op = Op::Small { follows: false };
        let smalls = self.cursor.add(op, &sides, &[Type::Small; 2], Some(other.into()));
        [smalls[0], smalls[1]]
    }

    /// Every way gives a flag to one branch, which `select` may then remove.
    fn order(&mut self, shortcut: Shortcut, comparison: Comparison, yes: Edge, no: Edge) {
        let join = self.next_block(&[Type::Flag]);
        let [left, right] =
            self.smalls_or(0, join, |path, sides| path.holds(shortcut, sides, comparison));
        let holds = self.cursor.compare(comparison, left, right);
        self.cursor.jump(Edge::new(join, &[holds]));
        for (index, answer) in [(0, true), (1, false)] {
            let answer = self.cursor.function.new_constant(Constant::Flag(answer));
            self.call.edges[index] = Edge::new(join, &[answer]);
        }
        self.cursor.block = join;
        self.cursor.branch(self.cursor.function.blocks[join].parameters[0], yes, no);
    }

    /// One of three values, as the first integer is below, equal to or above the second.
    fn by_order(&mut self, [left, right]: [Value; 2], values: [Value; 3], kind: Type) -> Value {
        let is_less = self.cursor.compare(Comparison::LESS, left, right);
        let is_equal = self.cursor.compare(Comparison::EQUAL, left, right);
        let unequal = self.cursor.value(Op::Select, &[is_less, values[0], values[2]], kind);
        self.cursor.value(Op::Select, &[is_equal, values[1], unequal], kind)
    }

    /// An integer with the sign of the order of two arguments.
    pub(super) fn sign(&mut self, first: usize, shortcut: Shortcut) -> Value {
        let join = self.next_block(&[Type::Small]);
        let sides = self.smalls_or(first, join, |path, sides| {
            let answer = path.shortcut(shortcut, &sides);
            path.cursor.value(Op::Cast, &[answer], Type::Small)
        });
        let signs = [-1, 0, 1].map(|sign| self.cursor.function.new_integer(Type::Small, sign));
        let sign = self.by_order(sides, signs, Type::Small);
        self.cursor.jump(Edge::new(join, &[sign]));
        self.cursor.block = join;
        self.cursor.function.blocks[join].parameters[0]
    }

    /// `<`, `=` or `>`.
    pub(super) fn symbol_of(&mut self, sign: Value) -> Value {
        let function = &mut *self.cursor.function;
        let symbols = [0, 1, 2].map(|index| function.new_constant(Constant::Term(&SIGNS[index])));
        let zero = function.new_integer(Type::Small, 0);
        self.by_order([sign, zero], symbols, Type::Term)
    }
}
