//! The engine's state, and its loop.
//!
//! Goals run depth first from an *agenda*, with woken goals on top. When a box has none left it *settles*: it
//! splits, is solved, or must wait. A split leaves a choicepoint, and a failure goes back to the last one.

mod aggregates;
mod arithmetic;
mod boxes;
mod builtins;
mod chain;
mod choices;
mod constraints;
mod effects;
mod execute;
mod fairness;
mod frozen;
mod goals;
mod memory;
mod names;
mod ports;
mod probing;
mod ranges;
mod replicas;
mod report;
mod root;
mod select;
mod transfer;

use lfcc_abi::search::{Builtin, MOST_ARGUMENTS, Power};
use lfcc_rt_core::{Stop, Worker};

use crate::code::{CallId, Code, Internal, Target};
use crate::store::Store;
use crate::word::Word;
use boxes::{AndBox, Choicepoint, Level, Tally};
use fairness::Clock;
pub(crate) use names::Names;
use root::Root;

pub(crate) struct Engine {
    code: &'static Code,
    store: Store,
    registers: Vec<Word>,
    /// For each goal that can run: its arguments, its anchor and its call.
    agenda: Vec<Word>,
    /// The goal being reduced, and the node before which it and its subgoals go if they must wait.
    call: CallId,
    anchor: Word,
    /// Whether that node is the goal's own.
    is_resumed: bool,
    /// The innermost box, and what backtracking restores of it.
    and_box: AndBox,
    tally: Tally,
    choicepoints: Vec<Choicepoint>,
    /// The arguments of the goals of the choicepoints.
    saved: Vec<Word>,
    /// The choices and aggregates whose boxes are running, innermost last.
    levels: Vec<Level>,
    clock: Clock,
    /// The weight at which the next collection is due.
    collect_at: usize,
    root: Root,
}

/// Why the engine hands control back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pause {
    /// The worker's quantum is over.
    Yield,
    /// An effect waits for the variables that the worker has noted.
    Blocked,
    /// No goal can run until something is bound outside. It may be able to go on once nothing else can.
    Waiting {
        wants_stability: bool,
    },
    /// Only constraints on outside variables are left.
    Constraining,
    Succeeded,
    Failed,
    OutOfMemory,
}

#[derive(Clone, Copy, PartialEq)]
enum Halt {
    Fail,
    Pause(Pause),
}

type Step = Result<(), Halt>;

enum Next {
    /// A call and its progress. Its arguments are in the registers.
    Reduce(CallId, Word),
    /// A step of another kind has been taken.
    Done(Step),
}

#[inline(always)]
fn holds(condition: bool) -> Step {
    if condition { Ok(()) } else { Err(Halt::Fail) }
}

/// How far a goal has got. For most it is nothing.
const FRESH: Word = Word::count(0);

impl Engine {
    pub(crate) fn run(&mut self, worker: &mut Worker) -> Pause {
        let mut step = if self.levels.is_empty() { self.exchange(worker) } else { Ok(()) };
        loop {
            let next = match step {
                Ok(()) => self.next_goal(worker),
                Err(Halt::Fail) => self.backtrack(worker),
                Err(Halt::Pause(pause)) => return pause,
            };
            step = match next {
                Next::Reduce(call, progress) => self.reduce_chain(worker, call, progress),
                Next::Done(step) => step,
            };
        }
    }

    #[inline(always)]
    fn next_goal(&mut self, worker: &mut Worker) -> Next {
        self.finish_goal();
        self.clock.now += 1;
        if self.clock.now >= self.clock.alarm {
            let step = self.tick(worker);
            if step.is_err() || !self.store.woken.is_empty() {
                return Next::Done(step);
            }
        }
        if self.agenda.len() == self.and_box.floor {
            return Next::Done(self.settle(worker));
        }
        match self.pop_goal() {
            call if call == Internal::Resume.call() => {
                self.is_resumed = true;
                let (call, progress) = self.load_node(self.anchor);
                Next::Reduce(call, progress)
            }
            call => Next::Reduce(call, FRESH),
        }
    }

    /// Reduces the goal whose arguments are in the registers. If it `may_split`, it is the candidate of a box that
    /// is stable, or that is in one.
    #[inline(always)]
    fn reduce(
        &mut self,
        worker: &mut Worker,
        call: CallId,
        progress: Word,
        may_split: bool,
    ) -> Step {
        self.call = call;
        match self.code.calls[call].target {
            Target::Definition(index) => {
                let definition = &self.code.definitions[index];
                if definition.is_traced {
                    self.trace(worker, if self.is_resumed { "wake" } else { "call" });
                }
                if definition.is_flat {
                    self.select(worker, definition, progress, may_split)
                } else {
                    self.start_choice(worker)
                }
            }
            _ => self.reduce_other(worker, progress, may_split),
        }
    }

    #[inline(never)]
    fn reduce_other(&mut self, worker: &mut Worker, progress: Word, may_split: bool) -> Step {
        let [first, second] = [0, 1].map(|index| self.registers[index]);
        match &self.code.calls[self.call].target {
            Target::Definition(_) | Target::Internal(Internal::Resume) => {
                unreachable!("the loop deals with these")
            }
            &Target::Builtin(builtin) => self.reduce_builtin(worker, builtin),
            &Target::Aggregate(collector, generator) => self.start_aggregate(collector, generator),
            Target::Body(_, body) => self.start(worker, body),
            Target::Internal(Internal::Equate) => holds(self.store.unify(first, second)),
            Target::Internal(Internal::Narrow) => {
                holds(self.store.narrow(first, &self.store.read_domain(second)))
            }
            Target::Internal(Internal::Choice) => self.resume_choice(worker, progress, may_split),
            Target::Internal(Internal::Alternative) => self.resume_alternative(progress, may_split),
            &Target::Internal(propagator @ (Internal::Linear | Internal::Range)) => {
                self.propagate(propagator, progress)
            }
        }
    }

    fn reduce_builtin(&mut self, worker: &mut Worker, builtin: Builtin) -> Step {
        // A failure out of turn would cut short the output of the goals before it.
        if (builtin.power() == Power::Effect || builtin == Builtin::Fail) && !self.may_act() {
            self.defer(FRESH);
            return Ok(());
        }
        let arguments: [Word; MOST_ARGUMENTS] = std::array::from_fn(|index| self.registers[index]);
        match self.builtin(worker, builtin, &arguments) {
            Ok(()) => Ok(()),
            Err(Stop::Wait) if worker.noted() > 0 => {
                self.push_again();
                Err(Halt::Pause(Pause::Blocked))
            }
            Err(Stop::Wait) => {
                self.suspend(worker, FRESH, false);
                Ok(())
            }
            Err(stop) => Err(self.failure(worker, stop, self.call, &arguments)),
        }
    }
}
