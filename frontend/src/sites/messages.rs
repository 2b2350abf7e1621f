//! Finds the messages that the hidden relations of `lib/kl1/` serve.
//!
//! The names of variables tell: `Message` is one message, and `[_|Messages]` in a head is their stream.

use lfcc_abi::Primitive;
use lfcc_abi::layout::Descriptor;
use rustc_hash::FxHashMap;

use super::{Appearance, BLANK, Sites};
use crate::program::{Clause, Constant, GoalKind, RelationId, Term, Variable};
use crate::source::Span;

/// What a call does to the message that the worker holds.
#[derive(Clone, PartialEq)]
pub enum Message {
    Keep,
    Forget,
    /// Names one, unless the call already works for another, which is the one that the user sent.
    Offer(Term),
}

/// Which argument of a relation holds what it serves.
#[derive(Clone, Copy)]
enum Served {
    Message(usize),
    Stream(usize),
}

#[derive(Default)]
pub(super) struct Servers {
    relations: FxHashMap<RelationId, Served>,
    /// The message that each call of a primitive works for, in terms of its operands.
    primitives: FxHashMap<Span, Term>,
}

impl Servers {
    pub(super) fn find(sites: &Sites<'_>) -> Servers {
        let program = sites.program;
        let is_server = |id: &RelationId| {
            let relation = program.relation(*id);
            sites.is_library(*id)
                && relation.is_hidden(&program.atoms)
                && program.sources.file(relation.span.file).name.starts_with("lib/kl1/")
        };
        let clauses = || {
            let ids = (0..program.relations.len() as u32).map(RelationId).filter(is_server);
            ids.flat_map(|id| {
                program.relation(id).groups.iter().flatten().map(move |clause| (id, clause))
            })
        };
        let mut servers = Servers::default();
        for (id, clause) in clauses() {
            let is_named = |term: &Term, name: &str| matches!(term, Term::Variable(variable) if clause.variables[variable.index()] == name);
            let message = |terms: &[Term]| {
                terms.iter().position(|term| is_named(term, "Message")).map(Served::Message)
            };
            let stream = (clause.head.iter()).position(
                |argument| matches!(argument, Term::List(_, tail) if is_named(tail, "Messages")),
            );
            let found = stream.map(Served::Stream).or_else(|| message(&clause.head));
            servers.relations.extend(found.map(|served| (id, served)));
            clause.for_each_goal(&mut |goal| {
                if let GoalKind::Call(callee, arguments) = &goal.kind
                    && let Some(served) = message(arguments).filter(|_| is_server(callee))
                {
                    servers.relations.entry(*callee).or_insert(served);
                }
            });
        }
        for (id, clause) in clauses() {
            let Some(message) = servers.message_of(id, clause) else { continue };
            clause.for_each_goal(&mut |goal| {
                // Compiled code evaluates the template of `:=`.
                if let GoalKind::Primitive(primitive, operands) = &goal.kind
                    && !matches!(primitive, Primitive::Assign | Primitive::Is)
                {
                    servers
                        .primitives
                        .extend(template(message, operands).map(|shown| (goal.span, shown)));
                }
            });
        }
        servers
    }

    /// The pattern of the message that a clause takes.
    fn message_of<'c>(&self, relation: RelationId, clause: &'c Clause) -> Option<&'c Term> {
        match *self.relations.get(&relation)? {
            Served::Message(index) => Some(&clause.head[index]),
            Served::Stream(index) => match &clause.head[index] {
                Term::List(elements, _) => Some(&elements[0]),
                _ => None,
            },
        }
    }

    pub(super) fn at_call(
        &self,
        caller: RelationId,
        clause: &Clause,
        callee: RelationId,
    ) -> Message {
        match self.relations.get(&callee) {
            Some(Served::Stream(_)) if caller == callee => Message::Keep,
            Some(Served::Stream(_)) => Message::Forget,
            _ => (self.message_of(caller, clause).and_then(|message| template(message, &[])))
                .map_or(Message::Keep, Message::Offer),
        }
    }

    pub(super) fn relation(&self, relation: RelationId) -> Option<Appearance> {
        let (index, flags) = match *self.relations.get(&relation)? {
            Served::Message(index) => (index, Descriptor::MESSAGE),
            Served::Stream(index) => (index, Descriptor::MESSAGES),
        };
        Some(Appearance { template: Term::Variable(Variable(index as u32)), flags })
    }

    pub(super) fn primitive(&self, span: Span) -> Option<Appearance> {
        Some(Appearance {
            template: self.primitives.get(&span)?.clone(),
            flags: Descriptor::MESSAGE,
        })
    }
}

/// As much of a message as its pattern and these operands show.
fn template(message: &Term, operands: &[Term]) -> Option<Term> {
    let operand = |part: &Term| {
        let index = operands.iter().position(|operand| operand == part)?;
        Some(Term::Variable(Variable(index as u32)))
    };
    match message {
        Term::Constant(Constant::Atom(_)) => Some(message.clone()),
        Term::Compound(name, parts) => Some(Term::Compound(
            *name,
            parts.iter().map(|part| operand(part).unwrap_or(BLANK)).collect(),
        )),
        _ => operand(message),
    }
}
