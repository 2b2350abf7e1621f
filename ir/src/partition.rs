//! Cuts a procedure with a huge tree into pieces that jump to each other, since the time to compile a
//! function grows faster than its size.
//!
//! A piece is a node together with nodes that only the piece leads to. It takes the inputs of the
//! whole procedure and the other slots that it needs, and leaves goal records of the whole.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use crate::procedure::{Body, Case, Destination, Node, NodeId, Piece, Procedure, Tail, in_order};
use crate::{RelationId, Term, Variable};

/// Weights count nodes and steps. A procedure up to the first stays whole.
const HEAVIEST_PROCEDURE: usize = 2000;
const HEAVIEST_PIECE: usize = 800;
/// A switch with more cases first chooses a group of this many, which is a piece.
const MOST_CASES: usize = 64;

pub(crate) fn cut_large(procedures: &mut Vec<Procedure>) {
    for index in 0..procedures.len() {
        let procedure = &procedures[index];
        if procedure.tree.iter().map(|node| weight(node, &procedure.bodies)).sum::<usize>()
            > HEAVIEST_PROCEDURE
        {
            let mut whole = procedure.clone();
            let groups = group_cases(&mut whole.tree);
            let mut pieces =
                Cutter::new(&whole, RelationId(index as u32), procedures.len(), groups).pieces();
            procedures[index] = pieces.remove(0);
            procedures.append(&mut pieces);
        }
    }
}

fn weight(node: &Node, bodies: &[Body]) -> usize {
    if let Node::Commit(body) = node { 1 + bodies[*body].steps.len() } else { 1 }
}

/// Gives the first of the nodes that it adds for the groups.
fn group_cases(tree: &mut Vec<Node>) -> NodeId {
    // The outer switch has dealt with every other term.
    let never = tree.len();
    tree.push(Node::Fail);
    for id in 0..never {
        let Node::Switch { slot, ref mut cases, .. } = tree[id] else { continue };
        if cases.len() > MOST_CASES {
            let inner = std::mem::take(cases);
            let mut outer = Vec::new();
            for group in inner.chunks(MOST_CASES) {
                outer.extend(group.iter().map(|case| Case {
                    shape: case.shape,
                    fields: Vec::new(),
                    next: tree.len(),
                }));
                tree.push(Node::Switch {
                    slot,
                    cases: group.to_vec(),
                    default: never,
                    unbound: never,
                });
            }
            if let Node::Switch { cases, .. } = &mut tree[id] {
                *cases = outer;
            }
        }
    }
    never + 1
}

struct Cutter<'a> {
    whole: &'a Procedure,
    id: RelationId,
    first_new_id: usize,
    first_group: NodeId,
    /// For each node, the slots that it or what follows uses without defining them.
    live: Vec<BTreeSet<Variable>>,
    /// For each node, how many edges lead to it.
    edges: Vec<usize>,
    /// The root of each piece, and the other way round.
    roots: Vec<NodeId>,
    numbers: FxHashMap<NodeId, usize>,
}

impl<'a> Cutter<'a> {
    fn new(
        whole: &'a Procedure,
        id: RelationId,
        first_new_id: usize,
        first_group: NodeId,
    ) -> Cutter<'a> {
        let mut live = vec![BTreeSet::new(); whole.tree.len()];
        let mut edges = vec![0; whole.tree.len()];
        for id in in_order(&whole.tree).into_iter().rev() {
            let node = &whole.tree[id];
            let mut slots: BTreeSet<Variable> = node.examined().into_iter().collect();
            if let Node::Commit(body) = node {
                slots.extend(whole.bodies[*body].free_slots());
            }
            for (edge, next) in node.successors().into_iter().enumerate() {
                let defined = node.defined_on(edge);
                slots.extend(live[next].iter().filter(|slot| !defined.contains(slot)));
                edges[next] += 1;
            }
            live[id] = slots.split_off(&Variable(whole.outputs.len() as u32));
        }
        Cutter {
            whole,
            id,
            first_new_id,
            first_group,
            live,
            edges,
            roots: vec![0],
            numbers: FxHashMap::default(),
        }
    }

    fn pieces(mut self) -> Vec<Procedure> {
        let mut pieces = Vec::new();
        while let Some(&root) = self.roots.get(pieces.len()) {
            pieces.push(self.piece(root, pieces.len()));
        }
        pieces
    }

    /// The nodes of a piece, its root first. Failure and suspension are copied into every piece.
    fn members(&self, root: NodeId) -> Vec<NodeId> {
        let (mut members, mut total) = (Vec::new(), 0);
        let mut reached: FxHashMap<NodeId, usize> = FxHashMap::default();
        let mut candidates = VecDeque::from([root]);
        while let Some(id) = candidates.pop_front() {
            let node = &self.whole.tree[id];
            if total > HEAVIEST_PIECE && !matches!(node, Node::Fail | Node::Suspend(_)) {
                continue;
            }
            total += weight(node, &self.whole.bodies);
            members.push(id);
            for next in node.successors() {
                let count = reached.entry(next).or_default();
                *count += 1;
                let needed = if matches!(self.whole.tree[next], Node::Fail | Node::Suspend(_)) {
                    1
                } else {
                    self.edges[next]
                };
                if *count == needed && next < self.first_group {
                    candidates.push_back(next);
                }
            }
        }
        members
    }

    fn piece(&mut self, root: NodeId, number: usize) -> Procedure {
        let members = self.members(root);
        let mut local: FxHashMap<NodeId, NodeId> = members.iter().copied().zip(0..).collect();
        let mut tree: Vec<Node> = members.iter().map(|&id| self.whole.tree[id].clone()).collect();
        let (mut bodies, mut jumps) = (Vec::new(), Vec::new());
        for node in &mut tree {
            if let Node::Commit(body) = node {
                bodies.push(self.whole.bodies[*body].clone());
                *body = bodies.len() - 1;
            }
            for next in node.successors_mut() {
                *next = *local.entry(*next).or_insert_with(|| {
                    bodies.push(self.jump_to(*next));
                    jumps.push(Node::Commit(bodies.len() - 1));
                    members.len() + jumps.len() - 1
                });
            }
        }
        tree.append(&mut jumps);
        let mut origin = self.whole.origin.clone();
        origin.is_continuation = false;
        let piece = (number > 0).then(|| {
            origin.symbol += &format!(".piece{number}");
            Piece { whole: self.id, slots: self.live[root].iter().copied().collect() }
        });
        Procedure { origin, outputs: self.whole.outputs.clone(), tree, bodies, piece }
    }

    fn jump_to(&mut self, root: NodeId) -> Body {
        let number = *self.numbers.entry(root).or_insert_with(|| {
            self.roots.push(root);
            self.roots.len() - 1
        });
        let (count, span) = (self.whole.output_count(), self.whole.origin.span);
        let tail = Tail {
            callee: RelationId((self.first_new_id + number - 1) as u32),
            inputs: self
                .whole
                .inputs()
                .chain(self.live[root].iter().copied())
                .map(Term::Variable)
                .collect(),
            outputs: (0..count).map(Destination::Result).collect(),
            span,
        };
        Body {
            steps: Vec::new(),
            results: vec![None; count],
            tail: Some(tail),
            is_cold: false,
            is_commit: false,
            span,
        }
    }
}
