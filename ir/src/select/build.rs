//! Builds the decision tree from the rows.
//!
//! Sharing checks between rows can make a tree exponential. So the rows are taken in *chunks*, each
//! with a budget in proportion to its size. A chunk that overruns it is halved, and its halves are
//! searched one after the other; all that passes between them is whether some row waits.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::row::{Check, Question, Row};
use super::state::{Answer, Live, State};
use crate::Variable;
use crate::procedure::{Case, Kinds, Node, NodeId, Shape};

/// How many nodes, and how many checks in all its states, a chunk may have for each check of its own.
const NODES_PER_CHECK: usize = 3;
const WORK_PER_CHECK: usize = 48;
/// Small relations get this many checks' worth more.
const ALLOWANCE: usize = 16;

type Fields = Vec<(usize, Variable)>;

struct Builder<'a> {
    rows: &'a [Row],
    when_waiting: Option<usize>,
    /// `None` until the node's state has been expanded.
    nodes: Vec<Option<Node>>,
    /// Nodes that stand for the start of the chunk after this one, by whether a group is waiting.
    exits: Vec<(Option<usize>, NodeId)>,
    chunk: Range<usize>,
    known: FxHashMap<State, NodeId>,
    unexpanded: Vec<(NodeId, State)>,
    work: usize,
    /// A row that waits is not searched for a check that fails.
    suspends_early: bool,
}

pub(super) fn tree(rows: &[Row], when_waiting: Option<usize>) -> Vec<Node> {
    let mut builder = Builder {
        rows,
        when_waiting,
        nodes: vec![rows.is_empty().then_some(Node::Fail)],
        exits: vec![(None, 0)],
        chunk: 0..0,
        known: FxHashMap::default(),
        unexpanded: Vec::new(),
        work: 0,
        suspends_early: false,
    };
    let mut chunks = vec![(0..rows.len(), false)];
    while let Some((chunk, suspends_early)) = chunks.pop().filter(|(chunk, _)| !chunk.is_empty()) {
        if !builder.try_chunk(chunk.clone(), suspends_early) {
            let middle = chunk.start + chunk.len() / 2;
            match chunk.len() {
                1 => chunks.push((chunk, true)),
                _ => chunks.extend([(middle..chunk.end, false), (chunk.start..middle, false)]),
            }
        }
    }
    builder.nodes.into_iter().map(|node| node.expect("every state is expanded")).collect()
}

impl Builder<'_> {
    fn try_chunk(&mut self, chunk: Range<usize>, suspends_early: bool) -> bool {
        let (nodes_before, entries) = (self.nodes.len(), std::mem::take(&mut self.exits));
        let live: Vec<Live> = chunk.clone().map(|row| Live::new(row, self.rows)).collect();
        let checks =
            ALLOWANCE + live.iter().map(|candidate| 1 + candidate.remaining.len()).sum::<usize>();
        let most_work = if chunk.len() == 1 { usize::MAX } else { checks * WORK_PER_CHECK };
        (self.chunk, self.work, self.suspends_early) = (chunk, 0, suspends_early);
        self.known = FxHashMap::default();
        self.unexpanded = entries
            .iter()
            .map(|&(waiting, id)| (id, State::new(live.clone(), waiting, self.rows)))
            .collect();
        while let Some((id, state)) = self.unexpanded.pop() {
            self.nodes[id] = self.expand(&state, most_work);
            let overrun =
                self.work > most_work || self.nodes.len() - nodes_before > checks * NODES_PER_CHECK;
            if overrun && !suspends_early {
                self.nodes.truncate(nodes_before);
                self.exits = entries;
                return false;
            }
        }
        true
    }

    fn push(&mut self, node: Option<Node>) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Whether a row of a later chunk may commit.
    fn goes_on(&self, waiting: Option<usize>) -> bool {
        self.rows
            .get(self.chunk.end)
            .is_some_and(|next| waiting.is_none_or(|group| group == next.group))
    }

    fn suspends(&self, state: &State) -> bool {
        state.live.is_empty() && state.waiting.is_some() && !self.goes_on(state.waiting)
    }

    fn node_for(&mut self, mut state: State) -> NodeId {
        self.work += state.size();
        if self.suspends_early
            && state.has_noted()
            && state.live.iter().all(|candidate| candidate.blocked)
        {
            state = State { waiting: Some(self.rows[self.chunk.start].group), live: Vec::new() };
        }
        if let Some(leader) =
            state.leader(self.rows).filter(|row| !row.blocked && row.remaining.is_empty())
        {
            state = State { live: vec![leader.clone()], waiting: None };
        }
        if let Some(&id) = self.known.get(&state) {
            return id;
        }
        let id = self.push(None);
        if state.live.is_empty() && self.goes_on(state.waiting) {
            self.exits.push((state.waiting, id));
        } else {
            self.unexpanded.push((id, state.clone()));
        }
        self.known.insert(state, id);
        id
    }

    fn branch(&mut self, state: &State, answer: impl Fn(&Question) -> Answer) -> NodeId {
        self.node_for(state.after(self.rows, answer))
    }

    /// The ways on if a question that settles no other holds, does not hold, and must wait.
    fn branches(&mut self, state: &State, asked: &Question) -> [NodeId; 3] {
        [Answer::Yes, Answer::No, Answer::Wait].map(|answer| {
            self.branch(state, |question| if question == asked { answer } else { Answer::Unknown })
        })
    }

    /// Nothing if the work runs out.
    fn expand(&mut self, state: &State, most_work: usize) -> Option<Node> {
        let Some(leader) = state.leader(self.rows) else {
            return Some(match (state.waiting, self.when_waiting) {
                (None, _) => Node::Fail,
                (Some(_), Some(body)) => Node::Commit(body),
                (Some(_), None) => Node::Suspend(None),
            });
        };
        let Some(check) = leader.checks(self.rows).next() else {
            return Some(Node::Commit(leader.row));
        };
        Some(match check.question {
            Question::Shape(slot, _) => self.switch(state, slot, most_work)?,
            Question::Kind(slot, kinds) => self.classify(state, slot, kinds),
            Question::Bound(slot, _) => self.classify(state, slot, Kinds::ALL),
            _ => self.ask(state, check),
        })
    }

    fn switch(&mut self, state: &State, slot: Variable, most_work: usize) -> Option<Node> {
        // For each shape, the rows that want it. The others may survive whatever the shape is.
        let mut wanted: BTreeMap<Shape, (Vec<usize>, Fields)> = BTreeMap::new();
        let mut others = Vec::new();
        let mut default = Vec::new();
        for (index, candidate) in state.live.iter().enumerate() {
            for check in candidate.checks(self.rows) {
                if let Question::Shape(asked, shape) = check.question
                    && asked == slot
                {
                    let (rows, fields) = wanted.entry(shape).or_default();
                    rows.push(index);
                    fields.extend(&check.fields);
                }
            }
            let unlisted = |question: &Question| match question {
                Question::Shape(asked, _) if *asked == slot => Answer::No,
                _ => by_kind(question, slot, Kinds::ALL),
            };
            if let Some(survivor) = candidate.after(self.rows, &unlisted) {
                others.push(index);
                default.push(survivor);
            }
        }
        let mut cases = Vec::new();
        for (shape, (mut indices, mut fields)) in wanted {
            indices.extend(&others);
            indices.sort_unstable();
            indices.dedup();
            fields.sort_unstable();
            fields.dedup();
            let answer = |question: &Question| match question {
                Question::Shape(asked, wanted) if *asked == slot => (*wanted == shape).into(),
                _ => by_kind(question, slot, shape.kind()),
            };
            let live = indices
                .iter()
                .filter_map(|&index| state.live[index].after(self.rows, &answer))
                .collect();
            cases.push(Case {
                shape,
                fields,
                next: self.node_for(State::new(live, state.waiting, self.rows)),
            });
            if self.work > most_work {
                return None;
            }
        }
        let default = self.node_for(State::new(default, state.waiting, self.rows));
        Some(Node::Switch { slot, cases, default, unbound: self.unbound(state, slot) })
    }

    fn classify(&mut self, state: &State, slot: Variable, kinds: Kinds) -> Node {
        let yes = self.branch(state, |question| by_kind(question, slot, kinds));
        let no = match kinds {
            Kinds::ALL => yes,
            _ => self.branch(state, |question| by_kind(question, slot, kinds.complement())),
        };
        Node::Classify { slot, kinds, yes, no, unbound: self.unbound(state, slot) }
    }

    fn unbound(&mut self, state: &State, slot: Variable) -> NodeId {
        let next = state.after(self.rows, |question| match *question {
            Question::Shape(asked, _) | Question::Kind(asked, _) if asked == slot => Answer::Wait,
            Question::Bound(asked, wanted) if asked == slot => (!wanted).into(),
            _ => Answer::Unknown,
        });
        let keep = state.has_noted();
        if self.when_waiting.is_some() || !next.has_noted() {
            self.node_for(next)
        } else if !keep && self.suspends(&next) {
            self.push(Some(Node::Suspend(Some(slot))))
        } else {
            let next = self.node_for(next);
            self.push(Some(Node::Note { slot, keep, next }))
        }
    }

    /// The node for a check that is not about the shape or the kind of a slot.
    fn ask(&mut self, state: &State, check: &Check) -> Node {
        let (keep, span) = (state.has_noted(), check.span);
        let mut branch = |answer: &dyn Fn(&Question) -> Answer| self.branch(state, answer);
        match &check.question {
            Question::Compare(left, right, _) => {
                let mut given = |answer: &dyn Fn(lfcc_abi::Comparison) -> Answer| {
                    branch(&|question| match question {
                        Question::Compare(first, second, wanted)
                            if first == left && second == right =>
                        {
                            answer(*wanted)
                        }
                        _ => Answer::Unknown,
                    })
                };
                let ordered =
                    [-1, 0, 1].map(|sign: i32| given(&|wanted| wanted.holds(sign.cmp(&0)).into()));
                let (invalid, wait) = if check.is_total {
                    (ordered[0], ordered[0])
                } else {
                    (given(&|_| Answer::No), given(&|_| Answer::Wait))
                };
                Node::Compare {
                    left: left.clone(),
                    right: right.clone(),
                    ordered,
                    invalid,
                    wait,
                    keep,
                    span,
                }
            }
            Question::Evaluate(slot, expression) => {
                let [valid, invalid, wait] = self.branches(state, &check.question);
                Node::Evaluate {
                    slot: *slot,
                    expression: expression.clone(),
                    valid,
                    invalid,
                    wait,
                    keep,
                    span,
                }
            }
            Question::Primitive(primitive, arguments, _) => {
                let [yes, no, wait] = [Some(true), Some(false), None].map(|holds| {
                    branch(&|question| match question {
                        Question::Primitive(asked, terms, wanted)
                            if asked == primitive && terms == arguments =>
                        {
                            holds.map_or(Answer::Wait, |holds| (holds == *wanted).into())
                        }
                        _ => Answer::Unknown,
                    })
                });
                Node::Primitive {
                    primitive: *primitive,
                    arguments: arguments.clone(),
                    yes,
                    no,
                    wait,
                    keep,
                    span,
                }
            }
            Question::Compute(primitive, arguments, outputs) => {
                let [yes, no, wait] = self.branches(state, &check.question);
                let (primitive, arguments) = (*primitive, arguments.clone());
                let test = Node::Primitive { primitive, arguments, yes, no, wait, keep, span };
                outputs.iter().fold(test, |next, &slot| Node::Define {
                    slot,
                    term: None,
                    next: self.push(Some(next)),
                })
            }
            Question::Define(slot, term) => {
                let is_own = |question: &Question| std::ptr::eq(question, &check.question);
                let next = branch(&|question| {
                    if is_own(question) { Answer::Yes } else { Answer::Unknown }
                });
                Node::Define { slot: *slot, term: term.clone(), next }
            }
            _ => unreachable!("shapes and kinds have their own nodes, and a join is never first"),
        }
    }
}

/// What follows from `slot` holding a term of one of these kinds.
fn by_kind(question: &Question, slot: Variable, possible: Kinds) -> Answer {
    match *question {
        Question::Shape(asked, shape) if asked == slot && !possible.meets(shape.kind()) => {
            Answer::No
        }
        Question::Kind(asked, kinds) if asked == slot && !possible.meets(kinds) => Answer::No,
        Question::Kind(asked, kinds) if asked == slot && !possible.meets(kinds.complement()) => {
            Answer::Yes
        }
        Question::Bound(asked, wanted) if asked == slot => wanted.into(),
        _ => Answer::Unknown,
    }
}
