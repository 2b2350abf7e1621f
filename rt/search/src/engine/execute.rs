//! Running the instructions of a clause.

use lfcc_abi::search::{Builtin, MOST_ARGUMENTS};
use lfcc_rt_core::{Stop, Worker};

use super::arithmetic::of_integers;
use super::{Engine, FRESH, Step, holds};
use crate::code::{Block, Expression, Goal, Instruction, Operand};
use crate::word::{LIST, STRUCTURE, Word};

/// What becomes of a built-in goal that must wait.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Waiting {
    /// In a flat guard, its variables stay noted.
    IsNoted,
    Suspends,
}

impl Engine {
    /// Runs a body, or a guard in its box.
    #[inline(always)]
    pub(super) fn start(&mut self, worker: &mut Worker, block: &Block) -> Step {
        if !block.instructions.is_empty() {
            holds(self.execute(worker, &block.instructions, Waiting::Suspends))?;
        }
        self.push_goals(&block.goals);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn push_goals(&mut self, goals: &[Goal]) {
        for goal in goals {
            for &argument in &goal.arguments {
                let argument = self.operand(argument);
                self.agenda.push(argument);
            }
            self.agenda.extend_from_slice(&[self.anchor, Word::count(goal.call)]);
        }
    }

    /// False if one fails.
    pub(super) fn execute(
        &mut self,
        worker: &mut Worker,
        instructions: &[Instruction],
        waiting: Waiting,
    ) -> bool {
        for instruction in instructions {
            let holds = match instruction {
                &Instruction::Unify(register, operand) => {
                    self.unify(self.registers[register], operand)
                }
                &Instruction::UnifyList(register, [head, tail]) => {
                    let word = self.store.resolve(self.registers[register]);
                    if word.tag() == LIST {
                        let cell = self.store.heap[word.index()..].first_chunk();
                        let &[first, rest] = cell.expect("a cell has two words");
                        self.unify(first, head) && self.unify(rest, tail)
                    } else {
                        word.is_variable() && {
                            let list = self.build_list(head, tail);
                            self.store.bind(word, list)
                        }
                    }
                }
                Instruction::UnifyStructure(register, functor, operands) => {
                    self.unify_structure(self.registers[*register], *functor, operands)
                }
                &Instruction::PutList(register, [head, tail]) => {
                    self.registers[register] = self.build_list(head, tail);
                    true
                }
                other => self.execute_other(worker, other, waiting),
            };
            if !holds {
                return false;
            }
        }
        true
    }

    #[inline(never)]
    fn execute_other(
        &mut self,
        worker: &mut Worker,
        instruction: &Instruction,
        waiting: Waiting,
    ) -> bool {
        match instruction {
            Instruction::Unify(..)
            | Instruction::UnifyList(..)
            | Instruction::UnifyStructure(..)
            | Instruction::PutList(..) => {
                unreachable!("the loop deals with these")
            }
            &Instruction::Put(register, operand) => {
                self.registers[register] = self.operand(operand);
                true
            }
            Instruction::PutStructure(register, functor, operands) => {
                self.registers[*register] = self.build_structure(*functor, operands);
                true
            }
            Instruction::PutBlob(register, words) => {
                self.registers[*register] = self.store.blob(words.iter().copied());
                true
            }
            Instruction::Compare(comparison, sides, general) => {
                match self.value(&sides[0]).and_then(|it| Some((it, self.value(&sides[1])?))) {
                    Some((left, right)) => comparison.holds(left.cmp(&right)),
                    None if waiting == Waiting::IsNoted && self.note_unbound(&sides[..]) => true,
                    None => self.execute(worker, general, waiting),
                }
            }
            Instruction::Evaluate(register, expression, general) => {
                match self.value(expression).and_then(Word::integer) {
                    Some(value) => {
                        self.registers[*register] = value;
                        true
                    }
                    None if waiting == Waiting::IsNoted
                        && self.note_unbound(std::slice::from_ref(expression)) =>
                    {
                        self.registers[*register] = self.store.fresh();
                        true
                    }
                    None => self.execute(worker, general, waiting),
                }
            }
            Instruction::Builtin(builtin, goal) => {
                self.call_builtin(worker, *builtin, goal, waiting)
            }
        }
    }

    #[inline(always)]
    pub(super) fn operand(&mut self, operand: Operand) -> Word {
        match operand {
            Operand::Known(register) => self.registers[register],
            Operand::Constant(word) => word,
            Operand::New(register) => {
                self.registers[register] = self.store.fresh();
                self.registers[register]
            }
        }
    }

    #[inline(always)]
    fn unify(&mut self, word: Word, operand: Operand) -> bool {
        let other = match operand {
            Operand::New(register) => {
                self.registers[register] = word;
                return true;
            }
            Operand::Known(register) => self.registers[register],
            Operand::Constant(constant) => constant,
        };
        self.store.unify(word, other)
    }

    #[inline(always)]
    fn build_list(&mut self, head: Operand, tail: Operand) -> Word {
        let (head, tail) = (self.operand(head), self.operand(tail));
        self.store.cons(head, tail)
    }

    /// The cells of its new variables come after it.
    #[inline]
    fn build_structure(&mut self, functor: Word, operands: &[Operand]) -> Word {
        let index = self.store.heap.len();
        self.store.heap.resize(index + 1 + operands.len(), functor);
        for (at, &operand) in (index + 1..).zip(operands) {
            self.store.heap[at] = self.operand(operand);
        }
        Word::pointer(STRUCTURE, index)
    }

    #[inline]
    fn unify_structure(&mut self, word: Word, functor: Word, operands: &[Operand]) -> bool {
        let word = self.store.resolve(word);
        if word.is_variable() {
            let structure = self.build_structure(functor, operands);
            return self.store.bind(word, structure);
        }
        let mut fields = (word.index() + 1..).zip(operands);
        word.tag() == STRUCTURE
            && self.store.heap[word.index()] == functor
            && fields.all(|(at, &operand)| self.unify(self.store.heap[at], operand))
    }

    /// Nothing unless every part has a value that fits a word.
    #[inline(always)]
    fn value(&self, expression: &Expression) -> Option<i64> {
        match expression {
            Expression::Binary(function, sides) => {
                of_integers(*function, self.side(&sides[0])?, self.side(&sides[1])?)
            }
            simple => self.side(simple),
        }
    }

    #[inline(always)]
    fn side(&self, expression: &Expression) -> Option<i64> {
        match expression {
            &Expression::Register(register) => {
                self.store.resolve(self.registers[register]).as_small()
            }
            &Expression::Integer(value) => Some(value),
            nested => self.nested_value(nested),
        }
    }

    /// Notes the first operand that is no small integer, if that is unbound.
    fn note_unbound(&mut self, expressions: &[Expression]) -> bool {
        let unbound = self.first_unusual(expressions).filter(|word| word.is_variable());
        self.store.noted.extend(unbound);
        unbound.is_some()
    }

    fn first_unusual(&self, expressions: &[Expression]) -> Option<Word> {
        expressions.iter().find_map(|expression| match expression {
            &Expression::Register(register) => Some(self.store.resolve(self.registers[register]))
                .filter(|word| word.as_small().is_none()),
            Expression::Integer(_) => None,
            Expression::Binary(_, sides) => self.first_unusual(&sides[..]),
        })
    }

    #[inline(never)]
    fn nested_value(&self, expression: &Expression) -> Option<i64> {
        self.value(expression)
    }

    #[inline(never)]
    fn call_builtin(
        &mut self,
        worker: &mut Worker,
        builtin: Builtin,
        goal: &Goal,
        waiting: Waiting,
    ) -> bool {
        let mut arguments = [Word::NIL; MOST_ARGUMENTS];
        for (argument, &operand) in arguments.iter_mut().zip(&goal.arguments) {
            *argument = self.operand(operand);
        }
        match self.builtin(worker, builtin, &arguments) {
            Ok(()) => {}
            Err(Stop::Wait) if waiting == Waiting::IsNoted => {}
            Err(Stop::Wait) => {
                let arguments = &arguments[..goal.arguments.len()];
                let node = self.store.new_node(self.anchor, (goal.call, FRESH), arguments);
                self.wait(node, false);
            }
            Err(stop) => {
                self.failure(worker, stop, goal.call, &arguments);
                return false;
            }
        }
        true
    }
}
