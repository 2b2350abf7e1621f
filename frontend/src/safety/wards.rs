//! Removes from `ward(Originals, Copies, C), satisfy(Goals, C)` in a guard the copies that the goals
//! never bind, and both wrappers if none is left. A ward costs a walk of all that it protects.

use lfcc_abi::{Atom, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

use super::effects::{Effects, as_satisfy, as_ward};
use super::flow::{Census, Flow, Node, Role};
use super::summaries::Summaries;
use crate::program::{Clause, Goal, GoalKind, Term, Variable};

#[derive(Clone, Copy)]
struct Pair {
    original: Variable,
    copy: Variable,
}

/// A ward and its `satisfy/2`, by their places in the guard.
struct Warded {
    ward: usize,
    satisfy: usize,
    pairs: Vec<Pair>,
}

pub fn prune(clause: &mut Clause, summaries: &Summaries) {
    let controls: Vec<Variable> = clause.guard.iter().filter_map(as_ward).map(|it| it.2).collect();
    for control in controls {
        let census = Census::of(clause);
        let Some(warded) = Warded::find(clause, &census, control) else { continue };
        let (kept, dropped) = warded.partition(clause, &census, summaries);
        if kept.is_empty() {
            warded.unwrap(&mut clause.guard);
        } else if let GoalKind::Primitive(Primitive::HiddenWard, arguments) =
            &mut clause.guard[warded.ward].kind
            && !dropped.is_empty()
        {
            let side = |pick: fn(&Pair) -> Variable| {
                Term::list(
                    kept.iter().map(pick).map(Term::Variable).collect(),
                    Term::atom(Atom::NIL),
                )
            };
            (arguments[0], arguments[1]) = (side(|pair| pair.original), side(|pair| pair.copy));
        } else {
            // If two originals share a variable, a binding of one copy shows in the other. GHC has no
            // such effect, but a user's own ward must keep it.
            continue;
        }
        let originals = dropped.iter().map(|pair| (pair.copy, pair.original)).collect();
        clause.guard.iter_mut().chain(&mut clause.body).for_each(|goal| rename(goal, &originals));
    }
}

impl Warded {
    /// Nothing unless the control variable is used for nothing else, and the copies are new, distinct,
    /// and unknown to the rest of the guard.
    fn find(clause: &Clause, census: &Census, control: Variable) -> Option<Warded> {
        let mut goals = clause.guard.iter().enumerate();
        let (ward, (left, right, _)) = (goals.clone())
            .find_map(|(index, goal)| Some((index, as_ward(goal).filter(|it| it.2 == control)?)))?;
        let (satisfy, _) =
            goals.find(|(_, goal)| as_satisfy(goal).is_some_and(|it| it.1 == control))?;
        let mut pairs = Vec::new();
        if census.occurrences[control.index()] != 2 || !pair_up(left, right, &mut pairs) {
            return None;
        }
        let mut taken: FxHashSet<Variable> = pairs.iter().map(|pair| pair.original).collect();
        for (index, goal) in clause.guard.iter().enumerate() {
            if index != ward && index != satisfy {
                goal.for_each_variable(&mut |variable| _ = taken.insert(variable));
            }
        }
        let is_new =
            |pair: &Pair| census.roles[pair.copy.index()] == Role::Local && taken.insert(pair.copy);
        pairs.iter().all(is_new).then_some(Warded { ward, satisfy, pairs })
    }

    /// The pairs that are needed, and the rest.
    fn partition(
        &self,
        clause: &Clause,
        census: &Census,
        summaries: &Summaries,
    ) -> (Vec<Pair>, Vec<Pair>) {
        let mut flow = Flow::new(census, true);
        for pair in &self.pairs {
            let (original, copy) = (flow.variable(pair.original), flow.variable(pair.copy));
            flow.write(copy, &[original], clause.guard[self.ward].span);
        }
        let others = clause.guard.iter().enumerate().filter(|&(index, _)| index != self.ward);
        Effects::add(&mut flow, summaries, others.map(|(_, goal)| goal));
        flow.spread();
        let copy = |pair: &Pair| -> &Node { flow.find(pair.copy).expect("every copy has a node") };
        // A variable that two originals share is the same in both only if both are copied, or neither.
        let any_is_bound = self.pairs.iter().any(|pair| copy(pair).bound.is_some());
        (self.pairs.iter())
            .partition(|pair| copy(pair).bound.is_some() || any_is_bound && copy(pair).is_compared)
    }

    /// Leaves only the goals of the `satisfy/2`.
    fn unwrap(&self, guard: &mut Vec<Goal>) {
        for (index, mut goal) in std::mem::take(guard).into_iter().enumerate() {
            if index == self.satisfy
                && let GoalKind::Sequence(stages) = &mut goal.kind
            {
                stages.pop();
                if let [goals] = &mut stages[..] {
                    guard.append(goals);
                    continue;
                }
            }
            guard.extend((index != self.ward).then_some(goal));
        }
    }
}

/// False unless the terms differ only in their variables.
fn pair_up(left: &Term, right: &Term, pairs: &mut Vec<Pair>) -> bool {
    let mut all = |lefts: &[Term], rights: &[Term]| {
        lefts.len() == rights.len()
            && lefts.iter().zip(rights).all(|(left, right)| pair_up(left, right, pairs))
    };
    match (left, right) {
        (&Term::Variable(original), &Term::Variable(copy)) => {
            pairs.push(Pair { original, copy });
            true
        }
        (Term::Compound(name, lefts), Term::Compound(other, rights)) => {
            name == other && all(lefts, rights)
        }
        (Term::List(lefts, left), Term::List(rights, right)) => {
            all(lefts, rights) && pair_up(left, right, pairs)
        }
        (Term::Constant(left), Term::Constant(right)) => left == right,
        _ => false,
    }
}

fn rename(goal: &mut Goal, names: &FxHashMap<Variable, Variable>) {
    match &mut goal.kind {
        GoalKind::Call(_, terms) | GoalKind::Primitive(_, terms) => {
            let mut renamed = |variable| names.get(&variable).copied().map(Term::Variable);
            terms.iter_mut().for_each(|term| term.replace_variables(&mut renamed));
        }
        GoalKind::Sequence(stages) => stages.iter_mut().flatten().for_each(|it| rename(it, names)),
        GoalKind::Box { goals, .. } => goals.iter_mut().for_each(|it| rename(it, names)),
    }
}
