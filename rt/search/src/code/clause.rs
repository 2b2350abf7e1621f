//! One clause to instructions.

use std::collections::VecDeque;

use lfcc_abi::search::{Builtin, Callee, Power};
use lfcc_abi::{Atom, Function};
use lfcc_rt_core::{Term, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Block, CallId, Clause, Code, Expression, Goal, Instruction, Operand, Position, Register, Target,
};
use crate::word::Word;

/// A deeper expression is left to the general evaluator.
const DEEPEST_EXPRESSION: usize = 32;

pub(super) struct Written {
    pub(super) position: Position,
    pub(super) head: Vec<Term>,
    pub(super) guard: Vec<WrittenGoal>,
    pub(super) body: Vec<WrittenGoal>,
}

pub(super) struct WrittenGoal {
    pub(super) callee: Callee,
    pub(super) call: CallId,
    pub(super) arguments: Vec<Term>,
}

/// The top of a term of a clause.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Variable(i64),
    Constant(Word),
    Blob(&'a [u64]),
    List([Term; 2]),
    Structure(Word, &'a [Term]),
}

pub(super) fn source<'a>(term: Term) -> Source<'a> {
    let structure = |term: Term| Source::Structure(Word(term.header()), term.arguments());
    match term.view() {
        View::Structure(Atom::FROZEN_VARIABLE, &[number]) => {
            Source::Variable(number.as_small().unwrap_or_default())
        }
        View::Structure(Atom::QUOTE, &[quoted]) => structure(quoted),
        View::Structure(..) => structure(term),
        View::List(head, tail) => Source::List([head, tail]),
        View::Integer(_) | View::Atom(_) => Source::Constant(Word(term.word())),
        _ => Source::Blob(term.blob_words()),
    }
}

/// Each occurrence, in no order.
fn variables_of(terms: &[Term]) -> Vec<i64> {
    let (mut unvisited, mut found) = (terms.to_vec(), Vec::new());
    while let Some(term) = unvisited.pop() {
        match source(term) {
            Source::Variable(variable) => found.push(variable),
            Source::List(parts) => unvisited.extend(parts),
            Source::Structure(_, parts) => unvisited.extend(parts),
            Source::Constant(_) | Source::Blob(_) => {}
        }
    }
    found
}

impl WrittenGoal {
    fn is(&self, builtin: Builtin) -> bool {
        self.callee == Callee::Builtin(builtin)
    }
}

impl Written {
    /// Those that unify come first, since they never wait and the tests may need them.
    fn flat_guard(&self) -> impl Iterator<Item = &WrittenGoal> {
        let (first, later): (Vec<_>, Vec<_>) =
            self.guard.iter().partition(|it| it.is(Builtin::Unify));
        first.into_iter().chain(later)
    }

    /// Whether one pass through the guard is enough: no goal binds what an earlier one may wait for.
    pub(super) fn is_flat(&self) -> bool {
        let mut seen: FxHashSet<i64> = variables_of(&self.head).into_iter().collect();
        self.flat_guard().all(|goal| {
            let Callee::Builtin(builtin) = goal.callee else { return false };
            let is_flat = match builtin {
                Builtin::Unify => true,
                Builtin::Is => {
                    seen.extend(variables_of(&goal.arguments[1..]));
                    matches!(source(goal.arguments[0]), Source::Variable(it) if !seen.contains(&it))
                }
                _ => builtin.power() == Power::Test,
            };
            seen.extend(variables_of(&goal.arguments));
            is_flat
        })
    }
}

#[derive(Default)]
struct Compiler {
    /// The register of each variable that has been met.
    known: FxHashMap<i64, Register>,
    registers: usize,
    instructions: Vec<Instruction>,
}

pub(super) fn compile(code: &mut Code, written: &Written, is_flat: bool) -> Clause {
    let mut compiler = Compiler { registers: written.head.len(), ..Compiler::default() };
    let (variables, others): (Vec<_>, Vec<_>) = (written.head.iter().copied().enumerate())
        .partition(|&(_, term)| matches!(source(term), Source::Variable(_)));
    variables.into_iter().chain(others).for_each(|(register, term)| compiler.unify(register, term));
    let (guard, body) = if is_flat {
        (compiler.block(written.flat_guard()), compiler.block(&written.body))
    } else {
        let guard = compiler.block(&written.guard);
        (guard, compiler.body_as_goal(code, written))
    };
    code.registers = code.registers.max(compiler.registers);
    Clause { guard, body, position: written.position }
}

impl Compiler {
    fn register(&mut self) -> Register {
        self.registers += 1;
        self.registers - 1
    }

    /// A block with one goal, which takes the variables that the guard leaves to the body.
    fn body_as_goal(&self, code: &mut Code, written: &Written) -> Block {
        let mut carried: Vec<i64> =
            written.body.iter().flat_map(|goal| variables_of(&goal.arguments)).collect();
        carried.retain(|variable| self.known.contains_key(variable));
        carried.sort_unstable();
        carried.dedup();
        let known = carried.iter().copied().zip(0..).collect();
        let mut compiler = Compiler { known, registers: carried.len(), instructions: Vec::new() };
        let target = Target::Body(code.definitions.len(), compiler.block(&written.body));
        code.registers = code.registers.max(compiler.registers);
        let call = code.add_call(target, carried.len(), written.position);
        let arguments = carried.iter().map(|it| Operand::Known(self.known[it])).collect();
        Block::new(Box::default(), [Goal { call, arguments }].into(), self.registers)
    }

    /// The built-in goals at the front run at once.
    fn block<'a>(&mut self, goals: impl IntoIterator<Item = &'a WrittenGoal>) -> Block {
        let mut goals = goals.into_iter().peekable();
        let immediate = |goal: &WrittenGoal| match goal.callee {
            Callee::Builtin(builtin) => {
                matches!(builtin.power(), Power::Test | Power::Binding).then_some(builtin)
            }
            _ => None,
        };
        while let Some(builtin) = goals.peek().and_then(|goal| immediate(goal)) {
            goals.next().into_iter().for_each(|goal| self.builtin(builtin, goal));
        }
        // All parts are built before any goal is started, and the last goal is started first.
        let built: Vec<_> =
            goals.map(|goal| (goal.call, self.build_parts(&goal.arguments))).collect();
        let start =
            |(call, parts): (CallId, Vec<Part>)| Goal { call, arguments: self.operands(parts) };
        let goals = built.into_iter().rev().map(start).collect();
        Block::new(std::mem::take(&mut self.instructions).into(), goals, self.registers)
    }

    fn builtin(&mut self, builtin: Builtin, goal: &WrittenGoal) {
        if let (Builtin::Unify, &[left, right]) = (builtin, &goal.arguments[..]) {
            return self.equate(left, right);
        }
        let expression = |index: usize| self.expression(goal.arguments[index], DEEPEST_EXPRESSION);
        if let Some(comparison) = builtin.comparison()
            && let (Some(left), Some(right)) = (expression(0), expression(1))
        {
            let general =
                self.apart(|compiler| compiler.general(builtin, goal.call, &goal.arguments));
            self.instructions.push(Instruction::Compare(comparison, [left, right].into(), general));
        } else if builtin == Builtin::Is
            && let Some(expression) = expression(1)
        {
            let result = self.register();
            let general = self.apart(|compiler| {
                let arguments = [Operand::New(result), compiler.build(goal.arguments[1])].into();
                compiler
                    .instructions
                    .push(Instruction::Builtin(builtin, Goal { call: goal.call, arguments }));
            });
            self.instructions.push(Instruction::Evaluate(result, expression.into(), general));
            self.unify(result, goal.arguments[0]);
        } else {
            self.general(builtin, goal.call, &goal.arguments);
        }
    }

    fn general(&mut self, builtin: Builtin, call: CallId, arguments: &[Term]) {
        let parts = self.build_parts(arguments);
        let arguments = self.operands(parts);
        self.instructions.push(Instruction::Builtin(builtin, Goal { call, arguments }));
    }

    /// The instructions that `add` makes, which must meet no new variable.
    fn apart(&mut self, add: impl FnOnce(&mut Compiler)) -> Box<[Instruction]> {
        let before = std::mem::take(&mut self.instructions);
        add(self);
        std::mem::replace(&mut self.instructions, before).into()
    }

    /// Nothing unless its variables are known, and its functions are the commonest.
    fn expression(&self, term: Term, depth: usize) -> Option<Expression> {
        match source(term) {
            Source::Variable(variable) => {
                self.known.get(&variable).copied().map(Expression::Register)
            }
            Source::Constant(word) => word.as_small().map(Expression::Integer),
            Source::Structure(functor, &[left, right]) => {
                let function = match functor.name() {
                    Atom::PLUS => Function::Add,
                    Atom::MINUS => Function::Subtract,
                    Atom::STAR => Function::Multiply,
                    Atom::SLASH_SLASH => Function::Quotient,
                    Atom::MOD => Function::Remainder,
                    _ => return None,
                };
                let depth = depth.checked_sub(1)?;
                let sides = [self.expression(left, depth)?, self.expression(right, depth)?];
                Some(Expression::Binary(function, sides.into()))
            }
            _ => None,
        }
    }

    fn equate(&mut self, left: Term, right: Term) {
        let is_known =
            |term| matches!(source(term), Source::Variable(it) if self.known.contains_key(&it));
        let is_new = |term| matches!(source(term), Source::Variable(_)) && !is_known(term);
        let (value, pattern) =
            if is_known(right) || is_new(left) { (right, left) } else { (left, right) };
        let register = match self.build(value) {
            Operand::Known(register) => register,
            operand => {
                let register = self.register();
                self.instructions.push(Instruction::Put(register, operand));
                register
            }
        };
        self.unify(register, pattern);
    }

    /// Unifies a register with a term, from the top down.
    fn unify(&mut self, register: Register, term: Term) {
        let mut unvisited = VecDeque::from([(register, term)]);
        while let Some((register, term)) = unvisited.pop_front() {
            let mut operand = |compiler: &mut Compiler, &part: &Term| match source(part) {
                Source::Variable(variable) => compiler.variable(variable),
                Source::Constant(word) => Operand::Constant(word),
                _ => {
                    let register = compiler.register();
                    unvisited.push_back((register, part));
                    Operand::New(register)
                }
            };
            let instruction = match source(term) {
                Source::Variable(variable) if !self.known.contains_key(&variable) => {
                    self.known.insert(variable, register);
                    continue;
                }
                Source::List(parts) => {
                    Instruction::UnifyList(register, parts.map(|part| operand(self, &part)))
                }
                Source::Structure(functor, parts) => {
                    let operands = parts.iter().map(|part| operand(self, part)).collect();
                    Instruction::UnifyStructure(register, functor, operands)
                }
                _ => Instruction::Unify(register, self.build(term)),
            };
            self.instructions.push(instruction);
        }
    }

    fn variable(&mut self, variable: i64) -> Operand {
        self.known.get(&variable).copied().map(Operand::Known).unwrap_or_else(|| {
            let register = self.register();
            self.known.insert(variable, register);
            Operand::New(register)
        })
    }

    /// The operand must be used by the next instruction.
    fn build(&mut self, term: Term) -> Operand {
        let part = self.build_part(term);
        self.operand(part)
    }

    fn operand(&mut self, part: Part) -> Operand {
        match part {
            Part::Variable(variable) => self.variable(variable),
            Part::Built(operand) => operand,
        }
    }

    fn operands(&mut self, parts: Vec<Part>) -> Box<[Operand]> {
        parts.into_iter().map(|part| self.operand(part)).collect()
    }

    fn build_parts(&mut self, terms: &[Term]) -> Vec<Part> {
        terms.iter().map(|&term| self.build_part(term)).collect()
    }

    /// Builds a term from the bottom up.
    fn build_part(&mut self, term: Term) -> Part {
        let register = match source(term) {
            Source::Variable(variable) => return Part::Variable(variable),
            Source::Constant(word) => return Part::Built(Operand::Constant(word)),
            _ => self.register(),
        };
        match source(term) {
            Source::Structure(functor, parts) => {
                let parts = self.build_parts(parts);
                let operands = self.operands(parts);
                self.instructions.push(Instruction::PutStructure(register, functor, operands));
            }
            Source::Blob(words) => {
                self.instructions.push(Instruction::PutBlob(register, words.into()))
            }
            _ => self.build_list(register, term),
        }
        Part::Built(Operand::Known(register))
    }

    fn build_list(&mut self, register: Register, mut list: Term) {
        let mut elements = Vec::new();
        while let Source::List([head, tail]) = source(list) {
            elements.push(head);
            list = tail;
        }
        let mut rest = self.build_part(list);
        for element in elements.into_iter().rev() {
            let parts = [self.build_part(element), rest];
            let operands = parts.map(|part| self.operand(part));
            self.instructions.push(Instruction::PutList(register, operands));
            rest = Part::Built(Operand::Known(register));
        }
    }
}

/// What becomes an operand. Whether a variable is new depends on what is built before it is used.
enum Part {
    Variable(i64),
    Built(Operand),
}
