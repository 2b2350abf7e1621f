//! Plans a body: turns a parallel conjunction into a sequence of steps.
//!
//! A variable that is new in the body, or is an output, needs no cell if one goal can be its *producer*
//! and simply yield its value. Goals keep their order in the text, except that a producer comes before
//! the goals that use its value. Where that is circular, the order of the text holds: the variable gets a
//! cell after all, and its producer unifies with it.

use lfcc_abi::Primitive;
use rustc_hash::FxHashMap;

use crate::flat::{Clause, Goal, GoalKind, Relation};
use crate::modes::outputs_of;
use crate::procedure::{Body, Destination, Step, Tail};
use crate::select::{Bindings, LARGEST_REUSED};
use crate::terms::{as_variable, rewrite, words_up_to};
use crate::{Span, Term, Variable, variables_of};

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unstarted,
    /// Its inputs are being produced.
    Started,
    /// A box whose goals are being planned.
    Open,
    Finished,
}

/// A goal of the body, at any depth of boxes.
struct Subgoal<'a> {
    goal: &'a Goal,
    parent: Option<usize>,
    /// The subgoals from this one up to that index are this one and those inside it.
    end: usize,
    progress: Progress,
}

/// A subgoal, and the index of its argument that is the variable.
type Producer = (usize, usize);

struct Planner<'a> {
    modes: &'a [Vec<bool>],
    relations: &'a [Relation],
    bindings: Bindings,
    subgoals: Vec<Subgoal<'a>>,
    producers: FxHashMap<Variable, Producer>,
    /// Producers of terms that are built within the results, around the tail's holes.
    postponed: FxHashMap<Variable, &'a Term>,
    /// The innermost subgoal, other than a definition, that is waiting for its inputs to be produced.
    consumer: usize,
    steps: Vec<(Step, Span)>,
    next_slot: u32,
    span: Span,
}

/// `outputs` says which of the clause's arguments are outputs, and `modes` says it of every relation.
pub(crate) fn body(
    clause: &Clause,
    mut bindings: Bindings,
    slots: u32,
    outputs: &[bool],
    modes: &[Vec<bool>],
    relations: &[Relation],
    is_impatient: &[bool],
) -> Body {
    let heads = clause.head.iter().zip(outputs).filter(|&(_, &output)| output);
    let results: Vec<Variable> = heads.filter_map(|(pattern, _)| as_variable(pattern)).collect();
    for result in &results {
        bindings.slots.remove(result);
    }
    let mut planner = Planner {
        modes,
        relations,
        bindings,
        subgoals: Vec::new(),
        producers: FxHashMap::default(),
        postponed: FxHashMap::default(),
        consumer: 0,
        steps: Vec::new(),
        next_slot: slots,
        span: clause.span,
    };
    planner.add_subgoals(&clause.body, None);
    let is_impatient = |subgoal: &Subgoal<'_>| matches!(subgoal.goal.kind, GoalKind::Call(callee, _) if is_impatient[callee.index()]);
    if planner.subgoals.iter().any(is_impatient) {
        planner.keep_wards_in_place();
    }
    planner.choose_producers(&results);
    let tail = planner.choose_tail(clause, &results);
    for subgoal in 0..planner.subgoals.len() {
        if !planner.is_definition(subgoal) {
            planner.run(subgoal);
        }
    }
    planner.bind_cells();
    let tail = tail.map(|(subgoal, outputs)| planner.tail(subgoal, outputs));
    let results = (results.iter().enumerate())
        .map(|(index, &result)| {
            let from_tail = tail
                .as_ref()
                .is_some_and(|tail| tail.outputs.contains(&Destination::Result(index)));
            (!from_tail).then(|| planner.term(&Term::Variable(result)))
        })
        .collect();
    Body {
        steps: planner.steps,
        results,
        tail,
        is_cold: clause.is_cold,
        is_commit: clause.is_commit,
        span: clause.span,
    }
}

fn arguments(goal: &Goal) -> &[Term] {
    match &goal.kind {
        GoalKind::Call(_, arguments) | GoalKind::Primitive(_, arguments) => arguments,
        GoalKind::Box { .. } => &[],
    }
}

impl<'a> Planner<'a> {
    fn add_subgoals(&mut self, goals: &'a [Goal], parent: Option<usize>) {
        for goal in goals {
            let index = self.subgoals.len();
            self.subgoals.push(Subgoal { goal, parent, end: 0, progress: Progress::Unstarted });
            if let GoalKind::Box { goals, outcome, .. } = &goal.kind {
                self.producers.insert(*outcome, (index, 0));
                self.add_subgoals(goals, Some(index));
            }
            self.subgoals[index].end = self.subgoals.len();
        }
    }

    /// A ward would follow its guard, which yields its flag. A guard that does not wait for its arguments
    /// must find the copies already made.
    fn keep_wards_in_place(&mut self) {
        for subgoal in 0..self.subgoals.len() {
            if let GoalKind::Primitive(Primitive::Ward | Primitive::HiddenWard, arguments) =
                &self.subgoals[subgoal].goal.kind
                && let Some(flag) = as_variable(&arguments[2])
                && !self.bindings.slots.contains_key(&flag)
                && !self.producers.contains_key(&flag)
            {
                self.give_cell(flag);
            }
        }
    }

    /// Makes a subgoal the producer of one of its arguments, if that is a variable that lacks one.
    fn offer(&mut self, subgoal: usize, index: usize) -> bool {
        let variable = as_variable(&arguments(self.subgoals[subgoal].goal)[index]);
        let free = variable.filter(|variable| {
            !self.bindings.slots.contains_key(variable) && !self.producers.contains_key(variable)
        });
        free.map(|variable| self.producers.insert(variable, (subgoal, index))).is_some()
    }

    /// `X = Y` goes last, as it can produce whichever side nothing else does.
    fn choose_producers(&mut self, results: &[Variable]) {
        let mut aliases = Vec::new();
        let (mut functions, mut calls) = (Vec::new(), Vec::new());
        for subgoal in 0..self.subgoals.len() {
            match &self.subgoals[subgoal].goal.kind {
                GoalKind::Primitive(Primitive::Unify, sides) => {
                    match [&sides[0], &sides[1]].map(as_variable) {
                        [Some(_), Some(right)] => {
                            aliases.push((subgoal, usize::from(results.contains(&right))))
                        }
                        [left, _] => _ = self.offer(subgoal, usize::from(left.is_none())),
                    }
                }
                GoalKind::Primitive(Primitive::Assign | Primitive::Is, _) => {
                    _ = self.offer(subgoal, 0)
                }
                GoalKind::Primitive(primitive, _) => functions.push((subgoal, *primitive)),
                GoalKind::Call(callee, _) => calls.push((subgoal, &self.modes[callee.index()])),
                _ => {}
            }
        }
        for (subgoal, outputs) in calls {
            for index in (0..outputs.len()).filter(|&index| outputs[index]) {
                self.offer(subgoal, index);
            }
        }
        for (subgoal, primitive) in functions {
            outputs_of(primitive).iter().for_each(|&index| _ = self.offer(subgoal, index));
        }
        for (subgoal, side) in aliases {
            if !self.offer(subgoal, side) {
                self.offer(subgoal, 1 - side);
            }
        }
    }

    fn produced(&self, subgoal: usize, index: usize) -> Option<Variable> {
        as_variable(&arguments(self.subgoals[subgoal].goal)[index])
            .filter(|variable| self.producers.get(variable) == Some(&(subgoal, index)))
    }

    /// The variable that a `=` produces, and its value.
    fn definition(&self, subgoal: usize) -> Option<(Variable, &'a Term)> {
        let GoalKind::Primitive(Primitive::Unify, sides) = &self.subgoals[subgoal].goal.kind else {
            return None;
        };
        (0..2).find_map(|side| Some((self.produced(subgoal, side)?, &sides[1 - side])))
    }

    /// Such a subgoal runs only when its value is needed.
    fn is_definition(&self, subgoal: usize) -> bool {
        self.definition(subgoal).is_some()
    }

    /// Runs the definitions of the variables that a box has had to take as cells.
    fn bind_cells(&mut self) {
        for subgoal in 0..self.subgoals.len() {
            if self.definition(subgoal).is_some_and(|it| self.bindings.slots.contains_key(&it.0)) {
                self.run(subgoal);
            }
        }
    }

    /// Finds the call that can come last, and where its outputs go.
    fn choose_tail(
        &mut self,
        clause: &Clause,
        results: &[Variable],
    ) -> Option<(usize, Vec<Destination>)> {
        let mut uses: FxHashMap<Variable, usize> = FxHashMap::default();
        clause.body.iter().for_each(|goal| {
            goal.for_each_variable(&mut |variable| *uses.entry(variable).or_default() += 1)
        });
        // For a variable that occurs in the value of another, that other.
        let mut containers = FxHashMap::default();
        let outermost: Vec<usize> = (0..self.subgoals.len())
            .filter(|&subgoal| self.subgoals[subgoal].parent.is_none())
            .collect();
        for (variable, value) in outermost.iter().filter_map(|&subgoal| self.definition(subgoal)) {
            containers.extend(variables_of([value]).into_iter().map(|part| (part, variable)));
        }
        // The definitions through which a variable, used nowhere else, reaches a result.
        let path_to_result = |mut variable: Variable| {
            let mut path = Vec::new();
            while !results.contains(&variable) && path.len() <= containers.len() {
                variable = *containers.get(&variable).filter(|_| uses[&variable] == 2)?;
                path.push(variable);
            }
            (uses[&variable] == 1).then_some(path)
        };

        for &subgoal in outermost.iter().rev() {
            let GoalKind::Call(callee, _) = self.subgoals[subgoal].goal.kind else { continue };
            let modes = &self.modes[callee.index()];
            let mut enclosing = Vec::new();
            let destinations: Option<Vec<Destination>> = (0..modes.len())
                .filter(|&index| modes[index])
                .map(|index| {
                    let variable = self.produced(subgoal, index)?;
                    if uses[&variable] == 1 && !results.contains(&variable) {
                        return Some(Destination::Nowhere);
                    }
                    let path = path_to_result(variable)?;
                    let is_alias = |variable: &Variable| {
                        self.value_of(*variable).is_some_and(|term| as_variable(term).is_some())
                    };
                    let result = results
                        .iter()
                        .position(|result| result == path.last().unwrap_or(&variable))?;
                    enclosing.extend(&path);
                    Some(if path.iter().all(is_alias) {
                        Destination::Result(result)
                    } else {
                        Destination::Hole(variable)
                    })
                })
                .collect();
            if let Some(destinations) = destinations.filter(|_| self.may_come_last(subgoal)) {
                self.postponed = enclosing
                    .iter()
                    .filter_map(|&variable| Some((variable, self.value_of(variable)?)))
                    .collect();
                self.subgoals[subgoal].progress = Progress::Finished;
                return Some((subgoal, destinations));
            }
        }
        None
    }

    fn value_of(&self, variable: Variable) -> Option<&'a Term> {
        Some(self.definition(self.producers.get(&variable)?.0)?.1)
    }

    /// Marks a subgoal and those that must run for it to have its values.
    fn needed_by(&self, subgoal: usize) -> Vec<bool> {
        let mut needed = vec![false; self.subgoals.len()];
        let mut unvisited = vec![subgoal];
        while let Some(next) = unvisited.pop() {
            if !std::mem::replace(&mut needed[next], true) {
                unvisited.extend(
                    self.subgoals[next]
                        .parent
                        .filter(|&parent| self.subgoals[parent].progress != Progress::Open),
                );
                self.subgoals[next].goal.for_each_variable(&mut |variable| {
                    if !self.bindings.slots.contains_key(&variable) {
                        unvisited.extend(self.producers.get(&variable).map(|producer| producer.0));
                    }
                });
            }
        }
        needed
    }

    /// A call does not overtake the goals after it, whose effects the programmer expects later, unless
    /// it needs their values.
    fn may_come_last(&self, subgoal: usize) -> bool {
        let needed = self.needed_by(subgoal);
        (subgoal + 1..self.subgoals.len()).all(|later| {
            let kind = &self.subgoals[later].goal.kind;
            needed[later]
                || matches!(
                    kind,
                    GoalKind::Primitive(Primitive::Unify | Primitive::Assign | Primitive::Is, _)
                )
        })
    }

    fn new_slot(&mut self) -> Variable {
        self.next_slot += 1;
        Variable(self.next_slot - 1)
    }

    fn push(&mut self, step: Step) {
        self.steps.push((step, self.span));
    }

    /// Runs the producer of a variable that has no slot, if it has one that can run now.
    fn produce(&mut self, variable: Variable) {
        if let Some(&(mut subgoal, _)) = self.producers.get(&variable)
            && !self.bindings.slots.contains_key(&variable)
        {
            let is_outcome = matches!(self.subgoals[subgoal].goal.kind, GoalKind::Box { .. });
            while let Some(parent) = self.subgoals[subgoal]
                .parent
                .filter(|&parent| self.subgoals[parent].progress != Progress::Open)
            {
                subgoal = parent;
            }
            if is_outcome || self.may_overtake(subgoal) {
                self.run(subgoal);
            }
        }
    }

    /// A later goal does not run before the one that wants its value, if it needs one of that goal's in return.
    fn may_overtake(&self, subgoal: usize) -> bool {
        subgoal <= self.consumer
            || self.subgoals[self.consumer].progress != Progress::Started
            || self.is_definition(subgoal)
            || !self.needed_by(subgoal)[self.consumer]
    }

    fn give_cell(&mut self, variable: Variable) -> Variable {
        let slot = self.new_slot();
        self.push(Step::Fresh(slot));
        self.bindings.slots.insert(variable, slot);
        slot
    }

    fn slot(&mut self, variable: Variable) -> Variable {
        self.produce(variable);
        let Some(&slot) = self.bindings.slots.get(&variable) else {
            return self.give_cell(variable);
        };
        if let Some((parent, shape, index)) = self.bindings.unloaded.remove(&slot) {
            self.push(Step::Load { slot, parent, shape, index });
        }
        slot
    }

    /// A term of the clause, in slots that are defined.
    fn term(&mut self, term: &Term) -> Term {
        rewrite(term, &mut |part| match part {
            Term::Variable(variable) => Some(match self.postponed.get(variable) {
                Some(&value) => self.term(value),
                None => Term::Variable(self.slot(*variable)),
            }),
            _ if self.bindings.matched.is_empty()
                || words_up_to(part, LARGEST_REUSED) == LARGEST_REUSED =>
            {
                None
            }
            _ => self.bindings.matched.get(part).copied().map(Term::Variable),
        })
    }

    /// Fields are loaded after the producers have run, so that they do not live across calls.
    fn terms<'t>(&mut self, terms: impl Iterator<Item = &'t Term> + Clone) -> Vec<Term> {
        variables_of(terms.clone()).into_iter().for_each(|variable| self.produce(variable));
        terms.map(|term| self.term(term)).collect()
    }

    fn inputs(&mut self, subgoal: usize, modes: &[bool]) -> Vec<Term> {
        let arguments = arguments(self.subgoals[subgoal].goal);
        self.terms(
            arguments.iter().zip(modes).filter(|&(_, &output)| !output).map(|(term, _)| term),
        )
    }

    /// Makes `slot` the value of an argument of a subgoal.
    fn deliver(&mut self, subgoal: usize, index: usize, slot: Variable) {
        match self
            .produced(subgoal, index)
            .filter(|variable| !self.bindings.slots.contains_key(variable))
        {
            Some(variable) => _ = self.bindings.slots.insert(variable, slot),
            None => {
                let wanted = self.term(&arguments(self.subgoals[subgoal].goal)[index]);
                self.push(Step::Unify(wanted, Term::Variable(slot)));
            }
        }
    }

    fn run(&mut self, subgoal: usize) {
        if self.subgoals[subgoal].progress != Progress::Unstarted {
            return;
        }
        self.subgoals[subgoal].progress = Progress::Started;
        let goal = self.subgoals[subgoal].goal;
        let outer = (std::mem::replace(&mut self.span, goal.span), self.consumer);
        if !self.is_definition(subgoal) {
            self.consumer = subgoal;
        }
        match &goal.kind {
            GoalKind::Primitive(Primitive::Unify, sides) if self.is_definition(subgoal) => {
                let side = usize::from(self.produced(subgoal, 0).is_none());
                let value = self.terms(sides[1 - side..2 - side].iter()).remove(0);
                let slot = as_variable(&value).unwrap_or_else(|| {
                    let slot = self.new_slot();
                    self.push(Step::Define(slot, value));
                    slot
                });
                self.deliver(subgoal, side, slot);
            }
            GoalKind::Primitive(Primitive::Unify, sides) => {
                let sides = self.terms(sides.iter());
                self.push(Step::Unify(sides[0].clone(), sides[1].clone()));
            }
            GoalKind::Primitive(Primitive::Assign | Primitive::Is, sides) => {
                let expression = self.terms(sides[1..].iter()).remove(0);
                let slot = self.new_slot();
                self.push(Step::Evaluate(slot, expression));
                self.deliver(subgoal, 0, slot);
            }
            GoalKind::Primitive(primitive, arguments) => {
                let arguments = self.terms(arguments.iter());
                self.push(Step::Primitive(*primitive, arguments));
            }
            GoalKind::Call(callee, _) => {
                let modes = &self.modes[callee.index()];
                let inputs = self.inputs(subgoal, modes);
                let mut outputs: Vec<(usize, Variable)> = (0..modes.len())
                    .filter(|&index| modes[index])
                    .map(|index| (index, self.new_slot()))
                    .collect();
                self.push(Step::Call {
                    callee: *callee,
                    inputs,
                    outputs: outputs.iter().map(|pair| pair.1).collect(),
                });
                // If an output does not unify, the callee has bound it wrongly.
                self.span = self.relations[callee.index()].origin.span;
                outputs.sort_by_key(|&(index, _)| self.produced(subgoal, index).is_none());
                outputs.into_iter().for_each(|(index, slot)| self.deliver(subgoal, index, slot));
            }
            GoalKind::Box { flags, outcome, .. } => self.run_box(subgoal, *flags, *outcome),
        }
        (self.span, self.consumer) = outer;
        self.subgoals[subgoal].progress = Progress::Finished;
    }

    fn run_box(&mut self, subgoal: usize, flags: u64, outcome: Variable) {
        let inside = subgoal..self.subgoals[subgoal].end;
        let mut mentioned = Vec::new();
        self.subgoals[subgoal].goal.for_each_variable(&mut |variable| mentioned.push(variable));
        for variable in mentioned {
            match self.producers.get(&variable) {
                _ if self.bindings.slots.contains_key(&variable) => {}
                Some((producer, _)) if inside.contains(producer) => {}
                // An outcome must not be unified with a cell, so nothing that needs it may run first.
                Some(&(producer, _)) if self.needed_by(producer)[subgoal] => {
                    _ = self.give_cell(variable)
                }
                Some(_) => _ = self.slot(variable),
                None => {}
            }
        }
        self.push(Step::EnterBox { flags });
        self.subgoals[subgoal].progress = Progress::Open;
        inside.skip(1).for_each(|inner| self.run(inner));
        let slot = self.new_slot();
        self.push(Step::LeaveBox(slot));
        self.bindings.slots.insert(outcome, slot);
    }

    fn tail(&mut self, subgoal: usize, mut outputs: Vec<Destination>) -> Tail {
        let goal = self.subgoals[subgoal].goal;
        let GoalKind::Call(callee, _) = goal.kind else { unreachable!("a tail is a call") };
        let inputs = self.inputs(subgoal, &self.modes[callee.index()]);
        for output in &mut outputs {
            if let Destination::Hole(variable) = output {
                let slot = self.new_slot();
                self.bindings.slots.insert(*variable, slot);
                *variable = slot;
            }
        }
        Tail { callee, inputs, outputs, span: goal.span }
    }
}
