//! What each definition can do, and so what runs it.
//!
//! Compiled code has no local stores and cannot go back on a choice. It runs a definition whose guards are flat, if
//! that holds of all that the definition calls. It also runs a *shell*: one that never splits and is outside every
//! recursion, whose goals it can therefore start apart, some compiled and some each in an engine.

use lfcc_abi::search::{Builtin, Callee, Operator, Power};
use lfcc_syntax::Term;

use super::Runner;
use super::form::{Definition, Goal, Program, Target, subterms};
use super::native::{arithmetic, guard_in_lf, primitive_for};
use crate::diagnostic::Diagnostic;
use crate::read::MAX_RELATION_ARITY;

/// It may leave a choice in the box of its caller.
const SPLITS: u8 = 1;
/// It may make a port or a domain, which cannot leave an engine.
const OBJECTS: u8 = 2;
pub(super) const EFFECTS: u8 = 4;
/// It may call a relation of another dialect.
pub(super) const FOREIGN: u8 = 8;
/// Some of its work needs the engine.
const EMULATED: u8 = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    Native,
    Shell,
    Engine,
}

pub(super) struct Classes {
    traits: Vec<u8>,
    pub(super) classes: Vec<Class>,
    /// Whether a variable in an expression may hold a function that LF means otherwise.
    builds_expressions: bool,
}

impl Classes {
    /// Those that a goal has of itself, and those that it passes on from its definition.
    fn own_and_passed(&self, goal: &Goal) -> (u8, u8) {
        match goal.target {
            Target::Foreign(_) => (FOREIGN, 0),
            Target::Own(Callee::Definition(_)) => (0, !0),
            Target::Own(Callee::Aggregate(..)) => (EMULATED, !SPLITS),
            Target::Own(Callee::Builtin(builtin)) => match builtin.power() {
                Power::Object => (OBJECTS | EMULATED, 0),
                Power::Effect => (EFFECTS | EMULATED, 0),
                _ if self.is_primitive(goal) => (0, 0),
                _ => (EMULATED, 0),
            },
        }
    }

    pub(super) fn is_primitive(&self, goal: &Goal) -> bool {
        primitive_for(goal).is_some() && !(self.builds_expressions && evaluated(goal).is_some())
    }

    pub(super) fn has(&self, goal: &Goal, wanted: u8) -> bool {
        let (own, passed) = self.own_and_passed(goal);
        (own | goal.definition().map_or(0, |index| self.traits[index] & passed)) & wanted != 0
    }

    pub(super) fn calls_foreign(&self, definition: usize) -> bool {
        self.traits[definition] & FOREIGN != 0
    }

    fn has_flat_guards(&self, definition: &Definition) -> bool {
        let clauses = || definition.clauses.iter();
        definition.key.2 <= MAX_RELATION_ARITY
            && !definition.clauses.is_empty()
            && clauses().flat_map(|clause| &clause.guard).all(|goal| self.is_primitive(goal))
            && clauses().all(|clause| guard_in_lf(definition.operator, clause).is_some())
    }

    fn spread_traits(&mut self, program: &Program) {
        let mut callers = vec![Vec::new(); program.definitions.len()];
        for (index, definition) in program.definitions.iter().enumerate() {
            let prunes = matches!(definition.operator, Operator::Conditional | Operator::Commit);
            let splits = !prunes && definition.clauses.len() > 1
                || definition.operator == Operator::NoisyCut;
            let mut traits = if splits { SPLITS | EMULATED } else { 0 };
            traits |= if self.has_flat_guards(definition) { 0 } else { EMULATED };
            for clause in &definition.clauses {
                for (position, goal) in clause.goals().enumerate() {
                    let (own, passed) = self.own_and_passed(goal);
                    let is_pruned = prunes && position < clause.guard.len();
                    let passed = if is_pruned { passed & !SPLITS } else { passed };
                    goal.definition()
                        .into_iter()
                        .for_each(|callee| callers[callee].push((index, passed)));
                    traits |= own;
                }
            }
            self.traits.push(traits);
        }
        let mut unvisited: Vec<usize> = (0..callers.len()).collect();
        while let Some(callee) = unvisited.pop() {
            for &(caller, passed) in &callers[callee] {
                let traits = self.traits[caller] | self.traits[callee] & passed;
                unvisited.extend(
                    (std::mem::replace(&mut self.traits[caller], traits) != traits)
                        .then_some(caller),
                );
            }
        }
    }

    /// A shell is worth having only if it leads to compiled code.
    fn find_shells(&mut self, program: &Program) {
        let definitions = &program.definitions;
        let may_be_shell = |index: &usize| {
            self.traits[*index] & (SPLITS | OBJECTS | EMULATED) == EMULATED
                && self.has_flat_guards(&definitions[*index])
        };
        let is_possible: Vec<bool> =
            (0..definitions.len()).map(|index| may_be_shell(&index)).collect();
        let callees = |index: usize| {
            definitions[index].goals().filter_map(Goal::definition).filter(|&it| is_possible[it])
        };
        let mut callers = vec![0; definitions.len()];
        let possible = || (0..definitions.len()).filter(|&index| is_possible[index]);
        possible().flat_map(callees).for_each(|callee| callers[callee] += 1);
        // Callers come before their callees, and what lies in or below a recursion never comes.
        let (mut order, mut next): (Vec<usize>, usize) =
            (possible().filter(|&it| callers[it] == 0).collect(), 0);
        while let Some(&index) = order.get(next) {
            next += 1;
            for callee in callees(index) {
                callers[callee] -= 1;
                order.extend((callers[callee] == 0).then_some(callee));
            }
        }
        for index in order.into_iter().rev() {
            let is_compiled = |goal: &Goal| match goal.target {
                Target::Own(Callee::Definition(callee)) => self.classes[callee] != Class::Engine,
                target => matches!(target, Target::Foreign(_)),
            };
            if definitions[index].goals().any(is_compiled) {
                self.classes[index] = Class::Shell;
            }
        }
    }
}

/// The arguments that a goal evaluates, if any.
fn evaluated(goal: &Goal) -> Option<&[Term]> {
    match goal.builtin()? {
        Builtin::Is => Some(&goal.arguments[1..]),
        builtin => builtin.comparison().map(|_| &goal.arguments[..]),
    }
}

fn builds_expressions(program: &Program) -> bool {
    let goals = || program.definitions.iter().flat_map(Definition::goals);
    let data = goals().filter(|goal| evaluated(goal).is_none()).flat_map(|goal| &goal.arguments);
    let heads = program
        .definitions
        .iter()
        .flat_map(|definition| &definition.clauses)
        .flat_map(|it| &it.head);
    let makes_any = goals().any(|goal| goal.builtin() == Some(Builtin::FunctorToTerm));
    subterms(data.chain(heads)).filter_map(Term::callable).any(|(name, parts)| {
        name == "read_term"
            || (makes_any || !parts.is_empty()) && arithmetic::DIFFERENT.contains(&name)
    })
}

pub(super) fn classify(
    program: &Program,
    runner: Runner,
    diagnostics: &mut Vec<Diagnostic>,
) -> Classes {
    let mut classes = Classes {
        traits: Vec::new(),
        classes: Vec::new(),
        builds_expressions: builds_expressions(program),
    };
    classes.spread_traits(program);
    let class = |traits: &u8| {
        if traits & EMULATED == 0 && runner == Runner::Native {
            Class::Native
        } else {
            Class::Engine
        }
    };
    classes.classes = classes.traits.iter().map(class).collect();
    if runner == Runner::Native {
        classes.find_shells(program);
    }
    refuse_enclosed_foreign_goals(program, diagnostics);
    classes
}

/// A goal of another dialect cannot bind in a local store, nor be taken back. One that is reached only through
/// `call/1` or an abstraction is refused when it runs.
fn refuse_enclosed_foreign_goals(program: &Program, diagnostics: &mut Vec<Diagnostic>) {
    let mut is_seen = vec![false; program.definitions.len()];
    let clauses = program.definitions.iter().flat_map(|definition| &definition.clauses);
    for clause in clauses {
        let aggregates = clause
            .body
            .iter()
            .filter(|goal| matches!(goal.target, Target::Own(Callee::Aggregate(..))));
        for enclosing in clause.guard.iter().chain(aggregates) {
            let mut unvisited = vec![enclosing];
            while let Some(goal) = unvisited.pop() {
                if let Target::Foreign(index) = goal.target {
                    let (_, name, arity) = &program.foreign[index].0;
                    let message = format!(
                        "`{name}/{arity}` is in another dialect, so it cannot run in a guard or an aggregate"
                    );
                    let error = Diagnostic::error(message, goal.span)
                        .with_help("call it before or after the search, or write it in AKL");
                    let is_direct = goal.span == enclosing.span;
                    diagnostics.push(if is_direct {
                        error
                    } else {
                        error.with_related(enclosing.span, "this leads to it")
                    });
                }
                let unseen = goal
                    .definition()
                    .filter(|&index| !std::mem::replace(&mut is_seen[index], true));
                let definition =
                    unseen.map(|index| &program.definitions[index]).filter(|it| !it.is_dispatch());
                unvisited.extend(definition.into_iter().flat_map(Definition::goals));
            }
        }
    }
}
