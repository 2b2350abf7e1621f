//! A short cut for chains of determinate goals, each the first in the body of the one before.
//!
//! A guard that only looks at what is bound needs no trial, and the next goal need not pass through the agenda.
//! Whatever might wait, bind in a guard or split is left to [`Engine::reduce`].

use lfcc_abi::search::Operator;
use lfcc_rt_core::Worker;

use super::execute::Waiting;
use super::{Engine, FRESH, Halt, Step, holds};
use crate::code::{Block, CallId, Definition, Instruction, Operand, Target};
use crate::word::{LIST, STRUCTURE, Word};

/// Up to so many clauses are matched in turn, which is faster than the index.
const FEW_CLAUSES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Match {
    Yes,
    No,
    /// Only a trial can tell.
    Open,
}

enum Outcome<'a> {
    Chosen(&'a Block),
    Failed,
    Open,
}

impl Engine {
    /// Reduces the goal whose arguments are in the registers.
    #[inline(always)]
    pub(super) fn reduce_chain(
        &mut self,
        worker: &mut Worker,
        mut call: CallId,
        mut progress: Word,
    ) -> Step {
        let code = self.code;
        loop {
            self.call = call;
            let outcome = match code.calls[call].target {
                Target::Definition(index)
                    if progress == FRESH && !code.is_traced && code.definitions[index].is_flat =>
                {
                    self.choose_at_once(worker, &code.definitions[index])
                }
                _ => Outcome::Open,
            };
            let body = match outcome {
                Outcome::Chosen(body) => body,
                Outcome::Failed => return Err(Halt::Fail),
                Outcome::Open => return self.reduce(worker, call, progress, false),
            };
            self.run_instructions(worker, &body.instructions)?;
            let Some((first, later)) = body.goals.split_last() else { return Ok(()) };
            if !body.starts_in_place
                || !self.store.woken.is_empty()
                || self.clock.now + 1 >= self.clock.alarm
            {
                self.push_goals(&body.goals);
                return Ok(());
            }
            self.push_goals(later);
            for (register, &operand) in first.arguments.iter().enumerate() {
                self.registers[register] = self.operand(operand);
            }
            (call, progress, self.is_resumed) = (first.call, FRESH, false);
            self.clock.now += 1;
        }
    }

    #[inline(always)]
    fn run_instructions(&mut self, worker: &mut Worker, mut instructions: &[Instruction]) -> Step {
        while let [Instruction::Evaluate(register, expression, _), rest @ ..] = instructions
            && let Some(value) = self.value(expression).and_then(Word::integer)
        {
            (self.registers[*register], instructions) = (value, rest);
        }
        holds(instructions.is_empty() || self.execute(worker, instructions, Waiting::Suspends))
    }

    #[inline(always)]
    fn choose_at_once<'a>(
        &mut self,
        worker: &mut Worker,
        definition: &'a Definition,
    ) -> Outcome<'a> {
        let (Definition { clauses, index, .. }, mut from) = (definition, 0);
        if definition.operator != Operator::Wait && clauses.len() <= FEW_CLAUSES {
            for clause in clauses {
                match self.matches(&clause.guard.instructions) {
                    Match::Yes => return Outcome::Chosen(&clause.body),
                    Match::No => {}
                    Match::Open => return Outcome::Open,
                }
            }
            return Outcome::Failed;
        } else if definition.operator == Operator::Wait && clauses.len() > 1 && !index.is_useful() {
            return Outcome::Open;
        }
        let keys = index.keys(&self.store, &self.registers);
        while let Some(at) = index.next(keys, from) {
            let clause = &clauses[at];
            from = at + 1;
            if definition.operator == Operator::Wait && index.next(keys, from).is_some() {
                return Outcome::Open;
            }
            match self.matches(&clause.guard.instructions) {
                Match::Yes => return Outcome::Chosen(&clause.body),
                Match::No => {}
                // The last wait clause may bind its caller's variables.
                Match::Open
                    if definition.operator == Operator::Wait && clause.guard.only_unifies =>
                {
                    let holds = self.execute(worker, &clause.guard.instructions, Waiting::IsNoted);
                    return if holds { Outcome::Chosen(&clause.body) } else { Outcome::Failed };
                }
                Match::Open => return Outcome::Open,
            }
        }
        Outcome::Failed
    }

    /// Changes only registers that hold no argument.
    #[inline(always)]
    fn matches(&mut self, guard: &[Instruction]) -> Match {
        for instruction in guard {
            let found = match instruction {
                &Instruction::Unify(register, operand) => {
                    self.match_part(self.registers[register], operand)
                }
                &Instruction::UnifyList(register, [head, tail]) => {
                    let word = self.store.resolve(self.registers[register]);
                    if word.tag() != LIST {
                        return mismatch(word);
                    }
                    match self.match_part(self.store.heap[word.index()], head) {
                        Match::Yes => self.match_part(self.store.heap[word.index() + 1], tail),
                        other => other,
                    }
                }
                Instruction::UnifyStructure(register, functor, operands) => {
                    let word = self.store.resolve(self.registers[*register]);
                    if word.tag() != STRUCTURE || self.store.heap[word.index()] != *functor {
                        return mismatch(word);
                    }
                    let mut fields = (word.index() + 1..)
                        .zip(operands)
                        .map(|(at, &operand)| self.match_part(self.store.heap[at], operand));
                    fields.find(|&found| found != Match::Yes).unwrap_or(Match::Yes)
                }
                Instruction::Compare(comparison, sides, _) => {
                    match (self.value(&sides[0]), self.value(&sides[1])) {
                        (Some(left), Some(right)) if comparison.holds(left.cmp(&right)) => {
                            Match::Yes
                        }
                        (Some(_), Some(_)) => Match::No,
                        _ => Match::Open,
                    }
                }
                Instruction::Evaluate(register, expression, _) => {
                    let Some(value) = self.value(expression).and_then(Word::integer) else {
                        return Match::Open;
                    };
                    self.registers[*register] = value;
                    Match::Yes
                }
                _ => Match::Open,
            };
            if found != Match::Yes {
                return found;
            }
        }
        Match::Yes
    }

    #[inline(always)]
    fn match_part(&mut self, word: Word, operand: Operand) -> Match {
        let other = match operand {
            Operand::New(register) => {
                self.registers[register] = word;
                return Match::Yes;
            }
            Operand::Known(register) => self.store.resolve(self.registers[register]),
            Operand::Constant(constant) => constant,
        };
        match self.store.resolve(word) {
            word if word == other => Match::Yes,
            word if other.is_pointer() && (other.is_variable() || word.is_pointer()) => Match::Open,
            word => mismatch(word),
        }
    }
}

/// For a resolved term that is not what a pattern asks for.
#[inline(always)]
fn mismatch(word: Word) -> Match {
    if word.is_variable() { Match::Open } else { Match::No }
}
