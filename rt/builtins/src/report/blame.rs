//! Which stuck goals the others wait behind.
//!
//! In one graph, a goal leads to its arguments, a term to its parts, and an unbound variable to the
//! goals that wait for it. So a goal leads to every goal that it might have woken. The causes of the
//! deadlock are the strongly connected components that nothing else leads to: a goal whose variable
//! nobody else holds, goals that all wait for one such variable, or goals that wait for each other.
//! Shared terms are single nodes, so the work is linear in the size of the heap.

use lfcc_abi::layout::tag;
use lfcc_rt_core::watchers::goals_held_up_by;
use lfcc_rt_core::{Goal, Term};
use rustc_hash::FxHashMap;

use crate::ranking::sort_by_rank;

/// Goals are given by their indices.
pub(super) struct Blame {
    /// The causes, and then the other goals by their distance from a cause.
    pub(super) order: Vec<usize>,
    pub(super) is_cause: Vec<bool>,
    /// Each goal with each variable that it waits for.
    pub(super) awaited: Vec<(usize, Term)>,
}

pub(super) fn blame(goals: &[Goal]) -> Blame {
    let Survey { nodes, edges, awaited } = survey(goals);
    let forward = Graph::new(nodes, edges.iter().copied());
    let backward = Graph::new(nodes, edges.iter().map(|&(from, to)| (to, from)));

    // No search reaches the start of a later one. So a start that no later one reaches either has
    // nothing leading to it from outside its component.
    let mut seen = vec![false; nodes];
    let mut starts: Vec<u32> = (0..goals.len() as u32).collect();
    for _ in 0..2 {
        starts.retain(|&start| {
            !seen[start as usize] && !forward.search(&[start], &mut seen).is_empty()
        });
        starts.reverse();
        seen.fill(false);
    }
    let mut is_cause = vec![false; nodes];
    let mut causes = backward.search(&starts, &mut is_cause);
    sort_by_rank(&mut causes, |&node| (node.into(), 0));
    let reached = forward.search(&causes, &mut seen).into_iter().map(|node| node as usize);
    Blame { order: reached.filter(|&node| node < goals.len()).collect(), is_cause, awaited }
}

struct Survey {
    /// How many there are. The goals come first.
    nodes: usize,
    edges: Vec<(u32, u32)>,
    awaited: Vec<(usize, Term)>,
}

fn survey(goals: &[Goal]) -> Survey {
    let places: FxHashMap<Goal, u32> = goals.iter().copied().zip(0..).collect();
    // The node of a goal has no term.
    let (mut nodes, mut indices) =
        (vec![Term::NIL; goals.len()], FxHashMap::<Term, u32>::default());
    let (mut edges, mut awaited) = (Vec::new(), Vec::new());
    let mut from = 0;
    while let Some(&node) = nodes.get(from) {
        if node.is_variable() {
            for &goal in goals_held_up_by(node).filter_map(|goal| places.get(&goal)) {
                edges.push((from as u32, goal));
                awaited.push((goal as usize, node));
            }
        }
        // Through its box, a goal holds the outcome that the enclosing box waits for.
        let goal = goals.get(from);
        let parts = goal.map_or_else(|| node.arguments(), |goal| goal.arguments());
        for part in parts.iter().copied().chain(goal.map(|goal| goal.owner())).map(Term::resolve) {
            if matches!(part.tag(), tag::VARIABLE | tag::LIST | tag::STRUCTURE) {
                let to = *indices.entry(part).or_insert_with(|| {
                    nodes.push(part);
                    nodes.len() as u32 - 1
                });
                edges.push((from as u32, to));
            }
        }
        from += 1;
    }
    Survey { nodes: nodes.len(), edges, awaited }
}

/// The edges of each node are a linked list.
struct Graph {
    first: Vec<u32>,
    /// Where an edge leads, and the next edge of the same node.
    edges: Vec<(u32, u32)>,
}

impl Graph {
    fn new(nodes: usize, edges: impl Iterator<Item = (u32, u32)>) -> Graph {
        let mut first = vec![u32::MAX; nodes];
        let edges = edges
            .zip(0..)
            .map(|((from, to), index)| (to, std::mem::replace(&mut first[from as usize], index)))
            .collect();
        Graph { first, edges }
    }

    /// Marks and gives the unseen nodes that `starts` lead to, nearest first.
    fn search(&self, starts: &[u32], seen: &mut [bool]) -> Vec<u32> {
        let mut is_new = |node: u32| !std::mem::replace(&mut seen[node as usize], true);
        let mut found: Vec<u32> = starts.iter().copied().filter(|&start| is_new(start)).collect();
        let mut done = 0;
        while let Some(&node) = found.get(done) {
            let mut edge = self.first[node as usize];
            while let Some(&(to, next)) = self.edges.get(edge as usize) {
                found.extend(is_new(to).then_some(to));
                edge = next;
            }
            done += 1;
        }
        found
    }
}
