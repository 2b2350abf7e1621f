//! Choosing among clauses whose guards are deep. Each runs in a box, and each frozen branch of that becomes a
//! clause of its own.

use lfcc_abi::search::Operator;
use lfcc_rt_core::Worker;

use super::boxes::Task;
use super::frozen::Status;
use super::goals::load;
use super::{Engine, FRESH, Halt, Step};
use crate::code::{CallId, Definition, Internal, Target};
use crate::word::{RECORD, Word};

pub(super) struct Choice {
    definition: &'static Definition,
    call: CallId,
    /// A record of the goal's arguments.
    pub(super) arguments: Word,
    /// The alternatives that have been looked at, and a list of those that have not.
    pub(super) kept: Vec<Word>,
    pub(super) later: Word,
    /// The first clause whose guard has never been started.
    untried: usize,
    progress: Word,
    /// Alternatives before this one have had their turn, so that an endless guard does not starve its rivals.
    turn: usize,
    /// The alternative that is to be split inside.
    pub(super) forced: Word,
    /// How many alternatives are left of those looked at, and whether one is solved.
    left: usize,
    has_solved: bool,
    /// Whether one of them can run and should.
    pub(super) is_cut_short: bool,
}

impl Choice {
    pub(super) fn count(&mut self, status: Status) {
        self.left += 1;
        self.has_solved |= status.is_solved();
    }

    /// Whether a later guard may win while an earlier one runs.
    pub(super) fn races(&self) -> bool {
        matches!(self.definition.operator, Operator::Commit | Operator::Wait)
    }

    /// Whether no later alternative can change what the choice does now.
    pub(super) fn knows_enough(&self) -> bool {
        match self.definition.operator {
            Operator::Conditional => self.left >= 1,
            Operator::NoisyCut => self.left >= 2,
            Operator::Wait => self.left >= 2 && self.has_solved,
            Operator::Commit => false,
        }
    }
}

impl Engine {
    pub(super) fn definition_of(&self, call: CallId) -> &'static Definition {
        match self.code.calls[call].target {
            Target::Definition(index) | Target::Body(index, _) => &self.code.definitions[index],
            _ => unreachable!("only these have clauses"),
        }
    }

    fn choice(&mut self) -> &mut Choice {
        match &mut self.level().task {
            Task::Choice(choice) => choice,
            Task::Aggregate(_) => unreachable!("a choice is running"),
        }
    }

    #[inline(never)]
    pub(super) fn start_choice(&mut self, worker: &mut Worker) -> Step {
        let arguments =
            self.store.structure(RECORD, &self.registers[..self.code.calls[self.call].arity]);
        self.open_choice(
            [Word::count(self.call), arguments, Word::NIL, FRESH, FRESH],
            FRESH,
            Word::NIL,
        );
        self.try_alternatives(worker)
    }

    /// Takes the arguments of an [`Internal::Choice`].
    fn open_choice(
        &mut self,
        [call, arguments, later, untried, turn]: [Word; 5],
        progress: Word,
        forced: Word,
    ) {
        let (call, untried, turn) = (call.index(), untried.index(), turn.index());
        let (definition, kept) = (self.definition_of(call), Vec::new());
        let (left, has_solved, is_cut_short) = Default::default();
        self.push_level(Task::Choice(Choice {
            definition,
            call,
            arguments,
            kept,
            later,
            untried,
            progress,
            turn,
            forced,
            left,
            has_solved,
            is_cut_short,
        }));
    }

    pub(super) fn resume_choice(
        &mut self,
        worker: &mut Worker,
        progress: Word,
        may_split: bool,
    ) -> Step {
        let goal: [Word; 5] = std::array::from_fn(|index| self.registers[index]);
        let (operator, mut forced) = (self.definition_of(goal[0].index()).operator, Word::NIL);
        if may_split
            && let Some(position) = self.candidate_among(operator, self.store.elements(goal[2]))
        {
            let (mut all, mut rest) = (Vec::new(), goal[2]);
            for _ in 0..=position {
                all.push(self.store.fields(rest)[0]);
                rest = self.store.fields(rest)[1];
            }
            let alternative = self.store.alternative(all[position]);
            if alternative.status.is_solved() {
                if operator == Operator::Wait {
                    self.registers[2] = self.store.list(&all[..position], rest);
                    let trial = self.store.begin_trial();
                    self.split_off(worker, trial, FRESH);
                }
                self.thaw(alternative, true);
                return Ok(());
            }
            forced = all[position];
        }
        self.open_choice(goal, progress, forced);
        self.try_alternatives(worker)
    }

    /// The position of the first alternative that may be split off, or split inside.
    fn candidate_among(
        &self,
        operator: Operator,
        alternatives: impl Iterator<Item = Word>,
    ) -> Option<usize> {
        alternatives.enumerate().position(|(position, it)| {
            match self.store.alternative(it).status {
                Status::Splittable => true,
                Status::Quiet | Status::Noisy => {
                    operator == Operator::Wait || operator == Operator::NoisyCut && position == 0
                }
                Status::Waiting | Status::Runnable => false,
            }
        })
    }

    /// Starts the box of the next alternative that needs one, or concludes.
    pub(super) fn try_alternatives(&mut self, worker: &mut Worker) -> Step {
        while !self.choice().knows_enough() && !self.clock.is_preempting {
            let &mut Choice { later, progress, turn, forced, left, .. } = self.choice();
            let &[record, rest] = self.store.fields(later) else {
                match self.next_clause() {
                    Some(clause) => return self.start_guard(worker, clause),
                    None => break,
                }
            };
            self.choice().later = rest;
            let alternative = self.store.alternative(record);
            let has_had_turn = left < turn && alternative.status == Status::Runnable;
            if record == forced || !has_had_turn && self.store.is_due(alternative, progress) {
                self.reenter(alternative, record == forced);
                return Ok(());
            }
            let choice = self.choice();
            choice.kept.push(record);
            choice.count(alternative.status);
            choice.is_cut_short |= has_had_turn;
        }
        self.conclude_choice(worker)
    }

    /// Puts the goal's arguments in the registers, and finds the first untried clause that may match them.
    fn next_clause(&mut self) -> Option<usize> {
        let &mut Choice { definition, call, arguments, untried, .. } = self.choice();
        self.call = call;
        load(&mut self.registers, self.store.fields(arguments));
        definition.index.next(definition.index.keys(&self.store, &self.registers), untried)
    }

    fn start_guard(&mut self, worker: &mut Worker, index: usize) -> Step {
        self.choice().untried = index + 1;
        let clause = &self.choice().definition.clauses[index];
        self.enter_box();
        self.start(worker, &clause.guard)?;
        let body = &clause.body.goals[0];
        self.and_box.result = self.store.goal_record(body.call, FRESH, &[]);
        self.store.heap[self.and_box.result.index()] =
            Word::functor(RECORD, 2 + body.arguments.len());
        for &argument in &body.arguments {
            let argument = self.operand(argument);
            self.store.heap.push(argument);
        }
        Ok(())
    }

    pub(super) fn guard_is_solved(&mut self, status: Status) -> Step {
        let &mut Choice { definition, later, untried, left, .. } = self.choice();
        let is_last = later == Word::NIL
            && untried == definition.clauses.len()
            && self.choicepoints.len() == self.and_box.first_choicepoint;
        let is_chosen = match (definition.operator, status == Status::Quiet) {
            (Operator::Commit, is_quiet) => is_quiet,
            (Operator::Conditional | Operator::NoisyCut, true) => left == 0,
            (Operator::Conditional, false) => false,
            (Operator::Wait | Operator::NoisyCut, _) => left == 0 && is_last,
        };
        if is_chosen && !self.has_propagators() {
            let body = self.merge_box();
            let fields = self.store.fields(body);
            self.agenda.extend_from_slice(&fields[2..]);
            self.agenda.extend_from_slice(&[self.anchor, fields[0]]);
            return Ok(());
        } else if is_chosen {
            self.drop_choicepoints(self.and_box.first_choicepoint);
            self.level().branches.clear();
            let choice = self.choice();
            (choice.kept, choice.later) = (Vec::new(), Word::NIL);
            (choice.untried, choice.is_cut_short) = (definition.clauses.len(), false);
        }
        self.freeze(status)
    }

    fn conclude_choice(&mut self, worker: &mut Worker) -> Step {
        let has_untried = self.next_clause().is_some();
        let Task::Choice(choice) = self.pop_level().task else {
            unreachable!("a choice is running")
        };
        let Choice { definition: Definition { operator, .. }, ref kept, later, .. } = choice;
        let is_alone = kept.len() == 1 && later == Word::NIL && !has_untried;
        match kept.first().map(|&first| self.store.alternative(first)) {
            None if later == Word::NIL && !has_untried => return Err(Halt::Fail),
            Some(first)
                if first.status == Status::Quiet && *operator != Operator::Wait
                    || first.status.is_solved()
                        && is_alone
                        && matches!(operator, Operator::Wait | Operator::NoisyCut) =>
            {
                self.thaw(first, true);
                return Ok(());
            }
            _ => {}
        }
        let is_preempted = self.clock.is_preempting;
        let turn = if is_preempted && choice.races() { kept.len() } else { 0 };
        let [call, untried, turn] = [choice.call, choice.untried, turn].map(Word::count);
        let goal = [call, choice.arguments, self.store.list(kept, later), untried, turn];
        if is_preempted || choice.is_cut_short {
            self.continue_later(Internal::Choice, &goal);
            return Ok(());
        }
        for &alternative in kept {
            let alternative = self.store.alternative(alternative);
            if alternative.status != Status::Runnable {
                self.store.note_watched(alternative);
            }
        }
        if self.code.is_traced {
            self.trace(worker, "suspend");
        }
        let is_candidate = self.candidate_among(*operator, kept.iter().copied()).is_some();
        let node = self.store.new_node(self.anchor, (Internal::Choice.call(), FRESH), &goal);
        self.wait(node, is_candidate);
        Ok(())
    }
}
