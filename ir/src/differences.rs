//! Has difference lists built from front to back.
//!
//! Two arguments are a *pair* if every clause makes the *front* a list that ends in the *back*, and does
//! nothing else with either, or else ignores the back. `modes` takes the front for the output. A body that joins
//! two such lists must then run its later goal first, to get the earlier one's back: a loop becomes a deep
//! recursion, and no consumer can start until the whole list is there.
//!
//! A pair is *turned* by making the back the output. The relation binds its front, and returns the variable that the
//! list now ends in. The goals then run in the order of their text, and the last is a last call. No goal of the
//! relation examines the back, so none can tell that it is unified only on return.
//!
//! Two kinds of pair are faster as they are. A loop that only hands its back to itself, as `append/3` does, fills
//! holes. A tree of calls with no other output, as in quicksort, needs no variable at all, and stays shallow.

use lfcc_abi::Primitive;
use rustc_hash::FxHashMap;

use crate::flat::{Clause, GoalKind, Relation};
use crate::modes::MOST_OUTPUTS;
use crate::terms::as_variable;
use crate::{RelationId, Term};

/// A relation, and the index of the argument that is the front.
type Front = (RelationId, usize);

/// The index of the back of each front.
type Pairs = FxHashMap<Front, usize>;

/// How a clause gets from a front to the end of its list.
#[derive(Default)]
struct Chain {
    /// The calls that make parts of the list, each with the index of its goal.
    links: Vec<(Front, usize)>,
    /// The clause adds elements itself.
    has_elements: bool,
    end: Option<End>,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    /// The argument with this index.
    Back(usize),
    /// A call whose back is not known, or not yet.
    Call(Front),
}

/// A clause, and where its variables occur.
struct Occurrences<'a> {
    relation: RelationId,
    clause: &'a Clause,
    /// For each variable, how often it is in the head and the guard.
    passive: Vec<usize>,
    /// For each variable, the index of a goal for each time that it is in the body.
    active: Vec<Vec<usize>>,
}

impl<'a> Occurrences<'a> {
    fn of(relation: RelationId, clause: &'a Clause) -> Self {
        let count = clause.variables as usize;
        let (mut passive, mut active) = (vec![0; count], vec![Vec::new(); count]);
        clause.for_each_passive_variable(&mut |variable| passive[variable.index()] += 1);
        for (index, goal) in clause.body.iter().enumerate() {
            goal.for_each_variable(&mut |variable| active[variable.index()].push(index));
        }
        Occurrences { relation, clause, passive, active }
    }

    /// The goals that have a variable, if it is in the head and the guard just this many times.
    fn goals_with(&self, term: &Term, passive: usize) -> Option<&[usize]> {
        let index = as_variable(term)?.index();
        (self.passive[index] == passive).then(|| &self.active[index][..])
    }

    fn ignores(&self, index: usize) -> bool {
        self.goals_with(&self.clause.head[index], 1) == Some(&[])
    }

    fn chain(&self, pairs: &Pairs, front: usize) -> Chain {
        let (mut chain, mut rest) = (Chain::default(), &self.clause.head[front]);
        let Some(&[mut goal]) = self.goals_with(rest, 1) else { return chain };
        // Only a ring would use more variables than there are.
        for _ in 0..self.clause.variables {
            let place = |terms: &[Term]| terms.iter().position(|term| term == rest);
            rest = match &self.clause.body[goal].kind {
                GoalKind::Primitive(Primitive::Unify, sides) => match place(sides) {
                    Some(side) => &sides[1 - side],
                    None => break,
                },
                GoalKind::Call(callee, arguments) => {
                    let Some(front) = place(arguments).map(|index| (*callee, index)) else { break };
                    let Some(&back) = pairs.get(&front) else {
                        return Chain { end: Some(End::Call(front)), ..chain };
                    };
                    chain.links.push((front, goal));
                    &arguments[back]
                }
                _ => break,
            };
            if let Term::List(_, tail) = rest {
                (chain.has_elements, rest) = (true, tail);
            }
            if let Some([_]) = self.goals_with(rest, 1) {
                let back = self.clause.head.iter().position(|pattern| pattern == rest);
                return Chain { end: back.map(End::Back), ..chain };
            }
            let Some(&[first, second]) = self.goals_with(rest, 0) else { break };
            goal = if first == goal { second } else { first };
        }
        chain
    }
}

/// Changes the modes of the pairs that gain by it.
pub(crate) fn turn(relations: &[Relation], entry: RelationId, modes: &mut [Vec<bool>]) {
    let clauses: Vec<Occurrences<'_>> = ((0..).map(RelationId).zip(relations))
        .filter(|&(id, _)| id != entry)
        .flat_map(|(id, relation)| relation.clauses.iter().map(move |it| Occurrences::of(id, it)))
        .collect();
    let fronts: Vec<(&Occurrences<'_>, Front)> = (clauses.iter())
        .flat_map(|it| (0..it.clause.head.len()).map(move |index| (it, (it.relation, index))))
        .collect();
    let pairs = find_pairs(&fronts);
    for front in worth_turning(&fronts, &pairs, modes) {
        let outputs = &mut modes[front.0.index()];
        outputs[front.1] = false;
        outputs[pairs[&front]] |= count(outputs) < MOST_OUTPUTS;
    }
}

/// A pair is guessed from one clause, and then checked against all.
fn find_pairs(fronts: &[(&Occurrences<'_>, Front)]) -> Pairs {
    let mut pairs = Pairs::default();
    let mut waiting: FxHashMap<Front, Vec<_>> = FxHashMap::default();
    let mut unvisited = fronts.to_vec();
    while let Some((clause, front)) = unvisited.pop() {
        match clause.chain(&pairs, front.1).end {
            Some(End::Back(back)) => {
                pairs.entry(front).or_insert(back);
                unvisited.extend(waiting.remove(&front).unwrap_or_default());
            }
            Some(End::Call(callee)) => waiting.entry(callee).or_default().push((clause, front)),
            None => {}
        }
    }

    let mut users: FxHashMap<Front, Vec<Front>> = FxHashMap::default();
    let mut refuted = Vec::new();
    for &(clause, front) in fronts {
        let Some(&back) = pairs.get(&front) else { continue };
        let chain = clause.chain(&pairs, front.1);
        if chain.end == Some(End::Back(back)) {
            chain.links.iter().for_each(|link| users.entry(link.0).or_default().push(front));
        } else if !clause.ignores(back) {
            refuted.push(front);
        }
    }
    while let Some(front) = refuted.pop() {
        pairs.remove(&front);
        refuted.extend(users.remove(&front).unwrap_or_default());
    }
    pairs
}

/// Pairs that make parts of one another's lists are turned together, if most of the bodies that join their lists
/// do so in the order of their text. An accumulator is a pair too, but its bodies go the other way.
fn worth_turning(
    fronts: &[(&Occurrences<'_>, Front)],
    pairs: &Pairs,
    modes: &[Vec<bool>],
) -> Vec<Front> {
    let mut chains: FxHashMap<Front, Vec<Chain>> = FxHashMap::default();
    for &(clause, front) in fronts.iter().filter(|(_, front)| pairs.contains_key(front)) {
        chains.entry(front).or_default().push(clause.chain(pairs, front.1));
    }
    chains.retain(|&front, chains| !is_plain_loop(front, chains));

    let mut neighbours: FxHashMap<Front, Vec<Front>> = FxHashMap::default();
    for (&front, own) in &chains {
        let callees = own.iter().flat_map(|chain| &chain.links).map(|link| link.0);
        for callee in callees.filter(|callee| chains.contains_key(callee)) {
            neighbours.entry(front).or_default().push(callee);
            neighbours.entry(callee).or_default().push(front);
        }
    }
    let mut turned = Vec::new();
    for &first in pairs.keys() {
        let (mut family, mut votes, mut unvisited) = (Vec::new(), 0, vec![first]);
        while let Some(front) = unvisited.pop() {
            let Some(own) = chains.remove(&front) else { continue };
            let is_tree = |two: &[(Front, usize)]| {
                two.iter().all(|link| link.0 == front) && count(&modes[front.0.index()]) == 1
            };
            let joints = own.iter().flat_map(|chain| chain.links.windows(2));
            let joints = joints.filter(|two| !is_tree(two));
            votes += joints.map(|two| two[1].1.cmp(&two[0].1) as isize).sum::<isize>();
            unvisited.extend(neighbours.remove(&front).unwrap_or_default());
            family.push(front);
        }
        if votes > 0 {
            turned.append(&mut family);
        }
    }
    turned.sort_unstable();
    turned
}

fn count(outputs: &[bool]) -> usize {
    outputs.iter().filter(|&&output| output).count()
}

fn is_plain_loop(front: Front, chains: &[Chain]) -> bool {
    let only_goes_round = |chain: &Chain| match chain.links[..] {
        [] => true,
        [(callee, _)] => callee == front,
        _ => false,
    };
    chains.iter().all(only_goes_round)
        && chains.iter().any(|chain| chain.has_elements && !chain.links.is_empty())
}
