//! A short cut for chains of determinate goals, each the first in the body of the one before.
//!
//! A guard that only looks at what is bound is only probed, and the next goal need not pass through the agenda.
//! Whatever might wait, bind in a guard or split is left to [`Engine::reduce`].

use lfcc_abi::search::Operator;
use lfcc_rt_core::Worker;

use super::execute::Waiting;
use super::probing::Miss;
use super::{Engine, FRESH, Halt, Step, holds};
use crate::code::{Block, CallId, Definition, Target};
use crate::word::Word;

/// Up to so many clauses are matched in turn, which is faster than the index.
const FEW_CLAUSES: usize = 3;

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
                    if progress.as_small().is_some()
                        && !code.is_traced
                        && code.definitions[index].is_flat =>
                {
                    self.choose_at_once(worker, &code.definitions[index], &mut progress)
                }
                _ => Outcome::Open,
            };
            let body = match outcome {
                Outcome::Chosen(body) => body,
                Outcome::Failed => return Err(Halt::Fail),
                Outcome::Open => return self.reduce(worker, call, progress, false),
            };
            if self.probe(&body.probes).is_err() {
                holds(self.execute(worker, &body.instructions, Waiting::Suspends))?;
            }
            let Some((first, later)) = body.goals.split_last() else { return Ok(()) };
            let goes_on = self.store.woken.is_empty() && self.clock.now + 1 < self.clock.alarm;
            let Some(moves) = body.moves.as_ref().filter(|_| goes_on) else {
                self.push_goals(&body.goals);
                return Ok(());
            };
            self.push_goals(later);
            for &(register, operand) in moves {
                self.registers[register] = self.operand(operand);
            }
            (call, progress, self.is_resumed) = (first.call, FRESH, false);
            self.clock.now += 1;
        }
    }

    /// The progress of a wait choice moves past the clauses that fail.
    #[inline(always)]
    fn choose_at_once<'a>(
        &mut self,
        worker: &mut Worker,
        definition: &'a Definition,
        progress: &mut Word,
    ) -> Outcome<'a> {
        let (Definition { clauses, index, .. }, waits) =
            (definition, definition.operator == Operator::Wait);
        if !waits && clauses.len() <= FEW_CLAUSES {
            for clause in clauses {
                match self.probe(&clause.guard.probes) {
                    Ok(()) => return Outcome::Chosen(&clause.body),
                    Err(Miss::Failed) => {}
                    Err(Miss::Open) => return Outcome::Open,
                }
            }
            return Outcome::Failed;
        }
        let (keys, mut from) = (index.keys(&self.store, &self.registers), progress.index());
        while let Some(at) = index.next(keys, from) {
            let clause = &clauses[at];
            from = at + 1;
            match self.probe(&clause.guard.probes) {
                Err(Miss::Failed) => {}
                _ if waits && index.next(keys, from).is_some() => {
                    *progress = Word::count(at);
                    return Outcome::Open;
                }
                Ok(()) => return Outcome::Chosen(&clause.body),
                // The last wait clause may bind its caller's variables.
                Err(Miss::Open) if waits && clause.guard.only_unifies => {
                    let holds = self.execute(worker, &clause.guard.instructions, Waiting::IsNoted);
                    return if holds { Outcome::Chosen(&clause.body) } else { Outcome::Failed };
                }
                Err(Miss::Open) => return Outcome::Open,
            }
        }
        Outcome::Failed
    }
}
