//! A graph of the variables of one clause, in which each points to those whose parts it may hold.
//!
//! A new variable that only one goal *writes* is unbound until then, so writing it binds nothing else.
//! Any other write is a unification of two terms, which may bind variables on both sides. It marks
//! the variable as *bound*, and the mark spreads to everything that the variable may hold. None of this
//! depends on the order in which goals run.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::{Clause, Term, Variable};
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Not in the head.
    Local,
    /// A whole argument, once in the head. The caller may pass a new variable for the body to write.
    Parameter,
    /// Part of an argument, or repeated in the head.
    Input,
}

/// The role of each variable of a clause, and how often it occurs up to the end of each part.
pub struct Census {
    pub roles: Vec<Role>,
    pub in_head: Vec<u32>,
    pub before_body: Vec<u32>,
    pub occurrences: Vec<u32>,
}

impl Census {
    pub fn of(clause: &Clause) -> Census {
        let mut counts = vec![0; clause.variables.len()];
        for argument in &clause.head {
            argument.for_each_variable(&mut |variable| counts[variable.index()] += 1);
        }
        let role = |&count: &u32| if count == 0 { Role::Local } else { Role::Input };
        let mut roles: Vec<Role> = counts.iter().map(role).collect();
        for variable in clause.head.iter().filter_map(as_variable) {
            if counts[variable.index()] == 1 {
                roles[variable.index()] = Role::Parameter;
            }
        }
        let [in_head, before_body, occurrences] =
            [&[][..], &clause.guard, &clause.body].map(|goals| {
                for goal in goals {
                    goal.for_each_variable(&mut |variable| counts[variable.index()] += 1);
                }
                counts.clone()
            });
        Census { roles, in_head, before_body, occurrences }
    }
}

pub fn as_variable(term: &Term) -> Option<Variable> {
    if let Term::Variable(variable) = term { Some(*variable) } else { None }
}

pub fn variables_of(term: &Term) -> Vec<Variable> {
    let mut variables = Vec::new();
    term.for_each_variable(&mut |variable| variables.push(variable));
    variables
}

/// Why something may be bound.
#[derive(Clone, Copy)]
pub struct Cause {
    pub goal: Span,
    /// The first variable that the mark reached.
    pub through: Option<Variable>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NodeId(usize);

/// A variable, or a term that holds several.
#[derive(Default)]
pub struct Node {
    pub variable: Option<Variable>,
    sources: Vec<NodeId>,
    /// The first goal that writes it.
    pub writer: Option<Span>,
    /// Whether variables in its value may be bound by anything but that goal.
    pub bound: Option<Cause>,
    /// Whether it may matter which variables its value holds, as it does to `==`.
    pub is_compared: bool,
}

pub struct Flow<'a> {
    pub census: &'a Census,
    /// The guards of several clauses may run, so no guard is the only writer of a parameter.
    pub in_guard: bool,
    nodes: Vec<Node>,
    ids: FxHashMap<Variable, NodeId>,
}

impl<'a> Flow<'a> {
    pub fn new(census: &'a Census, in_guard: bool) -> Flow<'a> {
        Flow { census, in_guard, nodes: Vec::new(), ids: FxHashMap::default() }
    }

    pub fn find(&self, variable: Variable) -> Option<&Node> {
        self.ids.get(&variable).map(|id| &self.nodes[id.0])
    }

    pub fn variable(&mut self, variable: Variable) -> NodeId {
        *self.ids.entry(variable).or_insert_with(|| {
            self.nodes.push(Node { variable: Some(variable), ..Node::default() });
            NodeId(self.nodes.len() - 1)
        })
    }

    pub fn holder(&mut self, sources: Vec<NodeId>) -> NodeId {
        self.nodes.push(Node { sources, ..Node::default() });
        NodeId(self.nodes.len() - 1)
    }

    pub fn term(&mut self, term: &Term) -> NodeId {
        if let Some(variable) = as_variable(term) {
            return self.variable(variable);
        }
        let parts = variables_of(term).into_iter().map(|part| self.variable(part)).collect();
        self.holder(parts)
    }

    pub fn hold(&mut self, holder: NodeId, source: NodeId) {
        self.nodes[holder.0].sources.push(source);
    }

    pub fn bind(&mut self, id: NodeId, goal: Span) {
        let node = &mut self.nodes[id.0];
        node.bound.get_or_insert(Cause { goal, through: node.variable });
    }

    pub fn compare(&mut self, id: NodeId) {
        self.nodes[id.0].is_compared = true;
    }

    /// Whether, as far as is known yet, a goal could be the only writer of a variable.
    pub fn is_free(&self, variable: Variable) -> bool {
        let is_new = match self.census.roles[variable.index()] {
            Role::Local => true,
            Role::Parameter => !self.in_guard,
            Role::Input => false,
        };
        is_new && self.find(variable).is_none_or(|node| node.writer.is_none())
    }

    /// A goal unifies a node with a term that is made of parts of `sources`.
    pub fn write(&mut self, id: NodeId, sources: &[NodeId], goal: Span) {
        if !self.nodes[id.0].variable.is_some_and(|variable| self.is_free(variable)) {
            self.bind(id, goal);
        }
        self.nodes[id.0].writer.get_or_insert(goal);
        self.nodes[id.0].sources.extend(sources);
    }

    /// Passes the marks on to everything that a marked node may hold.
    pub fn spread(&mut self) {
        let mut pending: Vec<usize> = (0..self.nodes.len()).rev().collect();
        while let Some(index) = pending.pop() {
            let Node { bound, is_compared, .. } = self.nodes[index];
            for position in 0..self.nodes[index].sources.len() {
                let NodeId(id) = self.nodes[index].sources[position];
                let source = &mut self.nodes[id];
                let before = (source.bound.is_some(), source.is_compared);
                let cause = bound
                    .map(|cause| Cause { through: cause.through.or(source.variable), ..cause });
                source.bound = source.bound.or(cause);
                source.is_compared |= is_compared;
                if before != (source.bound.is_some(), source.is_compared) {
                    pending.push(id);
                }
            }
        }
    }

    /// The other variables whose parts this one may hold.
    pub fn held_by(&self, variable: Variable) -> Vec<Variable> {
        let mut found = Vec::from_iter(self.ids.get(&variable).copied());
        let mut seen: FxHashSet<NodeId> = found.iter().copied().collect();
        let mut done = 0;
        while let Some(&NodeId(index)) = found.get(done) {
            found.extend(self.nodes[index].sources.iter().filter(|&&source| seen.insert(source)));
            done += 1;
        }
        found.iter().skip(1).filter_map(|id| self.nodes[id.0].variable).collect()
    }

    /// Takes in the graph of goals that end before their wards are released, so that binding `copies`
    /// does no harm. Together they count as one writer of whatever else they bind. All that they bind
    /// may end up holding parts of each other; the result is a node that holds it all.
    pub fn absorb(&mut self, mut warded: Flow<'_>, copies: &FxHashSet<Variable>) -> NodeId {
        warded.spread();
        let ids: Vec<NodeId> = (warded.nodes.iter())
            .map(|node| match node.variable {
                Some(variable) => self.variable(variable),
                None => self.holder(Vec::new()),
            })
            .collect();
        let tangle = self.holder(Vec::new());
        for (node, &id) in warded.nodes.iter().zip(&ids) {
            node.sources.iter().for_each(|source| self.hold(id, ids[source.0]));
            if node.is_compared || node.bound.is_some() {
                self.compare(id);
            }
            if node.bound.is_some() {
                self.hold(id, tangle);
                self.hold(tangle, id);
            }
            if node.variable.is_some_and(|variable| !copies.contains(&variable))
                && let Some(goal) = node.bound.map(|cause| cause.goal).or(node.writer)
            {
                self.write(id, &[], goal);
            }
        }
        tangle
    }
}
